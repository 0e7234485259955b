"""Fit the classifier that tells an artefact detector's true flags from seizures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import minimize
from scipy.special import expit

from ictus.features import expand_features
from ictus.features.context import needs_context
from ictus.methods.fusion.options import Options
from ictus.model import Classifier, Model
from ictus.model.gyro_view import views_for
from ictus.model.stages.kinds import Settings as Kinds
from ictus.model.stages.sparing import Settings
from ictus.recordings import LabelledRecording
from ictus.training import Workers
from ictus.training.examples import Examples
from ictus.training.labels import POSITIVE, label_windows, target_spans
from ictus.training.tables import Table, feature_tables
from ictus.training.traces import probabilities

# A seizure's slope is steep all the time, and an artefact's only for a moment.
FEATURES = "log:activity,log:derivative_variance:2,log:derivative_range:1,log:rhythm_level"

_FEWEST_WINDOWS = 10
_MOST_WINDOWS = 500  # Of one class in one recording.
_SHARPNESS = 3.0  # Of the soft maximum over channels.
_RIDGE = 1e-3
_SLOPE = 12.0  # A steep sigmoid leaves the order of the flags that stay to the detector itself.


class SparingOptions(Options):
    """`keep` is the share of rightly flagged artefact windows that must stay flagged."""

    seizures_only: ClassVar[bool] = False

    keep: float = Field(default=0.95, gt=0, le=1)
    features: str = FEATURES


def attach(model: Model, recordings: Sequence[LabelledRecording], options: dict[str, str]) -> Model:
    """Add the stage, fitted on the labelled artefacts and seizures that the model flags."""
    asked = SparingOptions.read(options, model, Settings)
    if model.task != "artefact":
        raise ValueError("it suits artefact detectors only")
    wanted = expand_features(asked.features)
    if views_for(wanted) or needs_context(wanted):
        raise ValueError("it takes EEG features of single windows only")
    if not recordings:
        raise ValueError("it needs recordings with labelled artefacts and seizures to learn from")
    features = list(dict.fromkeys([*wanted, *model.classifier.features]))
    labelled = [item for item in recordings if not all(e.is_background for e in item.events)]
    with feature_tables(labelled, model.signal, features, Workers()) as tables:
        examples = _flagged(model, tables, features).columns(range(len(wanted)))
    classifier = _fit(examples, wanted)
    firsts = examples.firsts()
    highest = np.maximum.reduceat(classifier.margins(examples.rows), firsts)
    boundary = float(np.quantile(highest[examples.labels[firsts]], 1 - asked.keep))
    stage = Settings(classifier=classifier.replace(offset=-_SLOPE * boundary), bar=0.5)
    # Kinds are named last, for what is still flagged.
    stages = sorted((*model.stages, stage), key=lambda own: isinstance(own, Kinds))
    return model.replace(stages=tuple(stages))


def _flagged(model: Model, tables: Sequence[Table], features: Sequence[str]) -> Examples:
    """Take the flagged channels of artefacts (True) and of seizures (False)."""
    parts, first, counts = [], 0, {"artefact": 0, "seizure": 0}
    for table in tables:
        values, starts = table.values(), table.starts(model.signal)
        flagged = probabilities(values, features, model.classifier) >= model.threshold
        left = flagged.any(axis=1)
        for task in counts:
            spans = target_spans(table.item.events, task, table.duration)
            inside = label_windows(starts, model.signal.window, spans) == POSITIVE
            steps, left = np.flatnonzero(inside & left), left & ~inside
            steps = steps[:: 1 + len(steps) // _MOST_WINDOWS]
            step, channel = np.nonzero(flagged[steps])
            labels = np.full(len(step), task == "artefact")
            subjects = np.full(len(step), table.item.subject)
            parts.append((values[steps[step], channel], labels, subjects, first + step))
            first, counts[task] = first + len(steps), counts[task] + len(steps)
    if min(counts.values()) < _FEWEST_WINDOWS:
        raise ValueError(
            f"it needs {_FEWEST_WINDOWS} flagged windows each of labelled artefacts and of "
            f"seizures, and has {counts['artefact']} and {counts['seizure']}. Add recordings"
        )
    rows, labels, subjects, windows = map(np.concatenate, zip(*parts, strict=True))
    return Examples(rows.astype(float), labels, subjects, windows, np.ones(len(rows)))


def _fit(examples: Examples, names: Sequence[str]) -> Classifier:
    """Fit a logistic regression of each window's highest channel, as one is enough to flag it."""
    mean, scale = examples.rows.mean(axis=0), examples.rows.std(axis=0) + 1e-9
    rows, firsts = (
        np.c_[(examples.rows - mean) / scale, np.ones(len(examples.rows))],
        examples.firsts(),
    )
    widths, windows = np.diff(firsts, append=len(rows)), examples.take(firsts)
    group = 2 * np.unique(windows.subjects, return_inverse=True)[1] + windows.labels
    weights = 2 * replace(windows, weights=1 / np.bincount(group)[group]).balanced_weights()
    signs, ridge = 2.0 * windows.labels - 1, np.r_[np.full(len(names), _RIDGE), 0]

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        margins = _SHARPNESS * rows @ line
        pooled = np.logaddexp.reduceat(margins, firsts)
        right = signs * pooled / _SHARPNESS
        by_row = (-weights * signs * expit(-right)).repeat(widths)
        by_row *= np.exp(margins - pooled.repeat(widths))
        return weights @ np.logaddexp(0, -right) + ridge @ line**2, by_row @ rows + 2 * ridge * line

    *line, intercept = minimize(loss, np.zeros(len(ridge)), jac=True, method="L-BFGS-B").x.tolist()
    return Classifier(
        kind="linear",
        features=tuple(names),
        mean=tuple(mean.tolist()),
        scale=tuple(scale.tolist()),
        weights=tuple(line),
        intercept=intercept,
        slope=_SLOPE,
    )
