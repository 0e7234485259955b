"""The array library, and the few operations that differ between ulab and numpy."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    np: Any
    Array = Any

try:
    from ulab import numpy as np  # type: ignore[no-redef]

    ON_BOARD = True
except ImportError:
    import numpy as np

    ON_BOARD = False

FLOAT_BYTES = np.zeros(1).itemsize


def table(packed: bytes, columns: int = 0) -> "Array":
    """Unpack little-endian float32 numbers. A float32 board uses them where they lie."""
    if FLOAT_BYTES == 4:
        values = np.frombuffer(packed)
    else:
        values = np.array(struct.unpack("<%df" % (len(packed) // 4), packed))
    return values.reshape((values.size // columns, columns)) if columns else values


def column(values: "Array") -> "Array":
    """Shape one value a row so that it broadcasts along the rows."""
    return values.reshape((values.size, 1))


def repeat(values: "Array", times: int) -> "Array":
    """Repeat each value of a vector in place: a, b becomes a, a, b, b."""
    repeated = np.zeros((values.size, times))
    repeated += column(values)
    return repeated.reshape((values.size * times,))


def take_rows(rows: "Array", indices: "Sequence[int]") -> "Array":
    """Copy the chosen rows."""
    if not ON_BOARD:
        return rows[list(indices)]
    chosen = np.zeros((len(indices), rows.shape[1]))
    for place, index in enumerate(indices):
        put(chosen[place], rows[index])
    return chosen


def put(target: "Array", values: "Array") -> None:
    """Overwrite a view that holds only finite numbers."""
    if ON_BOARD:
        # Two in-place passes cost a fifth of ulab's slice assignment, and allocate nothing.
        target -= target
        target += values
    else:
        target[...] = values


def copy_into(target: "Array", values: "Array") -> None:
    """Overwrite one contiguous array with another of its size."""
    if ON_BOARD:
        memoryview(target.tobytes())[:] = values.tobytes()  # ulab hands out its own memory.
    else:
        target[...] = values


def magnitude(values: "Array") -> "Array":
    """Return the absolute values of an array that is no longer needed."""
    if not ON_BOARD:
        return np.abs(values, out=values)
    values *= values  # This and a root cost half of what ulab's abs does.
    try:
        return np.sqrt(values, out=values)
    except TypeError:  # Older versions of ulab take no `out`.
        return np.sqrt(values)


def shift_left(rows: "Array", count: int) -> None:
    """Move whole rows left by `count` samples, leaving finite leftovers at their ends."""
    if ON_BOARD:
        memory = memoryview(rows.tobytes())
        offset = count * FLOAT_BYTES
        memory[: len(memory) - offset] = memory[offset:]
    else:
        rows[:, :-count] = rows[:, count:]


def window_rows(buffer: "Array", count: int, length: int, hop: int) -> "Array":
    """Lay out `count` windows of each channel as rows, window by window.

    A board's buffer is exactly one window long, so it is its own answer.
    """
    if ON_BOARD:
        return buffer
    windows = np.lib.stride_tricks.sliding_window_view(buffer, length, axis=1)[:, ::hop]
    return np.array(windows[:, :count].swapaxes(0, 1), order="C").reshape(-1, length)


def power_spectrum(rows: "Array", size: int, bins: int, centre: bool = False) -> "Array":
    """Return |FFT|**2 in the first `bins` bins of each row, zero-padded to a power of two.

    `centre` takes each row's mean off first.
    """
    if not ON_BOARD:
        if centre:
            rows = rows - rows[:, :1]  # This makes a flat row exactly zero, whatever its level.
            rows -= column(np.mean(rows, axis=1))
        spectrum = np.fft.rfft(rows, size, axis=1)[:, :bins]
        return spectrum.real**2 + spectrum.imag**2
    power = np.zeros((rows.shape[0], bins))
    padded = np.zeros(size)
    head = padded[: rows.shape[1]]
    means = np.mean(rows, axis=1) if centre else None
    for index in range(rows.shape[0]):
        put(head, rows[index])
        if means is not None:
            head -= means[index]
        _add_power(power[index], np.fft.fft(padded), bins)
    return power


def _add_power(power: "Array", spectrum: "Array", bins: int) -> None:
    paired = isinstance(spectrum, tuple)  # As builds without complex numbers return it.
    for part in (spectrum[0][:bins], spectrum[1][:bins]) if paired else (abs(spectrum[:bins]),):
        part *= part
        power += part


def _plain_sosfilt(sections: "Any", samples: "Array", zi: "Array") -> "tuple[Array, Array]":
    values = samples.tolist()
    states = zi.tolist()
    for (b0, b1, b2, _, a1, a2), state in zip(sections, states):
        first, second = state
        for index, value in enumerate(values):
            values[index] = result = b0 * value + first
            first = second + b1 * value - a1 * result
            second = b2 * value - a2 * result
        state[:] = first, second
    return np.array(values), np.array(states)


def find_sosfilt() -> "Any":
    """Return scipy's sosfilt, ulab's, or a plain loop on images built without it."""
    if not ON_BOARD:
        from scipy.signal import sosfilt

        return sosfilt
    try:
        return __import__("ulab").scipy.signal.sosfilt
    except AttributeError:
        return _plain_sosfilt
