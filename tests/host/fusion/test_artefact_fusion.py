"""The cascade, and an artefact detector inside a seizure model, on simulated people."""

import numpy as np
import pytest

from ictus.assembly import add_stages, train
from ictus.detection import detect
from ictus.errors import IctusError, IctusWarning
from ictus.evaluation.scoring import score_detection
from ictus.methods.fusion import nesting
from ictus.methods.fusion.artefact import ArtefactOptions, embed, fit_artefact
from ictus.methods.fusion.cascade import CascadeOptions, fit_cascade
from ictus.methods.fusion.excerpts import excerpts
from ictus.methods.fusion.semi_simulation import artefact_bank, strong_muscle
from ictus.model import load_model, save_model
from ictus.recordings import Event, LabelledRecording, Recording
from ictus.simulation import RATE, TEMPORAL_CHANNELS, simulate_recording
from ictus.training import Workers
from ictus.training.tables import Table
from ictus_device.stages._fusion import align, veto
from ictus_device.stages.cascade import Cascade, is_frontal
from support import models
from support.single_precision import detect_in_float32

STRANGER = simulate_recording(seed=40)
VETOES = ["score", "decision", "reject", "fuse"]


@pytest.fixture(scope="module")
def artefact_path(corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "artefact.json"
    features = "log:activity,mobility,log:band_power:0.5-3,log:band_power:65-100"
    workers = Workers(cache=False)
    save_model(train(corpus, "artefact", "lda", features=features, workers=workers), path)
    return str(path)


@pytest.fixture(scope="module")
def staged(jumpy, corpus, artefact_path):
    by_rule = fit_cascade(jumpy, corpus, CascadeOptions(max_vectors=6, max_features=12))
    options = ArtefactOptions(model=artefact_path)
    by_use = fit_artefact(jumpy, corpus, options)
    made = {rule: by_rule(rule) for rule in ("score", "decision")}
    made |= {use: by_use(use) for use in ("reject", "fuse")}
    made["annotate"] = embed(jumpy, options, use="annotate")
    made["blunt"] = embed(jumpy, options, use="reject")
    return {name: model.replace(name=name) for name, model in made.items()}


def outcome(model, recording=STRANGER):
    scored = score_detection(detect(recording, model), STRANGER.annotations)
    return len(scored.latencies), scored.totals["alarm_seconds"]


def probabilities(model, recording=STRANGER, **options):
    return detect(recording, model, **options).scores[model.name].probability


def with_muscle_in_the_seizure():
    samples = STRANGER.load(TEMPORAL_CHANNELS, RATE)
    seizure = next(event for event in STRANGER.annotations if event.is_seizure)
    part = samples[:, int(seizure.onset) * RATE : int(seizure.end) * RATE]
    part += strong_muscle(np.random.default_rng(4), part.shape, RATE)
    return Recording.from_array(samples, RATE, TEMPORAL_CHANNELS)


@pytest.mark.parametrize("name", VETOES)
def test_a_stranger_has_fewer_false_alarms_and_keeps_the_seizure(jumpy, staged, name):
    found, false = outcome(staged[name])
    assert found == 1
    assert false < 0.6 * outcome(jumpy)[1]


@pytest.mark.parametrize("name", VETOES)
def test_a_seizure_full_of_muscle_is_kept(staged, name):
    assert outcome(staged[name], with_muscle_in_the_seizure())[0] == 1


def test_rejecting_with_nothing_spared_would_lose_that_seizure(staged):
    during = probabilities(staged["blunt"], with_muscle_in_the_seizure())[54:74]
    assert during.max() < staged["blunt"].threshold


@pytest.mark.parametrize("name", VETOES)
def test_only_flagged_windows_change_and_none_rises(jumpy, staged, name):
    before, after = probabilities(jumpy), probabilities(staged[name])
    quiet = before < jumpy.threshold
    np.testing.assert_array_equal(after[quiet], before[quiet])
    assert np.all(after <= before)


def test_annotating_changes_no_score_and_names_the_artefact(jumpy, staged):
    np.testing.assert_array_equal(probabilities(staged["annotate"]), probabilities(jumpy))
    flags = detect(STRANGER, staged["annotate"]).events
    for label, kind in (("jaw_clench", "muscle"), ("blink", "ocular")):
        event = next(event for event in STRANGER.annotations if event.label == label)
        flag = next(flag for flag in flags if flag.onset < event.end and event.onset < flag.end)
        assert f"possible {kind} artefact" in flag.notes


def test_an_embedded_detector_may_use_bands_that_the_model_lacks(artefact_path):
    slow = add_stages(models.model(threshold=0.05), [f"artefact:model={artefact_path}"])
    assert slow.signal.feature_rate / 2 < 65
    assert any("possible muscle artefact" in flag.notes for flag in detect(STRANGER, slow).events)


def test_detect_prints_the_notes_of_the_shipped_artefact_model(ictus, jumpy, corpus, tmp_path):
    save_model(add_stages(jumpy, ["artefact"]), tmp_path / "noting.json")
    assert "(possible " in ictus("detect", corpus[0].path, "-m", tmp_path / "noting.json").stdout


def test_every_stage_survives_its_file_and_agrees_on_the_board(
    staged, tmp_path, agrees_on_the_board
):
    for name, model in staged.items():
        save_model(model, tmp_path / name)
        assert load_model(tmp_path / name) == model
    samples = STRANGER.load(TEMPORAL_CHANNELS, RATE)[:, : 62 * RATE]
    samples[0, 56 * RATE : 58 * RATE] = np.nan
    recording = Recording.from_array(samples, RATE, TEMPORAL_CHANNELS)
    flags = agrees_on_the_board(recording, [tmp_path / name for name in staged])
    assert {flag.detector for flag in flags} >= {*VETOES, "annotate"}


def test_every_stage_agrees_in_float32(staged, monkeypatch):
    single = detect_in_float32(STRANGER, list(staged.values()), monkeypatch)
    for name, model in staged.items():
        np.testing.assert_allclose(single.scores[name].probability, probabilities(model), atol=0.01)


class Flagged:
    """A verdict on one window of a frontal and a temporal channel."""

    def __init__(self, first):
        self.probabilities, self.threshold = np.array(first), 0.5
        self.windows = self
        self.channels, self.steps, self.rows = ["Fp1-F7", "T7-P7"], 1, np.ones((2, 8))


@pytest.mark.parametrize(
    ("rule", "first", "ocular", "movement", "stays"),
    [
        ("score", 0.9, 0.1, 0.4, [False, True]),
        ("score", 0.9, 0.4, 0.4, [True, True]),
        ("score", 0.6, 0.9, 0.3, [True, False]),
        ("score", 0.4, 1.0, 1.0, [False, False]),
        ("decision", 0.9, 0.4, 0.6, [False, True]),
        ("decision", 0.9, 0.9, 0.4, [False, False]),
        ("decision", 0.51, 0.6, 0.6, [True, True]),
    ],
)
def test_the_cascade_decides_as_the_thesis_algorithms_do(rule, first, ocular, movement, stays):
    asked = []

    def check(probability):
        features = ((lambda windows: windows.rows[:, 0], (), False, ""),)
        return features, lambda _: asked.append(1) or np.full(2, probability)

    checks, verdict = {"ocular": check(ocular), "movement": check(movement)}, Flagged([first] * 2)
    Cascade({"rule": rule, "bar": 0.5, "checks": checks}, {}).review(verdict)
    assert (verdict.probabilities >= 0.5).tolist() == stays
    assert bool(asked) == (first >= 0.5)


def test_frontal_means_an_electrode_of_the_three_front_rows():
    assert all(map(is_frontal, ["Fp1", "Fpz", "AF7-TP9", "T7-F7", "Fz-Cz"]))
    assert not any(map(is_frontal, ["T7-P7", "FT9-FT10", "FC5", "EEG"]))


def test_a_veto_has_no_jump_that_float32_could_fall_across():
    first = np.linspace(0, 1, 10_001)
    assert np.abs(np.diff(veto(first, 0 * first, 0.6))).max() < 0.002


@pytest.mark.parametrize(
    ("keep", "mixed", "expected"), [(1, 0, 0.1), (0.75, 0, 0.3), (0.75, 2, 0.1)]
)
def test_the_bar_is_the_highest_that_keeps_each_kind_of_seizure(keep, mixed, expected):
    model, checks = models.model(), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.01]
    item = LabelledRecording(None, "A", [Event(0, 6, "sz")])
    tables = [Table(item, 6, np.ones(5, bool), 1, None)] * len(checks)
    first = [np.full((5, 1), 0.9)] * 8 + [np.full((5, 1), 0.2)]  # The last is missed anyway.
    kinds = ["muscle"] * mixed + ["nothing"] * (len(checks) - mixed)

    def ceilings(index, bar):
        return align(np.full((5, 1), checks[index]), bar, model.threshold)

    bar = nesting.highest_bar(model, tables, kinds, first, ceilings, keep)
    assert expected - 0.001 < bar <= expected


def test_the_bar_is_chosen_on_subjects_that_the_classifier_never_saw(jumpy):
    """Subject A's seizures look the other way round, so only a model that saw A finds them."""
    values = np.random.default_rng(0).normal(0, 0.1, (3, 40, 1, 2))
    values[1:, 20:, :, 0] += 1
    values[0, 20:] += (-1, 5)
    items = [LabelledRecording(None, subject, [Event(20, 21, "sz")]) for subject in "ABC"]
    tables = [Table(i, 41, np.ones(40, bool), 1, own) for i, own in zip(items, values, strict=True)]
    seen = jumpy.classifier.replace(mean=(0, 0), scale=(1, 1), weights=(9, 9), intercept=-4)
    model = jumpy.replace(classifier=seen.replace(slope=1, offset=0))
    scores = nesting.unseen_probabilities(model, tables, list(seen.features), tables)[0]
    assert model.classifier.probabilities(values[0, 20:, 0]).min() > 0.99
    assert scores[20:].mean() <= scores[:19].mean()


def test_excerpts_are_the_recording_and_seizures_come_again_with_artefacts(jumpy, corpus):
    item, bank = corpus[0], artefact_bank(corpus, RATE)
    assert set(bank) == {"ocular", "muscle", "movement"}
    pieces = list(excerpts([item], jumpy.signal, bank))
    plain = [p.recording.load(TEMPORAL_CHANNELS, RATE) for p in pieces if p.mixed == "nothing"]
    np.testing.assert_array_equal(np.hstack(plain), item.open().load(TEMPORAL_CHANNELS, RATE))
    seizing = [p for p in pieces if any(event.is_seizure for event in p.item.events)]
    assert [piece.mixed for piece in seizing] == ["nothing", "muscle", "artefacts"]
    assert seizing[0].item.events[0].onset == 0


def test_a_cascade_needs_no_artefact_labels(jumpy, corpus, corpus_folder, artefact_path):
    bare = [
        LabelledRecording(item.path, item.subject, [e for e in item.events if e.is_seizure])
        for item in corpus
    ]
    request = "cascade:classifier=lda,features=mobility,kurtosis,relative_power:3-8"
    for source in (f"model={artefact_path}", f"artefacts={corpus_folder}"):
        found, false = outcome(add_stages(jumpy, [f"{request},{source}"], bare))
        assert found == 1
        assert false < outcome(jumpy)[1]


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        (["cascade"], "needs recordings with seizures"),
        (["artefact:use=reject"], "needs recordings with seizures"),
        (["cascade:rule=vote"], "'score' or 'decision'"),
        (["cascade:features=gyro"], "EEG features of single windows only"),
        (["cascade:kept=1"], "no option kept, only"),
        (["artefact:spare=0.9"], "spare goes with use=reject"),
        (["artefact:model=seizure"], "Name an artefact model"),
        (["artefact", "artefact"], "already has this stage"),
    ],
)
def test_a_request_that_cannot_work_says_why(jumpy, requests, message):
    with pytest.raises(IctusError, match=message):
        add_stages(jumpy, requests)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (models.model("artefact"), "seizure detectors only"),
        (models.model(signal={"rate": 256}), "made for 250 Hz"),
        (models.model(signal={"window": 0.4, "hop": 0.4}), "must fit into"),
    ],
)
def test_a_model_that_cannot_hold_the_artefact_detector_says_why(model, message):
    with pytest.raises(IctusError, match=message):
        add_stages(model, ["artefact"])


@pytest.mark.parametrize(
    "stage",
    [
        "cascade:classifier=lda,features=mobility,kurtosis,relative_power:3-8",
        "artefact:use=fuse",
        "artefact:use=reject",
        "ridges:preset=paper",
    ],
)
def test_a_stage_joins_a_model_with_a_baseline_and_keeps_the_seizure(corpus, stage):
    staged = add_stages("seizure", stage, corpus[:3])
    before, after = probabilities(load_model("seizure")), probabilities(staged)
    quiet = before < staged.threshold
    np.testing.assert_array_equal(after[quiet], before[quiet])
    assert np.all(after <= before)
    assert outcome(staged)[0] == outcome(staged, with_muscle_in_the_seizure())[0] == 1


def test_a_bar_set_on_people_whom_the_classifier_saw_comes_with_a_warning(jumpy, corpus):
    foreign = jumpy.replace(training={"subjects": ["A"], "recipe": {"estimator": "SVC()"}})
    with pytest.warns(IctusWarning, match="set on EEG that it has seen"):
        add_stages(foreign, "artefact:use=reject", corpus)
