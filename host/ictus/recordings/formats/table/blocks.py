"""Cut a table's text into blocks of rows, each parsed by pandas."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import IO

import pandas as pd

from ictus.errors import IctusError, IctusWarning
from ictus.recordings.formats.table.head import LONGEST_LINE, Head
from ictus.recordings.formats.table.layout import Layout
from ictus.recordings.text import is_blank, is_remark, key, split

_BLOCK_CELLS = 400_000
_FEWEST_CHARACTERS_A_CELL = 0.25


def read_blocks(file: IO[str], name: str, head: Head, layout: Layout) -> Iterator[pd.DataFrame]:
    """Yield the columns that the layout uses, indexed by line number."""
    width = len(layout.titles)
    lines = _lines(file, name, head, layout)
    while block := dict(islice(lines, _BLOCK_CELLS // width)):
        text = "".join(block.values()).replace("\0", "")
        if len(text) < _FEWEST_CHARACTERS_A_CELL * width * len(block) and len(block) > 100:
            raise IctusError(
                f"From line {next(iter(block))} on, the rows of {name} are far too short for its "
                f"{width} columns. The file is damaged: export it again."
            )
        try:
            frame = _parse(text, head, layout)
            frame.index = pd.Index(list(block))
        except ValueError as error:
            unclosed = (number for number, line in block.items() if line.count('"') % 2)
            raise IctusError(
                f"{name} cannot be read from line {next(unclosed, next(iter(block)))} on. "
                "Look there for a quotation mark that is not closed."
            ) from error
        yield _without_titles(frame, layout)


def _lines(file: IO[str], name: str, head: Head, layout: Layout) -> Iterator[tuple[int, str]]:
    width, separator = len(layout.titles), head.separator
    previous = ""
    for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
        if number <= head.lines_before_rows or is_blank(line) or is_remark(line):
            continue
        if len(line) == LONGEST_LINE:
            raise IctusError(
                f"Line {number} of {name} has over {LONGEST_LINE:,} characters. "
                "The file is damaged there: remove that line."
            )
        if line.count(separator) >= width and any(split(line, separator)[width:]):
            raise IctusError(
                f"Line {number} of {name} has more cells than the table's {width} columns. "
                "Mend that line, or if commas are decimal marks, separate cells with semicolons."
            )
        if not line.endswith("\n"):
            cells = len(split(line, separator))
            if cells < len(split(previous, separator)) and cells <= max(layout.signals):
                message = f"{name} ends in the middle of line {number}, which is left out."
                warnings.warn(message, IctusWarning, stacklevel=2)
                return
        previous = line
        yield number, line


def _parse(text: str, head: Head, layout: Layout) -> pd.DataFrame:
    columns = range(len(layout.titles))
    timing = {layout.clock, layout.counter, layout.milliseconds} - {None}
    written = [layout.clock] if layout.clock is not None and head.holds_clock(layout.clock) else []
    odd = [column for column in columns if head.decimal_of(column) != head.decimal]
    return pd.read_csv(
        # A full row of titles lets the rows below it be shorter.
        io.StringIO(head.separator.join(map(str, columns)) + "\n" + text),
        sep=r"\s+" if head.separator == " " else head.separator,
        decimal=head.decimal,
        header=0,
        names=columns,
        usecols=[*{*layout.signals, *layout.marks, *timing}],
        index_col=False,
        dtype=dict.fromkeys([*layout.marks, *written, *odd], object),
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )


def _without_titles(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Drop the rows of titles that joining files leaves behind."""
    cells = frame[layout.signals[0]]
    if cells.dtype.kind in "fiu":
        return frame
    title = key(layout.titles[layout.signals[0]])
    return frame[~cells.map(lambda cell: key(str(cell)) == title).to_numpy(bool)]
