"""Add simulated faults of single electrodes to real EEG, so that the truth is known."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ictus.recordings import Event

POP, CONTACT = "electrode_pop", "electrode_contact"


def add_faults(
    samples: np.ndarray,
    rate: float,
    channels: Sequence[str],
    electrodes: Sequence[str],
    random: Generator,
    *,
    every: float = 8.0,
) -> tuple[np.ndarray, list[Event]]:
    """Return samples with a fault on one of `electrodes` every so many seconds, and the faults.

    Pops and rhythmic contact artefacts take turns. The latter fill up to three quarters of
    their time.
    """
    samples, faults = samples.copy(), []
    onsets = np.arange(1, samples.shape[1] / rate - 0.75 * every - 1, every)
    for count, earliest in enumerate(onsets, int(random.integers(2))):
        label, electrode = (POP, CONTACT)[count % 2], str(random.choice(electrodes))
        seconds = 1.0 if label == POP else random.uniform(0.4, 0.75) * every
        first = round((earliest + random.random()) * rate)
        # A pop is labelled for a second, but its tail dies away unbroken.
        time = np.arange(round(max(seconds, 3) * rate))[: samples.shape[1] - first] / rate
        wave = _pop(time, random) if label == POP else _contact(time, random)
        for row, channel in enumerate(channels):
            plus, _, minus = channel.partition("-")
            sign = (plus == electrode) - (minus == electrode)
            samples[row, first : first + len(wave)] += sign * wave
        faults.append(Event(first / rate, seconds, label, channels=(electrode,)))
    return samples, faults


def _pop(time: np.ndarray, random: Generator) -> np.ndarray:
    """A step of 100 to 400 uV that decays in 50 to 400 ms."""
    height = random.choice([-1, 1]) * random.uniform(100, 400)
    return height * np.exp(-time / random.uniform(0.05, 0.4))


def _contact(time: np.ndarray, random: Generator) -> np.ndarray:
    """A lopsided, slightly unsteady rhythm of 2 to 8 Hz and 50 to 200 uV."""
    phase = 2 * np.pi * random.uniform(2, 8) * time + np.sin(random.uniform(1, 3) * time)
    wave = np.sin(phase) + random.uniform(0, 0.5) * np.sin(2 * phase)
    edges = np.clip(np.minimum(time, time[-1] - time) / 0.2, 0, 1)
    return random.uniform(50, 200) * edges * wave / np.abs(wave).max()
