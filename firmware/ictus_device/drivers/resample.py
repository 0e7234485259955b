"""Bring a sensor's rate to a model's, as the samples arrive."""

import math

from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ictus_device.ops import Array

_HALF_WIDTH = 4  # in samples of the lower rate
_KAISER_BETA = 4.8
_MOST_PHASES = 256
_RATE_TOLERANCE = 3e-4


class Resampler:
    """A sensor that gives another sensor's samples at `rate`.

    Sample n is the signal n / rate seconds after the sensor's first, and is ready four samples
    of the lower rate later. A windowed sinc keeps what lies under 0.3 of the lower rate.

    With `straight`, a slower sensor's samples are joined by straight lines instead. That suits a
    signal far below its sensor's rate, and costs a board a small part of what the sinc does.
    """

    def __init__(self, sensor: "Any", rate: int, straight: bool = False) -> None:
        self.rate = rate
        self._sensor = sensor
        self._up, self._down = _ratio(sensor.rate, rate)
        self._stride = max(1, round(self._down / self._up))
        self._reach, self._taps, self._runs = 1, [], []
        if self._up < self._down or (self._up > self._down and not straight):
            self._reach = round(_HALF_WIDTH * max(1, self._down / self._up))
            self._taps = _taps(self._up, self._down, self._reach)
            self._runs = _run_lengths(self._up, self._down, self._stride)
        self._forget()

    def _forget(self) -> None:
        self._held: Array = None  # the last inputs, up to number `_received`
        self._next = 0  # the number of the next output
        self._received = self._lost = self._lead_off = self._lead_off_end = 0

    def start(self) -> None:
        self._forget()
        self._sensor.start()

    def stop(self) -> None:
        self._sensor.stop()

    def available(self) -> int:
        waiting = self._sensor.available()
        if self._up == self._down:
            return waiting
        return max(0, self._first_output_from(self._received + waiting - self._reach) - self._next)

    def read(self) -> "tuple[Array, int, int]":
        samples, lead_off, lost = self._sensor.read()
        if self._up == self._down:
            return samples, lead_off, lost
        if lost:
            self._skip(lost)
        if samples is None:
            return None, 0, 0
        self._append(samples)
        if lead_off:
            self._lead_off |= lead_off
            self._lead_off_end = self._received
        count = self._first_output_from(self._received - self._reach) - self._next
        if count <= 0:
            return None, 0, 0
        outputs = self._interpolate(count) if self._taps else self._join(count)
        result = outputs, self._lead_off, self._lost
        self._lost = 0
        self._discard_used()
        return result

    def _first_output_from(self, position: int) -> int:
        return -(-position * self._up // self._down)

    def _skip(self, lost: int) -> None:
        """Begin afresh after a gap. Outputs that were waiting for the lost inputs are lost too."""
        self._received += lost
        resumed = self._first_output_from(self._received)
        self._lost += resumed - self._next
        self._next, self._held, self._lead_off = resumed, None, 0

    def _append(self, samples: "Array") -> None:
        rows, count = samples.shape
        kept = self._reach if self._held is None else self._held.shape[1]
        joined = np.zeros((rows, kept + count))
        # Adding to zeros costs half of what ulab's concatenate does.
        old, new = joined[:, :kept], joined[:, kept:]
        old += samples[:, :1] if self._held is None else self._held
        new += samples
        self._held = joined
        self._received += count

    def _join(self, count: int) -> "Array":
        rows, length = self._held.shape
        step, known = self._down / self._up, np.linspace(0, length - 1, length)
        places = np.arange(count) * step
        places += self._next * step - (self._received - length)
        outputs = np.zeros((rows, count))
        for row in range(rows):
            line = outputs[row]
            line += np.interp(places, known, self._held[row])
        self._next += count
        return outputs

    def _interpolate(self, count: int) -> "Array":
        held, stride = self._held, self._stride
        first_held = self._received - held.shape[1]
        outputs = np.zeros((held.shape[0], count))
        done = 0
        while done < count:
            phase = self._next % self._up
            length = min(count - done, self._runs[phase])
            start = self._next * self._down // self._up - first_held
            end = start + (length - 1) * stride + 1
            run, centre = outputs[:, done : done + length], held[:, start:end:stride]
            # Weighing differences keeps float32 exact on a large offset, and a flat line flat.
            for offset, weights in self._taps:
                term = held[:, start + offset : end + offset : stride] - centre
                term *= weights[phase : phase + length]
                run += term
            run += centre
            done += length
            self._next += length
        return outputs

    def _discard_used(self) -> None:
        needed = self._next * self._down // self._up - self._reach + 1
        self._held = self._held[:, needed - self._received :].copy()
        if self._lead_off_end <= needed:
            self._lead_off = 0
        # Whole periods are taken off the counters, so they stay small for ever.
        periods = self._next // self._up
        self._next -= periods * self._up
        self._received -= periods * self._down
        self._lead_off_end = self._lead_off_end - periods * self._down if self._lead_off else 0


def _ratio(source: float, target: int) -> "tuple[int, int]":
    """Return so many outputs for so many inputs: exactly, if the source's rate is whole."""
    if source > 0 and target > 0:
        tolerance = 0 if source == int(source) else _RATE_TOLERANCE
        best = (1.0, 1, 1)
        for up in range(1, _MOST_PHASES + 1):
            down = round(up * source / target)
            best = min(best, (abs(down * target - up * source) / (up * source), up, down))
            if best[0] <= tolerance or (tolerance and up == _MOST_PHASES):
                return best[1:]
    raise ValueError("cannot bring %s Hz to %s Hz: choose another sensor rate" % (source, target))


def _run_lengths(up: int, down: int, stride: int) -> "list[int]":
    """Count, from each phase, the outputs whose inputs are evenly spaced and so form one slice."""
    if up == 1:
        return [1 << 20]
    lengths = [1] * up
    for phase in range(up - 2, -1, -1):
        if (phase + 1) * down // up - phase * down // up == stride:
            lengths[phase] += lengths[phase + 1]
    return lengths


def _taps(up: int, down: int, reach: int) -> "list[tuple[int, Array]]":
    """Return the offset of each input but the central one, and its weight in each phase."""
    fraction = np.array([phase * down % up / up for phase in range(up)])
    cutoff = math.pi * min(1, up / down)
    taps, total = [], np.zeros(up)
    for offset in range(1 - reach, reach + 1):
        distance = np.maximum(abs(fraction - offset), 1e-6)
        weights = np.sin(distance * cutoff) / distance * _kaiser(distance / reach)
        total += weights
        taps.append((offset, weights))
    taps = [(offset, weights / total) for offset, weights in taps if offset]
    return [tap for tap in taps if np.max(abs(tap[1])) > 1e-6]


def _kaiser(position: "Array") -> "Array":
    """Sum the series of the Bessel function I0, which ulab lacks."""
    square = (1 - position * position) * (_KAISER_BETA**2 / 4)
    total = np.ones(position.size)
    for k in range(12, 0, -1):
        total = total * square / (k * k) + 1
    return total
