"""Find the separator, the column titles and the first row of samples in a table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from statistics import median
from typing import IO

from ictus.errors import IctusError
from ictus.recordings.formats.table.stated_units import is_units_row
from ictus.recordings.recording import NotARecordingError
from ictus.recordings.text import (
    MISSING,
    SEPARATORS,
    any_number,
    decimal_marks,
    is_blank,
    is_remark,
    split,
)

MOST_COLUMNS = 1024
LONGEST_LINE = 64 * MOST_COLUMNS
CLOCK = re.compile(r"\d:\d\d|\d\d\.\d\d\.\d\d$")
_LIST_OF = re.compile(r"^(channels|columns|units): *(?=[a-z\u00b5]\w*[,;\t] *\w)", re.IGNORECASE)
_LINES = 200
_NO_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Head:
    """The start of a table. `titles` is None if its columns have none.

    `preamble` is the text above the rows, but for the titles and `units`, which is a row of them.
    """

    preamble: str
    titles: list[str] | None
    rows: list[list[str]]
    lines_before_rows: int
    separator: str
    decimal: str
    decimals: list[str]
    width: int
    units: list[str] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        """Give the filled cells of one column."""
        return [row[index] for row in self.rows if index < len(row) and row[index]]

    def decimal_of(self, index: int) -> str:
        """Give a column's decimal mark."""
        return self.decimals[index] if index < len(self.decimals) else self.decimal

    def numbers(self, index: int) -> list[float]:
        """Give the numbers in one column."""
        values = (any_number(cell, self.decimal_of(index)) for cell in self.column(index))
        return [value for value in values if value is not None and math.isfinite(value)]

    def counts_rows(self, index: int) -> bool:
        """Tell a column of whole numbers that nearly always rise by one, beside other columns."""
        values = self.numbers(index)
        rises = sum(after - before == 1 for before, after in pairwise(values))
        whole = all(value >= 0 and value % 1 == 0 for value in values)
        return self.width > 1 and whole and rises > max(20, 0.9 * len(values))

    def holds_clock(self, index: int) -> bool:
        """Tell a column of written times of day."""
        cells = self.column(index)
        return 2 * sum(bool(CLOCK.search(cell)) for cell in cells) > len(cells)


def read_head(file: IO[str], name: str) -> Head:
    """Read the first lines of a table and make out its form."""
    numbers, lines = _first_lines(file, name)
    separator = _separator(lines)
    rows = [_cells(line, separator) for line in lines]
    values = [
        0 if is_remark(line) else sum(map(_is_value, row))
        for line, row in zip(lines, rows, strict=True)
    ]
    usual = median(values[len(values) // 2 :] or [0])
    if not usual:
        raise NotARecordingError(
            f"{name} has no rows of numbers, so it is not a recording. A table needs a column a "
            "channel and a row a sample."
        )
    first = _first_row(rows, values, usual)
    if _is_numbered_titles(rows[first : first + 2]):
        titles: list[str] | None = rows[first]
        titled, first = first, first + 1
    else:
        titles, titled = _titles(rows, values, first)
    above = [at for at in range(first) if at != titled and not (values[at] and at > titled)]
    beside = [at for at in above if len(rows[at]) >= len(titles or rows[first])]
    units_at = next((at for at in reversed(beside) if is_units_row(rows[at])), None)
    # Between the titles and the first full row may stand a remark, or a row of few values.
    first = next((at for at in range(titled + 1, first) if values[at] and at != units_at), first)
    body = [row for row, count in zip(rows[first:], values[first:], strict=True) if count]
    width = max(map(_filled_width, [titles] if titles else body))
    if width > MOST_COLUMNS:
        raise _too_wide(name)
    decimals = decimal_marks(zip_longest(*body[:50], fillvalue=""))
    return Head(
        preamble="".join(lines[at] for at in above if at != units_at),
        units=[] if units_at is None else rows[units_at],
        titles=titles[:width] if titles else None,
        rows=body,
        lines_before_rows=numbers[first],
        separator=separator,
        decimal=max(".,", key=decimals.count),
        decimals=decimals,
        width=width,
    )


def lines_of(file: IO[str]) -> Iterator[str]:
    """Yield a file's lines, cut off at the longest that a table may have."""
    return iter(lambda: file.readline(LONGEST_LINE), "")


def _cells(line: str, separator: str) -> list[str]:
    """Split a line, less a leading "Channels:" and the single quotes of PhysioNet's rdsamp."""
    cells = split(_LIST_OF.sub("", line), separator)
    return [c[1:-1].strip("[] ") if len(c) > 1 and c[0] == c[-1] == "'" else c for c in cells]


def _first_lines(file: IO[str], name: str) -> tuple[list[int], list[str]]:
    numbers, lines = [], []
    for at in range(100 * _LINES):
        line = file.readline(LONGEST_LINE)
        if len(line) == LONGEST_LINE:
            raise _too_wide(name)
        if not is_blank(line):
            numbers.append(at)
            lines.append(line)
        if not line or len(lines) == _LINES:
            break
    return numbers, lines


def _separator(lines: list[str]) -> str:
    tail = lines[len(lines) // 2 :]
    for separator in SEPARATORS:
        if 2 * sum(len(split(line, separator)) > 1 for line in tail) > len(tail):
            return _NO_SEPARATOR if _is_one_column(lines) else separator
    spaced = sum(sum(map(_is_value, line.split())) > 1 for line in tail)
    return " " if 2 * spaced > len(tail) else _NO_SEPARATOR


def _is_one_column(lines: list[str]) -> bool:
    """Tell one titled column of numbers such as 1,5 from two columns."""
    lone_title = not re.search(r"[,;|\t]", lines[0])
    return lone_title and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines[1:])


def _is_value(cell: str) -> bool:
    if any_number(cell) is not None or cell.lower() == "nan":
        return True
    return cell[:1].isdigit() and CLOCK.search(cell) is not None


def _first_row(rows: list[list[str]], values: list[int], usual: float) -> int:
    full = [at for at, count in enumerate(values) if count >= 0.6 * usual]
    # A line such as Gain,24,24 is no row of samples if those start with a number.
    worded = {at for at in full if rows[at][0][:1].isalpha() and not _is_value(rows[at][0])}
    is_fact = 4 * len(worded) < len(full) and rows[full[0]][0].lower() not in MISSING
    return next(at for at in full if not (is_fact and at in worded))


def _is_numbered_titles(rows: list[list[str]]) -> bool:
    """Tell titles such as pandas gives an array: 0, 1, 2..."""

    def counts_up(row: list[str]) -> bool:
        cells = [cell for cell in row if _is_value(cell)]
        runs = ([str(at + start) for at in range(len(cells))] for start in (0, 1))
        return len(cells) > 1 and cells in runs

    if len(rows) < 2 or not counts_up(rows[0]) or counts_up(rows[1]):
        return False
    return len(rows[0]) > 3 or not all(cell.lstrip("-").isdigit() for cell in rows[1])


def _titles(rows: list[list[str]], values: list[int], first: int) -> tuple[list[str] | None, int]:
    """Give the titles and their line, or None and the line of the first row."""
    width = _filled_width(rows[first])
    for at in reversed(range(first)):
        if "labels:" in "".join(rows[at]).lower():
            break  # Emotiv's one line of facts.
        titles = _as_titles(rows[at], values[at], width)
        if titles and not (is_units_row(titles) and (at or len(titles) > 1)):
            return titles, at
    return None, first


def _as_titles(cells: list[str], values: int, width: int) -> list[str] | None:
    if cells and is_remark(cells[0]):  # As numpy.savetxt writes them.
        cells = [cells[0].lstrip("%# "), *cells[1:]]
        cells = cells[1:] if not cells[0] and len(cells) > width else cells
        if _filled_width(cells) != width or re.search("[=:]", "".join(cells)):
            return None
    filled = sum(map(bool, cells))
    under_index = width == 2 and filled == 1 and not cells[0]
    # Decimal commas between commas double a row's cells, which is reported with its line.
    wide = 2 * filled > width or (2 * filled == width > 2 and filled == len(cells))
    return cells if 2 * values < filled and (wide or under_index) else None


def _filled_width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _too_wide(name: str) -> IctusError:
    return NotARecordingError(
        f"{name} has a line of over {MOST_COLUMNS:,} columns or {LONGEST_LINE:,} characters. "
        "A table needs a column a channel: transpose it if it has a row a channel."
    )
