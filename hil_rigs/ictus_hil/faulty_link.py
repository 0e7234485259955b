"""A bad cable between any board and the host."""

import contextlib
import io
import random
import select
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal, Self

import serial

from ictus_hil.board import SimulatedBoard
from ictus_hil.errors import RigError
from ictus_hil.faults import Faults, Saboteur
from ictus_hil.ports import Port, PtyPort, SocketPort, Transport, choose_transport

Direction = Literal["to_board", "to_host"]

_NO_FAULTS = Faults()
_TICK_SECONDS = 0.02
_HOLD_SECONDS = 0.1


class FaultyLink:
    """Offers its own `port`, and damages what passes through. Use it as a context manager.

    `to_board`, `to_host`, `boot_noise` and `enabled` may be changed while it runs.

    Parameters
    ----------
    board
        A running simulated board, or any board's port.
    to_board, to_host
        The faults of each direction.
    seed
        The same seed does the same to the same frames.
    boot_noise
        How many random bytes the host gets after each reset that the link causes.
    enabled
        Whether `to_board` and `to_host` apply. Switch them off to flash.
    reset
        A function that resets the board. A simulated board needs none.
    transport
        ``"pty"`` (Linux, where it is the default) or ``"socket"``.
    """

    def __init__(
        self,
        board: SimulatedBoard | str,
        *,
        to_board: Faults = _NO_FAULTS,
        to_host: Faults = _NO_FAULTS,
        seed: int = 0,
        boot_noise: int = 0,
        enabled: bool = True,
        reset: Callable[[], None] | None = None,
        transport: Transport | None = None,
    ) -> None:
        self.boot_noise, self.enabled = boot_noise, enabled
        self._board = board
        self._reset = reset or (None if isinstance(board, str) else board.reset)
        self.to_board, self.to_host = to_board, to_host
        self._transport = choose_transport(transport)
        self._saboteurs = {way: Saboteur(f"{seed} {way}") for way in ("to_board", "to_host")}
        self._random = random.Random(f"{seed} noise")
        self._counts = {"unplugs": 0, "noise_bytes": 0}
        self._name = ""
        self._number = 0
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._hosts_port: Port | None = None
        self._writing = threading.Lock()
        self._thread: threading.Thread | None = None
        self._unplugged = threading.Event()

    def __setattr__(self, name: str, value: object) -> None:
        if isinstance(value, Faults) and value.reset:
            self._require_reset()
        super().__setattr__(name, value)

    @property
    def port(self) -> str:
        """The name for the host to open. It stays the same across `unplug` and `plug`."""
        if not self._name:
            raise RigError("The link has no port yet. Call start(), or use it in a with block.")
        return self._name

    @property
    def counts(self) -> dict[str, int]:
        """What has happened: `unplugs`, `noise_bytes`, and `to_host_flip` and the like."""
        return self._counts | {
            f"{way}_{kind}": saboteur.counts[kind]
            for way, saboteur in self._saboteurs.items()
            for kind in ("frames", "flip", "drop", "repeat", "stall", "reset")
        }

    def start(self) -> Self:
        """Open the board's port and offer the link's."""
        self.plug()
        return self

    def stop(self) -> None:
        """Close both ports. The board runs on."""
        self._disconnect()
        if self._folder:
            self._folder.cleanup()
        self._folder, self._name = None, ""

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def unplug(self) -> None:
        """Make the port vanish. The board keeps its power, and what it sends is lost."""
        self._counts["unplugs"] += self._hosts_port is not None
        self._disconnect()

    def plug(self) -> None:
        """Bring the port back under the same name."""
        if self._thread and not self._unplugged.is_set():
            return
        self._disconnect()
        name = self._board if isinstance(self._board, str) else self._board.port
        with contextlib.ExitStack() as cleanup:
            try:
                board = serial.serial_for_url(name, 115200, timeout=0, write_timeout=2)
                cleanup.callback(board.close)
                host = self._hosts_port = self._offer_port(cleanup)
            except (OSError, ValueError) as error:
                raise RigError(f"Cannot link to {name}: {error}. Is the board on?") from None
            self._unplugged.clear()
            arguments = (board, host, cleanup.pop_all())
        self._thread = threading.Thread(target=self._serve, args=arguments, daemon=True)
        self._thread.start()

    def reset_mid_frame(self, direction: Direction = "to_host") -> None:
        """Have the board reset part of the way through the next frame. Returns at once."""
        self._require_reset()
        if direction not in self._saboteurs:
            raise RigError(f"There is no direction {direction!r}. Use to_host or to_board.")
        self._saboteurs[direction].reset_next = True

    def noise(self, count: int) -> None:
        """Send the host random bytes, like those of a boot loader at another baud rate."""
        self._counts["noise_bytes"] += count
        self._write_host(self._random.randbytes(count))

    def _require_reset(self) -> None:
        if self._reset is None:
            raise RigError("The link cannot reset this board. Pass reset=, a function that does.")

    def _disconnect(self) -> None:
        self._unplugged.set()
        if self._thread:
            self._thread.join()
        self._thread = None

    def _offer_port(self, cleanup: contextlib.ExitStack) -> Port:
        if self._transport == "socket":
            socket = SocketPort(self._number)
            cleanup.callback(socket.close)
            self._name, self._number = socket.name, socket.number
            return socket
        pty = PtyPort()
        cleanup.callback(pty.close)
        # The kernel chooses a pty's name, so the lasting one is a symbolic link.
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="ictus-link-")
        link = Path(self._folder.name) / "port"
        link.symlink_to(pty.name)
        cleanup.callback(link.unlink)
        self._name = str(link)
        return pty

    def _serve(self, board: serial.Serial, host: Port, cleanup: contextlib.ExitStack) -> None:
        def write_board(data: bytes) -> None:
            with contextlib.suppress(serial.SerialTimeoutException):
                board.write(data)

        with cleanup:
            arguments = ("to_board", host.read, write_board, board)
            other_way = threading.Thread(target=self._pump, args=arguments, daemon=True)
            other_way.start()
            self._pump("to_host", lambda: _read_some(board), self._write_host, board)
            other_way.join()
            with self._writing:
                self._hosts_port = None

    def _write_host(self, data: bytes) -> None:
        with self._writing:
            if self._hosts_port:
                self._hosts_port.write(data)

    def _pump(
        self,
        way: Direction,
        read: Callable[[], bytes],
        write: Callable[[bytes], None],
        board: serial.Serial,
    ) -> None:
        """Carry one direction until the link is unplugged or the board's own port fails."""
        saboteur, heard = self._saboteurs[way], time.monotonic()
        saboteur.release()
        with contextlib.suppress(OSError, RigError):
            while not self._unplugged.is_set():
                if data := read():
                    heard = time.monotonic()
                elif time.monotonic() - heard > _HOLD_SECONDS:
                    write(saboteur.release())
                faults = getattr(self, way) if self.enabled else _NO_FAULTS
                for piece, then in saboteur.feed(data, faults):
                    write(piece)
                    if then == "stall":
                        self._unplugged.wait(faults.stall_seconds)
                    elif then == "reset" and self._reset:
                        self._reset()
                        board.reset_input_buffer()
                        self.noise(self.boot_noise)
                        break
        self._unplugged.set()


def _read_some(port: serial.Serial) -> bytes:
    try:
        select.select([port.fileno()], [], [], _TICK_SECONDS)
    except io.UnsupportedOperation:  # a Windows COM port cannot be waited for
        time.sleep(0.001)
    return port.read(65536)
