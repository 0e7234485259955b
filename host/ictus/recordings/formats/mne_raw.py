"""MNE Raw objects, and the files that only MNE opens."""

import re
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ictus.errors import IctusError
from ictus.recordings.channels import Stored, kind_by_label
from ictus.recordings.events import Event
from ictus.recordings.recording import Recording

MNE_SUFFIXES = (".vhdr", ".set", ".fif", ".fif.gz", ".gdf", ".cnt", ".mff", ".nxe", ".lay", ".cdt")
_IN_VOLTS = ("eeg", "seeg", "ecog", "dbs")


def open_with_mne(path: Path) -> Recording:
    """Open a file of none of Ictus's own formats."""
    unknown = f"{path} is not EDF, BDF or a table of samples"
    if path.suffix.lower() in (".mat", ".npy", ".npz"):
        raise IctusError(
            f"{unknown}, but arrays with no fixed layout. Load it in Python and use "
            "Recording.from_array, or export it as EDF."
        )
    try:
        import mne
    except ImportError:
        raise IctusError(
            f"{unknown}. For BrainVision, EEGLAB, FIF and the other formats of MNE, install the "
            "extra: pip install 'ictus[mne]'."
        ) from None
    try:
        with mne.use_log_level("error"):
            raw = mne.io.read_raw(path)
    except Exception as error:  # MNE's readers raise whatever a damaged file leads to.
        cause = re.split(r"\n|\. ", str(error).strip())[0][:200] or type(error).__name__
        raise IctusError(
            f"{unknown}, and MNE cannot open it ({cause}). Export it as EDF."
        ) from error
    return from_raw(raw, path)


def from_raw(raw: Any, path: Path | None = None) -> Recording:
    """Wrap a Raw, which is read piece by piece unless it is loaded."""
    rate = float(raw.info["sfreq"])
    types = raw.get_channel_types()
    marks = raw.annotations
    events = [
        Event(float(onset - raw.first_time), float(duration), str(text))
        for onset, duration, text in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
    ]
    skipped = [event for event in events if event.label.upper() == "BAD_ACQ_SKIP"]

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        unique, order = np.unique(rows, return_inverse=True)
        samples = raw.get_data(unique, start, stop, verbose="error")[order]
        for gap in skipped:  # MNE fills these with zeros.
            first, last = (max(0, round(time * rate) - start) for time in (gap.onset, gap.end))
            samples[:, first:last] = np.nan
        return samples

    start = raw.info["meas_date"]
    return Recording(
        [_signal(name, kind, rate) for name, kind in zip(raw.ch_names, types, strict=True)],
        read,
        duration=raw.n_times / rate,
        format="MNE Raw",
        path=path,
        start=start + timedelta(seconds=raw.first_time) if start else None,
        annotations=events,
    )


def _signal(label: str, mne_type: str, rate: float) -> Stored:
    named = kind_by_label(label)
    if mne_type in _IN_VOLTS:  # Many of MNE's readers call every channel EEG.
        kind = named or "eeg"
        return Stored(label, rate, "" if kind in ("gyro", "accel") else "V", kind)
    if mne_type in ("ecg", "resp"):
        return Stored(label, rate, "V", mne_type)
    return Stored(label, rate, "", named if named and named != "eeg" else "other")
