"""What a real gyroscope can take from false seizure alarms, and what that costs a convulsion."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from benchmarks.methods.causes import cause, false_flags
from benchmarks.methods.head_movement import STILL
from benchmarks.methods.row import Row
from benchmarks.methods.staged import PER_DAY
from benchmarks.methods.unseen import seizure_folds, seizure_model
from ictus import Model, Recording, detect
from ictus.assembly import add_stages
from ictus.detection.results import first_flags
from ictus.detection.signal_path import wire
from ictus.recordings.spans import Span
from ictus.training.false_alarms import with_false_alarms
from ictus.training.labels import target_spans
from ictus.training.streams import data_set

_AXES = ["GyroX", "GyroY", "GyroZ"]
_LEAD_SECONDS = 10


def rows(data: Path) -> list[Row]:
    counts: dict[str, Counter] = defaultdict(Counter)
    for fold, (unseen, streams) in enumerate(seizure_folds(data)):
        usual = seizure_model(data, fold, unseen)
        for setting, plain in {"usual": usual, "low": with_false_alarms(usual, PER_DAY)}.items():
            pair = plain, add_stages(plain, f"gyro:speed={STILL}").replace(name="veto")
            for item in streams:
                spans = target_spans(item.events, "seizure", item.open().duration)
                if not spans and data_set(item) != "emotiv-rest":
                    continue
                detection = detect(_with_three_axes(item.open(), plain, spans), pair)
                for name in (model.name for model in pair):
                    flags = [flag for flag in detection.events if flag.detector == name]
                    false = [] if spans else false_flags(detection, name, spans)
                    counts[setting][name, "false"] += len(false)
                    counts[setting][name, "found"] += len(first_flags(flags, spans, newly=True))
                    counts[setting][name, "moving"] += sum(
                        cause(item, plain, flag) == "head movement" for flag in false
                    )
    return [
        Row(
            method=f"Movement veto, {setting} threshold",
            ours="; ".join(
                f"{meaning} {own['seizure', key]} to {own['veto', key]}"
                for key, meaning in [
                    ("false", "false alarms"),
                    ("moving", "of which with head movement"),
                    ("found", "seizures found if the head moves throughout"),
                ]
            ),
            data="emotiv-rest with its gyroscope; the seizures with a simulated one",
            without=pair[0],
            with_method=pair[1],
        )
        for setting, own in counts.items()
    ]


def _with_three_axes(recording: Recording, model: Model, spans: list[Span]) -> Recording:
    """Add what axes are lacking, all but still, and shake them from before each seizure on."""
    rate, names = model.signal.rate, wire(recording, [model.signal], fit=True).inputs
    samples, real = recording.load(names, rate), recording.names("gyro")
    axes = np.random.default_rng(0).normal(0, 0.1, (3, samples.shape[1]))
    if real:
        axes[: len(real)] = recording.load(real, rate)
    for onset, end in spans:
        axes[:, int(max(0, onset - _LEAD_SECONDS) * rate) : int(end * rate)] *= 1000 * STILL
    return Recording.from_array(np.vstack([samples, axes]), rate, [*names, *_AXES])
