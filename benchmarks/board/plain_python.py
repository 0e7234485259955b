"""The shipped detectors as users write them without ulab: lists, loops and m2cgen's `score`.

This runs on the board. It leaves out decoding, signal quality and events, which favours it.
"""

import cmath
import math

BANDS = ((0.2, 1), (1, 3), (3, 6), (6, 9), (9, 13), (13, 20), (20, 31.25))
CONTEXT = (0, 3, 4, 6)


def run_filter(sections: list, states: list, samples: list) -> list:
    for (b0, b1, b2, _, a1, a2), state in zip(sections, states):
        first, second = state
        filtered = []
        for value in samples:
            result = b0 * value + first
            first = second + b1 * value - a1 * result
            second = b2 * value - a2 * result
            filtered.append(result)
        state[:] = first, second
        samples = filtered
    return samples


def fft(values: list) -> list:
    if len(values) == 1:
        return values
    even, odd = fft(values[::2]), fft(values[1::2])
    turn, twiddle = cmath.exp(-2j * math.pi / len(values)), 1
    for index in range(len(odd)):
        odd[index] *= twiddle
        twiddle *= turn
    return [e + o for e, o in zip(even, odd)] + [e - o for e, o in zip(even, odd)]


def difference(values: list) -> list:
    return [later - earlier for earlier, later in zip(values, values[1:])]


def variance(values: list) -> float:
    mean = sum(values) / len(values)
    return sum((value - mean) ** 2 for value in values) / len(values)


def envelope(values: list) -> list:
    size = len(values) // 8
    blocks = [
        sum(map(abs, values[at : at + size])) for at in range(len(values) % 8, len(values), size)
    ]
    return [sum(blocks) / size / 8, min(blocks) / size]


def logged(values: list) -> list:
    return [math.log(abs(value) + 1e-6) for value in values]


def seizure_features(row: list) -> list:
    halved = [(row[at] + 2 * row[at + 1] + row[at + 2]) / 4 for at in range(0, len(row) - 2, 2)]
    mean = sum(row) / len(row)
    spectrum = fft([value - mean for value in row] + [0.0] * (256 - len(row)))
    power = [abs(value) ** 2 / (128 * len(row)) for value in spectrum[:128]]

    def bins(low: float, high: float) -> range:
        return range(int(low * 4.096 + 0.999), int(high * 4.096 + 0.999))

    slow, middle = [power[k] for k in bins(2, 14)], [power[k] for k in bins(6, 20)]
    tilted = [(k / 4.096, power[k] * k) for k in bins(2, 14)]
    total = sum(weight for _, weight in tilted)
    centre = sum(hertz * weight for hertz, weight in tilted) / total
    shapes = [
        sum(value * value for value in slow) / sum(slow) ** 2,
        sum(map(math.sqrt, middle)) / math.sqrt(sum(middle)),
        sum((hertz - centre) ** 2 * weight for hertz, weight in tilted) / total,
    ]
    envelopes = envelope(difference(difference(row))) + envelope(difference(halved))
    return logged(envelopes + [sum(power[k] for k in bins(*band)) for band in BANDS] + shapes)


def with_context(rows: list) -> list:
    context = [max(row[index] for row in rows) for index in CONTEXT]
    return [row + context for row in rows]


def artefact_features(row: list) -> list:
    first = difference(row)
    second = difference(first)
    spans = max(row) - min(row), max(second) - min(second)
    return logged([variance(row), spans[0], variance(first), variance(second), spans[1]])
