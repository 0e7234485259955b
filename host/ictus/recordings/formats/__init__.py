"""Tell a recording's format by its content, and open it."""

from pathlib import Path
from typing import Any

from ictus.errors import IctusError
from ictus.recordings.formats.edf import open_edf
from ictus.recordings.formats.edf_header import is_edf
from ictus.recordings.recording import Recording


def open_recording(source: Any, *, rate: float | None = None) -> Recording:
    """Open a recording."""
    if isinstance(source, Recording):
        return source
    path = Path(source)
    if not path.is_file():
        raise IctusError(f"There is no file {path}.")
    with path.open("rb") as file:
        if is_edf(file.read(8)):
            return open_edf(path)
    raise IctusError(f"{path} is not an EDF or BDF file.")
