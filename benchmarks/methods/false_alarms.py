"""Whether a method finds as many seizures as a higher threshold does, with fewer false alarms.

Every threshold is run for real. Moving one afterwards would not do, as the baseline depends on it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.methods.causes import cause, false_flags
from benchmarks.methods.row import Row
from benchmarks.methods.staged import BASE, PER_DAY, SHIPPED, staged_models
from benchmarks.methods.unseen import seizure_folds
from ictus import Detection, Model, Recording, detect
from ictus.detection.results import first_flags
from ictus.detection.signal_path import wire
from ictus.evaluation.alarms import alarm_totals
from ictus.methods.fusion.semi_simulation import strong_muscle
from ictus.recordings import LabelledRecording
from ictus.recordings.spans import Span
from ictus.training.false_alarms import with_false_alarms
from ictus.training.labels import gaps, target_spans

_RATES = (3, 12, 48)  # The false alarms a day that thresholds are set for.
_MORE_RATES = (2, 3, 6, 12, 24, 48, PER_DAY)
_MUSCLE_EVERY = 3  # Of the streams with a seizure.
_PUBLISHED = {
    "cascade": "false detections down 83 %",
    "spatial": "false alarms down 39 %, sensitivity down 3 points",
    "ridges": "12 of 13 discharges kept",
}

Setting = tuple[str, int]  # A method and a rate.


@dataclass
class Counts:
    """What each setting finds, with the amounts of data under `totals`."""

    found: Counter[Setting] = field(default_factory=Counter)
    false: Counter[Setting] = field(default_factory=Counter)
    in_muscle: Counter[Setting] = field(default_factory=Counter)
    causes: dict[Setting, Counter] = field(default_factory=lambda: defaultdict(Counter))
    totals: Counter = field(default_factory=Counter)

    def needed(self, seizures: int) -> str:
        """Interpolate the false alarms with which the threshold alone finds as many seizures."""
        found, false = np.array([(self.found[BASE, r], self.false[BASE, r]) for r in _MORE_RATES]).T
        better = np.diff(np.maximum.accumulate(found), prepend=-1) > 0
        if seizures > found.max():
            return "never"
        return f"{np.interp(seizures, found[better], false[better]):.0f}"


def rows(data: Path) -> list[Row]:
    counts, random = Counts(), np.random.default_rng(0)
    for fold, (unseen, streams) in enumerate(seizure_folds(data)):
        methods = staged_models(data, fold, unseen)
        models = {
            (name, rate): with_false_alarms(model, rate).replace(name=f"{name} {rate}")
            for name, model in methods.items()
            for rate in (_MORE_RATES if name in (BASE, SHIPPED) else _RATES)
        }
        for item in streams:
            _count(counts, item, models, random)
    seizures, laden, hours = (counts.totals[key] for key in ("seizures", "laden", "hours"))
    made = [
        Row(
            method=name,
            published=_PUBLISHED.get(name.partition(":")[0], ""),
            ours="; ".join(_outcomes(counts, [key for key in models if key[0] == name])),
            data=f"{seizures} seizures, {laden} of them again in simulated muscle; {hours:.1f} h",
            without=methods[BASE],
            with_method=model,
        )
        for name, model in methods.items()
    ]
    for (name, rate), causes in counts.causes.items():
        listed = ", ".join(f"{count} {cause}" for cause, count in causes.most_common())
        made.append(
            Row(method=f"causes, {name}, set for {rate}", ours=listed, data="model-labelled")
        )
    return made


def _outcomes(counts: Counts, settings: list[Setting]) -> Iterator[str]:
    for key in settings:
        yield (
            f"set for {key[1]}: {counts.found[key]} found, {counts.in_muscle[key]} in muscle, "
            f"{counts.false[key]} false against {counts.needed(counts.found[key])}"
        )


def _count(
    counts: Counts,
    item: LabelledRecording,
    models: dict[Setting, Model],
    random: np.random.Generator,
) -> None:
    recording = item.open()
    duration, spans = recording.duration, target_spans(item.events, "seizure", recording.duration)
    detection = detect(recording, list(models.values()))
    for key, model in models.items():
        false = false_flags(detection, model.name, spans)
        counts.found[key] += _found(detection, model, spans)
        counts.false[key] += len(false)
        if key[0] == BASE and key[1] in (_RATES[0], PER_DAY):
            counts.causes[key].update(cause(item, model, flag) for flag in false)
    seconds = alarm_totals([], spans, gaps(spans, duration), duration)["counted_seconds"]
    counts.totals.update(hours=seconds / 3600, seizures=len(spans), seizing=bool(spans))
    if spans and counts.totals["seizing"] % _MUSCLE_EVERY == 0:
        laden = detect(
            _in_muscle(recording, models[BASE, PER_DAY], spans, random), list(models.values())
        )
        counts.in_muscle.update({key: _found(laden, own, spans) for key, own in models.items()})
        counts.totals["laden"] += len(spans)


def _found(detection: Detection, model: Model, spans: list[Span]) -> int:
    flags = [flag for flag in detection.events if flag.detector == model.name]
    return len(first_flags(flags, spans, newly=True))


def _in_muscle(
    recording: Recording, model: Model, spans: list[Span], random: np.random.Generator
) -> Recording:
    rate, names = model.signal.rate, wire(recording, [model.signal], fit=True).inputs
    samples = recording.load(names, rate)
    for onset, end in spans:
        part = samples[:, int(onset * rate) : int(end * rate)]
        part += strong_muscle(random, part.shape, rate)
    return Recording.from_array(samples, rate, names)
