"""The shipped recipes' figures that one `ictus evaluate` does not give, on unseen subjects.

python benchmarks/accuracy.py [DATA_FOLDER]
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ictus import IctusWarning, Model, load_model
from ictus.evaluation.scoring import Scored, figures, score_recording
from ictus.evaluation.splits import by_subject, first_minutes
from ictus.recordings import LabelledRecording, find_recordings
from ictus.training import Recipe, Workers, calibrate
from ictus.training.shipped import DATA_SETS
from ictus.training.trainer import fit_model, prepared

MUSE = ["AF7-TP9", "AF8-TP10"]
MONTAGES = (["F7-T7", "F8-T8"], ["T7-P7", "T8-P8"], ["F7-T7"], ["T8-P8"])
EIGHT = ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2"]

Own = list[LabelledRecording]
Rows = Iterator[tuple[str, list[Scored]]]


def scored(own: Own, model: Model, channels: list[str] | None = None) -> list[Scored]:
    """Score one subject's recordings."""
    return [score_recording(item, model, channels) for item in own]


def seizure_rows(data_set: str, own: Own, model: Model) -> Rows:
    """Yield one subject's part of each row, given a model that never saw them."""
    channels = MUSE if data_set == "muse" else None
    group = "patients" if data_set in ("chbmit", "siena") else "healthy, muse"
    whole = scored(own, model, channels)
    yield f"set: {data_set}", whole
    yield f"set: {group}", whole
    if group == "patients":
        for montage in MONTAGES:
            yield f"channels: {','.join(montage)}", scored(own, model, montage)
    if data_set == "chbmit":
        yield "channels: all 8, chbmit", scored(own, model, EIGHT)
    first, later = first_minutes(own, "seizure")
    if later and sum(item.open().duration for item in first) >= 40:
        yield f"calibration: {group}, none", scored(later, model, channels)
        for name, allow_lower in (("default", False), ("--allow-lower", True)):
            personal = calibrate(model, first, channels=channels, allow_lower=allow_lower)
            yield f"calibration: {group}, {name}", scored(later, personal)


def show(title: str, subjects: list[list[Scored]]) -> None:
    """Print one row."""
    f = figures(subjects)
    print(
        f"{title:44} {len(subjects):2} people  ROC {f.roc_area or float('nan'):.3f}  "
        f"found {f.detected}/{f.events}  latency {f.median_latency}  {f.false_detections} false in "
        f"{f.background_seconds / 60:.0f} min  in alarm {f.time_in_alarm:.1%}"
    )


def main(folder: Path) -> None:
    """Leave out each subject in turn, as `ictus evaluate` does."""
    sets = {
        name: find_recordings(folder / name, unlabelled_as_background=name == "muse")
        for name in DATA_SETS["seizure"]
    }
    everything = [item for items in sets.values() for item in items]
    recipe = Recipe.for_task("seizure", fallback_channels=MUSE)
    with prepared(everything, recipe, Workers()) as (_, tables):
        models = {
            subject: fit_model([t for t in tables if t.item.subject != subject], recipe)
            for subject in by_subject(everything)
        }
    rows = defaultdict(list)
    for name, items in sets.items():
        for subject, own in by_subject(items).items():
            model = models[subject]
            for title, part in seizure_rows(name, own, model):
                rows[title].append(part)
            if subject == "PN00":
                continuous = find_recordings(folder / "siena-continuous")
                with warnings.catch_warnings(action="ignore", category=IctusWarning):
                    rows["set: siena-continuous, F8"].append(scored(continuous, model, ["F8"]))
    for title in sorted(rows):
        show(title, rows[title])
    for name in ("chbmit", "siena", "muse"):
        parts = scored(sets[name], load_model("artefact"))
        for ictal in sorted({item.events[0].is_seizure for item in sets[name]}):
            pairs = zip(parts, sets[name], strict=True)
            share = figures([[p for p, item in pairs if item.events[0].is_seizure == ictal]]).fdr
            print(f"artefact flags {share:.0%} of {name}'s {('other', 'seizure')[ictal]} windows")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
