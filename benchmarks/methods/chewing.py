"""Semi-simulated chewing: real jaw movements, laid out at a chewing pace on real background."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import detrend
from scipy.signal.windows import tukey

from ictus.recordings import Recording, find_recordings

_RATE = 250
_BOUT, _EVERY = 16, 30  # Seconds.
_GAINS = {"T7": 1.0, "T8": 1.0, "F7": 0.4, "F8": 0.4, "P7": 0.2, "P8": 0.2}


def with_chewing(data: Path, recordings: list[Recording], random: Generator) -> list[Recording]:
    """Add bouts of 0.6 to 1.6 chews a second, and 40 to 120 uV RMS, to referential recordings."""
    items = [i for i in find_recordings(data / "movements") if i.events[0].label.startswith("jaw")]
    jaws = [item.open().load(["EEG"], _RATE).reshape(-1, _RATE) for item in items]
    mixed = []
    for recording in recordings:
        names = recording.names("eeg")
        samples = recording.load(names, _RATE)
        gains = np.array([[_GAINS.get(name, 0.0)] for name in names])
        for first in range(0, samples.shape[1] - _BOUT * _RATE, _EVERY * _RATE):
            bout = _bout(jaws[random.integers(len(jaws))], random)
            samples[:, first : first + len(bout)] += gains * bout
        mixed.append(Recording.from_array(samples, _RATE, names))
    return mixed


def _bout(epochs: np.ndarray, random: Generator) -> np.ndarray:
    chews, pace = detrend(epochs) * tukey(_RATE, 0.3), random.uniform(0.6, 1.6)
    wave, at = np.zeros(_BOUT * _RATE), 0
    while at + _RATE <= len(wave):
        wave[at : at + _RATE] += random.choice(chews)
        at += round(_RATE / pace * random.uniform(0.9, 1.1))
    return wave * random.uniform(40, 120) / wave.std()
