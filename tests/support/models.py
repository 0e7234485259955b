"""Small models with seeded numbers, for tests that need no training."""

import numpy as np

from ictus.model import Classifier, Filter, Model, Signal
from ictus.simulation import TEMPORAL_CHANNELS

FEATURES = ("log:line_length", "mobility", "log:band_power:3-8", "mean:log:activity")
_TYPICAL = (7.5, 0.5, 4.5, 6.0)


def classifier(kind="lda", vectors=12):
    """Return a classifier whose probability rises with the amplitude of simulated EEG."""
    common = {"kind": kind, "features": FEATURES, "mean": _TYPICAL, "scale": (1, 0.2, 2, 1.5)}
    if kind != "rbf":
        return Classifier(**common, weights=(0.3, -0.1, 1.0, 0.8), intercept=-1.8, slope=2.0)
    centres = np.random.default_rng(1).normal(1, 1.5, (vectors, len(FEATURES)))
    weights = (centres[:, 2] + centres[:, 3] - 2) * 12 / vectors
    return Classifier(
        **common, weights=weights.tolist(), intercept=0.1, gamma=0.1, vectors=centres.tolist()
    )


def model(task="seizure", kind="lda", vectors=12, *, signal=None, **changes):
    """Return a model. `signal` holds changes to its signal, and `changes` those to the rest."""
    settings = {
        "rate": 250,
        "channels": TEMPORAL_CHANNELS,
        "filter": Filter.design(250, 0.5, 40, [50]),
        "decimate": 2,
        "window": 2.0,
        "hop": 1.0,
    }
    parts = {"signal": Signal(**settings | (signal or {})), "classifier": classifier(kind, vectors)}
    return Model(**{"name": task, "task": task} | parts | changes)
