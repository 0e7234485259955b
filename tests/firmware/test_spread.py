"""Weighing a channel by the others. The EEG is simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictus import Recording, detect, load_model
from ictus.simulation import RATE, TEMPORAL_CHANNELS, simulate_background, simulate_seizure
from ictus.training.false_alarms import log_odds
from ictus_device.spread import weigh

WEIGHTS = {"usual": 0.01, "offset": -1.0, "support": 2.0, "excess": 1.5}


def shift(probabilities, sizes, **changes):
    weighed = weigh(probabilities, np.log(sizes).tolist(), WEIGHTS | changes)
    return log_odds(weighed[0]) - log_odds(probabilities[0])


@pytest.mark.parametrize(
    ("others", "expected"), [([0, 0], -1), ([0, 0.01], 0), ([0.5, 0], 0.96), ([1, 0], 0.98)]
)
def test_the_likeliest_other_channel_gives_support(others, expected):
    assert shift([0.5, *others], [1, 1, 1]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("sizes", "expected"), [([2, 1, 1], 0), ([50, 1, 1], -1.5), ([50, 40, 1], 0), ([1, 50, 1], 0)]
)
def test_only_a_channel_far_larger_than_every_other_is_doubted(sizes, expected):
    assert shift([0.5, 0.01, 0], sizes) == pytest.approx(expected)


def test_a_single_channel_is_left_as_it_is():
    assert weigh([0.4], [9.0], WEIGHTS) == [0.4]


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(-14, 14)), min_size=2, max_size=8))
def test_no_weights_move_the_odds_more_than_twenty_fold(channels):
    probabilities, sizes = zip(*channels, strict=True)
    weighed = weigh(probabilities, sizes, WEIGHTS | {"support": 100, "excess": 100})
    assert np.abs(log_odds(weighed) - log_odds(probabilities)).max() <= 3 + 1e-6


@pytest.mark.parametrize("size", [0.5, 1, 5])
def test_a_clear_seizure_on_one_channel_alone_is_still_flagged(size):
    samples = simulate_background(1, 110)
    samples[2, 70 * RATE :] += size * samples.std() * simulate_seizure(1, 40)
    flag = detect(Recording.from_array(samples, RATE, TEMPORAL_CHANNELS), "seizure").events[0]
    assert 70 < flag.raised < 95
    assert flag.channels == ("F8-T8",)


def test_the_shipped_model_doubts_a_change_on_one_channel_more_than_one_on_all():
    model = load_model("seizure")
    models = [model, model.replace(name="plain", spread=None)]

    def lift(channels):
        samples = simulate_background(1, 90)
        samples[:channels, 70 * RATE :] *= 2
        scores = detect(Recording.from_array(samples, RATE, TEMPORAL_CHANNELS), models).scores
        return np.subtract(*(log_odds(scores[m.name].probability[-5:].max()) for m in models))

    assert lift(1) < 0 < lift(4)
