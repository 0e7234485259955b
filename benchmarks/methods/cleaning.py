"""What stationary wavelet cleaning takes from artefacts, and leaves of seizures."""

from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import loadmat

from benchmarks.methods.row import Row
from benchmarks.methods.unseen import recordings
from ictus import Recording, clean
from ictus.cleaning.measures import cleaning_quality
from ictus.simulation import TEMPORAL_CHANNELS

_OCULAR_RATE, _RATE = 200, 250
_NOTABLE_ARTEFACT_DB = -10
_BANDS = ((2, 20), (0.5, 40))


def rows(data: Path) -> list[Row]:
    return [
        *(_ocular_row(data, preset) for preset in ("paper", "deep", "blinks")),
        *(_blink_row(data, preset) for preset in ("deep", "blinks")),
        *_seizure_rows(data),
    ]


def _cleaned(samples: np.ndarray, rate: float, **settings: object) -> np.ndarray:
    names = [f"EEG{index}" for index in range(len(samples))]
    recording = Recording.from_array(samples, rate, names)
    return clean(recording, **settings).load(recording.names(), rate)


def _ocular_row(data: Path, preset: str) -> Row:
    pure, mixed = (loadmat(data / f"ocular-pair/{n}.mat")[n] for n in ("pure", "contaminated"))
    cleaned = _cleaned(mixed, _OCULAR_RATE, preset=preset)
    quality = cleaning_quality(pure, mixed, cleaned, _OCULAR_RATE)
    hit = quality.artefact_snr > _NOTABLE_ARTEFACT_DB
    before, gain = np.sqrt(((mixed - pure) ** 2).mean(axis=1)), quality.snr_gain[hit].mean()
    harm = ((_cleaned(pure, _OCULAR_RATE, preset=preset) - pure) ** 2).sum() / (pure**2).sum()
    return Row(
        method=f"Wavelet cleaning, {preset}",
        published="SNR 5.5 to 10.5 dB, RMSE 9.6 to 31.1",
        ours=(
            f"on the {hit.sum()} channels with EOG over {_NOTABLE_ARTEFACT_DB} dB (artefact SNR "
            f"{quality.artefact_snr[hit].mean():.1f} dB): SNR {gain:+.1f} dB, correlation "
            f"{quality.correlation_gain[hit].mean():+.0f} %, RMSE {before[hit].mean():.1f} to "
            f"{quality.rmse[hit].mean():.1f} uV, spectral distortion "
            f"{quality.spectral_distortion[hit].mean():.2f}; on the rest RMSE "
            f"{before[~hit].mean():.1f} to {quality.rmse[~hit].mean():.1f} uV; "
            f"{harm:.1%} of clean EEG's power changed"
        ),
        data=f"ocular-pair, {len(pure)} channels, semi-simulated",
    )


def _seizure_rows(data: Path) -> list[Row]:
    by_set = {name: _correlations(data, name) for name in ("siena", "chbmit")}
    by_set["both sets"] = [*by_set["siena"], *by_set["chbmit"]]
    return [
        Row(
            method="Wavelet cleaning, blinks, on seizures",
            published="3 of 3 seizures still recognised",
            ours="; ".join(
                f"correlation at {low} to {high} Hz: median {np.median(own):.3f}, mean "
                f"{own.mean():.3f}, least {min(own):.2f}"
                for (low, high), own in zip(_BANDS, np.transpose(correlations), strict=True)
            ),
            data=f"{name}, {len(correlations)} seizures",
        )
        for name, correlations in by_set.items()
    ]


def _correlations(data: Path, name: str) -> list[list[float]]:
    """Real seizures hold artefacts too, so what is lost is not all seizure."""
    bands = [signal.butter(4, band, "bandpass", fs=_RATE, output="sos") for band in _BANDS]
    correlations = []
    for item in recordings(data, name):
        if item.events[0].is_seizure:
            raw = _temporal(item.open())
            pair = np.array([raw, _cleaned(raw, _RATE)])
            filtered = (signal.sosfiltfilt(band, pair).reshape(2, -1) for band in bands)
            correlations.append([np.corrcoef(both)[0, 1] for both in filtered])
    return correlations


def _temporal(recording: Recording) -> np.ndarray:
    if set(TEMPORAL_CHANNELS) <= set(recording.names()):
        return recording.load(TEMPORAL_CHANNELS, _RATE)
    return np.array([np.subtract(*recording.load(c.split("-"), _RATE)) for c in TEMPORAL_CHANNELS])


def _blink_row(data: Path, preset: str) -> Row:
    blinks = [i for i in recordings(data, "movements") if "blink" in i.events[0].label]
    samples = [item.open().load(["EEG"], _RATE) for item in blinks]
    left = [_cleaned(own, _RATE, preset=preset).std() / own.std() for own in samples]
    return Row(
        method=f"Wavelet cleaning, {preset}, on blinks",
        ours=f"a median {np.median(left):.0%} of the amplitude is left, at most {max(left):.0%}",
        data=f"movements, {len(left)} files with a blink every second",
    )
