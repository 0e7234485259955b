"""Labelled spans of a recording, and the SzCORE file that holds them."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ictus.files import spreadsheet_text, write_text

BACKGROUND = "bckg"
_COLUMNS = "onset duration eventType confidence channels dateTime recordingDuration"


@dataclass(frozen=True)
class Event:
    """A labelled span of a recording.

    Attributes
    ----------
    onset, duration : float
        Seconds, from the recording's first sample.
    label : str
        Seizure types start with ``sz``, and ``bckg`` is background.
    confidence : float or None
        From 0 to 1.
    channels : tuple of str
        The channels that take part, or none if that is not known.
    """

    onset: float
    duration: float
    label: str
    confidence: float | None = None
    channels: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        """The time at which it ends."""
        return self.onset + self.duration

    @property
    def is_seizure(self) -> bool:
        """Whether it marks a seizure of any type."""
        return self.label.startswith("sz")

    @property
    def is_background(self) -> bool:
        """Whether it marks EEG in which nothing happens."""
        return self.label == BACKGROUND


def write_events(
    path: str | Path, events: Iterable[Event], *, duration: float, start: datetime | None = None
) -> None:
    """Write events as SzCORE TSV, whole or not at all.

    Parameters
    ----------
    path : str or Path
    events : iterable of Event
        If there are none, one ``bckg`` row covers the recording.
    duration : float
        The recording's length in seconds.
    start : datetime, optional
        The time of its first sample.
    """
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerow(_COLUMNS.split())
    rows = sorted(events, key=lambda event: event.onset) or [Event(0.0, duration, BACKGROUND)]
    table.writerows(
        (
            _number(event.onset),
            _number(event.duration),
            _cell(event.label),
            "n/a" if event.confidence is None else _number(event.confidence),
            _cell(",".join(event.channels)),
            "n/a" if start is None else f"{start:%Y-%m-%d %H:%M:%S}",
            _number(duration),
        )
        for event in rows
    )
    write_text(path, text.getvalue())


def _number(value: float) -> str:
    text = f"{value:.4f}"
    return text[:-2] + text[-2:].rstrip("0")


def _cell(text: str) -> str:
    return spreadsheet_text(" ".join(text.split())) or "n/a"
