"""Milliseconds since the boot, which go on counting where the ticks wrap."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ticks: "Any" = time


class Uptime:
    """Call it at least once in six days, which is half of the ticks' range."""

    def __init__(self) -> None:
        self._ms = 0
        self._last = ticks.ticks_ms()

    def __call__(self) -> int:
        now = ticks.ticks_ms()
        self._ms += ticks.ticks_diff(now, self._last)
        self._last = now
        return self._ms
