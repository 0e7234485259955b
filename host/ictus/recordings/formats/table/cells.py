"""Parse a table's rows block by block into a scratch file of floats."""

import tempfile
import warnings
import weakref
from threading import Lock
from typing import IO

import numpy as np
import pandas as pd

from ictus.errors import IctusError, IctusWarning
from ictus.recordings.channels import kind_by_label
from ictus.recordings.formats.table.blocks import read_blocks
from ictus.recordings.formats.table.head import Head
from ictus.recordings.formats.table.layout import Layout
from ictus.recordings.formats.table.written_clock import WrittenClock
from ictus.recordings.text import MISSING, any_number, tidy

_BYTES_KEPT_IN_MEMORY = 16 << 20
_WORST_SHARE_UNREADABLE = 0.01


class Cells:
    """A table's samples, with its clock, packet counter and marks.

    Attributes
    ----------
    rows : int
    filled : array
        How many samples each signal has.
    marks : list of [first row, row after the last, text]
    """

    def __init__(self, file: IO[str], name: str, head: Head, layout: Layout) -> None:
        self._name, self._head, self._layout = name, head, layout
        self._scratch = tempfile.SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._scratch.close)
        self._lock = Lock()
        self._unreadable, self._first_unreadable = 0, ""
        self._clocks: list[np.ndarray] = []
        self._counters: list[np.ndarray] = []
        self._latest_marks: dict[int, list] = {}
        self.rows = 0
        self.filled = np.zeros(len(layout.signals), int)
        self.marks: list[list] = []
        written = layout.clock is not None and head.holds_clock(layout.clock)
        self.written_clock = WrittenClock() if written else None
        for frame in read_blocks(file, name, head, layout):
            self._add(frame)
        self._report_unreadable()
        self.times = np.concatenate(self._clocks) if self._clocks else None
        self.counter = np.concatenate(self._counters) if self._counters else None
        del self._clocks, self._counters

    def read(self, start: int, stop: int) -> np.ndarray:
        """Give rows `start` to `stop` of every signal, a signal a row."""
        row_bytes = 8 * len(self.filled)
        with self._lock:
            self._scratch.seek(start * row_bytes)
            data = self._scratch.read((stop - start) * row_bytes)
        return np.frombuffer(data).reshape(stop - start, -1).T

    def _add(self, frame: pd.DataFrame) -> None:
        layout = self._layout
        values = np.column_stack([self._floats(frame, at, strict=True) for at in layout.signals])
        clock = self._clock(frame)
        counter = None if layout.counter is None else self._floats(frame, layout.counter)
        # A row with a mark and no samples takes no time, and nor does a line of words.
        marked = frame[layout.marks].notna().any(axis=1).to_numpy(bool)
        empty = frame[layout.signals].isna().all(axis=1).to_numpy(bool)
        stamps = [np.isnan(column) for column in (clock, counter) if column is not None]
        untimed = np.all(stamps, axis=0) if stamps else False
        aside = empty & (marked | untimed | layout.empty_rows_are_marks)
        rows = self.rows + np.cumsum(~aside) - ~aside
        for column in layout.marks:
            self._add_marks(column, frame[column], rows, aside)
        self._scratch.write(values[~aside].tobytes())
        self.filled += np.isfinite(values).sum(axis=0)
        self.rows += int((~aside).sum())
        for kept, found in ((self._clocks, clock), (self._counters, counter)):
            if found is not None:
                kept.append(found[~aside])

    def _clock(self, frame: pd.DataFrame) -> np.ndarray | None:
        layout = self._layout
        if layout.clock is None:
            return None
        if self.written_clock:
            return self.written_clock.seconds(frame[layout.clock])
        times = self._floats(frame, layout.clock)
        if layout.milliseconds is not None:
            return times + self._floats(frame, layout.milliseconds) / 1000
        return times

    def _floats(self, frame: pd.DataFrame, column: int, *, strict: bool = False) -> np.ndarray:
        cells = frame[column]
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(float)
        codes, texts = pd.factorize(cells)
        texts = [tidy(str(text)) for text in texts]
        numbers = [any_number(text, self._head.decimal_of(column)) for text in texts]
        bad = [at for at, n in enumerate(numbers) if n is None and texts[at].lower() not in MISSING]
        if bad and strict and kind_by_label(self._layout.titles[column]) != "other":
            wrong = np.flatnonzero(np.isin(codes, bad))
            self._unreadable += len(wrong)
            self._first_unreadable = self._first_unreadable or (
                f"{texts[bad[0]][:40]!r} under {self._layout.titles[column]} "
                f"on line {frame.index[wrong[0]]}"
            )
        return np.array([*numbers, None], float)[codes]

    def _add_marks(
        self, column: int, cells: pd.Series, rows: np.ndarray, aside: np.ndarray
    ) -> None:
        codes, texts = pd.factorize(cells)
        labels = [_mark_label(tidy(text)) for text in texts]
        for at in np.flatnonzero(np.array([*map(bool, labels), False])[codes]):
            label, row = labels[codes[at]], int(rows[at])
            latest = self._latest_marks.get(column)
            if latest and latest[1:] == [row, label] and not aside[at]:
                latest[1] += 1
            else:
                self._latest_marks[column] = [row, row + 1, label]
                self.marks.append(self._latest_marks[column])

    def _report_unreadable(self) -> None:
        found = (
            f"has {self._unreadable:,} cells that are not numbers, first {self._first_unreadable}"
        )
        if self._unreadable > max(1, _WORST_SHARE_UNREADABLE * self.rows):
            raise IctusError(f"{self._name} {found}. Mend them, or empty them if they are missing.")
        if self._unreadable:
            message = f"{self._name} {found}. They count as missing samples."
            warnings.warn(message, IctusWarning, stacklevel=2)


def _mark_label(text: str) -> str:
    value = any_number(text)
    if value is not None:
        return f"{value:g}" if value else ""
    return "" if text.lower() in MISSING else text.removeprefix("/muse/elements/")
