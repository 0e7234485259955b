"""Settle a table's rate and the true time of each row, from all that the file says."""

import warnings
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ictus.errors import IctusError, IctusWarning
from ictus.recordings.formats.table import clock
from ictus.recordings.formats.table.cells import Cells
from ictus.recordings.formats.table.counter import lost_before
from ictus.recordings.formats.table.layout import Layout
from ictus.recordings.formats.table.vendors import UNIX_TIMES_START
from ictus.recordings.formats.timeline import Timeline, check_gaps
from ictus.recordings.recording import check_rate

SLOWEST_EEG_HERTZ = 20.0
_SLOWEST_HERTZ = 3.0


@dataclass(frozen=True)
class Timing:
    rate: float
    timeline: Timeline
    start: datetime | None


def settle_timing(
    name: str, cells: Cells, layout: Layout, given: float | None, *, has_eeg: bool
) -> Timing:
    """Work out the rate and the gaps. `given` is the rate that the user stated."""
    counted = None if cells.counter is None else lost_before(cells.counter, layout.cycle)
    lost, turn = counted or (np.zeros(cells.rows, np.int64), 0)
    places = np.arange(cells.rows) + np.cumsum(lost)
    times, start, unit_known = _seconds(name, cells, layout)
    measured = None if times is None else clock.measure_rate(times, places)

    if times is not None and times[-1] < 2 and (layout.stated_rate or layout.rates):
        measured = None  # One or two bursts say nothing about the rate.

    slowest = SLOWEST_EEG_HERTZ if has_eeg else _SLOWEST_HERTZ
    stated = layout.stated_rate or given
    if times is not None and measured and measured < slowest:
        if unit_known or not stated:
            raise _too_slow(name, layout, measured, unit_known)
        # The stated rate shows that the column counts milliseconds, or samples.
        in_milliseconds = abs(1000 * measured / stated - 1) < 0.05
        times, measured = (times / 1000, 1000 * measured) if in_milliseconds else (None, None)

    rate = _choose_rate(name, layout, given, measured, times)
    check_rate(rate)
    if rate < slowest and not given:
        raise _too_slow(name, layout, rate, True)
    if times is not None and measured and abs(measured / rate - 1) < 0.05:
        seconds = clock.seconds_lost(times, places, measured)
        check_gaps(name, seconds.sum())
        lost += _beyond_counter(seconds * rate, turn, rate) if counted else _whole(seconds * rate)
    check_gaps(name, lost.sum() / rate)

    firsts = np.append(0, np.flatnonzero(lost))
    return Timing(rate, Timeline(firsts, firsts + np.cumsum(lost[firsts]), cells.rows), start)


def _whole(samples: np.ndarray) -> np.ndarray:
    return np.rint(samples).astype(np.int64)


def _beyond_counter(samples: np.ndarray, turn: int, rate: float) -> np.ndarray:
    """Keep the gaps that a counter cannot show: whole turns of it, and pauses."""
    span = min(turn or rate, rate)
    samples = np.where(samples > 0.75 * span, samples, 0)
    if not turn:
        return _whole(samples)
    turns = np.rint(samples / turn) * turn
    return _whole(np.where(np.abs(samples - turns) < 0.15 * span, turns, samples))


def _seconds(
    name: str, cells: Cells, layout: Layout
) -> tuple[np.ndarray | None, datetime | None, bool]:
    """Give each row's seconds from the first, the first's date, and whether the unit is sure."""
    if cells.times is None:
        return None, None, False
    known = np.abs(cells.times) < 1e20
    if known.sum() < 2:
        return None, None, False
    usual = float(np.median(cells.times[known]))
    unit, start = layout.clock_unit, None
    if cells.written_clock:
        unit, start = 1.0, cells.written_clock.start
    elif since_1970 := [u for u in (1, 1e-3, 1e-6, 1e-9) if 1 < usual * u / UNIX_TIMES_START < 10]:
        unit = since_1970[0] if unit in (None, 1.0) else unit
        known &= (cells.times > usual / 2) & (cells.times < usual * 2)
        if unit == since_1970[0] and known.any():
            start = datetime.fromtimestamp(cells.times[known][0] * unit, UTC)
    if not known.any():
        return None, None, False
    rows = np.flatnonzero(known)
    times = np.interp(np.arange(cells.rows), rows, cells.times[rows] - cells.times[rows[0]])
    return _forwards(name, times * (unit or 1.0)), start, unit is not None


def _forwards(name: str, times: np.ndarray) -> np.ndarray:
    steps = np.diff(times, prepend=0.0)
    if (steps < 0).sum() > max(2, (steps > 0).sum()):
        raise IctusError(f"The times in {name} run backwards. Sort its rows, the earliest first.")
    if len(times) > 2:  # The median of three mends one wild stamp, and leaves a rising run alone.
        times[1:-1] = np.median([times[:-2], times[1:-1], times[2:]], axis=0)
    steps = np.diff(times, prepend=0.0)
    set_back = steps < -max(0.9, 10 * np.median(np.abs(steps)))
    if set_back.any():
        row = int(set_back.argmax())
        _warn(
            f"The clock of {name} goes back {-steps[row]:g} s at sample {row + 1:,}. "
            "The rows are kept in the file's order."
        )
    return times - np.cumsum(np.where(set_back, steps, 0.0))


def _choose_rate(
    name: str, layout: Layout, given: float | None, measured: float | None, times: np.ndarray | None
) -> float:
    if stated := layout.stated_rate or given:
        if given and given != stated:
            _warn(f"{name} states a rate of {stated:g} Hz, so --rate {given:g} is not used.")
        if measured and abs(measured / stated - 1) > 0.05:
            _warn(
                f"{name} is read at the stated {stated:g} Hz, but its time stamps show "
                f"{measured:.4g} Hz. They are not used to find gaps."
            )
        return stated
    if measured and times is not None:
        return clock.nominal_rate(measured, layout.rates, even=clock.is_even(times))
    if layout.rates and times is not None and 0 < times[-1] < 5:
        return layout.rates[0]
    clue = "has no time stamps" if times is None else "has too few different time stamps"
    raise IctusError(f"{name} does not state its sampling rate and {clue}. Give it with --rate.")


def _too_slow(name: str, layout: Layout, rate: float, unit_known: bool) -> IctusError:
    if layout.format == "Mind Monitor":
        fix = "In Mind Monitor's settings, set Recording Interval to Constant and record again."
    elif unit_known:
        fix = "Export every sample, not a summary."
    else:
        fix = "If its time column is not in seconds, title it 'time (ms)' or give --rate."
    return IctusError(f"{name} has one row every {1 / rate:.2g} s, so it is not raw EEG. {fix}")


def _warn(message: str) -> None:
    warnings.warn(message, IctusWarning, stacklevel=3)
