"""Host features beside mne-features, on the features that both have, in CPU time on one core.

python benchmarks/features_host.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from mne_features import univariate
from mne_features.feature_extraction import extract_features
from scipy import signal
from threadpoolctl import threadpool_limits

from ictus.features import SETS, compute_features

RATE, CHANNELS, SECONDS = 256, 8, 600
BANDS = np.array([[low, low + 2] for low in range(11)], dtype=float)
FFT = {"psd_method": "fft"}  # Its fastest, and the same periodogram as ours.
SHARED = {
    "line_length": (["line_length"], {}),
    "rms": (["rms"], {}),
    "variance": (["activity"], {}),
    "hjorth_mobility": (["mobility"], {}),
    "hjorth_complexity": (["complexity"], {}),
    "skewness": (["skewness"], {}),
    "kurtosis": (["kurtosis"], {}),
    "zero_crossings": (["zero_crossings"], {}),
    "pow_freq_bands": (
        [f"relative_power:{low:g}-{high:g}" for low, high in BANDS],
        FFT | {"freq_bands": BANDS},
    ),
    "spect_edge_freq": (
        [f"spectral_edge:{percent}" for percent in (80, 90, 95)],
        FFT | {"edge": [0.8, 0.9, 0.95]},
    ),
    "spect_entropy": (["spectral_entropy"], FFT),
    "svd_entropy": (["svd_entropy"], {}),
    "svd_fisher_info": (["fisher_information"], {}),
}


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the least CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def by_extractor(windows: np.ndarray, functions: list[str]) -> None:
    """Call mne-features as its manual does."""
    options = {f"{f}__{key}": value for f in functions for key, value in SHARED[f][1].items()}
    extract_features(windows, RATE, functions, options, n_jobs=1)


def by_functions(windows: np.ndarray, functions: list[str]) -> None:
    """Call its functions directly on hundreds of rows, which spares its overhead an epoch."""
    rows = windows.reshape(-1, windows.shape[-1])
    for part in np.array_split(rows, max(1, rows.size // 2**16)):
        for function in functions:
            options = SHARED[function][1]
            rate = [RATE] if "psd_method" in options else []
            getattr(univariate, f"compute_{function}")(*rate, part, **options)


def main() -> None:
    """Print the table."""
    noise = np.random.default_rng(0).normal(size=(CHANNELS, SECONDS * RATE))
    samples = 8 * signal.lfilter([1], [1, -1.2, 0.35], noise)
    print(f"CPU seconds for {SECONDS} s of {CHANNELS} simulated channels at {RATE} Hz\n")
    print("| window | features | Ictus | extract_features | its functions, batched |")
    print("|---|---|---|---|---|")
    for seconds in (1, 4):
        windows = samples.reshape(CHANNELS, -1, seconds * RATE).swapaxes(0, 1).copy()
        for functions in (list(SHARED), [name for name in SHARED if "svd" not in name]):
            names = [name for function in functions for name in SHARED[function][0]]
            ours = cpu_seconds(partial(compute_features, windows, RATE, names))
            theirs = [
                cpu_seconds(partial(f, windows, functions)) for f in (by_extractor, by_functions)
            ]
            cells = " | ".join(f"{spent:.2f} ({spent / ours:.1f} times)" for spent in theirs)
            print(f"| {seconds} s | {len(names)} | {ours:.3f} | {cells} |")
        whole = cpu_seconds(partial(compute_features, windows, RATE, SETS["eeg"]))
        print(f"| {seconds} s | eeg set, 69 | {whole:.3f} | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
