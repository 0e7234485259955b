import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictus.errors import IctusError
from ictus.recordings import Recording

RATE_PAIRS = [(256, 250), (250, 256), (64, 250), (512, 250), (173.61, 250), (250, 250)]


def resampled(samples, stored, rate):
    return Recording.from_array(samples, stored, ["Cz"]).load(["Cz"], rate)[0]


def sine(hertz, rate, seconds=8):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)


@pytest.mark.parametrize(("stored", "rate"), RATE_PAIRS)
def test_a_sine_on_a_large_offset_keeps_its_size_and_phase(stored, rate):
    result = resampled(180_000 + 100 * sine(10, stored), stored, rate) - 180_000
    error = result - 100 * sine(10, rate)[: len(result)]
    assert np.abs(error[rate // 4 : -rate // 4]).max() < 0.1
    assert np.abs(result).max() < 110


@pytest.mark.parametrize(("stored", "rate"), RATE_PAIRS)
def test_a_stuck_channel_stays_flat_to_the_last_bit_even_beside_a_gap(stored, rate):
    samples = np.full(2000, 187_500.022)
    samples[500:800] = np.nan
    result = resampled(samples, stored, rate)
    assert set(result[~np.isnan(result)]) == {187_500.022}


def test_what_the_new_rate_cannot_hold_is_filtered_out():
    assert np.abs(resampled(sine(200, 512), 512, 250)[50:-50]).max() < 1e-3


@pytest.mark.parametrize("rate", [250, 100, 512])
def test_a_gap_stays_at_its_time_and_does_not_spread(rate):
    samples = sine(10, 256)
    samples[512:768] = np.nan
    missing = np.flatnonzero(np.isnan(resampled(samples, 256, rate)))
    assert missing.tolist() == list(range(2 * rate, 3 * rate))


def test_only_dropouts_of_up_to_50_ms_are_bridged():
    ramp = np.arange(1000.0)
    samples = ramp.copy()
    samples[100:112] = samples[300:313] = np.nan
    result = resampled(samples, 256, 256)
    assert result[:300] == pytest.approx(ramp[:300])
    assert np.isnan(result).sum() == 13
    assert np.isnan(samples).sum() == 25, "the caller's array must be left alone"


@given(
    rates=st.sampled_from(RATE_PAIRS),
    seconds=st.integers(1, 4),
    holes=st.lists(st.tuples(st.integers(0, 1200), st.integers(1, 80)), max_size=8),
)
def test_samples_do_not_depend_on_the_size_of_the_pieces(rates, seconds, holes):
    samples = np.random.default_rng(0).normal(40_000, 50, 1200)
    for start, length in holes:
        samples[start : start + length] = np.nan
    recording = Recording.from_array(samples, rates[0], ["Cz"])
    pieces = list(recording.stream(["Cz"], rates[1], seconds=seconds))
    assert {piece.shape[1] for piece in pieces[:-1]} <= {seconds * rates[1]}
    np.testing.assert_array_equal(np.hstack(pieces), recording.load(["Cz"], rates[1]))


def test_a_missing_channel_is_named_before_anything_is_read():
    with pytest.raises(IctusError, match=r"no channel F7\. It has Cz"):
        Recording.from_array([1, 2], 10, ["Cz"]).stream(["F7"], 10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((100, 2)), 10, ["C3", "C4"]), "one row a channel"),
        (([1, 2], 0, ["C3"]), "rate of 0 Hz"),
        (([1, 2], 10, ["C3"], ["brain"]), "eeg, gyro"),
        ((["x"], 10, ["C3"]), "array of numbers"),
    ],
)
def test_a_wrong_array_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(IctusError, match=cause):
        Recording.from_array(*arguments)
