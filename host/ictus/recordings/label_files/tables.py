"""Label tables: SzCORE and BIDS TSV, TUH csv and csv_bi, and plain onset/duration/label."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ictus.errors import IctusError
from ictus.recordings.events import BACKGROUND, Event
from ictus.recordings.names import standard_name
from ictus.recordings.text import (
    MISSING,
    SEPARATORS,
    any_number,
    decimal_marks,
    is_blank,
    is_remark,
    key,
    split,
)

UNNAMED = "event"
_MOST_LINES_ABOVE_TITLES = 60
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "min": 60.0, "minutes": 60.0}
_UNIT = r"(?:time)?(?:in)?(s|secs?|seconds|ms|msec|milliseconds|min|minutes)?"
# For each meaning, the titles that stand for it, the best first.
_TITLES = {
    "onset": [rf"(?:seizure|event)?(?:onset|start|begin){_UNIT}"],
    "duration": [rf"(?:seizure|event)?(?:duration|dur|length){_UNIT}"],
    "end": [rf"(?:seizure|event)?(?:end|stop|offset){_UNIT}"],
    "label": [
        *("eventtype", "trialtype", "labels?", "description", "annotations?", "event(?:name)?"),
        *("type", "class", "name", "text", "value"),
    ],
    "confidence": ["confidence", "probability"],
    "channels": ["channels?"],
}


@dataclass(frozen=True)
class Titles:
    """Where a label table's titles stand, and which column means what."""

    line: int
    separator: str
    cells: list[str]
    columns: dict[str, int]


def find_titles(lines: list[str]) -> Titles | None:
    """Find a row with an onset and a duration, an end or a label."""
    filled = [(at, line) for at, line in enumerate(lines) if not is_blank(line)]
    for at, line in filled[:_MOST_LINES_ABOVE_TITLES]:
        for separator in (*SEPARATORS, " "):
            if separator not in line or not re.search("onset|start|begin", line, re.IGNORECASE):
                continue
            cells = split(line.lstrip("# "), separator)
            columns = _columns([key(cell) for cell in cells])
            prose = separator == " " and len(columns) < max(2, len(cells) - 3)
            if "onset" in columns and columns.keys() & {"duration", "end", "label"} and not prose:
                return Titles(at, separator, cells, columns)
    return None


def read_table(name: str, text: str) -> list[Event]:
    """Read the rows of a label table."""
    lines = text.split("\n")
    titles = find_titles(lines)
    if titles is None:
        raise IctusError(
            f"{name} is not a label file. A table of labels needs columns titled onset, duration "
            "(or end) and label, with times in seconds."
        )
    rows = {
        number: row
        for number, line in _records(lines, titles.line + 1)
        if not is_remark(line) and not _says_nothing(row := split(line, titles.separator))
    }
    timed = [titles.columns[m] for m in ("onset", "duration", "end") if m in titles.columns]
    (decimal,) = decimal_marks(
        [[row[at] for row in rows.values() for at in timed if at < len(row)]]
    )
    events = [
        _Row(f"Line {number} of {name}", row, titles, decimal).event()
        for number, row in rows.items()
        if row != titles.cells
    ]
    by_channel = "channel" in map(key, titles.cells) and "end" in titles.columns
    return _join_channels(events) if by_channel else events


def _records(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those of a quoted cell that holds line breaks."""
    while first < len(lines):
        stop = first + 1
        if lines[first].count('"') % 2 and re.search(r'(^|[,;\t|] ?)"[^"]*$', lines[first]):
            later = range(stop, min(stop + 20, len(lines)))
            stop = next((at + 1 for at in later if lines[at].count('"') % 2), stop)
        yield first + 1, " ".join(lines[first:stop])
        first = stop


def _says_nothing(row: list[str]) -> bool:
    """Tell an empty row, or one of units."""
    return all(cell.lower().strip("()[]\x1a") in {*MISSING, "s", "sec", "seconds"} for cell in row)


def _columns(keys: list[str]) -> dict[str, int]:
    columns = {}
    for meaning, patterns in _TITLES.items():
        found = (at for title in patterns for at, k in enumerate(keys) if re.fullmatch(title, k))
        if (column := next(found, None)) is not None:
            columns[meaning] = column
    return columns


@dataclass(frozen=True)
class _Row:
    place: str
    cells: list[str]
    titles: Titles
    decimal: str

    def event(self) -> Event:
        if any(self.cells[len(self.titles.cells) :]):
            raise IctusError(
                f"{self.place} has more cells than there are titles. Quote text that holds the "
                "separator, or if commas are decimal marks, separate cells with semicolons."
            )
        onset = self._seconds("onset")
        if onset is None:
            raise IctusError(f"{self.place} has no onset. Give one in seconds, or remove the row.")
        duration, end = self._seconds("duration"), self._seconds("end")
        if duration is None:
            duration = 0.0 if end is None else round(end - onset, 9)
        if duration < 0:
            raise IctusError(f"{self.place} ends before it starts. Mend its times.")
        names = [name.strip() for name in self._text("channels").split(",")]
        channels = tuple(name for name in names if name and name.upper() != "TERM")
        return Event(onset, duration, self._label(), self._confidence(), channels)

    def _text(self, meaning: str) -> str:
        column = self.titles.columns.get(meaning, len(self.cells))
        text = self.cells[column] if column < len(self.cells) else ""
        # Undo the mark that keeps a spreadsheet from running the text.
        return "" if text.lower() in MISSING else re.sub(r"^'(?=[=+@-])", "", text)

    def _label(self) -> str:
        timing = key(self.titles.cells[self.titles.columns["onset"]])
        return self._text("label") or ("sz" if timing.startswith("seizure") else UNNAMED)

    def _confidence(self) -> float | None:
        text = self._text("confidence")
        value = any_number(text.rstrip("% "), "," if "," in text else ".")
        if value is None or not math.isfinite(value):
            return None
        return value / 100 if text.endswith("%") else value

    def _seconds(self, meaning: str) -> float | None:
        text = self._text(meaning)
        if not text:
            return None
        if clock := re.fullmatch(r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)", text):
            hours, minutes, seconds = clock.groups("0")
            return int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
        value = any_number(re.sub(r"\s*s(ec(onds?)?)?$", "", text), self.decimal)
        title = self.titles.cells[self.titles.columns[meaning]]
        if value is None or not math.isfinite(value):
            raise IctusError(
                f"{self.place} has {text[:40]!r} under {title}. "
                "Give a number of seconds, counted from the start of the recording."
            )
        unit = re.fullmatch(_TITLES[meaning][0], key(title))
        return round(value * _SECONDS.get(unit[1] if unit else "", 1.0), 9)


def _join_channels(events: list[Event]) -> list[Event]:
    """Join TUH's rows, one a channel, into events that name their channels."""
    marked = [e for e in events if e.label.lower() != BACKGROUND or not e.channels]
    joined: list[Event] = []
    # One channel's background may lie under another's seizure.
    for event in sorted(marked or events, key=lambda event: (event.label, event.onset)):
        names = tuple(map(standard_name, event.channels))
        last = joined[-1] if joined else None
        if last and names and last.label == event.label and event.onset <= last.end:
            duration = round(max(last.end, event.end) - last.onset, 9)
            channels = tuple(dict.fromkeys(last.channels + names))
            joined[-1] = replace(last, duration=duration, channels=channels)
        else:
            joined.append(replace(event, channels=names))
    return joined
