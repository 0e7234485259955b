"""Whether a method finds as many seizures as a higher threshold does, with fewer false alarms."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks.methods.causes import cause, false_flags
from benchmarks.methods.row import Row
from benchmarks.methods.staged import BASE, SHIPPED, staged_models
from benchmarks.methods.unseen import seizure_folds
from ictus import Detection, Model, Recording, detect
from ictus.detection.signal_path import wire
from ictus.evaluation.alarms import SHIFTS, alarm_totals, sweep
from ictus.methods.fusion.semi_simulation import strong_muscle
from ictus.recordings.spans import Span
from ictus.training.false_alarms import log_odds
from ictus.training.labels import gaps, target_spans

_SHARES = (0.8, 0.825, 0.85)  # Of the seizures, at which false alarms are compared.
_MUSCLE_EVERY = 3  # Of the streams with a seizure.
_PUBLISHED = {
    "cascade": "false detections down 83 %",
    "spatial": "false alarms down 39 %, sensitivity down 3 points",
    "ridges": "12 of 13 discharges kept",
}


@dataclass
class Counts:
    """A curve has a threshold a row: seizures found, false alarms, and seizures found in muscle."""

    curves: dict[str, np.ndarray] = field(
        default_factory=lambda: defaultdict(lambda: np.zeros((len(SHIFTS), 3)))
    )
    causes: dict[str, Counter] = field(default_factory=lambda: defaultdict(Counter))
    totals: Counter = field(default_factory=Counter)
    models: dict[str, Model] = field(default_factory=dict)


def rows(data: Path) -> list[Row]:
    counts = _measure(data)
    seizures, laden, hours = (counts.totals[key] for key in ("seizures", "laden", "hours"))
    amount = f"{seizures} seizures, {laden} of them again in simulated muscle; {hours:.1f} h"
    made = [
        Row(
            method=name,
            published=_PUBLISHED.get(name.partition(":")[0], ""),
            ours="; ".join(_finding(curve, round(share * seizures)) for share in _SHARES),
            data=amount,
            without=counts.models[BASE],
            with_method=counts.models[name],
        )
        for name, curve in counts.curves.items()
    ]
    for name, causes in counts.causes.items():
        listed = ", ".join(f"{count} {cause}" for cause, count in causes.most_common())
        made.append(Row(method=f"causes, {name}", ours=listed, data="model-labelled"))
    return made


def _finding(curve: np.ndarray, seizures: int) -> str:
    enough = curve[curve[:, 0] >= seizures]
    if not len(enough):
        return f"{seizures} found: never"
    _, false, laden = enough[enough[:, 1].argmin()]
    return f"{seizures} found: {false:.0f} false, {laden:.0f} in muscle"


def _measure(data: Path) -> Counts:
    counts, random = Counts(), np.random.default_rng(0)
    for fold, (unseen, streams) in enumerate(seizure_folds(data)):
        models, sorted_out = staged_models(data, fold, unseen)
        counts.models = {model.name: model for model in models}
        for item in streams:
            recording = item.open()
            spans = target_spans(item.events, "seizure", recording.duration)
            detection = detect(recording, [*models, *sorted_out])
            for model in models:
                counts.curves[model.name][:, :2] += _swept(detection, model, spans)
            for model in sorted_out:
                false = false_flags(detection, model.name, spans)
                counts.causes[model.name].update(cause(item, model, flag) for flag in false)
            duration = detection.duration
            seconds = alarm_totals([], spans, gaps(spans, duration), duration)["counted_seconds"]
            counts.totals.update(hours=seconds / 3600, seizures=len(spans), seizing=bool(spans))
            if spans and counts.totals["seizing"] % _MUSCLE_EVERY == 0:
                laden = detect(_in_muscle(recording, counts.models[SHIPPED], spans, random), models)
                for model in models:
                    counts.curves[model.name][:, 2] += _swept(laden, model, spans)[:, 0]
                counts.totals["laden"] += len(spans)
    return counts


def _swept(detection: Detection, model: Model, spans: list[Span]) -> np.ndarray:
    """Raise the threshold step by step from the model's own, at which its stages act."""
    middle = model.replace(threshold=float(expit(log_odds(model.threshold) - SHIFTS[0])))
    return sweep(detection.scores[model.name].probability, middle, spans, detection.duration)


def _in_muscle(
    recording: Recording, model: Model, spans: list[Span], random: np.random.Generator
) -> Recording:
    rate, names = model.signal.rate, wire(recording, [model.signal], fit=True).inputs
    samples = recording.load(names, rate)
    for onset, end in spans:
        part = samples[:, int(onset * rate) : int(end * rate)]
        part += strong_muscle(random, part.shape, rate)
    return Recording.from_array(samples, rate, names)
