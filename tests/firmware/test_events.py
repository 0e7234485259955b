import pytest

from ictus.model import Smoothing
from ictus_device.detector import combine
from ictus_device.events import EventMaker


def reports(probabilities, kinds=(), **smoothing):
    """Run windows of 2 samples, a sample apart. Each entry is one channel's value, or two."""
    model = {
        "name": "d",
        "label": "sz",
        "threshold": 0.5,
        "signal": {"window": 2, "hop": 1},
        "smoothing": Smoothing(**smoothing).runtime(1),
    }
    found = []
    maker = EventMaker(model, lambda event: found.append(dict(event)))
    for start, entry in enumerate(probabilities):
        values = list(entry) if isinstance(entry, tuple) else [entry]
        kind = kinds[start] if kinds else None
        maker.step(start, max(values, default=0), ["A", "B"][: len(values)], values, kind)
    maker.close(len(probabilities) + 1)
    return found


def spans(probabilities, **smoothing):
    return [(e["onset"], e["end"]) for e in reports(probabilities, **smoothing) if not e["open"]]


def test_an_event_is_reported_when_raised_and_again_when_over():
    raised, closed = reports([0, 0.6, 0.9, 0.7, 0, 0, 0], minimum=2)
    assert (raised["open"], raised["onset"], raised["raised"]) == (True, 1, 4)
    assert (closed["open"], closed["onset"], closed["end"]) == (False, 1, 5)
    assert closed["confidence"] == 0.9


def test_a_run_below_the_minimum_is_no_event():
    assert spans([1, 0, 0, 0, 1, 1, 0], minimum=2) == [(4, 7)]


def test_the_average_counts_windows_before_the_start_as_zero():
    assert spans([0.9, 0, 0, 0], average=2) == []
    assert spans([0.9, 0.9, 0, 0], average=2) == [(1, 3)]


def test_a_run_lasts_down_to_the_release_level_but_does_not_start_there():
    assert spans([0.3, 0.6, 0.3, 0.3, 0.2, 0.3], release=0.5) == [(1, 5)]


@pytest.mark.parametrize(("merge", "expected"), [(2, [(0, 2), (5, 7)]), (3, [(0, 7)])])
def test_events_join_across_a_gap_no_longer_than_merge(merge, expected):
    assert spans([1, 0, 0, 0, 0, 1, 0], merge=merge) == expected


def test_a_collar_joins_events_and_stays_inside_the_recording():
    assert spans([0, 1, 0, 0, 0, 0, 0, 0, 1], collar=3) == [(0, 10)]


def test_averaging_by_channel_needs_one_channel_to_persist():
    alternating = [(0.8, 0), (0, 0.8)] * 3
    assert spans(alternating, average=2) != []
    assert spans(alternating, average=2, per_channel=True) == []
    assert spans([(0, 0.8)] * 2, average=2, per_channel=True) == [(1, 3)]


def test_an_event_ends_where_no_channel_is_usable():
    assert spans([1, 1, 1, (), (), (), ()], average=3) == [(1, 4)]


def test_an_event_names_its_channels_and_commonest_kind():
    event = reports([(0.1, 0.9)] * 3, kinds=["muscle", "ocular", "muscle"])[-1]
    assert (event["channels"], event["label"]) == (["B"], "sz_muscle")


@pytest.mark.parametrize(("rule", "expected"), [("max", 0.9), ("mean", 0.5), ("top2", 0.7)])
def test_channels_combine_by_the_models_rule(rule, expected):
    assert combine(rule, [0.5, 0.1, 0.9]) == pytest.approx(expected)
    assert combine(rule, [0.3]) == 0.3
