"""Each feature of one window, worked out by other people's code or straight from its formula."""

import math

import numpy as np
import pywt
from scipy import linalg, signal, stats


def reference(name, x, rate):
    function, _, numbers = name.partition(":")
    arguments = [int(number) for number in numbers.split("-") if number]
    if function in _IN_TIME:
        return _IN_TIME[function](x, *arguments)
    if function == "wavelet_energy":
        level = math.ceil(math.log2(rate / 2 / arguments[0]))
        return np.sum(pywt.downcoef("d", x - x.mean(), "db4", "zero", level) ** 2) / len(x)
    size = 2 ** math.ceil(math.log2(max(len(x), rate)))
    hertz, density = signal.periodogram(x, rate, nfft=size)
    return _IN_FREQUENCY[function](hertz[:-1], density[:-1] * rate / size, *arguments)


def _crossings(x, order=0):
    return np.count_nonzero(np.diff(np.diff(x, order) > 1e-4))


def _ar_fit(x, order):
    x, half = x - x.mean(), len(x) // 2
    covariance = signal.correlate(x[:half], x[:half], method="direct")[half - 1 :]
    weights = linalg.solve_toeplitz(covariance[:order], covariance[1 : order + 1])
    errors = signal.lfilter([1, *-weights], 1, x)[half:]
    return 100 * (1 - np.abs(errors).sum() / np.abs(x[half:] - x[half:].mean()).sum())


def _singular_shares(x):
    values = linalg.svdvals(np.lib.stride_tricks.sliding_window_view(x - x.mean(), 19)[:, ::2])
    return values / values.sum()


def _fisher(x):
    shares = _singular_shares(x)
    return np.sum(np.diff(shares) ** 2 / shares[:-1])


def _max_autocorrelation(x):
    x = x - x.mean()
    return max(np.mean(x[lag:] * x[:-lag]) for lag in range(1, len(x) // 2 + 1))


def _mobility(x):
    return np.std(np.diff(x)) / np.std(x)


def _band(hertz, power, low, high):
    return power[(hertz >= low) & (hertz < high)].sum()


_IN_TIME = {
    "line_length": lambda x: linalg.norm(np.diff(x), 1),
    "rms": lambda x: linalg.norm(x) / math.sqrt(len(x)),
    "slope": lambda x: np.diff(x).mean(),
    "activity": np.var,
    "mobility": _mobility,
    "complexity": lambda x: _mobility(np.diff(x)) / _mobility(x),
    "skewness": stats.skew,
    "kurtosis": lambda x: stats.kurtosis(x, fisher=False),
    "nonlinear_energy": lambda x: np.mean(x[1:-1] ** 2 - x[:-2] * x[2:]),
    "zero_crossings": _crossings,
    "derivative_crossings": _crossings,
    "derivative_variance": lambda x, order: np.var(np.diff(x, order)),
    "inactive_samples": lambda x: np.sum(np.abs(np.diff(x)) < 0.01),
    "max_autocorrelation": _max_autocorrelation,
    "ar_fit": _ar_fit,
    "shannon_entropy": lambda x: stats.entropy(np.histogram(x, 16)[0]),
    "svd_entropy": lambda x: stats.entropy(_singular_shares(x), base=2),
    "fisher_information": _fisher,
}
_IN_FREQUENCY = {
    "band_power": _band,
    "relative_power": lambda f, p, low, high: _band(f, p, low, high) / p.sum(),
    "peak_frequency": lambda f, p: f[p.argmax()],
    "spectral_edge": lambda f, p, q: np.percentile(f, q, weights=p, method="inverted_cdf"),
    "mean_frequency": lambda f, p: np.average(f, weights=p),
    "bandwidth": lambda f, p: math.sqrt(np.cov(f, aweights=p, bias=True)),
    "spectral_entropy": lambda _, p: stats.entropy(p) / math.log(len(p)),
}
