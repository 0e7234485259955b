"""Fitting how much the other channels count."""

import json

import numpy as np
import pytest

from ictus import IctusError, Recording, detect, load_model, train
from ictus.model import save_model
from ictus.recordings import Event
from ictus.simulation import RATE, TEMPORAL_CHANNELS, simulate_background, simulate_seizure
from ictus.training.tables import recording_features
from ictus.training.traces import scored_features, weighed

QUICK = {"classifier": "lda", "cold_alarms": 0, "folds": 2}


def person(seed, seizing=slice(None), faulty=slice(1)):
    """Simulate the same rhythm twice: as an electrode's fault, and then as a seizure."""
    samples = simulate_background(seed, 200)
    wave = 0.4 * samples.std() * simulate_seizure(seed, 20)
    samples[faulty, 50 * RATE : 70 * RATE] += wave
    samples[seizing, 180 * RATE :] += wave
    recording = Recording.from_array(samples, RATE, TEMPORAL_CHANNELS)
    recording.annotations = [Event(180, 20, "sz")]
    return recording


def people(count, **options):
    return {f"P{seed}": person(seed, **options) for seed in range(count)}


def onsets(model):
    return [round(flag.onset, -1) for flag in detect(person(99), model).events]


def test_it_tells_a_fault_on_one_channel_from_the_same_rhythm_on_all():
    data = people(24)
    weighing, plain = (train(data, "seizure", spread=s, **QUICK) for s in (True, False))
    assert plain.spread is None
    assert onsets(weighing) == [180]
    assert onsets(plain) != [180]


def test_it_does_not_doubt_one_large_channel_where_seizures_look_like_that():
    model = train(people(30, seizing=slice(1), faulty=slice(0)), "seizure", **QUICK)
    assert model.spread.excess == 0


def test_a_few_seizures_are_too_few_to_fit_it():
    assert train(people(6), "seizure", **QUICK).spread is None


def test_training_weighs_the_channels_as_the_firmware_does():
    model = load_model("seizure").replace(cold_start=None, backstops=(), threshold=1.0)
    features, recording = scored_features(model), person(0)
    values = recording_features(recording, model.signal, features)
    ours = weighed(values, features, model, model.classifier).max(axis=1)
    assert ours.max() > 0.9
    theirs = detect(recording, model).scores["seizure"].probability
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_a_model_file_whose_features_cannot_give_the_sizes_is_refused(tmp_path):
    save_model(load_model("seizure-v1"), path := tmp_path / "model.json")
    spread = load_model("seizure").spread.model_dump()
    path.write_text(json.dumps(json.loads(path.read_text()) | {"spread": spread}))
    with pytest.raises(IctusError, match="spread needs features in context"):
        load_model(path)
