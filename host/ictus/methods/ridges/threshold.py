"""Choose a threshold for a ridge's power, and cut the ridge by it. Both take it in pieces."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

_THRESHOLDS = np.geomspace(1e-2, 1e9, 221)
_MOST_POINTS = 10_000  # A longer run is cut, to bound the memory.


def automatic_threshold(ridge: Iterable[np.ndarray], contrast: float) -> float:
    """Find the threshold with the most fragments, and raise it to `contrast` times the median."""
    changes, counts = np.zeros((2, len(_THRESHOLDS) + 1), dtype=int)
    latest = 0
    for psd in ridge:
        levels = np.r_[latest, np.searchsorted(_THRESHOLDS, psd, side="right")]
        # A rise starts a fragment at every threshold that it passes.
        rises = np.flatnonzero(np.diff(levels) > 0)
        np.add.at(changes, levels[rises], 1)
        np.add.at(changes, levels[rises + 1], -1)
        np.add.at(counts, levels[1:], 1)
        latest = levels[-1]
    below = np.cumsum(counts[1:])  # Level 0 is a bad or silent channel.
    median = _THRESHOLDS[np.searchsorted(below, below[-1] / 2)]
    return float(max(_THRESHOLDS[np.cumsum(changes)[:-1].argmax()], contrast * median))


def runs_above(ridge: Iterable[np.ndarray], threshold: float) -> Iterator[tuple[int, int]]:
    """Yield the first point of each run at or above the threshold, and the one after its last."""
    at, first = 0, None
    for psd in chain(ridge, [np.zeros(1)]):
        for edge in at + np.flatnonzero(np.diff(np.r_[first is not None, psd >= threshold])):
            if first is not None:
                yield from pairwise([*range(first, edge, _MOST_POINTS), int(edge)])
            first = int(edge) if first is None else None
        at += len(psd)
