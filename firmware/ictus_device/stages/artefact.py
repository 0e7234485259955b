"""An artefact detector inside a seizure model, to annotate, reject or fuse with its flags."""

from ictus_device.detector import Scorer, Verdict
from ictus_device.ops import np
from ictus_device.stages._fusion import align, veto
from ictus_device.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array

VIEW = "artefact"


def summarise(parts: "list[Verdict]") -> "tuple[Array, Array, Array]":
    """Return each row's lowest, mean and highest artefact probability over a window's parts."""
    lowest = total = highest = parts[0].probabilities
    for part in parts[1:]:
        lowest = np.minimum(lowest, part.probabilities)
        highest = np.maximum(highest, part.probabilities)
        total = total + part.probabilities
    return lowest, total / len(parts), highest


def ceilings(
    settings: dict, seizure: "Array", artefact: "Sequence[Array]", threshold: float
) -> "Array":
    """Return how high each flagged row may stay, given a summary of its artefacts."""
    if settings["use"] == "reject":
        clean = align(1.0 - artefact[2], 1 - settings["threshold"], threshold)
        if settings["bar"] >= 1:
            return clean
        return np.maximum(clean, align(seizure, settings["bar"], threshold))
    weights = settings["weights"]
    margins = seizure * weights[1] + weights[0]
    for values, weight in zip(artefact, weights[2:]):
        margins += values * weight
    return align(np.tanh(margins * 0.5) * 0.5 + 0.5, settings["bar"], threshold)


class ArtefactCheck:
    """Runs the artefact detector over a window, on its own filter, once a channel is flagged."""

    def __init__(self, settings: dict, signal: dict) -> None:
        self._settings = settings
        self._scorer = Scorer(settings["classifier"])
        self._stages = [make(own, signal) for make, own in settings["stages"]]

    def parts(self, windows: Windows) -> "list[Verdict]":
        """Judge as many of the artefact detector's windows as fit, the last at the very end."""
        view, length, parts = windows.views[VIEW], self._settings["length"], []
        for first in range(view.rows.shape[1] % length, view.rows.shape[1], length):
            part = Windows(view.rows[:, first : first + length].copy(), view.rate, view.channels)
            parts.append(Verdict(part, self._scorer, self._settings["threshold"]))
            for stage in self._stages:
                stage.review(parts[-1])
            parts[-1].windows = view  # Frees the part's intermediates.
        return parts

    def review(self, verdict: Verdict) -> None:
        """Lower what is put down to an artefact, and note artefacts on what stays flagged."""
        seizure, threshold = verdict.probabilities, verdict.threshold
        if np.max(seizure) < threshold:
            return
        parts = self.parts(verdict.windows)
        if self._settings["use"] != "annotate":
            highest = ceilings(self._settings, seizure, summarise(parts), threshold)
            verdict.probabilities = veto(seizure, highest, threshold)
        width = len(verdict.windows.channels)
        flagged = [row for row, p in enumerate(verdict.probabilities.tolist()) if p >= threshold]
        for part in parts:
            suspect = part.probabilities.tolist()
            for step in {row // width for row in flagged if suspect[row] >= part.threshold}:
                kind = part.kinds.get(step)
                verdict.note(step, "possible " + (kind + " " if kind else "") + "artefact")
