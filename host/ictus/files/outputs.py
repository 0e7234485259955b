"""Decide what an output may replace. It may replace an earlier output of its own kind.

A command refuses anything else before it starts work, unless it is forced. A function cannot
refuse what an earlier release allowed, so it keeps the other file under a new name.
"""

import itertools
import os
import re
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

from ictus.errors import IctusError, IctusWarning
from ictus.files.file_kinds import CERTAIN, FLAGS, LABELS, OTHER, QUIET, Kind, kind_of
from ictus.files.label_names import labels_a_recording

_FORMATS = re.compile(
    r"\.(tsv|csv|json|[ebg]df|html?|png|svg|pdf|jpe?g|xlsx?|ods|docx?|db|sqlite3?|mat|fif|set|vhdr"
    r"|pkl|pickle|joblib|onnx|h5|np[yz]|parquet|xml|ya?ml|zip|gz|py)"
)
# The files, each as it was at that moment, that the user has told a command to replace.
_forced: set[tuple[Path, int]] = set()


def check(
    outputs: Iterable[tuple[str | Path | None, Kind]],
    *,
    inputs: Iterable[str | Path | None] = (),
    force: bool = False,
    any_suffix: bool = False,
) -> None:
    """Refuse, before the work starts, an output that would do harm or could not be written.

    Not even `force` lets one replace an input, or another of the outputs.
    """
    taken = [Path(path) for path in inputs if path]
    for path, kind in ((Path(path), kind) for path, kind in outputs if path):
        check_unused(path, taken)
        taken.append(path)
        if path.is_dir():
            raise IctusError(f"{path} is a folder. Give the name of a file to write.")
        if path.exists() and not path.is_file():
            continue  # A pipe or a device, such as /dev/stdout.
        if force and path.exists():
            _forced.add(_version(path))
        elif not force:
            _check_place(path, kind, any_suffix)
        check_folders(path)


def check_unused(path: Path, taken: Iterable[str | Path]) -> None:
    """Refuse an output that is one of a command's other files, under any name."""
    if any(_same_file(path, Path(other)) for other in taken):
        raise IctusError(f"{path} is already in use by this command. Choose another name.")


def check_folders(*paths: Path | None) -> None:
    """Refuse outputs in whose folders no file can be made. Nothing is left behind."""
    for path in (path for path in paths if path and (path.is_file() or not path.exists())):
        nearest = next(folder for folder in path.resolve().parents if folder.exists())
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            cause = f"{error.strerror} in {nearest}" if nearest.is_dir() else f"{nearest} is a file"
            raise IctusError(f"Cannot write {path}: {cause}. Choose another place.") from error


def put_in_place(finished: Path, path: Path, kind: Kind | None) -> None:
    """Give a finished file its name. What had that name is kept, unless it is of the same kind."""
    found = kind and _other_kind(path, kind)
    if not (kind and found) or _version(path) in _forced:
        finished.replace(path)
        return
    endings = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    names = (path.with_name(f"{path.name}{ending}.replaced") for ending in endings)
    kept = path.rename(next(name for name in names if not name.exists()))
    finished.replace(path)
    message = f"{path} held {found.name}, not {kind.name} from Ictus. It is kept as {kept.name}."
    warnings.warn(message, IctusWarning, stacklevel=4)


def _check_place(path: Path, kind: Kind, any_suffix: bool) -> None:
    if found := _other_kind(path, kind):
        raise IctusError(
            f"This would overwrite {path}, which holds {found.name}, not {kind.name} from Ictus. "
            "Choose another name, or add --force."
        )
    if path.exists() and not path.stat().st_mode & 0o222:
        raise IctusError(f"{path} is read-only. Choose another name, or add --force.")
    suffix = path.suffix.lower()
    if not any_suffix and suffix not in kind.suffixes and _FORMATS.fullmatch(suffix):
        raise IctusError(
            f"Ictus cannot write {kind.name} as {suffix}, which {path} names. End its name in "
            f"{' or '.join(kind.suffixes)}."
        )


def _other_kind(path: Path, kind: Kind) -> Kind | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        found = kind_of(path)
    except OSError:
        return OTHER
    if kind is LABELS and found in (FLAGS, QUIET, CERTAIN):
        return None
    if kind is FLAGS and found in (QUIET, CERTAIN):
        return LABELS if labels_a_recording(path) else None
    return None if found is kind else found


def _same_file(path: Path, other: Path) -> bool:
    if path.is_file() and other.is_file():
        return path.samefile(other)
    return os.path.realpath(path) == os.path.realpath(other)


def _version(path: Path) -> tuple[Path, int]:
    return path.resolve(), path.stat().st_mtime_ns
