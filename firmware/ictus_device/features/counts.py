"""Features that count samples."""

from ictus_device import row_ops
from ictus_device.features._series import difference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


# A held sample's difference is 0 give or take rounding, which must not count as crossing.
_ZERO = 1e-4
_INACTIVE = 0.01


def zero_crossings(windows: "Windows") -> "Array":
    """Number of changes of sign."""
    return derivative_crossings(windows, 0)


def derivative_crossings(windows: "Windows", order: int) -> "Array":
    """Changes of sign of the first difference (the minima and maxima), or of the second."""
    above = windows.shared(difference, order) > _ZERO
    return row_ops.count(above[:, 1:] != above[:, :-1])


def inactive_samples(windows: "Windows") -> "Array":
    """Number of samples within 0.01 of the one before."""
    steps = windows.shared(difference, 1)
    return row_ops.count(steps < _INACTIVE) - row_ops.count(steps <= -_INACTIVE)
