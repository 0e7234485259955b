"""Plain statistics of a window's amplitude."""

from ictus_device import row_ops
from ictus_device.features._series import deviation
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def _magnitudes(windows: "Windows") -> "Array":
    return abs(windows.rows)


def mean_value(windows: "Windows") -> "Array":
    """Mean of the samples."""
    return np.mean(windows.rows, axis=1)


def mean_amplitude(windows: "Windows") -> "Array":
    """Mean absolute amplitude."""
    return np.mean(windows.shared(_magnitudes), axis=1)


def mean_energy(windows: "Windows") -> "Array":
    """Mean of the squared samples."""
    return row_ops.dot(windows.rows, windows.rows) / windows.rows.shape[1]


def standard_deviation(windows: "Windows") -> "Array":
    """Standard deviation of the samples."""
    return windows.shared(deviation, 0)


def amplitude_percentile(windows: "Windows", percent: float) -> "Array":
    """Absolute amplitude below which PERCENT of the samples lie."""
    ranked = np.sort(windows.shared(_magnitudes), axis=1)
    place = (ranked.shape[1] - 1) * percent / 100
    below = int(place)
    return ranked[:, below] * (below + 1 - place) + ranked[:, below + 1] * (place - below)
