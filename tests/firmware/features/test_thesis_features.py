"""The features of the named sets: against other code, on hostile signals, and in MicroPython."""

import numpy as np
import pytest
from scipy import signal

from ictus.features import SETS, compute_features, expand_features, resolve_features
from ictus_device.features import FeatureSet
from ictus_device.windows import Windows
from support.feature_references import reference

EEG = [*expand_features("eeg,epileptiform"), "max_autocorrelation", "wavelet_energy:40"]
AXES = ["GyroX", "GyroY", "GyroZ"]
SIZES = [(128, 32), (250, 62), (250, 125), (250, 250), (256, 1024), (250, 2000)]

ON_BOARD = """
import sys
from ictus_device.features import FeatureSet
from ictus_device.windows import Windows
def find(item):
    if isinstance(item, list):
        return tuple(find(part) for part in item)
    if isinstance(item, dict):
        __import__(item["module"])
        return getattr(sys.modules[item["module"]], item["name"])
    return item
windows = Windows(np.array(rows), rate, channels)
before = windows.rows.tolist()
result = FeatureSet(find(features)).compute(windows)
assert windows.rows.tolist() == before
"""


def eeg_like(count, length, seed=0):
    noise = np.random.default_rng(seed).normal(size=(count, length + 200))
    rows = 8 * signal.lfilter([1], [1, -1.2, 0.35], noise)[:, 200:] + 5
    rows[:, 10:13] = rows[:, 9:10]  # Some inactive samples.
    return rows


def hostile(length):
    time, noise = np.arange(length), eeg_like(1, length)[0]
    rail = np.full(length, 187_500.0)
    return np.array(
        [
            0 * rail,
            0 * rail + 0.1,
            rail,
            np.where(time < length // 2, rail, -rail),
            np.where(time % 2, rail, -rail),
            np.where(time == length - 1, rail, 0),
            np.clip(1e5 * noise, -rail, rail),
            180_000 + noise,
            time * 1.0,
            100 * np.sin(time / 20),
            100 * np.exp(-((time / length * 40 - 10) ** 2)),
            *(noise * scale for scale in (1e-4, 1e-8, 1e-20, 1e-38)),
        ]
    )


def on_host(names, windows):
    features = resolve_features(names, 250, 2000)
    return FeatureSet(features).compute(windows)


def on_board(micropython, names, windows):
    def portable(item):
        if isinstance(item, tuple | list):
            return [portable(part) for part in item]
        return {"module": item.__module__, "name": item.__name__} if callable(item) else item

    features = portable(resolve_features(names, 250, 2000))
    values = {"rows": windows.rows, "rate": windows.rate, "channels": windows.channels}
    return np.array(micropython.run(ON_BOARD, features=features, **values))


def assert_same(names, actual, expected, tolerance=1e-6):
    for place, name in enumerate(names):
        np.testing.assert_allclose(
            actual[:, place], expected[:, place], rtol=tolerance, atol=1e-8, err_msg=name
        )


@pytest.mark.parametrize(("rate", "length"), SIZES)
def test_every_eeg_feature_matches_independent_code(rate, length):
    rows = eeg_like(3, length)
    expected = np.array([[reference(name, row, rate) for name in EEG] for row in rows])
    assert_same(EEG, compute_features(rows, rate, EEG), expected)


@pytest.mark.filterwarnings("ignore")
def test_features_match_mne_features(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # Compiling takes half a minute.
    from mne_features import univariate

    rows = eeg_like(3, 256)
    rows -= rows.mean(axis=1, keepdims=True)
    theirs = {
        "svd_entropy": univariate.compute_svd_entropy(rows),
        "fisher_information": univariate.compute_svd_fisher_info(rows),
        "line_length": univariate.compute_line_length(rows) * 255,
        "zero_crossings": univariate.compute_zero_crossings(rows),
        "kurtosis": univariate.compute_kurtosis(rows),
    }
    ours = compute_features(rows, 256, list(theirs))
    assert_same(list(theirs), ours, np.column_stack(list(theirs.values())))


def test_a_sine_has_its_closed_forms():
    step = 2 * np.pi * 10 / 256
    expected = {
        "activity": 200,
        "kurtosis": 1.5,
        "nonlinear_energy": 400 * np.sin(step) ** 2,
        "mobility": 2 * np.sin(step / 2),
        "complexity": 1,
        "band_power:9-11": 200,
        "relative_power:9-11": 1,
        "peak_frequency": 10,
        "mean_frequency": 10,
        "spectral_edge:90": 10,
        "derivative_crossings:1": 80,
    }
    values = compute_features([20 * np.sin(step * np.arange(1024) + 0.3)], 256, list(expected))
    assert dict(zip(expected, values[0], strict=True)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("length", [32, 128, 1024])
def test_every_gyroscope_feature_matches_independent_code(length):
    steps = eeg_like(6, length).reshape(2, 3, length)
    windows = Windows(eeg_like(4, 2 * length, seed=1), 256, ["F7", "F8"])
    windows.views["gyro"] = Windows(steps.reshape(6, length), 128, AXES)
    expected = []
    for axes in steps:
        speed = np.linalg.norm(axes, axis=0)
        signals = {"gyro_x": axes[0], "gyro_y": axes[1], "gyro_speed": speed}
        for taps in (10, 50):
            padded = np.concatenate([np.full(taps - 1, speed.mean()), speed])
            signals[f"gyro_ma{taps}"] = np.convolve(padded, np.ones(taps) / taps, "valid")
        parts = [name.split(":", 1) for name in SETS["gyro"]]
        expected += [[reference(name, signals[source], 128) for source, name in parts]] * 2
    assert_same(SETS["gyro"], on_host(SETS["gyro"], windows), np.array(expected))


def test_a_gyroscope_may_be_the_main_signal_and_lack_an_axis():
    rows = eeg_like(2, 125)
    names = ["gyro_x:rms", "gyro_y:rms", "gyro_z:rms", "gyro_speed:rms"]
    x, z = np.sqrt(np.mean(rows**2, axis=1))
    values = on_host(names, Windows(rows, 125, ["GyroX", "GyroZ"]))
    np.testing.assert_allclose(values, [[x, 0, z, np.hypot(x, z)]] * 2)


def test_gyroscope_features_are_never_taken_from_eeg():
    with pytest.raises(ValueError, match="no gyro view"):
        on_host(["gyro_x:rms"], Windows(eeg_like(1, 125), 125))


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("length", [62, 250, 2000])
def test_flat_railed_and_tiny_signals_give_finite_features(length, precision):
    rows = hostile(length).astype(precision)
    with np.errstate(divide="raise", over="raise", invalid="raise"):
        eeg = on_host(EEG, Windows(rows, 250))
        gyro = on_host(SETS["gyro"], Windows(np.repeat(rows, 3, axis=0), 125, AXES))
    assert np.abs(np.concatenate([eeg, gyro], axis=None)).max() < 1e15


def test_float32_gives_nearly_the_same_features():
    rows = signal.sosfilt(signal.butter(4, 40, fs=250, output="sos"), eeg_like(40, 500))
    exact = on_host(EEG, Windows(rows, 250))
    single = on_host(EEG, Windows(rows.astype(np.float32), 250))
    assert np.all(np.abs(single - exact) <= 0.01 * exact.std(axis=0))


def test_a_feature_does_not_depend_on_its_company():
    rows = eeg_like(2, 250)
    alone = np.hstack([compute_features(rows, 250, name) for name in EEG])
    np.testing.assert_array_equal(compute_features(rows, 250, EEG[::-1])[:, ::-1], alone)


@pytest.mark.parametrize(("rate", "length"), [SIZES[0], SIZES[2], SIZES[-1]])
@pytest.mark.parametrize("channels", [["F7"], ["F7", "F8", "T7"]])
def test_micropython_computes_the_same_eeg_features(micropython, rate, length, channels):
    windows = Windows(eeg_like(len(channels), length), rate, channels)
    assert_same(EEG, on_board(micropython, EEG, windows), on_host(EEG, windows))


@pytest.mark.parametrize("length", [31, 500])
def test_micropython_computes_the_same_gyroscope_features(micropython, length):
    windows, names = Windows(eeg_like(3, length), 125, AXES), SETS["gyro"]
    assert_same(names, on_board(micropython, names, windows), on_host(names, windows))


def test_micropython_stays_finite_on_flat_railed_and_tiny_signals(micropython):
    rows = hostile(125)
    assert np.isfinite(on_board(micropython, EEG, Windows(rows, 250))).all()
    for first in range(0, len(rows), 3):
        windows = Windows(rows[first : first + 3], 125, AXES)
        assert np.isfinite(on_board(micropython, SETS["gyro"], windows)).all()


def test_ulab_without_complex_numbers_scipy_or_bincount_gives_the_same(micropython):
    micropython.run(
        """
        from ictus_device import ops
        class Transforms:
            def fft(self, samples):
                result = np.fft.fft(samples)
                return np.real(result), np.imag(result)
        class Plain:
            fft = Transforms()
            def __getattr__(self, name):
                if name in ("real", "imag", "conjugate", "bincount"):
                    raise AttributeError(name)
                return getattr(np, name)
        ops.np = Plain()
        ops.find_sosfilt = lambda: ops._plain_sosfilt
        """
    )
    windows = Windows(eeg_like(2, 125), 250, ["F7", "F8"])
    assert_same(EEG, on_board(micropython, EEG, windows), on_host(EEG, windows))
