"""Price numpy operations as if ulab had run them on a Cortex-M4F."""

import math
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

# Instructions an element, measured with ulab 6.12 in float32. An operation that is not in place
# also pays for allocating its result.
_PRICES = {
    **dict.fromkeys(["log", "log2", "exp", "tanh", "power", "sin", "cos", "floor"], 65),
    **dict.fromkeys(["absolute", "copy", "concatenate", "diff", "where", "clip"], 45),
    **dict.fromkeys(["std", "mean", "max", "min", "argmax", "sqrt", "maximum", "minimum"], 18),
    **dict.fromkeys(["sort", "median"], 260),
    # The host's short cuts, at what ulab's longer ways cost.
    **dict.fromkeys(["vecdot", "einsum", "packbits"], 45),
    **dict.fromkeys(["cumsum", "bincount"], 100),
    "eigvalsh": 4_000,
}
_OTHER_PRICE = 12
_ALLOCATION_PRICE = 19
_MULTIPLY_ADD_PRICE = 28
_FFT_PRICE = 32  # For each element and each halving of the length, with the squaring.
_CALL_PRICE = 6_000


@dataclass
class Bill:
    """The instructions that traced operations would take, and the bytes they would allocate.

    `largest` is the biggest array, and `peak` the most bytes that were alive at once.
    """

    instructions: float = 0
    allocated: int = 0
    largest: int = 0
    peak: int = 0
    _alive: int = 0

    def hold(self, array: np.ndarray) -> None:
        """Count a new array, in float32, for as long as it lives."""
        size = 4 * array.size
        self.allocated += size
        self._alive += size
        self.largest, self.peak = max(self.largest, size), max(self.peak, self._alive)
        weakref.finalize(array, self._release, size)

    def _release(self, size: int) -> None:
        self._alive -= size


class Traced(np.ndarray):
    """An array that adds what is done with it, and with all that comes of it, to a bill."""

    bill: Bill

    @classmethod
    def of(cls, values: np.ndarray, bill: Bill) -> "Traced":
        """Start tracing an array."""
        traced = np.asarray(values).view(cls)
        traced.bill = bill
        return traced

    def __array_finalize__(self, parent: Any) -> None:
        self.bill = getattr(parent, "bill", None) or Bill()

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        return self._run(ufunc.__name__, getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        return self._run(function.__name__, function, inputs, options)

    def _run(self, name: str, function: Any, inputs: Any, options: Any) -> Any:
        inputs = _untraced(inputs)
        result = function(*inputs, **{key: _untraced(value) for key, value in options.items()})
        sizes = [np.size(value) for value in (*inputs[:2], result) if isinstance(value, np.ndarray)]
        made = 0 if "out" in options or not isinstance(result, np.ndarray) else result.size
        if name == "rfft":
            length = 2 * (result.shape[-1] - 1)
            work = len(result) * length * math.log2(length) * _FFT_PRICE
        elif name in ("dot", "matmul"):
            work = np.size(result) * inputs[0].shape[-1] * _MULTIPLY_ADD_PRICE
        else:
            work = max(sizes, default=0) * _PRICES.get(name, _OTHER_PRICE)
        self.bill.instructions += _CALL_PRICE + work + made * _ALLOCATION_PRICE
        if made:
            self.bill.hold(result)
        return Traced.of(result, self.bill) if isinstance(result, np.ndarray) else result


def _untraced(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_untraced(item) for item in value)
    return value.view(np.ndarray) if isinstance(value, Traced) else value
