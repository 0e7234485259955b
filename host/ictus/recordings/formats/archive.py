"""The one table inside a zip, as Mind Monitor saves it."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from ictus.errors import IctusError
from ictus.recordings.recording import NotARecordingError
from ictus.recordings.text import as_text

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
MOST_BYTES = 16 << 30
MOST_SWELLING = 200


@contextmanager
def zipped_text(path: Path) -> Iterator[IO[str]]:
    """Yield the table's text. zipfile stops at the declared size, so checking that is enough."""
    try:
        with zipfile.ZipFile(path) as archive:
            member = _table_in(path, archive)
            with archive.open(member) as file, as_text(file) as text:
                yield text
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        OSError,
        UnicodeError,
    ) as error:
        raise IctusError(
            f"{path} is a damaged or unfinished zip ({error}). Copy it again."
        ) from error


def _table_in(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if "xl/workbook.xml" in archive.namelist() or "mimetype" in archive.namelist():
        raise NotARecordingError(f"{path} is a spreadsheet. Save it as CSV.")
    tables = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(TABLE_SUFFIXES)
        and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(tables) > 1:
        tables = [member for member in tables if member.filename.lower().endswith(".csv")] or tables
    if len(tables) != 1:
        raise NotARecordingError(
            f"{path} holds {len(tables)} tables, not one. Unpack it and give the recording itself."
        )
    (table,) = tables
    packed = min(table.compress_size, path.stat().st_size)
    if table.file_size > min(MOST_BYTES, MOST_SWELLING * packed):
        raise IctusError(
            f"{path} would swell from {packed:,} to {table.file_size:,} bytes. The limits are "
            f"{MOST_SWELLING} times and {MOST_BYTES >> 30} GiB. If you trust it, unpack it."
        )
    if table.flag_bits & 1:
        raise IctusError(f"{path} needs a password. Unpack it and give the table itself.")
    if table.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods without a bound on memory.
        raise IctusError(f"{path} is not packed with Deflate. Unpack it and give the table itself.")
    return table
