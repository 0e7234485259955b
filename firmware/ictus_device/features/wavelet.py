"""Energy in one octave of a wavelet decomposition."""

from ictus_device import row_ops
from ictus_device.features._series import centred
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


# Daubechies' filters with four vanishing moments.
_LOW = (
    -0.010597401785069032,
    0.0328830116668852,
    0.030841381835560764,
    -0.18703481171909309,
    -0.027983769416859854,
    0.6308807679298589,
    0.7148465705529157,
    0.2303778133088965,
)
_HIGH = tuple(_LOW[7 - tap] * (1 if tap % 2 else -1) for tap in range(8))


def _halve(rows: "Array", taps: "tuple[float, ...]") -> "Array":
    """Convolve each row with the taps, and keep the odd samples."""
    result = np.zeros((rows.shape[0], (rows.shape[1] + 7) // 2))
    phases = rows[:, 1::2], rows[:, ::2]
    for place, tap in enumerate(taps):
        phase = phases[place % 2]
        part = result[:, place // 2 : place // 2 + phase.shape[1]]
        part += phase
        # As in Horner's rule, so that every pass is in place.
        result *= tap / taps[place + 1] if place < 7 else tap
    return result


def wavelet_energy(windows: "Windows", frequency: float) -> "Array":
    """Energy a sample of the db4 details whose octave holds FREQUENCY Hz."""
    rows, bottom = windows.shared(centred), windows.rate / 4
    while bottom > frequency:
        rows, bottom = _halve(rows, _LOW), bottom / 2
    details = _halve(rows, _HIGH)
    return row_ops.dot(details, details) / windows.rows.shape[1]
