"""Features of a window's amplitude and shape in time."""

from ictus_device.features import TINY
from ictus_device.features._series import deviation, difference
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def line_length(windows: "Windows") -> "Array":
    """Sum of the distances between neighbouring samples."""
    return np.sum(abs(windows.shared(difference, 1)), axis=1)


def rms(windows: "Windows") -> "Array":
    """Root mean square amplitude."""
    mean = np.mean(windows.rows, axis=1)
    return np.sqrt(activity(windows) + mean * mean)


def slope(windows: "Windows") -> "Array":
    """Mean change from one sample to the next."""
    rows = windows.rows
    return (rows[:, -1] - rows[:, 0]) / (rows.shape[1] - 1)


def activity(windows: "Windows") -> "Array":
    """Hjorth activity: the variance."""
    return derivative_variance(windows, 0)


def derivative_variance(windows: "Windows", order: int) -> "Array":
    """Variance of the first or second difference."""
    spread = windows.shared(deviation, order)
    return spread * spread


def mobility(windows: "Windows") -> "Array":
    """Hjorth mobility, per sample."""
    return windows.shared(deviation, 1) / (windows.shared(deviation, 0) + TINY)


def complexity(windows: "Windows") -> "Array":
    """Hjorth complexity."""
    second = windows.shared(deviation, 2) / (windows.shared(deviation, 1) + TINY)
    return second / (windows.shared(mobility) + TINY)
