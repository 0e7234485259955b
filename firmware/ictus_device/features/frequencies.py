"""Where in the spectrum the power lies."""

from ictus_device import ops, row_ops
from ictus_device.features._spectrum import spectrum, whole_power
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def _running_power(windows: "Windows") -> "Array":
    return row_ops.running_sum(windows.shared(spectrum)[0])


def _frequencies(windows: "Windows") -> "Array":
    power, bins_per_hz = windows.shared(spectrum)
    return np.linspace(0, (power.shape[1] - 1) / bins_per_hz, power.shape[1])


def peak_frequency(windows: "Windows") -> "Array":
    """Frequency of the strongest bin, in Hz."""
    power, bins_per_hz = windows.shared(spectrum)
    return np.array(np.argmax(power, axis=1) * (1 / bins_per_hz))


def spectral_edge(windows: "Windows", percent: float) -> "Array":
    """Frequency up to which PERCENT of the power lies, in Hz."""
    running = windows.shared(_running_power)
    below = running < running[:, -1:] * (percent / 100)
    return row_ops.count(below) / windows.shared(spectrum)[1]


def mean_frequency(windows: "Windows") -> "Array":
    """Intensity-weighted mean frequency, in Hz."""
    weighted = row_ops.dot(windows.shared(spectrum)[0], windows.shared(_frequencies))
    return weighted / windows.shared(whole_power)


def bandwidth(windows: "Windows") -> "Array":
    """Intensity-weighted bandwidth: the deviation about the mean frequency, in Hz."""
    distances = windows.shared(_frequencies) - ops.column(windows.shared(mean_frequency))
    distances *= distances
    weighted = row_ops.dot(windows.shared(spectrum)[0], distances)
    return np.sqrt(weighted / windows.shared(whole_power))
