"""Keep the EEG around a seizure flag in RAM. Loaded only when a host asks for it."""

import binascii
import struct

from ictus_device.live.lines import encode
from ictus_device.ops import column, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array

_MOST_BYTES = 12_288
_MOST_SECONDS = 12
_SECONDS_AFTER = 2


class Snippets:
    """The last seconds in 16 bits, which after a flag stand still until they are sent.

    A second is wholly inside a buffer that is made once, because small objects that live for
    some seconds would split the free heap into pieces too small for the pipeline.
    """

    def __init__(self, boot: str, channels: "Sequence[str]", rate: int) -> None:
        self._boot, self._channels = boot, channels
        self._halved = rate >= 200 and not rate % 2
        size = len(channels) * (rate if self._halved else 2 * rate)
        self._head = "<q%di" % (2 * len(channels))
        self._head_bytes = struct.calcsize(self._head)
        seconds = min(_MOST_SECONDS, max(_SECONDS_AFTER + 1, _MOST_BYTES // size))
        self._ring = [bytearray(self._head_bytes + size) for _ in range(seconds)]
        self._next = self._count = self._to_come = 0
        self._serial: int | None = None

    def push(self, start_ms: int, block: "Array") -> None:
        """Take a second of the inputs."""
        if self.waiting():
            return
        rows = len(self._channels)
        if self._halved:
            samples = block[:rows, ::2] + block[:rows, 1::2]
            samples *= 0.5
        else:
            samples = block[:rows].copy()
        means = np.mean(samples, axis=1).tolist()
        missing = [row for row, mean in enumerate(means) if not abs(mean) < 1e9]
        for row in missing:
            samples[row] = means[row] = 0.0
        levels = [round(mean) for mean in means]
        samples -= column(np.array(levels))
        # Steps are eighths of a microvolt, and coarser only where 16 bits would overflow.
        steps = [int(peak / 4095) + 1 for peak in np.max(abs(samples), axis=1).tolist()]
        samples *= column(8.0 / np.array(steps))
        for row in missing:
            steps[row] = 0
        second = self._ring[self._next]
        struct.pack_into(self._head, second, 0, start_ms, *(levels + steps))
        second[self._head_bytes :] = np.array(samples, dtype=np.int16).tobytes()
        self._next = (self._next + 1) % len(self._ring)
        self._count = min(self._count + 1, len(self._ring))
        self._to_come = max(0, self._to_come - 1)

    def mark(self, serial: int) -> None:
        """Keep the seconds around now for a flag, unless an earlier flag's are still here."""
        if self._serial is None and self._count:
            self._serial, self._to_come = serial, _SECONDS_AFTER

    def cut(self) -> None:
        """Note that the next second, if any, will not follow on from the last."""
        self._to_come = 0
        if self._serial is None:
            self._count = 0

    def waiting(self) -> bool:
        return self._serial is not None and not self._to_come

    def offer(self) -> bytes:
        second, rows = self._ring[self._next - self._count], len(self._channels)
        head = struct.unpack_from(self._head, second)
        text = binascii.b2a_base64(memoryview(second)[self._head_bytes :])[:-1].decode()
        place = "eeg", self._boot, self._serial, head[0], self._channels
        return encode(place + (head[1 : 1 + rows], head[1 + rows :], text))

    def acknowledge(self) -> None:
        self._count -= 1
        if not self._count:
            self._serial = None
