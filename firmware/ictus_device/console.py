"""The port that the REPL also uses, on a real board or on the simulated one."""

import sys

from ictus_device.wire import MARKER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SLEEP_MS = 100  # Input ends it early.


class Console:
    """A real board's stdin and stdout."""

    def __init__(self) -> None:
        import select

        self._input = sys.stdin.buffer
        self._poller: Any = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._in_frame = False

    def read(self, limit: int, may_block: bool) -> bytes:
        """Return input up to a newline, or b"" if there is none.

        Only `may_block` lets it wait for the rest of a frame, which is read at C speed and so
        keeps a small input buffer from overflowing.
        """
        if self._in_frame:
            self._in_frame = False
            if may_block:
                return self._input.readline(limit)
        for _ in self._poller.ipoll(0):
            byte = self._input.read(1)
            if byte == b"\x03":  # Ports with no receive interrupt leave Ctrl-C to the reader.
                raise KeyboardInterrupt
            self._in_frame = byte == MARKER
            return byte
        return b""

    def write(self, line: bytes) -> None:
        """Send a line."""
        sys.stdout.write(line)  # type: ignore[arg-type]

    def run(self, app: "Any") -> None:
        """Poll the app until Ctrl-C, and sleep whenever it had nothing to do."""
        try:
            while True:
                if not app.poll():
                    for _ in self._poller.ipoll(_SLEEP_MS):
                        pass
        finally:
            app.close()


class RigConsole(Console):
    """The simulated board's, which collects garbage only between calls to `poll`."""

    def __init__(self, rig: "Any") -> None:
        self._rig = rig

    def read(self, limit: int, may_block: bool) -> bytes:
        return self._rig.readline(limit)

    def run(self, app: "Any") -> None:
        def poll() -> bool:
            try:
                return app.poll()
            finally:
                app.rest()  # Ctrl-C ends the polling here without a word to the program.

        self._rig.run(poll)


def open_console() -> Console:
    """Return the console of the board that this runs on."""
    try:
        return RigConsole(__import__("ictus_rig"))
    except ImportError:
        return Console()
