"""Find the separator, the column titles and the first row of samples in a table."""

import re
from dataclasses import dataclass
from statistics import median
from typing import IO

from ictus.errors import IctusError
from ictus.recordings.names import split_unit
from ictus.recordings.recording import NotARecordingError
from ictus.recordings.text import SEPARATORS, any_number, decimal_mark, is_blank, split

MOST_COLUMNS = 1024
LONGEST_LINE = 64 * MOST_COLUMNS
COMMENT_MARKS = ("%", "#", '"%', '"#')
CLOCK = re.compile(r"\d:\d\d|\d\d\.\d\d\.\d\d$")
_LINES = 200
_NO_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Head:
    """The start of a table. `titles` is None if its columns have none."""

    preamble: str
    titles: list[str] | None
    rows: list[list[str]]
    lines_before_rows: int
    separator: str
    decimal: str
    width: int

    def column(self, index: int) -> list[str]:
        """Give the filled cells of one column."""
        return [row[index] for row in self.rows if index < len(row) and row[index]]

    def numbers(self, index: int) -> list[float]:
        """Give the numbers in one column."""
        values = (any_number(cell, self.decimal) for cell in self.column(index))
        return [value for value in values if value is not None]

    def holds_clock(self, index: int) -> bool:
        """Tell a column of written times of day."""
        cells = self.column(index)
        return 2 * sum(bool(CLOCK.search(cell)) for cell in cells) > len(cells)


def read_head(file: IO[str], name: str) -> Head:
    """Read the first lines of a table and make out its form."""
    numbers, lines = _first_lines(file, name)
    separator = _separator(lines)
    rows = [split(line, separator) for line in lines]
    values = [
        0 if line.startswith(COMMENT_MARKS) else sum(map(_is_value, row))
        for line, row in zip(lines, rows, strict=True)
    ]
    usual = median(values[len(values) // 2 :] or [0])
    if not usual:
        raise NotARecordingError(
            f"{name} has no rows of numbers, so it is not a recording. A table needs a column a "
            "channel and a row a sample."
        )
    first = next(at for at, count in enumerate(values) if count >= 0.6 * usual)
    if _is_numbered_titles(rows[first : first + 2]):
        titles: list[str] | None = rows[first]
        above, first = first, first + 1
    else:
        titles, above, first = _titles(rows, values, first)
    body = [row for row, count in zip(rows[first:], values[first:], strict=True) if count]
    width = max(map(_filled_width, [titles] if titles else body))
    if width > MOST_COLUMNS:
        raise _too_wide(name)
    return Head(
        preamble="".join(lines[:above]),
        titles=titles[:width] if titles else None,
        rows=body,
        lines_before_rows=numbers[first],
        separator=separator,
        decimal=decimal_mark(cell for row in body[:50] for cell in row),
        width=width,
    )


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


def _is_numbered_titles(rows: list[list[str]]) -> bool:
    """Tell titles such as pandas gives an array: 0, 1, 2..."""

    def counts_up(row: list[str]) -> bool:
        cells = [cell for cell in row if _is_value(cell)]
        runs = ([str(at + start) for at in range(len(cells))] for start in (0, 1))
        return len(cells) > 1 and cells in runs

    if len(rows) < 2 or not counts_up(rows[0]) or counts_up(rows[1]):
        return False
    return len(rows[0]) > 3 or not all(cell.lstrip("-").isdigit() for cell in rows[1])


def _titles(
    rows: list[list[str]], values: list[int], first: int
) -> tuple[list[str] | None, int, int]:
    """Give the titles, how many lines stand above them, and the first line below them."""
    width = _filled_width(rows[first])
    for at in reversed(range(first)):
        titles = rows[at]
        filled = sum(map(bool, titles))
        if titles[0].startswith(COMMENT_MARKS):
            titles = [titles[0].lstrip("%# "), *titles[1:]]
            titles = titles[1:] if not titles[0] and filled > width else titles
            if _filled_width(titles) != width or re.search("[=:]", "".join(titles)):
                continue
        if 2 * values[at] >= filled or not (2 * filled > width or filled >= width - 1 > 0):
            continue
        if filled < width and titles[0] and filled == 1:
            continue  # A title above a table of two columns.
        if "labels:" in "".join(titles).lower():
            break  # Emotiv's one line of facts.
        if at and _is_units(titles) and len(rows[at - 1]) >= len(titles):
            pairs = zip(rows[at - 1], titles, strict=False)
            titles = [f"{n} ({u.strip('()[]')})" if u else n for n, u in pairs]
            return titles, at - 1, at + 1
        return titles, at, at + 1
    return None, first, first


def _is_units(cells: list[str]) -> bool:
    units = sum(bool(split_unit(f"x ({cell.strip('()[]')})")[1]) for cell in cells)
    return 2 * units >= len(cells)


def _filled_width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _too_wide(name: str) -> IctusError:
    return NotARecordingError(
        f"{name} has a line of over {MOST_COLUMNS:,} columns or {LONGEST_LINE:,} characters. "
        "A table needs a column a channel: transpose it if it has a row a channel."
    )
