"""The stage that keeps an artefact detector from flagging seizures."""

import json

import numpy as np
import pytest

from ictus import IctusError, detect, load_model, replay, save_model, train
from ictus.assembly import add_stages
from ictus.evaluation.scoring import figures, score_recording
from ictus.recordings import find_recordings
from ictus.simulation import simulate_recording
from support.single_precision import detect_in_float32

RECORDING = simulate_recording()


def probabilities(model):
    return detect(RECORDING, model).scores["artefact"].probability


def test_only_flags_change_and_the_spared_stay_just_below_the_threshold():
    before, after = probabilities("artefact-v1"), probabilities("artefact")
    threshold = load_model("artefact").threshold
    quiet = before < threshold
    np.testing.assert_allclose(after[quiet], before[quiet], rtol=1e-9)
    assert np.all(after <= before + 1e-9)
    assert 0.98 * threshold <= after[~quiet].min() < threshold


@pytest.mark.parametrize(("name", "version"), [("artefact-v1", 1), ("artefact", 2)])
def test_only_a_file_with_the_stage_is_past_version_1(name, version, tmp_path):
    for model in (load_model(name), add_stages("seizure-v1", f"artefact:model={name}")):
        save_model(model, tmp_path / "model.json")
        text = (tmp_path / "model.json").read_text()
        assert (json.loads(text)["version"], "sparing" in text) == (version, version == 2)
        assert load_model(tmp_path / "model.json") == model


def test_the_board_and_float32_agree(monkeypatch):
    assert replay(RECORDING, "artefact", "sim").passed
    host, model = probabilities("artefact"), load_model("artefact")
    single = detect_in_float32(RECORDING, [model], monkeypatch).scores["artefact"]
    np.testing.assert_allclose(single.probability, host, atol=0.01)


def test_unseen_patients_seizures_are_spared_and_artefacts_are_not(shared_data):
    movements = find_recordings(shared_data / "movements")
    clips = [i for i in find_recordings(shared_data / "chbmit") if i.events[0].is_seizure][::5]
    unseen = ["N02", "N06", *sorted({item.subject for item in clips})[::2]]
    learn = [item for item in (*movements, *clips) if item.subject not in unseen]
    plain = train([item for item in learn if item in movements], "artefact")
    models = plain, add_stages(plain, "sparing", learn)

    def both(items):
        own = [item for item in items if item.subject in unseen]
        return [figures([[score_recording(item, model) for item in own]]) for model in models]

    before, after = both(clips)
    assert after.fdr <= 0.5 < 0.75 < before.fdr
    before, after = both(movements)
    assert after.window_sensitivity > 0.85 * before.window_sensitivity


@pytest.mark.parametrize(
    ("model", "stage", "message"),
    [
        ("seizure", "sparing", "artefact detectors only"),
        ("artefact", "sparing", "already has this stage"),
        ("artefact-v1", "sparing", "needs recordings with labelled artefacts and seizures"),
        ("artefact-v1", "sparing:features=gyro", "EEG features of single windows"),
        ("artefact-v1", "sparing:keep=2", "less than or equal to 1"),
    ],
)
def test_a_request_that_cannot_work_says_why(model, stage, message):
    with pytest.raises(IctusError, match=message):
        add_stages(model, stage)


def test_it_says_which_class_it_lacks(shared_data):
    with pytest.raises(IctusError, match=r"has \d+ and 0"):
        add_stages("artefact-v1", "sparing", shared_data / "movements/sub-N01")
