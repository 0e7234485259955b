"""The features that a model may name.

A name is `[mean:|max:][log:]feature[:numbers]`, such as `line_length`, `log:band_power:3-15`
or `mean:log:activity`. `log` is the logarithm of the magnitude. `mean` and `max` pool a value
over the channels of its window.
"""

import difflib
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ictus.errors import IctusError
from ictus_device import features as library

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: function
    for found in pkgutil.iter_modules(library.__path__, f"{library.__name__}.")
    for module in [importlib.import_module(found.name)]
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
}
_NAME = re.compile(r"(?:(mean|max):)?(log:)?(\w+)(?::(\d+(?:\.\d+)?(?:-\d+(?:\.\d+)?)*))?")


class Feature(NamedTuple):
    """A feature as the firmware's FeatureSet takes it."""

    function: Callable[..., Any]
    arguments: tuple[float, ...]
    log: bool
    pool: str


def resolve_features(names: Sequence[str], rate: float, length: int) -> list[Feature]:
    """Look up features for windows of `length` samples at `rate` Hz, or say why one cannot be."""
    return [_resolve(name, rate) for name in names]


def _resolve(name: str, rate: float) -> Feature:
    parts = _NAME.fullmatch(name)
    if not parts or parts[3] not in _FUNCTIONS:
        choices = difflib.get_close_matches(name, _FUNCTIONS) or sorted(_FUNCTIONS)
        raise IctusError(f"Unknown feature {name!r}. Choose from {', '.join(choices)}.")
    function = _FUNCTIONS[parts[3]]
    numbers = parts[4].split("-") if parts[4] else []
    arguments = tuple(float(text) if "." in text else int(text) for text in numbers)
    wanted = list(inspect.signature(function).parameters)[1:]
    if len(arguments) != len(wanted):
        form = ":".join(filter(None, [parts[3], "-".join(wanted).upper()]))
        raise IctusError(f"Feature {name!r} has the wrong numbers. Write it as {form}.")
    if "high" in wanted and arguments[wanted.index("high")] > rate / 2:
        raise IctusError(
            f"Feature {name!r} lies above the Nyquist frequency of {rate / 2:g} Hz. "
            "Leave it out, or use a higher rate."
        )
    return Feature(function, arguments, bool(parts[2]), parts[1] or "")
