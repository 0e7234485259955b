"""Sets of time spans as sorted arrays of (start, end) rows, quick for tens of thousands."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ictus.recordings import Event
from ictus.training import labels


def of(events: Iterable[Event]) -> np.ndarray:
    """Return a row an event, in the events' order."""
    return np.array([(event.onset, event.end) for event in events], dtype=float).reshape(-1, 2)


def joined(spans: ArrayLike, duration: float, slack: float = 1e-5) -> np.ndarray:
    """Sort spans, cut them to a recording, and join those with at most `slack` between."""
    rows = np.asarray(spans, dtype=float).reshape(-1, 2)
    rows = np.clip(rows[(rows[:, 1] >= 0) & (rows[:, 0] <= duration)], 0, duration)
    if not len(rows):
        return rows
    rows = rows[np.argsort(rows[:, 0])]
    reach = np.maximum.accumulate(rows[:, 1])
    breaks = rows[1:, 0] > reach[:-1] + slack
    return np.column_stack([rows[np.r_[True, breaks], 0], reach[np.r_[breaks, True]]])


def gaps(spans: ArrayLike, duration: float) -> np.ndarray:
    """Return the time that no span covers."""
    rows = np.r_[0, joined(spans, duration).ravel(), duration].reshape(-1, 2)
    return rows[rows[:, 1] - rows[:, 0] > 1e-3]


def length(spans: np.ndarray) -> float:
    """Return the seconds in joined spans."""
    return float((spans[:, 1] - spans[:, 0]).sum())


def covered(spans: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Return the seconds that joined spans cover within each row of `within`."""
    return labels.covered(within, spans)


def overlaps(rows: np.ndarray, others: np.ndarray) -> list[np.ndarray]:
    """List for each row the places in `others`, sorted by start, of those that overlap it."""
    first = np.searchsorted(np.maximum.accumulate(others[:, 1]), rows[:, 0], side="right")
    last = np.searchsorted(others[:, 0], rows[:, 1], side="left")
    return [
        a + np.flatnonzero(others[a:b, 1] > start)
        for a, b, start in zip(first, last, rows[:, 0], strict=True)
    ]
