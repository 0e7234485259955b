"""How well a window's first half predicts its second."""

from ictus_device import ops, row_ops
from ictus_device.features import TINY
from ictus_device.features._series import centred
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


_HIGHEST_ORDER = 9


class _Lattice:
    """Yule-Walker models of rising order, each made from the last by one lattice stage.

    Run on the autocovariance, the same stage is Schur's recursion, which gives the next
    reflection coefficient, and holds up in float32.
    """

    def __init__(self, windows: "Windows") -> None:
        rows = windows.shared(centred)
        half = rows.shape[1] // 2
        orders = min(_HIGHEST_ORDER, half - 1)
        first, second = rows[:, :half], rows[:, half:]
        covariance = np.zeros((rows.shape[0], orders + 1))
        for lag in range(orders + 1):
            covariance[:, lag] = row_ops.dot(first[:, lag:], first[:, : half - lag])
        self.fits: list[Array] = []
        self._covariances = covariance, covariance
        self._errors = (rows[:, half - orders :],) * 2
        self._predicted = second.shape[1]
        spread = np.sum(abs(second - ops.column(np.mean(second, axis=1))), axis=1)
        # A flat second half after a step would otherwise give a fit of minus a trillion.
        self._spread = np.maximum(spread, 1e-3 * np.sqrt(covariance[:, 0] * half) + TINY)

    def extend(self) -> None:
        """Append the next order's fit."""
        forward, backward = self._covariances
        reflection = np.clip(forward[:, 1:2] / (abs(backward[:, :1]) + TINY), -1.0, 1.0) * -1.0
        self._covariances = _stage(forward, backward, reflection)
        self._errors = _stage(self._errors[0], self._errors[1], reflection)
        missed = np.sum(abs(self._errors[0][:, -self._predicted :]), axis=1)
        self.fits.append(100.0 - 100.0 * missed / self._spread)


def _stage(forward: "Array", backward: "Array", reflection: "Array") -> "tuple[Array, Array]":
    forward, backward = forward[:, 1:], backward[:, :-1]
    next_forward, next_backward = backward * reflection, forward * reflection
    next_forward += forward
    next_backward += backward
    return next_forward, next_backward


def ar_fit(windows: "Windows", order: int) -> "Array":
    """Percentage of the second half that an AR model of the first predicts, a step ahead."""
    lattice = windows.shared(_Lattice)
    while len(lattice.fits) < order:
        lattice.extend()
    return lattice.fits[order - 1]
