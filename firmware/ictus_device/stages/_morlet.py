"""The Morlet spectrogram, its ridge and the spectra of its rows (Kershner et al. 2019).

All is real arithmetic, as some boards have no complex numbers. The wavelet has Fb = Fc = 1.
"""

import math

from ictus_device import ops
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array

ROW_HZ = (3.5, 4.0, 4.5, 5.0, 5.5, 6.0)
_TINY = 1e-12
_SLOWEST_PEAK_HZ = 0.4  # Below this a row's spectrum shows only that the activity comes and goes.


class Morlet:
    """Wavelets at some frequencies, cut off `reach` samples either side of their centre."""

    def __init__(self, frequencies: "Sequence[float]", rate: float, reach: int) -> None:
        self.frequencies, self.reach = frequencies, reach
        time = np.linspace(-reach / rate, reach / rate, 2 * reach + 1)
        taps = np.zeros((2 * len(frequencies), time.size))
        for index, hertz in enumerate(frequencies):
            cycles = time * hertz
            envelope = np.exp(cycles * cycles * -1.0) * (math.sqrt(hertz / math.pi) / rate)
            taps[index] = envelope * np.cos(cycles * (2 * math.pi))
            taps[index + len(frequencies)] = envelope * np.sin(cycles * (2 * math.pi))
        self._taps = taps.T

    def power(self, samples: "Array", centres: "Sequence[int]") -> "Array":
        """Return |W|**2 in uV**2/Hz, a centre a row. Each must lie `reach` inside the samples."""
        reach, count = self.reach, len(self.frequencies)
        frames = np.concatenate(tuple(samples[at - reach : at + reach + 1] for at in centres))
        parts = np.dot(frames.reshape((len(centres), 2 * reach + 1)), self._taps)
        parts *= parts
        return parts[:, :count] + parts[:, count:]


def geometric(low: float, high: float, count: int) -> "list[float]":
    """Return frequencies that rise by equal ratios, as the wavelets' widths do."""
    return [low * (high / low) ** (index / (count - 1)) for index in range(count)]


def ridge(power: "Array", frequencies: "Sequence[float]") -> "tuple[list[float], list[float]]":
    """Return the frequency and the power of each row's maximum, between geometric frequencies."""
    ratio, last = frequencies[1] / frequencies[0], len(frequencies) - 1
    found = []
    for row, top in zip(power, np.argmax(power, axis=1).tolist()):
        shift = 0.0
        if 0 < top < last:
            below, at, above = [math.log(row[top + side] + _TINY) for side in (-1, 0, 1)]
            shift = 0.5 * (above - below) / (2 * at - above - below + _TINY)
        found.append(frequencies[top] * ratio**shift)
    return found, np.max(power, axis=1).tolist()


def is_stationary(before: "Array", hertz: "Array", seconds: float, bound: float) -> "Array":
    """Tell whether a ridge's frequency changes little within its wavelet, over one step."""
    return abs(hertz - before) / (2 * seconds * hertz * before) < bound


def row_peaks(rows: "Array", rate: float) -> "list[tuple[float, float]]":
    """Return the frequency, and the width at half height, of each row's main spectral peak."""
    size = 64
    while size < 2 * rows.shape[1]:
        size *= 2
    centred = rows - ops.column(np.mean(rows, axis=1))
    spectra = np.sqrt(ops.power_spectrum(centred, size, size // 2 + 1))
    first, peaks = math.ceil(_SLOWEST_PEAK_HZ * size / rate), []
    for spectrum in spectra:
        top = first + int(np.argmax(spectrum[first:]))
        width = _to_half_height(spectrum, top, 1) + _to_half_height(spectrum, top, -1)
        peaks.append((top * rate / size, width * rate / size))
    return peaks


def _to_half_height(spectrum: "Array", top: int, direction: int) -> float:
    half, at = spectrum[top] / 2, top
    while 0 <= at + direction < len(spectrum):
        here, beyond = spectrum[at], spectrum[at + direction]
        if beyond < half:
            return abs(at - top) + (here - half) / (here - beyond)
        at += direction
    return abs(at - top)


def is_slow(hertz: "Sequence[float]", limits: dict) -> bool:
    """Tell whether a stretch of ridge is as slow as that of chewing."""
    if not hertz or min(hertz) > limits["lowest"] or max(hertz) > limits["highest"]:
        return False
    return sum(hertz) / len(hertz) <= limits["mean"]


def is_loose(peaks: "Sequence[tuple[float, float]]", limits: dict) -> bool:
    """Tell whether most rows beat as slowly, and as unevenly, as they do in chewing."""
    votes = [hertz <= limits["peak"] and width >= limits["width"] for hertz, width in peaks]
    return 2 * sum(votes) >= len(votes)
