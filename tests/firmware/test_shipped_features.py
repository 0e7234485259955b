import numpy as np
import pytest
from scipy import signal

from ictus.features import compute_features
from ictus.model import Filter

RATE = 62.5
NAMES = [
    *("fast_level", "fast_floor", "rhythm_level", "rhythm_floor"),
    *("peak_to_peak", "derivative_range:2"),
    *("peakiness:2-14", "evenness:6-20", "frequency_spread:2-14"),
]


def by_definition(row):
    def eighths(values):
        return np.abs(values[len(values) % 8 :]).reshape(8, -1).mean(axis=1)

    fast = eighths(np.diff(row, 2))
    rhythm = eighths(np.diff(np.convolve(row, [0.25, 0.5, 0.25], "valid")[::2]))
    hertz, power = signal.periodogram(row, RATE, nfft=256)
    slow, middle = (hertz >= 2) & (hertz < 14), (hertz >= 6) & (hertz < 20)
    return [
        *(fast.mean(), fast.min(), rhythm.mean(), rhythm.min()),
        *(np.ptp(row), np.ptp(np.diff(row, 2))),
        np.sum((power[slow] / power[slow].sum()) ** 2),
        np.sum(np.sqrt(power[middle] / power[middle].sum())),
        np.cov(hertz[slow], aweights=(power * hertz)[slow], ddof=0),
    ]


@pytest.mark.parametrize("length", [250, 201, 131])
def test_the_host_and_micropython_compute_the_definitions(micropython, length):
    rows = np.random.default_rng(length).normal(0, 30, (3, length)).cumsum(axis=1)
    on_board = micropython.run(
        """
        from ictus_device.features import envelope, rhythmicity
        from ictus_device.windows import Windows
        windows, result = Windows(np.array(rows), rate), []
        for name, _, numbers in (name.partition(":") for name in names):
            function = getattr(envelope, name, None) or getattr(rhythmicity, name)
            result.append(function(windows, *(int(n) for n in numbers.split("-") if n)))
        """,
        rows=rows,
        rate=RATE,
        names=NAMES,
    )
    expected = [by_definition(row) for row in rows]
    np.testing.assert_allclose(compute_features(rows, RATE, NAMES), expected, rtol=1e-9)
    np.testing.assert_allclose(np.transpose(on_board), expected, rtol=1e-9)


@pytest.mark.parametrize("level", [0, 1e-20, 187_500])
def test_a_flat_window_gives_zeros(level):
    assert not compute_features(np.full((1, 250), level), RATE, NAMES).any()


@pytest.mark.parametrize("rate", [250, 256])
def test_the_wearable_filter_passes_eeg_and_removes_either_mains(rate):
    hertz = [0.01, 3, 10, 28, 50, 60]
    gain = abs(signal.sosfreqz(Filter.wearable(rate).sections, hertz, fs=rate)[1])
    np.testing.assert_allclose(gain[1:4], [1, 1, 0.5**0.5], atol=0.03)
    assert gain[[0, 4, 5]].max() < 1e-3
