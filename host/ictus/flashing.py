"""Install firmware and models on a board, and verify them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.board.comparison import TOLERANCES, Comparison, compare
from ictus.board.compiling import bytecode
from ictus.board.connection import all_model_sources, warn_of_saved_main
from ictus.board.cost import Cost, check_fits
from ictus.board.installer import Installer
from ictus.board.link import Link, board_failure
from ictus.board.port import open_port
from ictus.board.repl import Repl
from ictus.board.sources import firmware_digest, module_name
from ictus.board.streaming import Firmware, run_on_board
from ictus.detection import run_on_host
from ictus.errors import IctusError
from ictus.exporting import models_for_board
from ictus.model import Model, ModelSource
from ictus.signal_path import wire as wire_up
from ictus.simulation import simulate_for
from ictus_device import wire


@dataclass(frozen=True)
class Flashed:
    """What is now on a board, how its self-test went, and its predicted cost."""

    firmware: str
    models: list[Model]
    self_test: Comparison
    cost: Cost


def flash(
    models: ModelSource | Sequence[ModelSource],
    port: str,
    *,
    channels: Sequence[str] | None = None,
    board_file: str | Path | None = None,
    backend: str = "auto",
    heap_kb: int | None = None,
    progress: bool = False,
) -> Flashed:
    """Install the firmware and models, which then run at every boot.

    Each file is checked on the board, and the new version must agree with the host on simulated
    EEG before it replaces the old one.

    Parameters
    ----------
    models
        Models, paths of model files, or "seizure" or "artefact".
    port
        A serial device, a pyserial URL, or "sim".
    channels
        Channels to pick or derive, in place of each model's own.
    board_file
        A Python file that sets up the board's sensors. Without it, the board keeps its own.
    backend
        "auto", "plain" or "ulab".
    heap_kb
        Refuse models that are predicted to need more. Without it, the self-test decides.
    progress
        Whether to draw a progress bar on stderr.
    """
    loaded = models_for_board(models, channels)
    cost = check_fits(loaded, backend, heap_kb)
    sources = all_model_sources(loaded, backend)
    pins = None if board_file is None else _read_board_file(Path(board_file))
    modules = [module_name(model, backend) for model in loaded]
    with open_port(port) as transport:
        repl, link = Repl(transport, port), Link(transport.serial, port)
        try:
            installer = Installer(repl)
            installer.stage(sources, progress=progress)
            installer.start_staged(modules)
            self_test = _self_test(Firmware(link, link.request(wire.HELLO), modules), loaded)
        except IctusError as error:
            repl.hand_back()
            raise IctusError(f"{error} The board keeps the version that it had.") from error
        warn_of_saved_main(installer.switch(modules, modules, pins))
        hello = link.request(wire.HELLO)
    if hello["problem"]:
        raise board_failure(port, hello["problem"])
    if (hello["firmware"], hello["live"]) != (firmware_digest(), modules):
        raise IctusError(
            f"The board on {port} boots into another version than the one just installed. "
            "Remove its main.py with mpremote, and flash again."
        )
    return Flashed(hello["firmware"], loaded, self_test, cost)


def _read_board_file(path: Path) -> bytes:
    try:
        source = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise IctusError(
            f"Cannot read the board file {path} ({error}). Give a Python file in UTF-8."
        ) from error
    bytecode(path.name, source)  # A syntax error is better found here than at boot.
    return source.encode()


def _self_test(firmware: Firmware, models: list[Model]) -> Comparison:
    signals = [model.signal for model in models]
    recording = simulate_for(signals, math.ceil(max(signal.window for signal in signals)) + 8)
    wiring = wire_up(recording, signals)
    run = run_on_board(firmware, recording, models, wiring)
    tolerance = TOLERANCES[firmware.hello["float_bytes"]]
    comparison = compare(run_on_host(recording, models, wiring), run.detection, tolerance)
    if comparison.problem:
        raise IctusError(
            f"The board failed its self-test: {comparison.problem}. Try an image with a newer "
            "ulab, or another --backend."
        )
    return comparison
