"""Score and decision fusion of EEG with a gyroscope (O'Regan 2013, chapter 5)."""

from typing import Any, Literal

from pydantic import Field

from ictus.features.names import parse_name
from ictus.model.stages.base import Bind, Stage, Windowing
from ictus_device.stages.gyro import GyroFusion
from ictus_export.classifier import Classifier

Rule = Literal["mean", "product", "max", "min", "and", "or"]


class Settings(Stage):
    """`bar` is the threshold of the fused score or, for "and" and "or", of the gyroscope's.

    The odds are scaled so that `bar` becomes `anchor`, the model's threshold when the stage was
    fitted. A later change of that threshold so moves both. A channel whose EEG alone reaches
    `spare` stays flagged, whatever the gyroscope says. After `patience` windows in a row below
    `bar`, the gyroscope's probability counts as 1.
    """

    rule: Rule
    classifier: Classifier
    bar: float = Field(gt=0, le=1)
    anchor: float = Field(gt=0, le=1)
    spare: float | None = Field(default=None, gt=0, le=1)
    patience: int | None = Field(default=None, ge=1)

    def runtime(self, signal: Windowing, bind: Bind) -> tuple[type, dict[str, Any]]:
        """Return the firmware's class and its settings."""
        if "gyro" not in signal.views or isinstance(signal.views["gyro"].channels, str):
            raise ValueError("the gyro stage needs the signal's gyro view")
        if not all(parse_name(name).gyro for name in self.classifier.features):
            raise ValueError("the gyro stage takes gyroscope features only")
        settings = self.model_dump(include={"rule", "bar", "anchor", "spare", "patience"})
        return GyroFusion, settings | {"classifier": bind(self.classifier)}
