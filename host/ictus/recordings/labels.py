"""Read a label file of any format, and find the one that belongs to a recording."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ictus.errors import IctusError, IctusWarning
from ictus.recordings.events import BACKGROUND, Event
from ictus.recordings.formats import open_recording
from ictus.recordings.formats.edf_annotations import read_annotations
from ictus.recordings.formats.edf_header import is_edf, read_header
from ictus.recordings.label_files import holds_labels, seizure_lists
from ictus.recordings.label_files.tables import read_table
from ictus.recordings.recording import Recording
from ictus.recordings.text import encoding_of, first_bytes, open_text
from ictus.recordings.vocabulary import is_understood, translate

MOST_BYTES = 64 << 20
_SIDECAR_ENDINGS = [
    f"{joint}{word}{suffix}"
    for word in ("events", "labels", "annotations")
    for suffix in (".tsv", ".csv", ".txt", ".edf")
    for joint in "_.-"
]
# TUH's csv_bi marks whole seizures; its csv marks each channel.
_SAME_STEM_SUFFIXES = (".csv_bi", ".tsv", ".csv", ".txt")


def read_events(
    path: str | Path,
    *,
    recording: Recording | str | Path | None = None,
    label_map: Mapping[str, str] | None = None,
) -> list[Event]:
    """Read a label file, whose format is told by its content.

    Parameters
    ----------
    path : str or Path
        SzCORE or BIDS TSV, a CHB-MIT summary, a Siena list, TUH csv or csv_bi, a table of onset,
        duration and label, or an EDF+ file.
    recording : Recording, str or Path, optional
        Which file is meant, where a summary or list covers several.
    label_map : mapping of str to str, optional
        New names for labels, whose case does not matter.

    Returns
    -------
    list of Event
        By onset. Each vendor's words for a seizure start with ``sz``.
    """
    path = Path(path)
    if is_edf(first_bytes(path)):
        return translate(read_annotations(read_header(path))[0], label_map)
    text = _read_text(path)
    if not seizure_lists.is_seizure_list(text):
        events = read_table(str(path), text)
        _doubt_code_page(path, events)
        return translate(events, label_map)
    entries = seizure_lists.read_entries(text)
    opened = recording if isinstance(recording, Recording) else None
    wanted = opened.name if opened else Path(str(recording)).name
    if recording is None and len(entries) == 1:
        (wanted,) = entries
    entry = seizure_lists.entry_for(entries, wanted)
    if entry is None:
        raise IctusError(f"{path} lists {', '.join(entries)}. Name one of them as the recording.")
    return translate(seizure_lists.seizures_in(path.name, entry, opened), label_map)


def find_labels(
    source: Any, *, rate: float | None = None, label_map: Mapping[str, str] | None = None
) -> list[Event] | None:
    """Find a recording's labels: in a file beside it, in its subject's list, or inside it.

    Parameters
    ----------
    source : path, Recording or mne.io.Raw
    rate : float, optional
        As for `open_recording`.
    label_map : mapping of str to str, optional
        As for `read_events`.

    Returns
    -------
    list of Event or None
        None if nothing labels the recording. One that is labelled as holding nothing gets a
        ``bckg`` event from start to end.
    """
    recording = open_recording(source, rate=rate)
    events = _labels_beside(recording, recording.path, label_map) if recording.path else None
    if events is None:
        inside = translate(recording.annotations, label_map)
        events = [event for event in inside if is_understood(event, label_map)] or None
    if events is None:
        return None
    for event in events:
        if event.is_seizure and not event.duration:
            _warn(
                f"The seizure at {event.onset:g} s in {recording.name} has no length. Add its end."
            )
    if late := [event for event in events if event.onset > recording.duration]:
        _warn(
            f"{recording.name} ends at {recording.duration:g} s, but has {len(late)} labels after "
            f"that, from {late[0].onset:g} s on. Check that their times are seconds from its start."
        )
    return events or [Event(0.0, recording.duration, BACKGROUND)]


def _labels_beside(
    recording: Recording, path: Path, label_map: Mapping[str, str] | None
) -> list[Event] | None:
    if sidecar := next(_sidecars(path), None):
        return read_events(sidecar, recording=recording, label_map=label_map)
    if not re.match(r"chb\d|pn\d", path.name, re.IGNORECASE):
        return None
    for summary in sorted(path.parent.iterdir()):
        if not re.fullmatch(r"chb\d+-summary\.txt|seizures-list-.*\.txt", summary.name.lower()):
            continue
        if seizure_lists.entry_for(seizure_lists.read_entries(_read_text(summary)), path.name):
            return read_events(summary, recording=recording, label_map=label_map)
        marked = path.with_name(path.name + ".seizures").exists()
        if summary.name.lower() == "chb24-summary.txt" and path.name[:5] == "chb24" and not marked:
            _warn("chb24-summary.txt lists only files with seizures. The rest count as background.")
            return []
    return None


def _sidecars(path: Path) -> Iterator[Path]:
    stem = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
    for base in dict.fromkeys((re.sub(r"_i?eeg$", "", stem), stem)):
        for ending in _SIDECAR_ENDINGS:
            if (candidate := path.with_name(base + ending)).is_file():
                yield candidate
    for suffix in (*_SAME_STEM_SUFFIXES, *map(str.upper, _SAME_STEM_SUFFIXES)):
        candidate = path.with_name(stem + suffix)
        # The same stem may also be the same recording in another format, or notes.
        sure = suffix.lower() == ".csv_bi"
        if candidate != path and candidate.is_file() and (sure or holds_labels(candidate)):
            yield candidate


def _doubt_code_page(path: Path, events: list[Event]) -> None:
    foreign = next((event.label for event in events if not event.label.isascii()), None)
    if foreign and encoding_of(data := path.read_bytes()) == "utf-8-sig":
        try:
            data.decode()
        except UnicodeDecodeError:
            _warn(
                f"{path.name} is not UTF-8, and is read as Windows-1252. If a label such as "
                f"{foreign!r} looks wrong, save the file as UTF-8."
            )


def _read_text(path: Path) -> str:
    encoding = encoding_of(first_bytes(path))
    if encoding is None:
        raise IctusError(f"{path} is neither text nor EDF+. Save the labels as CSV or TSV.")
    if path.stat().st_size > MOST_BYTES:
        raise IctusError(f"{path} is over {MOST_BYTES >> 20} MiB, too large for a label file.")
    with open_text(path) as file:
        return file.read()


def _warn(message: str) -> None:
    warnings.warn(message, IctusWarning, stacklevel=3)
