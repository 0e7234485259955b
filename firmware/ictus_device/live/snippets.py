"""Keep the EEG around a seizure flag in RAM. Loaded only when a host asks for it."""

import binascii

from ictus_device.live.journal import encode
from ictus_device.ops import column, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array

_MOST_BYTES = 12_288
_SECONDS_AFTER = 2


class Snippets:
    """The last seconds as 16-bit steps, which after a flag stand still until they are sent."""

    def __init__(self, boot: str, channels: "Sequence[str]") -> None:
        self._boot, self._channels = boot, channels
        self._seconds: list[tuple] = []
        self._serial: int | None = None
        self._to_come = 0

    def push(self, start_ms: int, block: "Array") -> None:
        """Take a second of the inputs."""
        if self.waiting():
            return
        self._to_come -= 1
        count, rate = len(self._channels), block.shape[1]
        if rate >= 200 and not rate % 2:
            samples = block[:count, ::2] + block[:count, 1::2]
            samples *= 0.5
        else:
            samples = block[:count].copy()
        levels = [round(x) if abs(x) < 1e9 else None for x in np.mean(samples, axis=1).tolist()]
        for row, level in enumerate(levels):
            if level is None:
                samples[row] = 0.0
        samples -= column(np.array([level or 0 for level in levels]))
        # Steps are eighths of a microvolt, and coarser only where 16 bits would overflow.
        steps = [int(peak / 4095) + 1 for peak in np.max(abs(samples), axis=1).tolist()]
        samples *= column(8.0 / np.array(steps))
        data = np.array(samples, dtype=np.int16).tobytes()
        self._seconds.append((start_ms, levels, steps, bytes(data)))
        if len(self._seconds) > min(12, _MOST_BYTES // len(data)):
            self._seconds.pop(0)

    def mark(self, serial: int) -> None:
        """Keep the seconds around now for a flag, unless an earlier flag's are still here."""
        if self._serial is None and self._seconds:
            self._serial, self._to_come = serial, _SECONDS_AFTER

    def cut(self) -> None:
        """Note that the next second, if any, will not follow on from the last."""
        self._to_come = 0
        if self._serial is None:
            self._seconds = []

    def waiting(self) -> bool:
        return self._serial is not None and self._to_come <= 0

    def offer(self) -> bytes:
        start_ms, levels, steps, data = self._seconds[0]
        text = binascii.b2a_base64(data)[:-1].decode()
        place = "eeg", self._boot, self._serial, start_ms
        return encode(place + (self._channels, levels, steps, text))

    def acknowledge(self) -> None:
        self._seconds.pop(0)
        if not self._seconds:
            self._serial = None
