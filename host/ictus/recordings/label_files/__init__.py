"""Parsers of the files that hold labels. Each gives events with the file's own words."""

from pathlib import Path

from ictus.recordings.label_files.seizure_lists import is_seizure_list
from ictus.recordings.label_files.tables import find_titles
from ictus.recordings.text import open_text


def holds_labels(path: Path) -> bool:
    """Tell a text file of labels by its first lines."""
    with open_text(path) as file:
        start = file.read(16_000)
    return is_seizure_list(start) or find_titles(start.split("\n")) is not None
