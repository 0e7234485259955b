"""The `ictus` command."""

import importlib
import pkgutil
import sys
import warnings

from ictus.cli import commands
from ictus.cli.app import app
from ictus.errors import IctusError, IctusWarning
from ictus.progress import stderr
from ictus_export.errors import ExportError
from ictus_hil.errors import RigError

for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    stderr.print(f"warning: {message}", style="yellow")


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn an error that the user can fix into a message and exit code 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", IctusWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="ictus")
        except (IctusError, ExportError, RigError, OSError) as error:
            stderr.print(f"error: {error}", style="red")
            sys.exit(1)
