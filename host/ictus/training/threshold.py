"""Choose a model's threshold from its probabilities on subjects that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_curve

from ictus.model import Classifier, Model
from ictus.results import Flag
from ictus.training.examples import table_labels
from ictus.training.labels import UNSURE, Span, covered, target_spans, tidy
from ictus.training.recipe import Recipe
from ictus.training.tables import Table
from ictus_device.detector import combine
from ictus_device.events import EventMaker

_LOWEST, _HIGHEST = 1e-4, 1 - 1e-4
_CLEARANCE = 0.05
# A low threshold joins everything into one long alarm, so those count again each minute.
_LONGEST_ALARM_S = 60


@dataclass(frozen=True)
class Trace:
    """A recording's smoothed probability, which is NaN where no channel was usable."""

    subject: str
    levels: np.ndarray
    labels: np.ndarray
    spans: list[Span]


def probabilities(
    values: np.ndarray, features: Sequence[str], classifier: Classifier
) -> np.ndarray:
    """Score windows x channels x `features`."""
    columns = [features.index(name) for name in classifier.features]
    rows = values[:, :, columns].reshape(-1, len(columns))
    return classifier.probabilities(rows).reshape(values.shape[:2])


def smoothed(scores: np.ndarray, model: Model) -> np.ndarray:
    """Combine and smooth windows x channels of probabilities, as the model does."""
    # No level reaches this threshold, so the firmware only smooths.
    events = EventMaker(model.runtime() | {"threshold": 2.0}, lambda _: None)
    levels = np.full(len(scores), np.nan, np.float32)
    everyone, whole = (
        list(map(str, range(scores.shape[1]))),
        (~np.isnan(scores).any(axis=1)).tolist(),
    )
    for step, by_channel in enumerate(scores.tolist()):
        names = everyone
        if not whole[step]:
            names = [everyone[index] for index in np.flatnonzero(~np.isnan(scores[step]))]
            by_channel = [by_channel[int(name)] for name in names]
        events.step(0, combine(model.combine, by_channel) if names else 0.0, names, by_channel)
        if names:
            levels[step] = events.level
    return levels


def trace(table: Table, features: Sequence[str], model: Model, classifier: Classifier) -> Trace:
    """Run a model, with one of its classifier's copies, over a table of `features`."""
    return Trace(
        table.item.subject,
        smoothed(probabilities(table.values(), features, classifier), model),
        table_labels(table, model.signal, model.task),
        target_spans(table.item.events, model.task, table.duration),
    )


def choose_threshold(traces: Sequence[Trace], model: Model, recipe: Recipe) -> float:
    """Find the threshold that the recipe asks for."""
    if recipe.sensitivity is not None:
        threshold = _finding(traces, model, recipe.sensitivity)
    elif recipe.false_alarms is not None:
        threshold = _allowing(traces, model, recipe.false_alarms)
    elif recipe.classifier == "parzen":
        clean = np.concatenate([trace.levels[trace.labels == 0] for trace in traces])
        # Its probabilities stop just above 0.98, where the density is nil.
        threshold = float(np.clip(np.quantile(clean, 1 - recipe.reject), _LOWEST, 0.98))
    else:
        threshold = _balanced(traces)
    patients = {trace.subject for trace in traces if trace.spans}
    controls = [trace for trace in traces if trace.subject not in patients]
    if controls and recipe.control_alarms is not None:
        quiet = _allowing(controls, model, recipe.control_alarms)
        threshold = max(threshold, min(quiet + _CLEARANCE, (quiet + 1) / 2))
    return threshold


def _balanced(traces: Sequence[Trace]) -> float:
    """Find the threshold with the highest sum of sensitivity and specificity over windows."""
    labels = np.concatenate([trace.labels for trace in traces])
    levels = np.concatenate([trace.levels for trace in traces])[labels != UNSURE]
    false, true, bars = roc_curve(labels[labels != UNSURE], levels, drop_intermediate=False)
    best = 1 + int(np.argmax((true - false)[1:]))
    return float(np.clip(bars[best : best + 2].mean(), _LOWEST, _HIGHEST))


def _finding(traces: Sequence[Trace], model: Model, share: float) -> float:
    """Find a threshold that catches a share of the events."""
    highest = _boundary(lambda bar: outcome(traces, model, bar)[0] < share)[0]
    # Where lower ones cost no false alarm, the middle leaves room for weaker events.
    alarms = outcome(traces, model, highest, _LONGEST_ALARM_S)[1]
    return (highest + _allowing(traces, model, alarms, highest)) / 2


def _allowing(
    traces: Sequence[Trace], model: Model, an_hour: float, highest: float = _HIGHEST
) -> float:
    """Find the lowest threshold that keeps to a rate of false alarms."""

    def is_quiet(threshold: float) -> bool:
        return outcome(traces, model, threshold, _LONGEST_ALARM_S)[1] <= an_hour

    return _boundary(is_quiet, highest)[1]


def outcome(
    traces: Sequence[Trace], model: Model, threshold: float, longest: float = np.inf
) -> tuple[float, float]:
    """Return the share of events found, and the false alarms an hour of background."""
    rules = model.smoothing.runtime(model.signal.rate) | {"average": 1, "per_channel": False}
    runtime = model.runtime() | {"threshold": threshold, "smoothing": rules}
    found = events = 0
    false = hours = 0.0
    for trace in traces:
        alarms = [(flag.onset, flag.end) for flag in _flags(trace.levels, runtime)]
        found += int((covered(trace.spans, tidy(alarms, np.inf)) > 0).sum())
        inside, lengths = covered(alarms, trace.spans), np.diff(np.reshape(alarms, (-1, 2))).ravel()
        false += (inside == 0).sum() + np.floor(np.maximum(lengths - inside, 0) / longest).sum()
        events += len(trace.spans) if trace.labels.max(initial=0) > 0 else 0
        hours += (trace.labels == 0).sum() * model.signal.hop / 3600
    return found / max(events, 1), float(false / hours) if hours else 0.0


def _flags(levels: np.ndarray, runtime: dict) -> list[Flag]:
    flags: list[Flag] = []
    rate, hop = runtime["signal"]["rate"], runtime["signal"]["hop"]

    def keep(event: dict) -> None:
        if not event["open"]:
            flags.append(Flag.from_firmware(event, rate))

    # Only windows that could be flagged, and their neighbours, change what the firmware does.
    high = np.r_[False, levels >= runtime["threshold"] * runtime["smoothing"]["release"], False]
    steps = np.flatnonzero(high[:-2] | high[1:-1] | high[2:])
    events = EventMaker(runtime, keep)
    for step, level in zip(steps.tolist(), np.nan_to_num(levels[steps]).tolist(), strict=True):
        events.step(step * hop, level, ("",), (level,))
    events.close((len(levels) - 1) * hop + runtime["signal"]["window"])
    return flags


def _boundary(is_high: Callable[[float], bool], high: float = _HIGHEST) -> tuple[float, float]:
    """Bisect for the thresholds just below and above where `is_high` turns true."""
    low = _LOWEST
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if is_high(middle) else (middle, high)
    return low, high
