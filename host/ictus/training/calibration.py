"""Fit a finished model to one wearer, from EEG in which nothing happens."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from ictus.detection import detect
from ictus.errors import IctusError
from ictus.model import Model, ModelSource, load_model
from ictus.recordings import LabelledRecording
from ictus.training.corpus import Data, gather
from ictus.training.labels import NEGATIVE, is_target, label_windows, target_spans
from ictus.training.threshold import smoothed

_FEWEST_SECONDS = 30


def calibrate(model: ModelSource, data: Data, *, channels: Sequence[str] | None = None) -> Model:
    """Raise a model's threshold above what a wearer's own background reaches."""
    general = load_model(model)
    recordings = gather(data, unlabelled_as_background=True)
    levels = np.concatenate([_background_levels(item, general, channels) for item in recordings])
    seconds = len(levels) * general.signal.hop
    if seconds < _FEWEST_SECONDS:
        raise IctusError(
            f"There are only {seconds:g} s of usable EEG without {general.task}s. Give at least "
            f"{_FEWEST_SECONDS} s; a few minutes are better."
        )
    return general.replace(threshold=max(general.threshold, float(expit(logit(levels.max())))))


def is_free_of(item: LabelledRecording, task: str) -> bool:
    """Tell whether a recording has none of a task's events."""
    return not any(is_target(event, task) for event in item.events)


def _background_levels(
    item: LabelledRecording, model: Model, channels: Sequence[str] | None
) -> np.ndarray:
    detection = detect(item.open(), model, channels=channels)
    scores = detection.scores[model.name]
    spans = target_spans(item.events, model.task, detection.duration)
    free = label_windows(scores.start, model.signal.window, spans) == NEGATIVE
    levels = smoothed(np.where(free, scores.probability, np.nan)[:, None], model)
    return levels[~np.isnan(levels)]
