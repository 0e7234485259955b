"""Features of a window's amplitude and shape in time."""

from ictus_device.features import TINY
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def _difference(windows: "Windows", order: int) -> "Array":
    if not order:
        return windows.rows
    lower = windows.shared(_difference, order - 1)
    return lower[:, 1:] - lower[:, :-1]


def _deviation(windows: "Windows", order: int) -> "Array":
    return np.std(windows.shared(_difference, order), axis=1)


def line_length(windows: "Windows") -> "Array":
    """Sum of the distances between neighbouring samples."""
    return np.sum(abs(windows.shared(_difference, 1)), axis=1)


def activity(windows: "Windows") -> "Array":
    """Hjorth activity: the variance."""
    deviation = windows.shared(_deviation, 0)
    return deviation * deviation


def mobility(windows: "Windows") -> "Array":
    """Hjorth mobility, per sample."""
    return windows.shared(_deviation, 1) / (windows.shared(_deviation, 0) + TINY)


def complexity(windows: "Windows") -> "Array":
    """Hjorth complexity."""
    second = windows.shared(_deviation, 2) / (windows.shared(_deviation, 1) + TINY)
    return second / (windows.shared(mobility) + TINY)
