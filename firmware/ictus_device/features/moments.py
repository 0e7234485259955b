"""Features made of products of a window's samples."""

from ictus_device import row_ops
from ictus_device.features import TINY
from ictus_device.features._series import centred, deviation, difference
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def _squares(windows: "Windows") -> "Array":
    rows = windows.shared(centred)
    return rows * rows


def _moment(windows: "Windows", factor: "Array", power: int) -> "Array":
    moment = row_ops.dot(windows.shared(_squares), factor) / factor.shape[1]
    spread = windows.shared(deviation, 0) + TINY
    for _ in range(power):  # The divisor's own power could underflow in float32.
        moment /= spread
    return moment


def skewness(windows: "Windows") -> "Array":
    """Third standardised moment."""
    return _moment(windows, windows.shared(centred), 3)


def kurtosis(windows: "Windows") -> "Array":
    """Fourth standardised moment: 3 for Gaussian noise."""
    return _moment(windows, windows.shared(_squares), 4)


def nonlinear_energy(windows: "Windows") -> "Array":
    """Mean Teager energy, x[i]**2 - x[i-1] * x[i+1]."""
    # The same sum in differences, where float32 has no large squares to cancel.
    first, second = windows.shared(difference, 1), windows.shared(difference, 2)
    total = row_ops.dot(first[:, 1:], first[:, :-1]) - row_ops.dot(windows.rows[:, 1:-1], second)
    return total / second.shape[1]


def max_autocorrelation(windows: "Windows") -> "Array":
    """Largest unbiased autocovariance at lags from one sample to half the window."""
    length = windows.rows.shape[1]
    lags = length // 2 + 1
    products = row_ops.lag_products(windows.shared(centred), lags)
    products /= np.linspace(length, length - lags + 1, lags)
    return np.max(products[:, 1:], axis=1)
