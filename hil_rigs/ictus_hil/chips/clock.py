"""Simulated time, which stands in for a driver's `time` module and makes the chips convert."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS_MASK = (1 << 30) - 1


class Clock:
    """Starts when the chips get power. `now` is in microseconds."""

    def __init__(self) -> None:
        self.now = 0
        self.chips: list[Any] = []
        self.ticks_add = time.ticks_add  # type: ignore[attr-defined]
        self.ticks_diff = time.ticks_diff  # type: ignore[attr-defined]
        self._set(0)

    def _set(self, now: int) -> None:
        self.now = now
        # Worked out here, as an interrupt handler may not allocate. Ticks wrap after 3 s.
        self._ticks = (now - 3_000_000) & _TICKS_MASK

    def ticks_us(self) -> int:
        return self._ticks

    def ticks_ms(self) -> int:
        return (self.now // 1000 - 3000) & _TICKS_MASK

    def sleep_us(self, duration: int) -> None:
        end = self.now + duration
        while True:
            first = None
            for chip in self.chips:
                if chip.due is not None and chip.due <= (first.due if first else end):
                    first = chip
            if first is None:
                break
            self._set(max(self.now, int(first.due)))
            first.convert()
        self._set(end)

    def sleep_ms(self, duration: int) -> None:
        self.sleep_us(1000 * duration)
