"""Read MIT-BIH record 100, and match found beats with its labels."""

import numpy as np

RATE = 360
_BEAT_CODES = {*range(1, 14), 25, 30, 34, 35, 38, 41}
_SKIP, _FIRST_MODIFIER, _TEXT = 59, 60, 63
_TOLERANCE_S = 0.15  # As in ANSI/AAMI EC57.


def read_leads(path):
    """Return the two leads of a file in WFDB's format 212."""
    low, shared, high = np.fromfile(path, np.uint8).reshape(-1, 3).astype(int).T
    leads = np.array([low | (shared & 15) << 8, high | (shared >> 4) << 8])
    return np.where(leads > 2047, leads - 4096, leads).astype(float)


def read_beats(path):
    """Return the times in seconds of the beats in a WFDB annotation file."""
    words, sample, beats = iter(np.fromfile(path, "<u2").tolist()), 0, []
    for word in words:
        code, value = divmod(word, 1024)
        if code == _SKIP:
            sample += next(words) << 16 | next(words)
        elif code == _TEXT:
            for _ in range((value + 1) // 2):
                next(words)
        elif code < _FIRST_MODIFIER:
            sample += value
            beats += [sample] * (code in _BEAT_CODES)
    return np.array(beats) / RATE


def sensitivity_and_precision(found, labelled):
    """Match one to one: a second detection of a beat is a false one."""
    nearest = np.searchsorted((labelled[:-1] + labelled[1:]) / 2, found)
    hits = np.unique(nearest[np.abs(labelled[nearest] - found) <= _TOLERANCE_S]).size
    return hits / labelled.size, hits / found.size
