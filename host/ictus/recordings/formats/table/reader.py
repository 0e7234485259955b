"""Open a table with a column a channel as a recording."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO

import numpy as np

from ictus.errors import IctusError, IctusWarning
from ictus.recordings.channels import Stored, identify, kind_by_label
from ictus.recordings.events import Event
from ictus.recordings.formats.table.cells import Cells
from ictus.recordings.formats.table.head import read_head
from ictus.recordings.formats.table.layout import Layout
from ictus.recordings.formats.table.timing import Timing, settle_timing
from ictus.recordings.formats.table.vendors import recognise
from ictus.recordings.recording import NotARecordingError, Recording

TextOpener = Callable[[], AbstractContextManager[IO[str]]]

_SMALLEST_EEG_MICROVOLTS = 0.01
_ZERO_HOLD_ROWS = 30


def open_table(path: Path, open_text: TextOpener, rate: float | None) -> Recording:
    """Parse a table once, and keep its samples in a scratch file."""
    name = str(path)
    with open_text() as file:
        head = read_head(file, name)
    layout = recognise(head)
    kinds = [channel.kind for channel in identify(_signals(layout, 1.0), name)[0]]
    if set(kinds) <= {"other"}:
        raise NotARecordingError(
            f"{name} has no column of raw EEG, motion, ECG or respiration among "
            f"{', '.join(layout.titles[:8])}{'...' if len(layout.titles) > 8 else ''}. "
            "Export the raw signals, with each column titled by its channel."
        )
    with open_text() as file:
        cells = Cells(file, name, head, layout)
    if cells.rows < 2 or not cells.filled.any():
        raise IctusError(f"{name} holds fewer than two samples. Record or export it again.")
    timing = settle_timing(name, cells, layout, rate, has_eeg="eeg" in kinds)
    recording = Recording(
        _signals(layout, timing.rate),
        _Reader(cells, layout, kinds, timing),
        duration=timing.timeline.length / timing.rate,
        format=layout.format,
        path=path,
        start=timing.start,
        annotations=_annotations(cells, timing),
    )
    _doubt_volts(recording, timing.rate)
    return recording


def _signals(layout: Layout, rate: float) -> list[Stored]:
    titles = [layout.titles[column] for column in layout.signals]
    unnamed = "other" if layout.only_named_eeg else None
    kinds = [kind_by_label(title) or unnamed for title in titles]
    return [
        Stored(title, rate, layout.units.get(kind or ""), kind)
        for title, kind in zip(titles, kinds, strict=True)
    ]


def _annotations(cells: Cells, timing: Timing) -> list[Event]:
    events = []
    for first, stop, label in cells.marks:
        onset, last = timing.timeline.place_of(np.array([first, stop - 1])).tolist()
        length = last + 1 - onset if last > onset else 0
        events.append(Event(onset / timing.rate, length / timing.rate, label))
    return sorted(events, key=lambda event: event.onset)


def _doubt_volts(recording: Recording, rate: float) -> None:
    if names := recording.names("eeg"):
        sizes = np.abs(next(recording.stream(names, rate, seconds=10)))
        if 0 < np.nanmax(sizes, initial=0) < _SMALLEST_EEG_MICROVOLTS:
            warnings.warn(
                f"The EEG in {recording.name} is too small for microvolts, which it is read as. "
                f"If it is in volts, title its columns like '{names[0]} (V)'.",
                IctusWarning,
                stacklevel=2,
            )


class _Reader:
    """Gives rows at their true times. A slow sensor's reading holds until its next is due."""

    def __init__(self, cells: Cells, layout: Layout, kinds: list[str], timing: Timing) -> None:
        self._cells, self._timeline = cells, timing.timeline
        self._idle = [layout.signals.index(column) for column in layout.idle_zeros]
        self._holds = [
            min(2 * round(cells.rows / filled), round(timing.rate))
            if kind != "eeg" and 0 < filled < 0.55 * cells.rows
            else 0
            for kind, filled in zip(kinds, cells.filled, strict=True)
        ]

    def __call__(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return self._timeline.read(lambda a, b: self._stored(rows, a, b), len(rows), start, stop)

    def _stored(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        first = max(0, start - max(_ZERO_HOLD_ROWS, *self._holds))
        table = self._cells.read(first, stop)
        values = table[list(rows)]
        for at, row in enumerate(rows):
            if row in self._idle:
                _hold(values[at], (table[self._idle] == 0).all(axis=0), _ZERO_HOLD_ROWS)
            if self._holds[row]:
                _hold(values[at], np.isnan(values[at]), self._holds[row])
        return values[:, start - first :]


def _hold(values: np.ndarray, idle: np.ndarray, longest: int) -> None:
    places = np.arange(len(values))
    latest = np.maximum.accumulate(np.where(idle, -longest - 1, places))
    held = idle & (places - latest <= longest)
    values[held] = values[latest[held]]
