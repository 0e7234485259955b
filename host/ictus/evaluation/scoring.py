"""Hold what a detector made of a recording against its labels."""

import warnings
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from ictus.detection import detect
from ictus.evaluation.results import Figures, SzcoreScores
from ictus.evaluation.roc import roc
from ictus.model import Model
from ictus.recordings import Event, LabelledRecording
from ictus.results import Detection, Flag
from ictus.training.labels import (
    POSITIVE,
    Span,
    artefact_kind,
    covered,
    label_windows,
    target_spans,
    tidy,
)

_SZCORE_RATE = 10


@dataclass(frozen=True)
class Scored:
    """One recording's monitored windows, and `totals` that add up over recordings."""

    labels: np.ndarray
    probabilities: np.ndarray
    threshold: float
    latencies: list[float]
    kinds: list[tuple[str, str]]
    totals: dict[str, float]


def score_recording(
    item: LabelledRecording, model: Model, channels: Sequence[str] | None = None
) -> Scored:
    """Run a model over a recording with the code that a board runs, and score it."""
    with warnings.catch_warnings():
        # The figures give the unmonitored time, once and not file by file.
        warnings.filterwarnings("ignore", ".* did not monitor all of ")
        return score_detection(detect(item.open(), model, channels=channels), item.events)


def score_detection(detection: Detection, events: Sequence[Event]) -> Scored:
    """Score the first detector of a detection."""
    model, duration = detection.models[0], detection.duration
    scores, spans = detection.scores[model.name], target_spans(events, model.task, duration)
    flags = [flag for flag in detection.events if flag.detector == model.name]
    usable = ~np.isnan(scores.probability)
    labels = label_windows(scores.start, model.signal.window, spans)[usable] == POSITIVE
    watched = tidy(zip(scores.start[usable], scores.end[usable] + 1e-6, strict=True), duration)
    alarms = tidy(((flag.onset, flag.end) for flag in flags), duration)
    background = _gaps(tidy(spans + _gaps(watched, duration), duration), duration)
    hits = [(span[0], found[0]) for span in spans if (found := _overlapping(flags, span))]
    totals = {
        "events": len(spans),
        "event_seconds": _length(spans),
        "background_seconds": _length(background),
        "unmonitored_seconds": duration - _length(watched),
        "false_detections": (covered([(f.onset, f.end) for f in flags], spans) == 0).sum(),
        "alarm_seconds": covered(alarms, background).sum(),
    }
    return Scored(
        labels=labels,
        probabilities=scores.probability[usable],
        threshold=model.threshold,
        latencies=[max(0.0, first.raised - onset) for onset, first in hits],
        kinds=_named_kinds(events, flags) if model.task == "artefact" else [],
        totals=totals | _szcore_counts(spans, alarms, duration),
    )


def figures(subjects: Sequence[Sequence[Scored]]) -> Figures:
    """Sum up the recordings of one subject, or of several."""
    everything = [scored for subject in subjects for scored in subject]
    total = {key: sum(s.totals[key] for s in everything) for key in everything[0].totals}
    labels, probabilities = _windows(everything)
    decisions = np.concatenate([s.probabilities >= s.threshold for s in everything])
    curves = [curve for subject in subjects if (curve := roc(*_windows(subject)))]
    pooled, thresholds = roc(labels, probabilities), {s.threshold for s in everything}
    latencies = [round(latency, 3) for s in everything for latency in s.latencies]
    kinds: dict[str, dict[str, int]] = {}
    for (kind, named), count in sorted(Counter(k for s in everything for k in s.kinds).items()):
        kinds.setdefault(kind, {})[named] = count
    true, false, events = total["szcore_true"], total["szcore_false"], total["szcore_events"]
    return Figures(
        recordings=len(everything),
        events=int(total["events"]),
        windows=len(labels),
        event_seconds=round(total["event_seconds"], 2),
        background_seconds=round(total["background_seconds"], 2),
        unmonitored_seconds=round(total["unmonitored_seconds"], 2),
        threshold=thresholds.pop() if len(thresholds) == 1 else None,
        roc_area=_ratio(sum(curve.area for curve in curves), len(curves)),
        roc_sens95=_ratio(sum(curve.sens95 for curve in curves), len(curves)),
        roc_spec90=_ratio(sum(curve.spec90 for curve in curves), len(curves)),
        pooled_roc_area=pooled.area if pooled else None,
        window_sensitivity=_ratio(decisions[labels].sum(), labels.sum()),
        fdr=_ratio(decisions[~labels].sum(), (~labels).sum()),
        detected=len(latencies),
        gdr=_ratio(len(latencies), total["events"]),
        false_detections=int(total["false_detections"]),
        fd_per_hour=_ratio(3600 * total["false_detections"], total["background_seconds"]),
        time_in_alarm=_ratio(total["alarm_seconds"], total["background_seconds"]),
        median_latency=float(np.median(latencies)) if latencies else None,
        latencies=tuple(latencies),
        szcore=SzcoreScores(
            sensitivity=_ratio(true, events),
            precision=_ratio(true, true + false),
            f1=_ratio(2 * true, true + false + events),
            false_alarms_per_day=_ratio(86_400 * false, total["seconds"]),
        ),
        kinds=kinds,
        roc=pooled.curve if pooled else None,
    )


def _szcore_counts(spans: list[Span], alarms: list[Span], duration: float) -> dict[str, float]:
    samples = max(1, round(duration * _SZCORE_RATE))
    scored = EventScoring(*(Annotation(list(s), _SZCORE_RATE, samples) for s in (spans, alarms)))
    return {
        "szcore_events": scored.refTrue,
        "szcore_true": scored.tp,
        "szcore_false": scored.fp,
        "seconds": duration,
    }


def _named_kinds(events: Sequence[Event], flags: list[Flag]) -> list[tuple[str, str]]:
    """Pair each detected artefact's labelled kind with the name of its longest flag."""
    return [
        (kind, max(hits, key=lambda flag: flag.duration).label.partition("_")[2] or "unnamed")
        for event in events
        if (kind := artefact_kind(event))
        and (hits := _overlapping(flags, (event.onset, event.end)))
    ]


def _overlapping(flags: list[Flag], span: Span) -> list[Flag]:
    first = bisect_right(flags, span[0], key=attrgetter("end"))
    return flags[first : bisect_left(flags, span[1], key=attrgetter("onset"))]


def _windows(recordings: Sequence[Scored]) -> tuple[np.ndarray, np.ndarray]:
    labels = np.concatenate([scored.labels for scored in recordings])
    return labels, np.concatenate([scored.probabilities for scored in recordings])


def _gaps(spans: list[Span], duration: float) -> list[Span]:
    edges = [0.0, *(edge for span in spans for edge in span), duration]
    return tidy(zip(edges[::2], edges[1::2], strict=True), duration)


def _length(spans: list[Span]) -> float:
    return float(sum(end - onset for onset, end in spans))


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
