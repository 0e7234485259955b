"""Mark recordings by the ridge of their Morlet spectrogram (Kershner et al. 2019)."""

from ictus.methods.ridges.drawing import draw_spectrogram
from ictus.methods.ridges.marking import Fragment, Marks, mark_ridges

__all__ = ["Fragment", "Marks", "draw_spectrogram", "mark_ridges"]
