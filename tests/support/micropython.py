"""Run Python inside real MicroPython with ulab, where `ictus_device` can be imported.

def test_sum(micropython):
    assert micropython.run("result = np.sum(np.array(x))", x=[1, 2]) == 3
"""

import json
import shutil
import textwrap
from pathlib import Path

import pytest
import serial

import ictus_device
from ictus_hil import SimulatedBoard

_PRELUDE = b"""
import json as _json
from ulab import numpy as np
def _plain(value):
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, float) and value - value != 0:
        return {"__float__": str(value)}
    return value
def _load():
    with open("/_values.json") as file:
        globals().update(_json.load(file))
def _save():
    with open("/_values.json", "w") as file:
        file.write(_json.dumps(_plain(globals().pop("result", None))))
"""


class BoardError(Exception):
    """Code raised on the board. The message is the board's traceback."""


class MicroPython:
    """A board in its raw REPL. Globals last from one call to the next, until `reset`.

    Garbage is collected only between calls. `root` is the board's file system, and `printed`
    is what the last call printed.
    """

    def __init__(self, board, port):
        self.root = board.root
        self.printed = ""
        self._board = board
        self._port = port
        self._in_step = False
        package = Path(ictus_device.__file__).parent
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, self.root / "lib" / "ictus_device", ignore=ignore)

    def run(self, code, **values):
        """Run code with `np` and the given globals, and return what it assigns to `result`.

        Both ways, values travel as JSON and arrays become lists.
        """
        exchange = self.root / "_values.json"
        exchange.write_text(json.dumps(values, default=lambda array: array.tolist()))
        self._execute(b"_load()")
        self.printed = self._execute(textwrap.dedent(code).encode() + b"\n")
        self._execute(b"_save()")
        return json.loads(
            exchange.read_text(),
            object_hook=lambda item: float(item["__float__"]) if "__float__" in item else item,
        )

    def eval(self, expression, **values):
        """Return the value of one expression."""
        return self.run(f"result = {expression}", **values)

    def reset(self):
        """Soft-reset, and delete every file but the firmware."""
        for path in [*self.root.iterdir(), *(self.root / "lib").iterdir()]:
            if path.name not in ("lib", "ictus_device", ".ictus-lock"):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        if not self._in_step:
            self._board.reset()
            self._port.write(b"\x01")
            self._read_until(lambda data: data.endswith(b"CTRL-B to exit\r\n>"))
        self._port.write(b"\x04")
        self._read_until(lambda data: data.endswith(b"CTRL-B to exit\r\n>"))
        self._execute(_PRELUDE)

    def _execute(self, code):
        self._port.write(code + b"\x04")
        reply = self._read_until(lambda data: data.endswith(b"\x04>") and data.count(4) > 1)
        output, error, _ = reply[2:].decode().replace("\r\n", "\n").rsplit("\x04", 2)
        if error:
            raise BoardError(output + error)
        return output

    def _read_until(self, is_complete):
        self._in_step = False
        data = bytearray()
        while not is_complete(data):
            chunk = self._port.read(self._port.in_waiting or 1)
            data += chunk
            if not chunk or b"\r\nFATAL: " in data[-len(chunk) - 9 :]:
                raise BoardError(f"The board crashed or fell silent after {bytes(data[-500:])}")
        self._in_step = True
        return data


@pytest.fixture(scope="session")
def _micropython_session():
    with SimulatedBoard() as board, serial.serial_for_url(board.port, timeout=120) as port:
        yield MicroPython(board, port)


@pytest.fixture
def micropython(_micropython_session):
    """Real MicroPython with ulab and the firmware, freshly reset."""
    _micropython_session.reset()
    return _micropython_session
