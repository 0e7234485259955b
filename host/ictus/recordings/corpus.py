"""Find labelled recordings, and whose they are, in files and folders."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ictus.errors import IctusError
from ictus.recordings.events import BACKGROUND, Event
from ictus.recordings.formats import open_recording
from ictus.recordings.labels import find_labels
from ictus.recordings.recording import Recording


@dataclass(frozen=True)
class LabelledRecording:
    """A recording's file, with its subject and labels."""

    path: Path
    subject: str
    events: list[Event]
    rate: float | None = None

    def open(self) -> Recording:
        """Open the file."""
        return open_recording(self.path, rate=self.rate)


def find_recordings(
    paths: Iterable[str | Path],
    *,
    rate: float | None = None,
    label_map: Mapping[str, str] | None = None,
    unlabelled_as_background: bool = False,
) -> list[LabelledRecording]:
    """Find labelled recordings in files and folders."""
    found = []
    for given in map(Path, paths):
        for path in given.rglob("*.edf") if given.is_dir() else [given]:
            events = find_labels(path, label_map=label_map)
            if events is None and not unlabelled_as_background:
                raise IctusError(f"{path} has no labels. Add --unlabelled-as-background.")
            if events is None:
                events = [Event(0.0, open_recording(path).duration, BACKGROUND)]
            bids = re.match(r"sub-([^_]+)", path.name)
            found.append(
                LabelledRecording(path, bids[1] if bids else path.parent.name, events, rate)
            )
    return sorted(found, key=lambda item: (item.subject, item.path))
