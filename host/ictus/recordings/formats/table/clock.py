"""Measure a rate and find gaps from time stamps, which may come in bursts."""

import numpy as np

# A burst that the host was slow to take must have caught up within this many seconds of samples.
_CATCH_UP_SECONDS = 20.0
_SPAN_SECONDS = 2.0
_COMMON_RATES = (
    *(50, 52, 64, 100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 360, 400, 500, 512),
    *(600, 1000, 1024, 1600, 2000, 2048, 4000, 4096, 5000, 8000, 16000),
)


def measure_rate(times: np.ndarray, places: np.ndarray) -> float | None:
    """Give the samples a second between gaps, or None if the stamps are too few to tell."""
    rate = _rough_rate(times, places)
    if rate is None:
        return None
    stretch = np.cumsum(seconds_lost(times, places, rate) > 0)
    if times[-1] < 10 * _tick(times) or not (period := _slope(places, times, stretch)):
        return rate
    # Only the earlier half of the rows, since no row can arrive before it is sampled.
    lateness = _centred(times - period * places, stretch)
    prompt = lateness <= np.median(lateness)
    return 1 / (_slope(places[prompt], times[prompt], stretch[prompt]) or period)


def nominal_rate(measured: float, offered: tuple[float, ...], *, even: bool) -> float:
    """Give the rate that a device was set to, allowing for the drift of two clocks."""
    for rates, tolerance in (
        (offered, 0.05),
        (_COMMON_RATES, 0.002 if even else 0.012),
        ((max(1, round(measured)),), 0.0002 if even else 0.005),
    ):
        nearest = min(rates, key=lambda rate: abs(measured / rate - 1), default=None)
        if nearest and abs(measured / nearest - 1) <= tolerance:
            return float(nearest)
    return float(f"{measured:.6g}")


def is_even(times: np.ndarray) -> bool:
    """Tell stamps that were worked out from the sampling clock, not taken on arrival."""
    steps = np.diff(times)
    usual = np.median(steps) if len(steps) else 0.0
    odd = np.abs(steps - usual) >= 0.35 * usual
    if usual <= 0 or odd.mean() > 0.1:
        return False
    # The rows of a burst are evenly spaced too, but take far less time than the wait after it.
    unbroken = usual * len(steps) / (odd.sum() + 1)
    return not odd.any() or bool(unbroken > min(0.5, np.median(steps[odd])))


def seconds_lost(times: np.ndarray, places: np.ndarray, rate: float) -> np.ndarray:
    """Give the seconds that are missing before each row.

    A burst makes rows late only until it is through. After a gap every row stays late, so a gap
    is a step in the least lateness of the rows that follow.
    """
    from scipy.ndimage import minimum_filter1d

    lateness = times - places / rate
    steps = np.diff(lateness, prepend=lateness[0])
    even = is_even(times)
    size = 9 if even else min(len(times), max(9, round(_CATCH_UP_SECONDS * rate)))
    least = minimum_filter1d(lateness, size, mode="nearest", origin=-(size // 2))
    rise = np.diff(least, prepend=least[0])
    if even:
        return np.where((rise > 0.6 / rate) & (steps > 0.6 / rate), rise, 0.0)
    # Twice the usual wait between bursts, or between the ticks of a coarse clock.
    waits = steps[steps > 0.5 / rate]
    smallest = max(2 * np.quantile(waits, 0.75) if len(waits) > 4 else 0.6, 3 / rate)
    gaps = (rise > smallest) & (steps > smallest) & ~_in_last_burst(times, rate)
    return np.where(gaps, rise, 0.0)


def _in_last_burst(times: np.ndarray, rate: float) -> np.ndarray:
    """Find the rows of a burst that the end of the file cut off before it had caught up."""
    return times[-1] - times < 0.5 * np.arange(len(times))[::-1] / rate


def _centred(values: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    return values - (np.bincount(stretch, values) / np.maximum(np.bincount(stretch), 1))[stretch]


def _slope(places: np.ndarray, times: np.ndarray, stretch: np.ndarray) -> float | None:
    """Fit one slope to all stretches, each with its own offset."""
    x, y = _centred(places, stretch), _centred(times, stretch)
    return float(x @ y / (x @ x)) if x @ y > 0 else None


def _tick(times: np.ndarray) -> float:
    steps = np.diff(times)
    return float(steps[steps > 0].min())


def _rough_rate(times: np.ndarray, places: np.ndarray) -> float | None:
    steps = np.diff(times)
    if is_even(times):
        usual = steps < 1.6 * np.median(steps)
        return float(np.diff(places)[usual].sum() / steps[usual].sum())
    ticks = np.flatnonzero(steps > 0) + 1
    if len(ticks) < 2:
        return None
    # Spans that run from one tick to another do not depend on how coarse the clock is.
    ticks = ticks[np.diff(np.maximum.accumulate(times[ticks]) // _SPAN_SECONDS, prepend=-1) > 0]
    if len(ticks) < 2:
        return None
    rates = np.diff(places[ticks]) / np.diff(times[ticks])
    usual = np.abs(rates / np.quantile(rates, 0.5, method="higher") - 1) < 0.3
    return float(np.diff(places[ticks])[usual].sum() / np.diff(times[ticks])[usual].sum())
