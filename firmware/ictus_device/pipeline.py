"""The whole signal path: raw samples in, scores and events out."""

from ictus_device.detector import Detector
from ictus_device.frontend import FrontEnd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class Pipeline(FrontEnd):
    """Runs several models on one stream.

    `models` pairs each model with the channels to run it on, or None for its own. `score` and
    `report` are as for `Detector`. A reported event is changed later, so copy what you keep.
    """

    def __init__(
        self,
        inputs: "Sequence[str]",
        rate: int,
        models: "Sequence[tuple[dict, Sequence[str] | None]]",
        score: "Callable[[str, int, float | None, bool], None]",
        report: "Callable[[dict], None]",
        batch: int = 1,
    ) -> None:
        super().__init__(inputs, rate, report, batch)
        self.detectors = []
        for model, channels in models:
            detector = Detector(model, score, report)
            self.add(model["signal"], channels, detector.consume)
            self.detectors.append(detector)

    def finish(self) -> None:
        """Process what is left, and close every open event."""
        super().finish()
        for detector in self.detectors:
            detector.close(self.position)
