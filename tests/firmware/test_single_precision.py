import numpy as np
import pytest

from ictus import Recording, detect, open_recording
from ictus.board.comparison import compare
from ictus.model import load_models
from ictus.simulation import TEMPORAL_CHANNELS, simulate_recording
from support.single_precision import detect_in_float32

CLIPS = {
    "chbmit/sub-chb08/eeg/sub-chb08_task-monitoring_run-01_eeg.edf": TEMPORAL_CHANNELS,
    "siena/sub-PN06/eeg/sub-PN06_task-monitoring_run-01_eeg.edf": [
        "F7",
        "T7",
        "P7",
        "F8",
        "T8",
        "P8",
    ],
}


def with_offsets(recording, names):
    """Add offsets of up to 180 mV, which drift by 20 mV."""
    samples = recording.load(names, 250)
    drift = np.linspace(160_000, 180_000, samples.shape[1])
    offsets = np.outer(np.resize([1, -1, 0.5, 1], len(names)), drift)
    return Recording.from_array(samples - samples[:, :1] + offsets, 250, names)


def check(recording, monkeypatch):
    shipped = load_models(["seizure", "artefact"])
    single = detect_in_float32(recording, shipped, monkeypatch, TEMPORAL_CHANNELS)
    host = detect(recording, shipped, channels=TEMPORAL_CHANNELS)
    assert compare(host, single, 0.01).problem is None

    # Rounding the samples themselves shows where a channel drops out but its offset drifts on.
    # On the same rounded samples, only the arithmetic differs, most in subtracting electrodes.
    names = recording.names()
    rounded = Recording.from_array(np.float32(recording.load(names, 250)), 250, names)
    arithmetic = compare(detect(rounded, shipped, channels=TEMPORAL_CHANNELS), single, 0.002)
    assert arithmetic.problem is None
    assert arithmetic.max_probability_difference > 1e-7  # Or it was not float32 at all.


def test_float32_agrees_on_simulated_eeg_with_offsets(monkeypatch):
    check(with_offsets(simulate_recording(3), TEMPORAL_CHANNELS), monkeypatch)


@pytest.mark.parametrize("clip", CLIPS)
def test_float32_agrees_on_real_eeg_with_offsets(shared_data, clip, monkeypatch):
    check(with_offsets(open_recording(shared_data / clip), CLIPS[clip]), monkeypatch)
