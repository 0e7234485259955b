"""Power in frequency bands."""

from ictus_device import ops
from ictus_device.features import TINY
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def _spectrum(windows: "Windows") -> "tuple[Array, float]":
    """Return the power in each bin, in uV**2, and the bins a hertz."""
    length = windows.rows.shape[1]
    size = 2
    while size < length:
        size *= 2
    centred = windows.rows - ops.column(np.mean(windows.rows, axis=1))
    power = ops.power_spectrum(centred, size, size // 2 + 1)
    power *= 2 / (size * length)
    return power, size / windows.rate


def band_power(windows: "Windows", low: float, high: float) -> "Array":
    """Power from `low` up to, but without, `high` Hz."""
    power, bins_per_hz = windows.shared(_spectrum)
    first = int(low * bins_per_hz + 0.9999)
    stop = max(int(high * bins_per_hz + 0.9999), first + 1)
    return np.sum(power[:, first:stop], axis=1)


def relative_power(windows: "Windows", low: float, high: float) -> "Array":
    """A band's share of all the power."""
    whole = windows.shared(band_power, 0, windows.rate / 2)
    return windows.shared(band_power, low, high) / (whole + TINY)
