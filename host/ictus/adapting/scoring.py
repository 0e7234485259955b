"""Count what a model finds, and how soon, in a wearer's EEG."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ictus.adapting.pieces import Piece
from ictus.detection import detect
from ictus.detection.results import first_flags
from ictus.errors import IctusWarning
from ictus.model import Model
from ictus.training.labels import covered, tidy


@dataclass(frozen=True)
class Tally:
    """How a model did on the wearer's EEG. `latencies` has one a seizure, NaN if it was missed."""

    latencies: tuple[float, ...]
    false_alarms: int

    @property
    def found(self) -> int:
        """The seizures that were newly flagged."""
        return int(np.isfinite(self.latencies).sum())

    def is_worse_than(self, other: "Tally") -> bool:
        """Tell whether it finds fewer seizures or later, or adds false alarms for no gain."""
        return self.shortfall(other) is not None

    def shortfall(self, other: "Tally") -> str | None:
        """Say in what way it is worse, if it is."""
        delays = np.subtract(self.latencies, other.latencies)
        if self.found < other.found:
            return "found fewer seizures"
        if np.isfinite(delays).any() and np.nanmedian(delays) > 0:
            return f"found seizures {np.nanmedian(delays):.3g} s later"
        if self.false_alarms > other.false_alarms and self.found == other.found:
            return "raised more false alarms, and found no more seizures"
        return None

    def __str__(self) -> str:
        alarms = f"false alarms: {self.false_alarms}"
        after = (
            f", after a median of {round(np.nanmedian(self.latencies), 1):g} s"
            if self.found
            else ""
        )
        found = f"seizures found: {self.found} of {len(self.latencies)}{after}; "
        return (found if self.latencies else "") + alarms


def tally(models: Sequence[Model], pieces: Sequence[Piece]) -> Tally:
    """Score each piece with its own model."""
    latencies, false = [], 0
    for model, piece in zip(models, pieces, strict=True):
        # The cold start is not adapted, and a piece cut from a wearer's day never had one.
        own = [b for b in model.backstops if b.features == model.classifier.features]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IctusWarning)  # Reading its features gave them already.
            events = detect(piece.recording, model.replace(cold_start=None, backstops=own)).events
        flags = [flag for flag in events if flag.detector == model.name]
        seizures = piece.seizures
        spans = [span for _, span in seizures]
        raised = {first: flag.raised for first, flag in first_flags(flags, spans, newly=True)}
        latencies += [raised.get(first, np.nan) - onset for onset, (first, _) in seizures]
        excused = tidy([*spans, *piece.unsure], np.inf)
        false += int((covered([(flag.onset, flag.end) for flag in flags], excused) == 0).sum())
    return Tally(tuple(latencies), false)
