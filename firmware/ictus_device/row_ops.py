"""Further operations on rows that differ between ulab and numpy. Few models need them."""

from ictus_device import ops
from ictus_device.ops import ON_BOARD, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array

_INTEGRATOR = ((1.0, 0.0, 0.0, 1.0, -1.0, 0.0),)


def dot(left: "Array", right: "Array") -> "Array":
    """Return the dot product of each pair of rows."""
    return np.sum(left * right, axis=1) if ON_BOARD else np.vecdot(left, right)


def count(flags: "Array") -> "Array":
    """Count the true values of each row."""
    if ON_BOARD:  # ulab's sum would wrap at 255.
        return np.around(np.mean(flags, axis=1) * flags.shape[1])
    return np.array(np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1, dtype=float))


def running_sum(rows: "Array") -> "Array":
    """Return the cumulative sum along each row."""
    if not ON_BOARD:
        return np.cumsum(rows, axis=1)
    sums, sosfilt = np.zeros(rows.shape), ops.find_sosfilt()
    for index in range(rows.shape[0]):
        row = sums[index]
        row += sosfilt(_INTEGRATOR, rows[index], zi=np.zeros((1, 2)))[0]
    return sums


def eigenvalues(triangles: "Array", size: int) -> "Array":
    """Do as `eigen.eigenvalues`, which is loaded only now."""
    from ictus_device import eigen

    return eigen.eigenvalues(triangles, size)


def histogram(places: "Array", bins: int) -> "Array":
    """Count each row's values by their whole part. All must lie from 0 to below `bins`."""
    rows = places.shape[0]
    if not ON_BOARD:
        slots = places.astype(np.intp)
        slots += bins * np.arange(rows)[:, None]
        return np.array(np.bincount(slots.ravel(), minlength=rows * bins).reshape(rows, bins) * 1.0)
    if hasattr(np, "bincount"):  # Older images lack it. The loop costs five times as much.
        slots = np.array(np.floor(places), dtype=np.uint16)
        return np.array([np.bincount(slots[index], minlength=bins) for index in range(rows)])
    counts = [[0] * bins for _ in range(rows)]
    for index, row in enumerate(counts):
        for place in places[index]:
            row[int(place)] += 1
    return np.array(counts)


def lag_products(rows: "Array", lags: int) -> "Array":
    """Return the sum of x[i] * x[i + lag] of each row, for lags from 0 to below `lags`."""
    size = 2
    while size < rows.shape[1] + lags:
        size *= 2
    if not ON_BOARD:
        return np.fft.irfft(ops.power_spectrum(rows, size, size), size, axis=1)[:, :lags]
    products = np.zeros((rows.shape[0], lags))
    for index in range(rows.shape[0]):
        result = np.fft.fft(ops.power_spectrum(rows[index : index + 1], size, size)[0])
        row = products[index]
        row += (result[0] if isinstance(result, tuple) else np.real(result))[:lags]
    products *= 1 / size
    return products
