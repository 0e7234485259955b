"""A watchdog that can be released, although MicroPython has no call for that.

A watchdog outlives Ctrl-C and a soft reset, so one left running would reset the board at the
REPL and in the middle of `ictus flash`.
"""

import sys

import machine

_TIMEOUT_MS = 8000  # An RP2040 allows no more than 8388.
_DAYS_MS = 1 << 29
_RP2040_CONTROL, _RP2350_CONTROL = 0x40058000, 0x400D8000
_RP2_ENABLE = 1 << 30


class Watchdog:
    """`wanted` is True, False, or None for wherever it can be released."""

    def __init__(self, wanted: "bool | None") -> None:
        self._releases = sys.platform in ("rp2", "esp32", "webassembly")
        self._wanted = self._releases if wanted is None else wanted
        self._timer = None

    def feed(self) -> None:
        """Have the board reset unless this is called again within 8 s."""
        if self._timer:
            self._timer.feed()
        elif self._wanted:
            self._timer = machine.WDT(timeout=_TIMEOUT_MS)

    def release(self) -> None:
        """Let the board be until the next `feed`."""
        if self._timer and self._releases:
            if sys.platform == "rp2":
                old = "RP2040" in sys.implementation._machine
                machine.mem32[_RP2040_CONTROL if old else _RP2350_CONTROL] &= ~_RP2_ENABLE
            else:
                machine.WDT(timeout=_DAYS_MS).feed()
            self._timer = None
