import edfio
import numpy as np
import pytest
from scipy import signal

from ictus_device.drivers import resample
from support.micropython import BoardError

PAIRS = [(250, 256), (256, 250), (500, 250), (500, 256), (104, 50), (104.17, 50), (128, 250)]

SCRIPTED = """
    class Scripted:
        def __init__(self, rate, reads):
            self.rate, self.reads = rate, reads
        def available(self):
            return len(self.reads[0][0][0])
        def read(self):
            samples, lead_off, lost = self.reads.pop(0)
            return np.array(samples), lead_off, lost

    sensor = Resampler(Scripted(source, reads), target, straight)
    result = [(sensor.available(), sensor.read()) for _ in range(len(reads))]
"""


def run(bench, source, target, reads, straight=False):
    outcome = bench.run(SCRIPTED, source=source, target=target, reads=reads, straight=straight)
    return [(promised, *read) for promised, read in outcome if read[0] is not None]


def whole(bench, source, target, rows, cuts=(), straight=False):
    parts = [(part, 0, 0) for part in np.split(rows, cuts, axis=1)]
    reads = run(bench, source, target, parts, straight)
    assert all(promised == len(samples[0]) for promised, samples, _, _ in reads)
    return np.hstack([samples for _, samples, _, _ in reads])


def tones(frequencies, rate, count):
    return np.sin(2 * np.pi * np.outer(frequencies, np.arange(count) / rate) + 1)


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_tones_in_the_pass_band_keep_their_size_and_time(bench, source, target):
    frequencies = np.linspace(0.01, 0.3, 12) * min(source, target)
    result = whole(bench, source, target, tones(frequencies, source, int(3 * source)))
    up, down = resample._ratio(source, target)
    assert source * up / down == pytest.approx(target, rel=3e-4)
    assert 3 * target - result.shape[1] <= 4 * max(1, target / source) + 2
    error = result - tones(frequencies, source * up / down, result.shape[1])
    assert np.abs(error[:, 10:]).max() < 0.006


@pytest.mark.parametrize(("source", "target"), [(500, 250), (500, 256), (104, 50), (1000, 250)])
def test_what_would_fold_into_the_pass_band_is_49_db_down(bench, source, target):
    frequencies = np.linspace(0.7 * target, source / 2, 20)
    result = whole(bench, source, target, tones(frequencies, source, source))
    assert np.abs(result[:, 10:]).max() < 10 ** (-49 / 20)


@pytest.mark.parametrize(("source", "target"), PAIRS)
@pytest.mark.parametrize("channels", [1, 3])
def test_the_result_does_not_depend_on_how_reads_are_cut(bench, source, target, channels):
    random = np.random.default_rng(0)
    rows = random.normal(size=(channels, 700))
    cuts = np.unique([*range(1, 30), *random.integers(1, 700, 60)])
    np.testing.assert_array_equal(
        whole(bench, source, target, rows, cuts), whole(bench, source, target, rows)
    )


@pytest.mark.parametrize("source", [104.17, 103.23, 208.3])
def test_straight_lines_keep_a_heads_movement_however_reads_are_cut(bench, source):
    frequencies, cuts = [0.5, 2, 5], [1, 2, 3, 50, 51, 155, 300]
    result = whole(bench, source, 250, tones(frequencies, source, 400), cuts, straight=True)
    up, down = resample._ratio(source, 250)
    assert result.shape[1] == np.ceil(399 * up / down)
    assert np.abs(result - tones(frequencies, source * up / down, result.shape[1])).max() < 0.012


def test_real_eeg_agrees_with_scipy(bench, shared_data):
    edf = edfio.read_edf(min((shared_data / "chbmit").glob("*/eeg/*.edf")))
    rows = np.array([channel.data[:2560] for channel in edf.signals[:4]])
    result = whole(bench, 256, 250, rows)
    expected = signal.resample_poly(rows, 125, 128, axis=1, window=("kaiser", 10))
    difference = result - expected[:, : result.shape[1]]
    in_band = signal.sosfiltfilt(signal.butter(8, 70, fs=250, output="sos"), difference)
    assert in_band[:, 100:-100].std() < 0.003 * rows.std()


@pytest.mark.parametrize(("source", "target"), PAIRS[:3])
def test_float32_is_right_on_an_offset_of_180_mv(monkeypatch, source, target):
    """The simulated board is float64, so this one runs on numpy, with float32 arrays."""

    class Once:
        rate = source

        def __init__(self, rows):
            self.read = lambda: (rows, 0, 0)

    eeg = np.random.default_rng(0).normal(0, 30, 1000)
    rows = np.float32([180_000 + eeg, np.full(1000, 187_500)])
    exact = resample.Resampler(Once(np.float64(rows)), target).read()[0]
    zeros = np.zeros
    with monkeypatch.context() as patch:
        patch.setattr(np, "zeros", lambda shape: zeros(shape, np.float32))
        single = resample.Resampler(Once(rows), target).read()[0]
    assert single.dtype == np.float32
    assert np.abs(single - exact).max() < 0.01
    assert set(single[1]) == {187_500}


@pytest.mark.parametrize(("source", "target"), PAIRS[:5])
def test_time_runs_on_through_gaps_and_nothing_leaks_across(bench, source, target):
    ramp = np.arange(1200.0)[None] / source * target
    parts = [(0, 300, 0), (301, 303, 1), (400, 700, 97), (777, 1200, 77)]
    reads = run(bench, source, target, [(ramp[:, a:b] + 1e4 * a, 0, n) for a, b, n in parts])
    position = 0
    for (_, (samples,), _, lost), first in zip(reads, (0, 400, 777), strict=True):
        position += lost
        expected = position + np.arange(len(samples)) + 1e4 * first
        np.testing.assert_allclose(samples, expected, atol=0.3, rtol=0)
        position += len(samples)


def test_lead_off_covers_every_output_that_the_loose_samples_touch(bench):
    reads = [([[0.0] * 3, [1e5 * (n == 10)] * 3], 2 * (n == 10), 0) for n in range(20)]
    outputs = run(bench, 250, 256, reads)
    assert all(lead_off == 2 for _, samples, lead_off, _ in outputs if any(samples[1]))
    assert 0 < sum(lead_off == 2 for _, _, lead_off, _ in outputs) <= 4


def test_equal_rates_pass_through(bench):
    assert run(bench, 250, 250, [([[1.0, 5.0]], 1, 7)]) == [(2, [[1, 5]], 1, 7)]


@pytest.mark.parametrize("target", [0, 257])
def test_an_impossible_rate_is_refused(bench, target):
    with pytest.raises(BoardError, match=f"cannot bring 250 Hz to {target} Hz"):
        run(bench, 250, target, [])
