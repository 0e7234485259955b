"""Read label files, and find the one that belongs to a recording."""

import csv
from collections.abc import Mapping
from pathlib import Path

from ictus.recordings.events import Event
from ictus.recordings.recording import Recording


def read_events(path: str | Path, *, label_map: Mapping[str, str] | None = None) -> list[Event]:
    """Read a label file."""
    with Path(path).open(newline="") as file:
        return [
            Event(
                float(row["onset"]),
                float(row["duration"]),
                (label_map or {}).get(row["eventType"], row["eventType"]),
                None if row["confidence"] == "n/a" else float(row["confidence"]),
                () if row["channels"] == "n/a" else tuple(row["channels"].split(",")),
            )
            for row in csv.DictReader(file, delimiter="\t")
        ]


def find_labels(
    source: Recording | str | Path, *, label_map: Mapping[str, str] | None = None
) -> list[Event] | None:
    """Find a recording's labels, or None if it has none."""
    path = source.path if isinstance(source, Recording) else Path(source)
    if path is None:
        return None
    labels = path.with_name(path.stem.removesuffix("_eeg") + "_events.tsv")
    return read_events(labels, label_map=label_map) if labels.is_file() else None
