"""Power in frequency bands."""

from ictus_device.features._spectrum import bins_of, spectrum, whole_power
from ictus_device.ops import row_sums

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array
    from ictus_device.windows import Windows


def band_power(windows: "Windows", low: float, high: float) -> "Array":
    """Power from LOW up to, but without, HIGH Hz."""
    return row_sums(bins_of(windows.shared(spectrum), low, high)[0])


def relative_power(windows: "Windows", low: float, high: float) -> "Array":
    """A band's share of all the power."""
    return band_power(windows, low, high) / windows.shared(whole_power)
