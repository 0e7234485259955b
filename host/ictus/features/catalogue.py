"""The firmware's feature functions, found by looking through its modules."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from typing import Any

from ictus_device import features as library

# Modules and functions whose names start with an underscore hold what features share.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: function
    for found in pkgutil.iter_modules(library.__path__)
    if not found.name.startswith("_")
    for module in [importlib.import_module(f"{library.__name__}.{found.name}")]
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
}
PARAMETERS = {name: list(inspect.signature(f).parameters)[1:] for name, f in FUNCTIONS.items()}


def written_form(name: str) -> str:
    """Show how a feature is written, such as `band_power:LOW-HIGH`."""
    return ":".join(filter(None, [name, "-".join(PARAMETERS[name]).upper()]))


def describe_features() -> dict[str, str]:
    """Return what each feature measures, by the form in which it is written."""
    return {
        written_form(name): (inspect.getdoc(FUNCTIONS[name]) or "").partition("\n")[0]
        for name in sorted(FUNCTIONS)
    }
