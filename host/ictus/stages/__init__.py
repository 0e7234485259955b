"""The settings of a detector's optional stages, as a model file holds them.

Each module here is named after its stage and defines `Settings`, a subclass of `Stage`.
"""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import BeforeValidator, SerializeAsAny

from ictus_export.classifier import Classifier, PlainData

if TYPE_CHECKING:
    from ictus.model import Model, Signal
    from ictus.recordings import LabelledRecording, Recording

# Turns a classifier into the (features, function) pair that the firmware's Scorer takes.
Bind = Callable[[Classifier], tuple[Any, Any]]


class Stage(PlainData):
    """Settings that name, and set up, a class in `ictus_device.stages`."""

    cleans: ClassVar[bool] = False

    stage: str

    def runtime(self, signal: "Signal", bind: Bind) -> tuple[type, dict[str, Any]]:
        """Return the firmware's class and its settings, with each classifier through `bind`.

        Raises ValueError or IctusError if the stage does not suit `signal`.
        """
        raise NotImplementedError

    def shortcoming(self, signal: "Signal", inputs: Sequence[str]) -> str | None:
        """Say what the stage cannot do with only these EEG inputs, if anything."""
        return None

    def check_beside(self, classifier: Classifier) -> None:
        """Raise ValueError if the stage does not suit the model's own classifier."""

    @classmethod
    def attach(
        cls, model: "Model", recordings: "Sequence[LabelledRecording]", options: dict[str, str]
    ) -> "Model":
        """Return `model` with this stage, fitted on `recordings` if it has anything to fit.

        A cleaning stage is not attached: it joins the signal before training.
        """
        raise NotImplementedError


class HostStage(Stage):
    """A cleaning stage that no board can run. The host applies it before the front end."""

    cleans: ClassVar[bool] = True

    def prepare(self, recording: "Recording") -> "Recording":
        """Return the recording as the front end is to read it."""
        raise NotImplementedError


def stage_settings(name: object) -> type[Stage]:
    """Look up a stage by name."""
    known = [module.name for module in pkgutil.iter_modules(__path__)]
    if name not in known:
        raise ValueError(f"unknown stage {name!r}; this Ictus has {', '.join(known)}")
    return importlib.import_module(f"{__name__}.{name}").Settings


def _parse(value: Any) -> Stage:
    if isinstance(value, Stage):
        return value
    return stage_settings(value.get("stage") if isinstance(value, dict) else value).model_validate(
        value
    )


AnyStage = Annotated[SerializeAsAny[Stage], BeforeValidator(_parse)]
