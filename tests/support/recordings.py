"""Simulated recordings as files."""

import edfio

from ictus.simulation import RATE, simulate_recording


def simulated_edf(path, seconds=12):
    recording = simulate_recording(0, seconds)
    names = recording.names()
    signals = [
        edfio.EdfSignal(samples, RATE, label=name, physical_dimension="uV")
        for name, samples in zip(names, recording.load(names, RATE), strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path
