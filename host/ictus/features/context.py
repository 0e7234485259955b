"""Features in context: names such as `mem3:change:log:band_power:3-6`, and how to compute them."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ictus.errors import IctusError
from ictus.features.names import parse_name
from ictus_device.context import CHANGE, PLAIN, RATIO

REFERENCE = "log:rhythm_level"

_PREFIXES = re.compile(r"(?:mem(\d{1,3}(?:\.\d+)?):)?(?:(change|ratio):)?(.*)", re.DOTALL)
_KINDS = {None: PLAIN, "change": CHANGE, "ratio": RATIO}
# Doubling the gain doubles the first of these, and multiplies the second by four.
_AMPLITUDES = {
    *("amplitude_percentile", "derivative_range", "fast_floor", "fast_level", "line_length"),
    *("mean_amplitude", "peak_to_peak", "rhythm_floor", "rhythm_level", "rms"),
    "standard_deviation",
}
_POWERS = {
    *("activity", "band_power", "derivative_variance", "max_autocorrelation", "mean_energy"),
    *("nonlinear_energy", "wavelet_energy"),
}


class InContext(NamedTuple):
    """The parts of a name: the seconds of memory or 0, the kind, and one window's feature."""

    memory: float
    kind: int
    base: str


def split_name(text: str) -> InContext:
    """Take the prefixes of context off a feature's name, and check that they suit it."""
    memory, kind, base = _PREFIXES.fullmatch(text).groups()  # type: ignore[union-attr]
    if kind and not parse_name(base).log:
        raise IctusError(
            f"Feature {text!r} compares by subtracting, so it needs a logarithm. "
            f"Write {kind}:log: before the feature."
        )
    if kind == "ratio" and not _degree(base):
        raise IctusError(
            f"Feature {text!r} is no amplitude or power of the EEG, so it has no ratio. "
            "Leave out ratio:."
        )
    return InContext(float(memory or 0), _KINDS[kind], base)


def needs_context(names: Sequence[str]) -> bool:
    """Tell whether any feature depends on more than its own window."""
    return any(split_name(name).base != name for name in names)


def base_names(names: Sequence[str]) -> list[str]:
    """List the features of single windows that these are made from."""
    if not needs_context(names):
        return list(names)
    parts = [split_name(name) for name in names]
    reference = [REFERENCE] * any(part.kind == RATIO for part in parts)
    return list(dict.fromkeys([*(part.base for part in parts), *reference]))


def suits_spread(names: Sequence[str]) -> bool:
    """Tell whether these features are in context, and give the channels' sizes on the way."""
    return needs_context(names) and REFERENCE in base_names(names)


def without_baseline(names: Sequence[str]) -> list[str]:
    """Choose features for a cold start: those that need no baseline. None if none needs one."""
    kept = [name for name in names if split_name(name).kind != CHANGE]
    return kept if len(kept) < len(names) else []


def layout(names: Sequence[str], bases: Sequence[str], hop: float) -> dict[str, Any]:
    """Tell the firmware's Context how to make `names` of `bases`, for windows `hop` s apart."""
    parts = [split_name(name) for name in names]
    runs: list[tuple[int, int, int]] = []
    for name, part in zip(names, parts, strict=True):
        if part.base not in bases or (part.kind == RATIO and REFERENCE not in bases):
            raise IctusError(f"Feature {name!r} is not made from the model's own features.")
        place = bases.index(part.base)
        first = runs.pop()[1] if runs and runs[-1][::2] == (part.kind, place) else place
        runs.append((part.kind, first, place + 1))
    return {
        "runs": tuple(runs),
        "rates": tuple(-math.expm1(-hop / p.memory) if p.memory else 1.0 for p in parts),
        "reference": bases.index(REFERENCE) if REFERENCE in bases else 0,
        "degrees": tuple(float(_degree(base)) for base in bases),
    }


def _degree(base: str) -> int:
    name = parse_name(base)
    return 0 if name.gyro else (name.function in _AMPLITUDES) + 2 * (name.function in _POWERS)
