"""Have classifiers that know seizures from artefacts check what the first one flags."""

from ictus_device.features import FeatureSet
from ictus_device.ops import np
from ictus_device.stages._fusion import align, veto

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.detector import Verdict
    from ictus_device.ops import Array


def is_frontal(channel: str) -> bool:
    """Tell whether a channel has an electrode in the Fp, AF or F row."""
    rows = [name.rstrip("0123456789Z") for name in channel.upper().split("-")]
    return any(row in ("FP", "AF", "F") for row in rows)


def fuse(rule: str, first: "Array", checks: "Sequence[tuple[Array, Array]]") -> "Array":
    """Fuse by "score", the mean, or by "decision", the lowest check.

    Each check has its probabilities, and a weight that is 1 on the rows it applies to, else 0.
    """
    if rule == "score":
        total, count = first, 1.0
        for probabilities, applies in checks:
            total, count = total + probabilities * applies, applies + count
        return total / count
    lowest = first * 0.0 + 1.0
    for probabilities, applies in checks:
        lowest = np.minimum(lowest, probabilities * applies + (1.0 - applies))
    return lowest


class Cascade:
    """Unflags a channel whose fused probability is below the bar. Other windows cost nothing."""

    def __init__(self, settings: dict, signal: dict) -> None:
        self._rule, self._bar = settings["rule"], settings["bar"]
        self._checks = sorted(settings["checks"].items())
        self._features = FeatureSet(self._checks[0][1][0])

    def review(self, verdict: "Verdict") -> None:
        """Lower the probabilities that fail the checks."""
        first, windows = verdict.probabilities, verdict.windows
        if np.max(first) < verdict.threshold:
            return
        features, checks = self._features.compute(windows), []
        for name, (_, classify) in self._checks:
            applies = [1.0 if name != "ocular" or is_frontal(c) else 0.0 for c in windows.channels]
            if any(applies):
                checks.append((classify(features), np.array(applies * windows.steps)))
        ceilings = align(fuse(self._rule, first, checks), self._bar, verdict.threshold)
        verdict.probabilities = veto(first, ceilings, verdict.threshold)
