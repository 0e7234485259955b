"""The features of every window of many recordings, computed in parallel and kept on disk."""

import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ictus.errors import IctusError, IctusWarning
from ictus.features import resolve_features
from ictus.files import replacing
from ictus.model import Signal
from ictus.progress import progress_bar
from ictus.recordings import LabelledRecording
from ictus.signal_path import stream_windows, wire
from ictus.training.cache import cache_folder, cache_name, trim
from ictus_device.features import FeatureSet

_BYTES_WORTH_PROCESSES = 200 * 2**20  # Below this, starting them takes longer than the work.
_BYTES_KEPT_IN_MEMORY = 128 * 2**20


@dataclass(frozen=True)
class Workers:
    """Where work on many recordings is done. It changes no result.

    Attributes
    ----------
    jobs : int or None
        The number of processes. By default large corpora get one a core.
    scheduler : str or None
        The address of a Dask scheduler whose workers see the recordings at the same paths.
    cache : bool
        Whether to keep features for later runs.
    progress : bool
        Whether to draw progress bars on stderr.
    """

    jobs: int | None = None
    scheduler: str | None = None
    cache: bool = True
    progress: bool = False


@dataclass(frozen=True)
class Table:
    """One recording's features. `usable` says which of its windows have any."""

    item: LabelledRecording
    duration: float
    usable: np.ndarray
    width: int
    source: Path | np.ndarray

    def values(self) -> np.ndarray:
        """Return windows x channels x features, with NaN where a channel was bad."""
        if isinstance(self.source, np.ndarray):
            return self.source
        with np.load(self.source) as file:
            return file["values"]


@contextmanager
def feature_tables(
    recordings: Sequence[LabelledRecording],
    signal: Signal,
    features: Sequence[str],
    workers: Workers,
    channels: Callable[[LabelledRecording], Sequence[str] | None] = lambda _: None,
) -> Iterator[list[Table]]:
    """Yield a table a recording. `channels` may give one others than the signal's."""
    with tempfile.TemporaryDirectory(prefix="ictus-") as scratch:
        folder = _writable_cache() if workers.cache else None
        paths = [
            (folder or Path(scratch)) / cache_name(item, signal, features, channels(item))
            for item in recordings
        ]
        missing = {p: item for p, item in zip(paths, recordings, strict=True) if not _is_whole(p)}
        tasks = [partial(_compute, i, signal, features, channels(i)) for i in missing.values()]
        size = sum(item.path.stat().st_size for item in missing.values())
        with progress_bar("Computing features", len(tasks), show=workers.progress) as advance:
            for path, arrays in zip(missing, run_all(tasks, workers, size), strict=True):
                with replacing(path) as part:
                    np.savez(part, **arrays)
                advance(1)
        if folder and missing:
            trim(folder, set(paths))
        keep = sum(path.stat().st_size for path in paths) < _BYTES_KEPT_IN_MEMORY
        yield [_open(item, path, keep) for item, path in zip(recordings, paths, strict=True)]


def run_all(tasks: Sequence[Callable[[], Any]], workers: Workers, size: int) -> Iterator[Any]:
    """Yield the results, in order, of tasks that read `size` bytes, and pass on their warnings."""
    from joblib import Parallel, delayed

    jobs = workers.jobs or (-1 if size > _BYTES_WORTH_PROCESSES else 1)
    if workers.scheduler and tasks:
        results = _on_cluster(tasks, workers.scheduler)
    elif jobs == 1 or len(tasks) < 2:
        results = map(_heard, tasks)
    else:
        results = Parallel(jobs, return_as="generator")(delayed(_heard)(task) for task in tasks)
    for result, heard in results:
        for message, category in heard:
            warnings.warn(message, category, stacklevel=2)
        yield result


def _heard(task: Callable[[], Any]) -> tuple[Any, list[tuple[str, type[Warning]]]]:
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", IctusWarning)
        return task(), [(str(warning.message), warning.category) for warning in heard]


def _on_cluster(tasks: Sequence[Callable[[], Any]], scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise IctusError("--scheduler needs Dask: pip install 'ictus[dask]'.") from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IctusError(
            f"No Dask scheduler answers at {scheduler}. Start one, or leave out --scheduler."
        ) from error
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise IctusError(f"The Dask scheduler at {scheduler} has no workers. Start some.")
        # Only a few results wait on the cluster at a time, as each is a whole file's.
        waiting = []
        for task in tasks:
            waiting.append(client.submit(_heard, task, pure=False))
            if len(waiting) > 4 * threads:
                yield waiting.pop(0).result()
        for future in waiting:
            yield future.result()


def _compute(
    item: LabelledRecording, signal: Signal, features: Sequence[str], channels: Sequence[str] | None
) -> dict[str, Any]:
    recording = item.open()
    names = wire(recording, [signal], channels).channels[0]
    feature_set = FeatureSet(resolve_features(features, signal.feature_rate, signal.length))
    blocks = [np.empty((0, len(names), len(features)), dtype=np.float32)]
    for starts, windows in stream_windows(recording, signal, channels):
        block = np.full((len(starts), len(names), len(features)), np.nan, dtype=np.float32)
        if windows is not None:
            rows = feature_set.compute(windows).reshape(len(starts), -1, len(features))
            block[:, [names.index(name) for name in windows.channels]] = rows
        blocks.append(block)
    values = np.concatenate(blocks)
    good = np.isfinite(values).all(axis=2)
    values[~good] = np.nan
    shape = {"duration": recording.duration, "width": len(names)}
    return {"values": values, "usable": good.any(axis=1)} | shape


def _writable_cache() -> Path | None:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warnings.warn(
            f"Features are not cached, as {folder} cannot be written ({error.strerror}). "
            "Set ICTUS_CACHE to another folder.",
            IctusWarning,
            stacklevel=2,
        )
        return None
    return folder


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            whole = archive.testzip() is None
        path.touch()
    except (OSError, zipfile.BadZipFile):
        return False
    return whole


def _open(item: LabelledRecording, path: Path, keep: bool) -> Table:
    with np.load(path) as file:
        source = file["values"] if keep else path
        return Table(item, float(file["duration"]), file["usable"], int(file["width"]), source)
