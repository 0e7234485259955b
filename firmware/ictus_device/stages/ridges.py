"""Check seizure candidates for chewing, by the Morlet ridge of their own window."""

from ictus_device.ops import np
from ictus_device.stages import _morlet
from ictus_device.stages._morlet import Morlet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.detector import Verdict
    from ictus_device.ops import Array

_LOWEST_RATE = 30
_RIDGE_HZ = _morlet.geometric(0.5, 12.0, 13)
_RIDGE_POINTS = 5
_ROW_RATE = 8


class Ridges:
    """Zeroes candidates that look like chewing, strongest first, until one does not.

    A window with no channel at the threshold costs nothing more.
    """

    def __init__(self, settings: dict, signal: dict) -> None:
        self._settings = settings
        rate = signal["rate"] / signal["decimate"]
        self._pooled = max(1, int(rate / _LOWEST_RATE))
        self._rate = rate = rate / self._pooled
        self._length = signal["window"] // signal["decimate"] // self._pooled
        self._ridge = Morlet(_RIDGE_HZ, rate, int(2 * rate))
        self._rows = Morlet(_morlet.ROW_HZ, rate, int(0.55 * rate))
        margin = self._ridge.reach
        self._ridge_step = self._length // (2 * _RIDGE_POINTS)
        first = margin + self._length // 2 - _RIDGE_POINTS // 2 * self._ridge_step
        self._ridge_centres = [first + at * self._ridge_step for at in range(_RIDGE_POINTS)]
        self._row_step = max(1, int(rate / _ROW_RATE + 0.5))
        self._row_centres = range(margin + 1, margin + self._length, self._row_step)

    def review(self, verdict: "Verdict") -> None:
        """Veto the windows' chewing channels."""
        probabilities, width = verdict.probabilities.tolist(), len(verdict.windows.channels)
        for step in range(verdict.windows.steps):
            rows = range(step * width, (step + 1) * width)
            candidates = [row for row in rows if probabilities[row] >= verdict.threshold]
            for row in sorted(candidates, key=lambda row: -probabilities[row]):
                if not self._is_chewing(verdict.windows.rows[row]):
                    break
                verdict.note(step, "chewing")
                if not self._settings["veto"]:
                    break
                verdict.probabilities[row] = 0.0

    def padded(self, samples: "Array") -> "Array":
        """Slow a channel's window down, and give it zeros either side."""
        kept = samples[: self._length * self._pooled].copy()
        slower = np.mean(kept.reshape((self._length, self._pooled)), axis=1)
        slower -= np.mean(slower)
        margin = np.zeros(self._ridge.reach)
        return np.concatenate((margin, slower, margin))

    def steady_ridge(self, padded: "Array") -> "list[float]":
        """Return the ridge's stationary frequencies in the middle half of the window."""
        hertz = _morlet.ridge(self._ridge.power(padded, self._ridge_centres), _RIDGE_HZ)[0]
        seconds, bound = self._ridge_step / self._rate, self._settings["stationarity"]
        pairs = zip(hertz, hertz[1:])
        return [now for then, now in pairs if _morlet.is_stationary(then, now, seconds, bound)]

    def row_peaks(self, padded: "Array") -> "list[tuple[float, float]]":
        """Return the peak and width of the rows' spectra."""
        rows = self._rows.power(padded, self._row_centres).T
        return _morlet.row_peaks(rows, self._rate / self._row_step)

    def _is_chewing(self, samples: "Array") -> bool:
        padded = self.padded(samples)
        if not _morlet.is_slow(self.steady_ridge(padded), self._settings):
            return False
        return _morlet.is_loose(self.row_peaks(padded), self._settings)
