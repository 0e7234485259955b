"""Fuse each EEG channel's probability with that of a classifier of the gyroscope."""

from ictus_device import ops
from ictus_device.detector import Scorer
from ictus_device.ops import np
from ictus_device.stages._fusion import align
from ictus_device.stages._reporting import ReportingStage
from ictus_device.windows import Windows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.detector import Verdict
    from ictus_device.ops import Array

NOTE = "no gyroscope: EEG alone"
LABEL = "bad_gyro"


def fuse(rule: str, eeg: "Array", gyro: "Array") -> "Array":
    """Combine two probabilities by a score rule."""
    if rule == "mean":
        return (eeg + gyro) * 0.5
    if rule == "product":
        return eeg * gyro
    return np.maximum(eeg, gyro) if rule == "max" else np.minimum(eeg, gyro)


class GyroFusion(ReportingStage):
    """Fuses while every axis is usable. Otherwise EEG decides alone, and a flag says so.

    Fused probabilities are brought to the EEG's scale, so one threshold serves with and without.
    """

    def __init__(self, settings: dict, signal: dict) -> None:
        self._rule, self._scale = settings["rule"], (settings["bar"], settings["anchor"])
        self._spare, self._patience = settings["spare"], settings["patience"]
        self._objections = 0  # The windows in a row with the gyroscope below its bar.
        self._scorer = Scorer(settings["classifier"])
        self._axes = signal["views"]["gyro"]["channels"]
        self._window, self._hop = signal["window"], signal["hop"]

    def review(self, verdict: "Verdict") -> None:
        """Replace the probabilities by the fused ones."""
        windows, eeg = verdict.windows, verdict.probabilities
        view = windows.views.get("gyro")
        if view is None or len(view.channels) < len(self._axes):
            self._go_without(verdict)
            return
        self.close()
        steps = Windows(np.zeros((windows.steps, 1)), windows.rate)  # One row serves all channels.
        steps.views = windows.views
        features = self._scorer.features.compute(steps)
        gyro = ops.repeat(self._heeded(self._scorer.classify(features)), len(windows.channels))
        if self._rule in ("and", "or"):
            # Once both share a threshold, the lower is their AND and the higher their OR.
            rule = "min" if self._rule == "and" else "max"
            verdict.probabilities = fuse(rule, eeg, align(gyro, *self._scale))
        else:
            verdict.probabilities = align(fuse(self._rule, eeg, gyro), *self._scale)
        if self._spare:
            kept = align(eeg, self._spare, self._scale[1])
            verdict.probabilities = np.maximum(verdict.probabilities, kept)

    def _heeded(self, gyro: "Array") -> "Array":
        """Stop heeding an objection that goes on and on, as a convulsion's movement does."""
        if self._patience:
            for step, probability in enumerate(gyro.tolist()):
                self._objections = self._objections + 1 if probability < self._scale[0] else 0
                if self._objections > self._patience:
                    gyro[step] = 1.0
        return gyro

    def _go_without(self, verdict: "Verdict") -> None:
        for step in range(verdict.windows.steps):
            verdict.note(step, NOTE)
        raised = verdict.start + self._window
        end = raised + (verdict.windows.steps - 1) * self._hop
        if self._event:
            self._event["end"] = end
            return
        self._begin(LABEL, list(self._axes), verdict.start, end, raised=raised, notes=[NOTE])
