"""Texas Instruments ADS1299, ADS1299-6 and ADS1299-4: EEG over SPI."""

from array import array

from micropython import RingIO, const

from ictus_device.drivers import choose
from ictus_device.ops import NATIVE

if NATIVE:
    from ictus_device.drivers._ads1299_kernels import Ring
else:
    from ictus_device.drivers._ads1299_ring import Ring  # type: ignore[assignment]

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

# The handler's state, which _ads1299_kernels shares and adds to. Positions count stored frames.
_LAST = const(0)  # when the last frame was ready
_ROOM_UNTIL = const(1)  # the position at which the ring is full
_STORED = const(2)
_MISSED = const(3)  # frames lost since the last one stored, or -1 before the first
_BAD = const(4)
_ON_TIME = const(5)  # the longest time between frames in which none can have been lost
_INTERRUPTED = const(6)  # whether Ctrl-C has landed in the handler

_TICKS_MASK = const(0x3FFFFFFF)
_POSITION_MASK = const(0xFFFFFF)
_MOST_RING_BYTES = const(0xFFFE)  # RingIO counts in 16 bits
_PIECE_SAMPLES = const(64)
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
        self.overruns = 0
        self._sensed = (1 << self.channels) - 1 if lead_off else 0
        self._reference = reference
        # With SRB2 the electrodes are on the inverting inputs.
        self._microvolts = (-4.5e6 if reference == "srb2" else 4.5e6) / gain / (1 << 23)
        self._configure(present, gain, bias)

        self._size = 3 + 3 * self.channels  # A read may end with the last channel that is used.
        self._frame = bytearray(self._size)
        self._capacity = int(buffer_seconds * rate)
        if not 0 < self._capacity * self._size <= _MOST_RING_BYTES:
            most = _MOST_RING_BYTES // self._size / rate
            raise ValueError("buffer_seconds must be from %g to %g" % (1 / rate, most))
        # A gap is its position among the stored samples, and its length.
        self._gaps = RingIO(_GAP_RING_BYTES)
        self._new_gap = array("i", (0, 0))
        self._next_gap = array("i", (0, 0))
        self._taken = 0
        self.counted_read = ADS1299.read if buffer_seconds >= 2 else None
        period = 1_000_000 // rate
        self._state = array("i", (0, self._capacity, 0, -1, 0, period + (period >> 5)) + (0,) * 6)
        self._ring = Ring(self._state, self._size, self._capacity)
        self._on_data_ready = self._make_handler(period)

    @property
    def bad_frames(self) -> int:
        return self._state[_BAD]

    def start(self) -> None:
        """Start converting, and forget what was waiting."""
        self.stop()
        self._ring.clear()
        self._gaps.read()
        state = self._state
        self._taken = self._next_gap[1] = state[_STORED] = state[_INTERRUPTED] = 0
        state[_ROOM_UNTIL], state[_MISSED] = self._capacity, -1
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
        if self._state[_INTERRUPTED]:
            self._state[_INTERRUPTED] = 0
            raise KeyboardInterrupt
        return (self._state[_STORED] - self._taken) & _POSITION_MASK

    def read(self, most: int = _POSITION_MASK) -> "tuple[Array, int, int]":
        count = min(self.available(), most)
        if not count:
            return None, 0, 0
        lost = 0
        if not self._samples_before_gap():
            lost, self._next_gap[1] = self._next_gap[1], 0
            self.overruns += lost
        count = min(count, self._samples_before_gap())
        whole = count == most == self.rate and not lost
        if most <= self.rate and not whole:  # A heap in use may have no room for a larger piece.
            count = min(count, _PIECE_SAMPLES)
        samples, status = self._ring.take(count, whole)
        self._taken = (self._taken + count) & _POSITION_MASK
        self._state[_ROOM_UNTIL] = (self._taken + self._capacity) & _POSITION_MASK
        samples *= self._microvolts
        # A status word is 1100, then 8 bits for P inputs, 8 for N inputs and 4 of GPIO.
        positive = 0 if self._reference == "srb2" else status >> 12
        negative = 0 if self._reference == "srb1" else status >> 4
        return samples, (positive | negative) & self._sensed, lost

    def _make_handler(self, period: int) -> "Callable":
        """Bind all that a frame needs as defaults, which cost far less than attributes."""

        def on_data_ready(  # may run as a hard interrupt, so it must not allocate
            drdy: "Any",
            cs: "Any" = self._cs,
            receive: "Callable" = self._spi.readinto,
            frame: bytearray = self._frame,
            store: "Callable" = self._ring.store,
            state: array = self._state,
            ticks_us: "Callable" = time.ticks_us,
            period: int = period,
            sensor: "ADS1299" = self,
        ) -> None:
            try:
                if drdy():  # a queued call for a frame that has been read already
                    return
                now = ticks_us()
                cs(0)
                receive(frame)
                # The chip counts nothing, so only the clock shows frames that were never served.
                # This also keeps CS low for the 2 us that the chip needs after the last bit.
                stored, missed = state[_STORED], state[_MISSED]
                late = ((now - state[_LAST]) & _TICKS_MASK) - period
                skipped = 0
                if missed < 0:
                    missed = 0
                elif late > period >> 5:
                    # The chip's clock may be 3 % off: allow for a fast one, yield to a slow one.
                    skipped = (late + (period >> 4)) // period
                    missed += skipped
                    late -= skipped * period + (period >> 5)
                    if late > 0:
                        now = (now - late) & _TICKS_MASK
                state[_LAST] = now
                cs(1)
                if frame[0] & 0xF0 != 0xC0:
                    state[_BAD] += 1
                elif skipped:
                    pass  # Read at no particular moment, so the next frame may have cut into it.
                elif stored != state[_ROOM_UNTIL] and (
                    not missed or sensor._note_gap(stored, missed)
                ):
                    store(frame)
                    state[_STORED] = (stored + 1) & _POSITION_MASK
                    missed = -1
                state[_MISSED] = missed + 1
            except KeyboardInterrupt:  # It would end with the handler, so `available` passes it on.
                state[_INTERRUPTED] = 1
                cs(1)

        bus = self._frame, time.ticks_us, self._cs, self._spi.readinto
        return self._ring.handler(on_data_ready, bus)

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
