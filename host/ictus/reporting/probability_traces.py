"""Detectors' probabilities, from a result or from its scores file."""

import csv
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from ictus.detection.results import Detection
from ictus.errors import IctusError
from ictus.recordings import spans, text
from ictus.recordings.spans import Span
from ictus.reporting.monitoring import SEIZURE, Detector, Trace

_TITLES = ("start", "end", "detector", "probability")
_MOST_DETECTORS = 32
_FIX = "Give the file that `--scores` of `ictus detect` or `replay` wrote."


def detectors_of(detection: Detection) -> list[Detector]:
    """Describe the detectors of a result."""
    detectors = []
    for model in detection.models:
        scores = detection.scores[model.name]
        scored = ~np.isnan(scores.probability)
        trace = Trace(scores.start[scored], scores.end[scored], scores.probability[scored])
        detectors.append(Detector.of(model, trace))
    return detectors


def unmonitored(detectors: list[Detector], duration: float) -> list[Span] | None:
    """Return the time that no seizure detector scored, or no detector if there is none such."""
    watchers = [detector for detector in detectors if detector.task == SEIZURE] or detectors
    windows = [np.column_stack([d.trace.start, d.trace.end]) for d in watchers if d.trace]
    if not windows:
        return None
    return [(start, end) for start, end in spans.gaps(np.vstack(windows), duration).tolist()]


def read_scores(path: Path) -> dict[str, Trace]:
    """Read a scores file, which a spreadsheet may have saved again."""
    if not text.encoding_of(text.first_bytes(path)):
        raise IctusError(f"{path} is not text. {_FIX}")
    columns: dict[str, array] = {}
    with text.open_text(path) as file:
        try:
            for name, window in _windows(path, file):
                if name not in columns:
                    columns[name] = array("d")
                columns[name].extend(window)
        except csv.Error as error:
            raise IctusError(f"{path} is damaged: {error}. {_FIX}") from error
    if len(columns) > _MOST_DETECTORS:
        raise IctusError(f"{path} names over {_MOST_DETECTORS} detectors. {_FIX}")
    tables = {name: np.array(values).reshape(-1, 3) for name, values in columns.items()}
    return {name: Trace(*rows[np.argsort(rows[:, 0])].T) for name, rows in tables.items()}


def _windows(path: Path, file: IO[str]) -> Iterator[tuple[str, tuple[float, ...]]]:
    if not (found := find_titles(file)):
        raise IctusError(f"{path} has no columns titled {', '.join(_TITLES)}. {_FIX}")
    above, separator, titles = found
    start, end, detector, probability = map(titles.index, _TITLES)
    decimal, names = "." if separator == "," else ",", {}
    rows = csv.reader(file, delimiter=separator, skipinitialspace=True)
    for row in rows:
        try:
            window = _numbers((row[start], row[end], row[probability]), decimal)
            cell = row[detector]
        except IndexError:
            window, cell = (math.nan,) * 3, ""
        fits = 0 <= window[0] < window[1] < 1e9 and 0 <= window[2] <= 1
        if fits and cell.strip() and not any(row[len(titles) :]):
            if cell not in names:
                names[cell] = re.sub(r"^'(?=[=+@-])", "", text.tidy(cell))
            yield names[cell], window
            continue
        line = separator.join(row)
        if not (text.is_blank(line) or text.is_remark(line) or [*map(text.key, row)] == titles):
            raise IctusError(
                f"Line {above + rows.line_num} of {path} is {line[:60]!r}, not a start, a later "
                f"end, a detector and a probability from 0 to 1. {_FIX}"
            )


def find_titles(lines: Iterable[str]) -> tuple[int, str, list[str]] | None:
    """Return the line, separator and titles of a table of scores, if these lines begin one."""
    for number, line in enumerate(islice(lines, 60), 1):
        for separator in text.SEPARATORS:
            titles = [text.key(cell) for cell in text.split(line, separator)]
            if set(_TITLES) <= set(titles):
                return number, separator, titles
    return None


def _numbers(cells: tuple[str, ...], decimal: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, cells))
    except ValueError:
        return tuple(_number(cell, decimal) for cell in cells)


def _number(cell: str, decimal: str) -> float:
    try:
        return float(cell)
    except ValueError:
        value = text.any_number(text.tidy(cell), decimal)
        return math.nan if value is None else value
