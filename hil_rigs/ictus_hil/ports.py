"""The board's end of something that pyserial can open: a pty, or a loopback socket."""

import contextlib
import os
import select
import socket
import sys
import threading
import time
from abc import ABC, abstractmethod
from typing import Literal

from ictus_hil.errors import RigError

Transport = Literal["pty", "socket"]

_TICK_SECONDS = 0.02
# Like USB serial, wait this long for a host that has the port open but does not read.
_PATIENCE_SECONDS = 0.5


class Port(ABC):
    """One thread may read while another writes. Close it only when both have stopped."""

    name: str
    _stalled = False

    @abstractmethod
    def read(self) -> bytes:
        """Return what the host has sent, or nothing after a short wait."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _send(self, data: memoryview, wait: float) -> int:
        """Send what fits within `wait` seconds. Raise OSError if there is no host."""

    def write(self, data: bytes) -> None:
        """Send to the host, dropping what nobody reads."""
        rest = memoryview(data)
        with contextlib.suppress(OSError):
            while rest:
                sent = self._send(rest, 0 if self._stalled else _PATIENCE_SECONDS)
                self._stalled = not sent
                if self._stalled:
                    return
                rest = rest[sent:]


class PtyPort(Port):
    def __init__(self) -> None:
        import tty

        self._fd, hosts_end = os.openpty()
        tty.setraw(hosts_end)
        self.name = os.ttyname(hosts_end)
        os.close(hosts_end)
        os.set_blocking(self._fd, False)
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._fd, select.POLLIN)
        self._writable.register(self._fd, select.POLLOUT)

    def read(self) -> bytes:
        try:
            return os.read(self._fd, 65536) if self._readable.poll(1000 * _TICK_SECONDS) else b""
        except OSError:  # nobody has the port open
            time.sleep(_TICK_SECONDS / 2)
            return b""

    def _send(self, data: memoryview, wait: float) -> int:
        events = self._writable.poll(1000 * wait)
        if events and events[0][1] & select.POLLHUP:
            raise BrokenPipeError
        return os.write(self._fd, data) if events else 0

    def close(self) -> None:
        os.close(self._fd)


class SocketPort(Port):
    """Serves one host at a time, and hangs up on a second."""

    def __init__(self, number: int = 0) -> None:
        self._listener = socket.create_server(("127.0.0.1", number))
        self.number = self._listener.getsockname()[1]
        self.name = f"socket://127.0.0.1:{self.number}"
        self._host: socket.socket | None = None
        self._sending = threading.Lock()

    def read(self) -> bytes:
        watched = [self._listener, self._host] if self._host else [self._listener]
        ready = select.select(watched, [], [], _TICK_SECONDS)[0]
        if self._host and self._host in ready:
            with contextlib.suppress(OSError):
                if data := self._host.recv(65536):
                    if sys.platform == "linux":  # or pyserial's next small write waits 40 ms
                        self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                    return data
            self._hang_up()
        elif ready:
            with contextlib.suppress(OSError):
                self._accept()
        return b""

    def _accept(self) -> None:
        caller = self._listener.accept()[0]
        if self._host:
            caller.close()
            return
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        caller.setblocking(False)
        self._host = caller

    def _send(self, data: memoryview, wait: float) -> int:
        with self._sending:
            if not self._host:
                raise BrokenPipeError
            return self._host.send(data) if select.select([], [self._host], [], wait)[1] else 0

    def _hang_up(self) -> None:
        with self._sending:
            if self._host:
                self._host.close()
            self._host = None

    def close(self) -> None:
        self._hang_up()
        self._listener.close()


def choose_transport(transport: Transport | None) -> Transport:
    """Check a choice, or make it. Only Linux tells a pty's owner whether anybody has it open."""
    choices: list[Transport] = ["pty", "socket"] if sys.platform == "linux" else ["socket"]
    if transport is not None and transport not in choices:
        raise RigError(f"There is no transport {transport!r} here. Use {' or '.join(choices)}.")
    return transport or choices[0]
