"""What a real gyroscope can take from false seizure alarms, and what that costs a convulsion."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.methods.causes import cause, false_flags
from benchmarks.methods.head_movement import STILL
from benchmarks.methods.row import Row
from benchmarks.methods.staged import PER_DAY
from benchmarks.methods.unseen import seizure_folds, seizure_model
from ictus import Detection, Model, Recording, detect
from ictus.assembly import add_stages
from ictus.detection.results import first_flags
from ictus.detection.signal_path import wire
from ictus.recordings import LabelledRecording
from ictus.recordings.spans import Span
from ictus.training.false_alarms import with_false_alarms
from ictus.training.labels import target_spans
from ictus.training.streams import data_set

_AXES = ["GyroX", "GyroY", "GyroZ"]


@dataclass
class Outcome:
    """Each false alarm's cause, and the length of each seizure found, by its file and onset."""

    causes: list[str] = field(default_factory=list)
    found: dict[tuple[Path, float], float] = field(default_factory=dict)

    def add(self, item: LabelledRecording, detection: Detection, model: Model) -> None:
        flags = [flag for flag in detection.events if flag.detector == model.name]
        spans = target_spans(item.events, "seizure", detection.duration)
        for onset, _ in first_flags(flags, spans, newly=True):
            self.found[item.path, onset] = dict(spans)[onset] - onset
        if not spans:
            self.causes += [cause(item, model, f) for f in false_flags(detection, model.name, [])]

    def __str__(self) -> str:
        moving = self.causes.count("head movement")
        return f"{len(self.causes)} false, {moving} of them in movement; {len(self.found)} seizures"


def rows(data: Path) -> list[Row]:
    outcomes = {setting: (Outcome(), Outcome()) for setting in ("usual", "low")}
    for fold, (unseen, streams) in enumerate(seizure_folds(data)):
        usual = seizure_model(data, fold, unseen)
        for setting, plain in {"usual": usual, "low": with_false_alarms(usual, PER_DAY)}.items():
            pair = plain, add_stages(plain, f"gyro:speed={STILL}").replace(name="veto")
            for item in streams:
                spans = target_spans(item.events, "seizure", item.open().duration)
                if spans or data_set(item) == "emotiv-rest":
                    detection = detect(_with_three_axes(item.open(), plain, spans), pair)
                    for outcome, model in zip(outcomes[setting], pair, strict=True):
                        outcome.add(item, detection, model)
    return [
        Row(
            method=f"Movement veto, {setting} threshold",
            ours=f"without: {before}. With: {after}. Those lost last "
            + str([seconds for key, seconds in before.found.items() if key not in after.found]),
            data="emotiv-rest with its gyroscope; seizures with a simulated one that never rests",
            without=pair[0],
            with_method=pair[1],
        )
        for setting, (before, after) in outcomes.items()
    ]


def _with_three_axes(recording: Recording, model: Model, spans: list[Span]) -> Recording:
    """Add what axes are lacking, all but still, and shake them throughout each seizure."""
    rate, names = model.signal.rate, wire(recording, [model.signal], fit=True).inputs
    samples, real = recording.load(names, rate), recording.names("gyro")
    axes = np.random.default_rng(0).normal(0, 0.1, (3, samples.shape[1]))
    if real:
        axes[: len(real)] = recording.load(real, rate)
    for onset, end in spans:
        axes[:, int(onset * rate) : int(end * rate)] *= 1000 * STILL
    return Recording.from_array(np.vstack([samples, axes]), rate, [*names, *_AXES])
