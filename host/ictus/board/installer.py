"""Put files on a board so that, wherever it is cut short, the old or the new version works.

Firmware and models lie in `ictus/` under names made from their content, so new ones never touch
those in use. One rename of `ictus/ictus_install.py` then switches over.
"""

import zlib
from collections.abc import Sequence
from contextlib import suppress

from ictus.board.compiling import compile_for
from ictus.board.link import board_failure
from ictus.board.ram import start_code
from ictus.board.repl import Repl
from ictus.board.sources import MAIN, firmware_digest, firmware_sources, install_source
from ictus.errors import IctusError
from ictus.progress import progress_bar

_TOOLS = """
import binascii, os
def _crc(path):
    try:
        with open(path, "rb") as file:
            crc, piece = 0, file.read(512)
            while piece:
                crc, piece = binascii.crc32(piece, crc), file.read(512)
            return crc
    except OSError:
        return None
def _text(path):
    if _crc(path) is not None:
        with open(path, "rb") as file:
            return file.read(2048)
def _make_folders(path):
    parts = path.split("/")
    for depth in range(1, len(parts)):
        try:
            os.mkdir("/".join(parts[:depth]))
        except OSError:
            pass
def _remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            _remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
def _installed():
    fields = {}
    exec(_text("ictus/ictus_install.py") or _text("ictus/ictus_install_next.py") or "", fields)
    return fields.get("LIVE", ())
"""
_SCRATCH = "ictus/upload.tmp"


class Installer:
    """Installs on a board at its REPL: `stage`, then optionally `start_staged`, then `switch`."""

    def __init__(self, repl: Repl) -> None:
        if not repl.abilities.has_files:
            raise IctusError(
                f"The board on {repl.name} has no file system to install on. "
                "Use `ictus replay --ram`."
            )
        self._repl = repl
        repl.run(_TOOLS)

    def live_modules(self) -> list[str]:
        """Return the modules of the models that watch the wearer now."""
        with suppress(IctusError):  # A damaged list is about to be replaced anyway.
            return list(self._repl.evaluate("_installed()"))
        return []

    def stage(self, models: dict[str, str], *, progress: bool = False) -> None:
        """Upload those files of the firmware and models that the board lacks or has damaged."""
        version = self._repl.abilities.mpy_version
        folders = {f"ictus/{firmware_digest()}": firmware_sources(), "ictus": models}
        files = {
            f"{folder}/{path}": data
            for folder, sources in folders.items()
            for path, data in compile_for(version, sources).items()
        }
        found = self._repl.evaluate(f"[_crc(path) for path in {list(files)!r}]")
        pairs = zip(files.items(), found, strict=True)
        lacking = {path: data for (path, data), crc in pairs if crc != zlib.crc32(data)}
        with progress_bar("Installing", sum(map(len, lacking.values())), show=progress) as advance:
            for path, data in lacking.items():
                self._write(path, data)
                advance(len(data))

    def start_staged(self, modules: Sequence[str]) -> None:
        """Run the staged firmware once, with nothing changed for the next boot."""
        self._repl.reset()
        self._repl.run(f"import sys\nsys.path[:0] = ['ictus/{firmware_digest()}', 'ictus']")
        self._repl.run("import " + ", ".join(["ictus_device.boot", *modules]))
        self._repl.launch(start_code(modules))

    def switch(
        self, live: Sequence[str], stored: Sequence[str], board_file: bytes | None = None
    ) -> str | None:
        """Boot into the staged version. Return where a user's own main.py was saved, if it was."""
        self._repl.reset()
        self._repl.run(_TOOLS)
        if board_file is not None:
            self._write("ictus_board.py", board_file)
        self._write("ictus/ictus_install_next.py", install_source(live, stored).encode())
        self._repl.run("os.rename('ictus/ictus_install_next.py', 'ictus/ictus_install.py')")
        saved = self._claim_main()
        self._remove_unused(stored)
        self._repl.reboot()
        return saved

    def _write(self, path: str, data: bytes) -> None:
        self._repl.run(f"_make_folders({path!r})\n_file = open({_SCRATCH!r}, 'wb')")
        self._repl.send_bytes(data, "_file.write")
        if self._repl.evaluate(f"_file.close() or _crc({_SCRATCH!r})") != zlib.crc32(data):
            raise board_failure(self._repl.name, f"a damaged copy of {path}")
        self._repl.run(f"os.rename({_SCRATCH!r}, {path!r})")

    def _claim_main(self) -> str | None:
        present = self._repl.evaluate("_text('main.py')")
        # A main.py that starts Ictus stays, with whatever its owner has added to it.
        if present and b"ictus_install" in present:
            return None
        saved = None
        if present:
            names = self._repl.evaluate("os.listdir()")
            spare = (f"main.py.{number}.bak" for number in range(1, len(names) + 2))
            saved = next(name for name in spare if name not in names)
            self._repl.run(
                f"with open('main.py', 'rb') as _old, open({saved!r}, 'wb') as _new:\n"
                "    while _new.write(_old.read(512)): pass"
            )
        self._write("main.py", MAIN.encode())
        return saved

    def _remove_unused(self, stored: Sequence[str]) -> None:
        kept = ("ictus_install.py", firmware_digest(), *stored)
        unused = [
            f"ictus/{name}"
            for name in self._repl.evaluate("os.listdir('ictus')")
            if not name.startswith(kept)
        ]
        self._repl.run(f"for path in {unused!r}: _remove(path)")
