"""Morlet ridges (Kershner et al. 2019): veto seizure candidates that look like chewing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field, PositiveFloat

from ictus.stages import Bind, Stage
from ictus_device.stages.ridges import Ridges

if TYPE_CHECKING:
    from ictus.model import Model, Signal
    from ictus.recordings import LabelledRecording

LIMITS = ("lowest", "highest", "mean", "peak", "width")

_SECONDS = (2, 16)
_LOWEST_RATE = 25


class Settings(Stage):
    """Chewing has a slow ridge, and rows at 3.5 to 6 Hz that beat slowly and unevenly.

    The ridge's `lowest`, `highest` and `mean` frequency may be at most these, and the rows'
    spectra must have their `peak` at most, and their `width` at least, at these. All are in Hz.
    The defaults are the paper's, or midway between its chewing and its seizure. A ridge point
    counts if |df/dt| / (2 f**2) is below `stationarity`. Without `veto`, flags get only a note.
    """

    stage: str = "ridges"
    lowest: PositiveFloat = 0.7
    highest: PositiveFloat = 1.0
    mean: PositiveFloat = 0.87
    peak: PositiveFloat = 1.3
    width: float = Field(default=0.85, ge=0)
    stationarity: PositiveFloat = 0.5
    veto: bool = True

    def runtime(self, signal: "Signal", bind: Bind) -> tuple[type, dict[str, Any]]:
        """Return the firmware's class and its settings."""
        if not _SECONDS[0] <= signal.window <= _SECONDS[1] or signal.feature_rate < _LOWEST_RATE:
            raise ValueError(
                f"ridges need a window of {_SECONDS[0]} to {_SECONDS[1]} s, and {_LOWEST_RATE} "
                "samples a second after decimation"
            )
        return Ridges, self.model_dump(exclude={"stage"})

    @classmethod
    def attach(
        cls, model: "Model", recordings: "Sequence[LabelledRecording]", options: dict[str, str]
    ) -> "Model":
        """Add the stage, with the limits that `options` leaves open fitted on `recordings`.

        Further options are `lose`, the share of true candidates that fitting may give up, and
        `preset=paper`, which fits nothing.
        """
        from ictus.methods.ridges.fitting import fit_limits

        known = [*LIMITS, "stationarity", "veto", "lose", "preset"]
        if unknown := sorted(options.keys() - set(known)):
            raise ValueError(f"it has no option {unknown[0]}, only {', '.join(known)}")
        if model.task != "seizure" or any(isinstance(stage, cls) for stage in model.stages):
            raise ValueError("it suits seizure detectors only, and once")
        given: dict[str, Any] = dict(options)
        preset, lose = given.pop("preset", None), float(given.pop("lose", 0.01))
        if preset not in (None, "paper") or not 0 <= lose <= 1:
            raise ValueError("preset can only be paper, and lose must be a share from 0 to 1")
        stage = cls(**given)
        model.replace(stages=(stage,))  # Refuses an unsuitable signal before the long fit.
        if recordings and not preset and not given.keys() >= set(LIMITS):
            stage = fit_limits(stage, given.keys(), model, recordings, lose)
        return model.replace(stages=(*model.stages, stage))
