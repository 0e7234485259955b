"""Texas Instruments ADS1299, ADS1299-6 and ADS1299-4: EEG over SPI."""

from array import array

from micropython import RingIO, const

from ictus_device.drivers import choose
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ictus_device.ops import Array

    time: Any
else:
    import time

_RESET = const(0x06)
_START = const(0x08)
_STOP = const(0x0A)
_RDATAC = const(0x10)
_SDATAC = const(0x11)
_RREG = const(0x20)
_WREG = const(0x40)

_ID = const(0x00)
_CONFIG1 = const(0x01)
_CONFIG3 = const(0x03)
_CH1SET = const(0x05)
_BIAS_SENSP = const(0x0D)
_BIAS_SENSN = const(0x0E)
_LOFF_SENSP = const(0x0F)
_LOFF_SENSN = const(0x10)
_MISC1 = const(0x15)
_CONFIG4 = const(0x17)

_CONFIG1_RESERVED = const(0x90)
_REFERENCE_ON = const(0xE0)
_BIAS_ON = const(0x0C)
_BIAS_STAT = const(0x01)
_CHANNEL_OFF = const(0x81)
_SRB2 = const(0x08)
_SRB1 = const(0x20)
_COMPARATORS_ON = const(0x02)

# The handler's state: when the last frame was ready, frames stored, and frames lost since.
_LAST = const(0)
_STORED = const(1)
_MISSED = const(2)

_TICKS_MASK = const(0x3FFFFFFF)
_POSITION_MASK = const(0xFFFFFF)
_MOST_RING_BYTES = const(0xFFFE)  # RingIO counts in 16 bits
_GAP_BYTES = const(8)
_GAP_RING_BYTES = const(16 * _GAP_BYTES)

_CHANNELS_BY_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}
_RATES = {250: 6, 500: 5, 1000: 4}
_GAINS = {1: 0, 2: 1, 4: 2, 6: 3, 8: 4, 12: 5, 24: 6}
_REFERENCES = ("srb1", "srb2", "pairs")


class ADS1299:
    """The first `channels` inputs in microvolts, gathered by the data-ready interrupt.

    `spi` runs at 1 to 4 MHz with polarity 0 and phase 1, and is shared with nothing. `reference`
    is "srb1" (electrodes on the P inputs), "srb2" (on the N inputs) or "pairs" (on both).
    `overruns` counts lost samples, and `bad_frames` those of them that had a bad status word.
    """

    def __init__(
        self,
        spi: "Any",
        cs: "Any",
        drdy: "Any",
        *,
        channels: "int | None" = None,
        rate: int = 250,
        gain: int = 24,
        reference: str = "srb1",
        bias: bool = True,
        lead_off: bool = True,
        buffer_seconds: float = 2,
    ) -> None:
        choose("rate", rate, _RATES)
        choose("gain", gain, _GAINS)
        choose("reference", reference, _REFERENCES)
        self._spi, self._cs, self._drdy = spi, cs, drdy
        present = self._identify()
        self.channels = present if channels is None else channels
        choose("channels", self.channels, range(1, present + 1))
        self.rate = rate
        self.overruns = self.bad_frames = 0
        self._sensed = (1 << self.channels) - 1 if lead_off else 0
        self._reference = reference
        # With SRB2 the electrodes are on the inverting inputs.
        self._microvolts = (-4.5e6 if reference == "srb2" else 4.5e6) / gain / (1 << 23)
        self._configure(present, gain, bias)

        self._frame = bytearray(3 + 3 * present)
        self._size = 3 + 3 * self.channels
        self._capacity = int(buffer_seconds * rate) * self._size
        if not 0 < self._capacity <= _MOST_RING_BYTES:
            most = _MOST_RING_BYTES // self._size / rate
            raise ValueError("buffer_seconds must be from %g to %g" % (1 / rate, most))
        self._ring = RingIO(self._capacity)
        # A gap is its position among the stored samples, and its length.
        self._gaps = RingIO(_GAP_RING_BYTES)
        self._new_gap = array("i", (0, 0))
        self._next_gap = array("i", (0, 0))
        self._taken = 0
        self._state = [-1, 0, 0]
        self._on_data_ready = self._make_handler()

    def start(self) -> None:
        """Start converting, and forget what was waiting."""
        self.stop()
        self._ring.read()
        self._gaps.read()
        self._taken = self._next_gap[1] = 0
        self._state[:] = [-1, 0, 0]
        self._send(_START)
        self._send(_RDATAC)
        drdy = self._drdy
        try:
            drdy.irq(self._on_data_ready, drdy.IRQ_FALLING, hard=True)
        except TypeError:  # the ESP32 port has only scheduled handlers
            drdy.irq(self._on_data_ready, drdy.IRQ_FALLING)

    def stop(self) -> None:
        self._drdy.irq(None)
        self._send(_SDATAC)
        self._send(_STOP)

    def available(self) -> int:
        return self._ring.any() // self._size

    def read(self) -> "tuple[Array, int, int]":
        count = self.available()
        if not count:
            return None, 0, 0
        lost = 0
        if not self._samples_before_gap():
            lost, self._next_gap[1] = self._next_gap[1], 0
            self.overruns += lost
        count = min(count, self._samples_before_gap())
        self._taken = (self._taken + count) & _POSITION_MASK
        frames = self._ring.read(count * self._size)
        signed = np.frombuffer(frames, dtype=np.int8).reshape((count, self._size)).T
        unsigned = np.frombuffer(frames, dtype=np.uint8).reshape((count, self._size)).T
        # ulab has no int32, but float32 holds 24 bits exactly.
        samples = signed[3::3] * 256.0
        samples += unsigned[4::3]
        samples *= 256.0
        samples += unsigned[5::3]
        samples *= self._microvolts
        return samples, self._loose_leads(unsigned), lost

    def _make_handler(self) -> "Callable":
        """Bind all that a frame needs as defaults, which cost far less than attributes."""
        period = 1_000_000 // self.rate
        kept = memoryview(self._frame)[: self._size]

        def on_data_ready(  # may run as a hard interrupt, so it must not allocate
            drdy: "Any",
            cs: "Any" = self._cs,
            receive: "Callable" = self._spi.readinto,
            frame: bytearray = self._frame,
            kept: memoryview = kept,
            used: "Callable" = self._ring.any,
            store: "Callable" = self._ring.write,
            capacity: int = self._capacity,
            state: list = self._state,
            ticks_us: "Callable" = time.ticks_us,
            period: int = period,
            sensor: "ADS1299" = self,
        ) -> None:
            if drdy():  # a queued call for a frame that has been read already
                return
            now = ticks_us()
            cs(0)
            receive(frame)
            # The chip counts nothing, so only the clock shows frames that were never served.
            # This also keeps CS low for the 2 us that the chip needs after the last bit.
            last, stored, missed = state
            late = ((now - last) & _TICKS_MASK) - period if last >= 0 else 0
            if late > period >> 5:
                # The chip's clock may be 3 % off, so allow for a fast one, and yield to a slow one.
                skipped = (late + (period >> 4)) // period
                missed += skipped
                late -= skipped * period + (period >> 5)
                if late > 0:
                    now = (now - late) & _TICKS_MASK
            state[_LAST] = now
            cs(1)
            if frame[0] & 0xF0 != 0xC0:
                sensor.bad_frames += 1
            elif used() < capacity and (not missed or sensor._note_gap(stored, missed)):
                store(kept)
                state[_STORED] = (stored + 1) & _POSITION_MASK
                missed = -1
            state[_MISSED] = missed + 1

        return on_data_ready

    def _note_gap(self, position: int, missed: int) -> bool:
        if self._gaps.any() == _GAP_RING_BYTES:
            return False
        self._new_gap[0] = position
        self._new_gap[1] = missed
        self._gaps.write(self._new_gap)
        return True

    def _samples_before_gap(self) -> int:
        gap = self._next_gap
        if not gap[1] and self._gaps.any():
            self._gaps.readinto(gap)
        return (gap[0] - self._taken) & _POSITION_MASK if gap[1] else _POSITION_MASK

    def _loose_leads(self, frames: "Array") -> int:
        """Merge the status words: 1100, then 8 bits for P inputs, 8 for N inputs and 4 of GPIO."""
        status = 0
        for row, quiet in enumerate((0xC0, 0x00, 0x0F)):
            if np.max(frames[row]) > quiet:
                for byte in set(frames[row]):
                    status |= byte << 16 - 8 * row
        positive = 0 if self._reference == "srb2" else status >> 12
        negative = 0 if self._reference == "srb1" else status >> 4
        return (positive | negative) & self._sensed

    def _identify(self) -> int:
        self._cs(1)
        time.sleep_ms(130)  # 2**18 clocks from power-up
        # The chip wakes from each reset streaming, and then obeys nothing but SDATAC.
        for command in (_SDATAC, _RESET, _SDATAC):
            self._send(command)
        chip_id = self._send(_RREG | _ID, 0, 0)
        if chip_id & 0x1F not in _CHANNELS_BY_ID:
            raise OSError(
                "no ADS1299 found (ID 0x%02x): check its power, its wires and SPI phase=1" % chip_id
            )
        return _CHANNELS_BY_ID[chip_id & 0x1F]

    def _configure(self, present: int, gain: int, bias: bool) -> None:
        reference, used = self._reference, (1 << self.channels) - 1
        self._set(_CONFIG3, _REFERENCE_ON | (_BIAS_ON if bias else 0), ignore=_BIAS_STAT)
        self._set(_CONFIG1, _CONFIG1_RESERVED | _RATES[self.rate])
        setting = _GAINS[gain] << 4 | (_SRB2 if reference == "srb2" else 0)
        for channel in range(present):
            self._set(_CH1SET + channel, setting if channel < self.channels else _CHANNEL_OFF)
        self._set(_MISC1, _SRB1 if reference == "srb1" else 0)
        self._set(_BIAS_SENSP, used if bias else 0)
        self._set(_BIAS_SENSN, used if bias else 0)
        # LOFF stays as reset: 6 nA of direct current, the least that the chip can send.
        self._set(_LOFF_SENSP, 0 if reference == "srb2" else self._sensed)
        self._set(_LOFF_SENSN, 0 if reference == "srb1" else self._sensed)
        self._set(_CONFIG4, _COMPARATORS_ON if self._sensed else 0)
        time.sleep_ms(150)  # the internal reference settles

    def _set(self, register: int, value: int, ignore: int = 0) -> None:
        self._send(_WREG | register, 0, value)
        if self._send(_RREG | register, 0, 0) & ~ignore != value:
            raise OSError(
                "ADS1299 register 0x%02x did not keep its value: check the SPI wires" % register
            )

    def _send(self, *command: int) -> int:
        """Send bytes one at a time, and return the answer to the last."""
        answer = bytearray(1)
        self._cs(0)
        for byte in command:
            self._spi.readinto(answer, byte)
            time.sleep_us(10)  # 4 clocks to decode a byte, and 18 to reset
        self._cs(1)
        time.sleep_us(2)
        return answer[0]
