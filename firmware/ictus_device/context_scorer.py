"""Score windows in context, one after another, from a cold start on."""

from ictus_device.context import Context
from ictus_device.detector import Scorer
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.detector import Verdict
    from ictus_device.ops import Array

SETTLING = "settling"


class ContextScorer(Scorer):
    """A classifier whose features need a baseline or a memory.

    What the classifier finds is kept out of the baseline, so each window waits for the one before.
    Until there is a baseline, `cold_start` classifiers that need none score the windows too.
    So do `backstops`, on the main one's features, and the highest probability counts.
    `spread` weighs the channels by each other, for all but the cold start.
    """

    def __init__(self, model: dict, settings: dict) -> None:
        super().__init__(model["classifier"])
        self.context = Context(settings)
        self._settings = settings
        self._hop, self._average = model["signal"]["hop"], model["smoothing"]["average"]
        self._cold = settings["cold_start"]
        self._age = 0  # In scored windows.
        self._run = 0  # Of windows at the threshold.
        self._found_from = self._found_until = -1

    def score(self, verdict: "Verdict") -> None:
        """Give a verdict its features and probabilities, and note the windows that are settling."""
        windows, inputs = verdict.windows, self._settings["inputs"]
        values, width = self.features.compute(windows).T, len(windows.channels)
        features, probabilities = [], []
        for step in range(windows.steps):
            start = verdict.start + step * self._hop
            own = values if windows.steps == 1 else values[:, step * width : (step + 1) * width]
            outputs = self.context.step(start, windows.channels, own, self._holds(start))
            rows = outputs[:inputs].T
            features.append(rows if windows.steps == 1 else rows.copy())
            scores = self.classify(rows)
            for backstop in self._settings["backstops"]:
                scores = np.maximum(scores, backstop(rows))
            if self._settings["spread"]:
                weigh, weights = self._settings["spread"]
                sizes = own[self._settings["reference"]].tolist()
                scores = np.array(weigh(scores.tolist(), sizes, weights))
            if self._is_settling(windows.channels):
                verdict.note(step, SETTLING)
            for cold in self._cold:
                scores = np.maximum(scores, cold(outputs[inputs:].T))
            probabilities.append(scores)
            self._follow(start, np.max(scores) >= verdict.threshold)
        verdict.features, verdict.probabilities = _join(features), _join(probabilities)

    def _holds(self, start: int) -> bool:
        """Hold the baseline through a seizure, but not so long that a lasting change is one."""
        return start <= min(self._found_until, self._found_from + self._settings["hold"])

    def _follow(self, start: int, found: bool) -> None:
        self._run = self._run + 1 if found else 0
        if found:
            if start > self._found_until:
                self._found_from = start
            self._found_until = start + self._settings["pause"]

    def _is_settling(self, channels: "Sequence[str]") -> bool:
        settle, stored = self._settings["settle"], self._settings["wearer"]
        self._age += 1
        if self._age == 1 and all(name in stored for name in channels):
            self._cold = ()
        # A flag that is up when settling ends goes on for as long as its seizure does.
        flagged = self._average <= self._run < self._settings["hold"] // self._hop
        if self._age > settle and not flagged:
            self._cold = ()
        return self._age <= settle or bool(self._cold) or self.context.is_new(settle)


def _join(parts: "list[Array]") -> "Array":
    return parts[0] if len(parts) == 1 else np.concatenate(tuple(parts))
