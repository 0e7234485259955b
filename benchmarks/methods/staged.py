"""The seizure recipe at a low threshold, with each method, fitted without one group of people."""

import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.methods.unseen import (
    InMemory,
    artefact_models,
    kept,
    recordings,
    seizure_model,
    without,
)
from ictus import Event, Model, Recording, train
from ictus.assembly import add_stages
from ictus.assembly.shipped import DATA_SETS
from ictus.assembly.trainer import prepared
from ictus.detection.signal_path import wire
from ictus.methods.fusion.artefact import ArtefactOptions, fit_artefact
from ictus.methods.fusion.cascade import CascadeOptions, fit_cascade
from ictus.model import save_model
from ictus.recordings import LabelledRecording
from ictus.training import Recipe, Workers
from ictus.training.false_alarms import with_false_alarms
from ictus.training.labels import NEGATIVE
from ictus.training.streams import join_clips
from ictus.training.traces import trace

BASE, SHIPPED = "the threshold alone", "spread"
PER_DAY = 96  # At the usual 3 a day, there are too few false alarms to learn from.


def staged_models(data: Path, fold: int, unseen: list[str]) -> dict[str, Model]:
    """Return a model for each method. Stages learn from the false alarms of a low threshold."""
    learn = without(recordings(data, *DATA_SETS["seizure"]), unseen)
    usual = seizure_model(data, fold, unseen, spread=False)
    shipped = seizure_model(data, fold, unseen)
    base = with_false_alarms(usual, PER_DAY)
    lessons = cache(partial(_lessons, base, learn))
    clean = without(recordings(data, *DATA_SETS["artefact"]), unseen)
    with tempfile.TemporaryDirectory() as folder:
        artefact, parzen = Path(folder, "artefact.json"), Path(folder, "parzen.json")
        save_model(kept(f"artefact-{fold}", lambda: artefact_models(data, unseen)[1]), artefact)
        novel = partial(train, clean, "artefact", "parzen", channels="EEG", fallback_channels="Fp1")
        save_model(kept(f"parzen-{fold}", novel), parzen)
        cascade = cache(lambda: fit_cascade(base, lessons(), CascadeOptions()))
        fusion = cache(lambda: fit_artefact(base, lessons(), ArtefactOptions(model=str(artefact))))
        reject = f"artefact:use=reject,spare={usual.threshold},model="
        fits = {
            "cascade:keep=0.97": lambda: cascade()("score", 0.97),
            "cascade:rule=decision,keep=0.97": lambda: cascade()("decision", 0.97),
            "artefact:use=fuse,keep=0.97": lambda: fusion()("fuse", 0.97),
            "artefact:use=reject": partial(add_stages, base, f"{reject}{artefact}"),
            "artefact:use=reject, by Parzen novelty": partial(
                add_stages, base, f"{reject}{parzen}"
            ),
            "spatial": partial(add_stages, base, "spatial"),
            "ridges": lambda: add_stages(base, "ridges", lessons()),
            "wavelet": lambda: with_false_alarms(
                train(learn, "seizure", stages="wavelet", spread=False), PER_DAY
            ),
        }
        staged = {name: kept(f"{name.replace(':', '-')}-{fold}", fit) for name, fit in fits.items()}
    return {BASE: base, SHIPPED: shipped} | staged


def _lessons(base: Model, learn: list[LabelledRecording]) -> list[LabelledRecording]:
    """Keep the streams with a seizure or a false alarm, and label those alarms as artefacts."""
    signal, lessons = base.signal, []
    with prepared(join_clips(learn), Recipe.for_task("seizure"), Workers()) as (recipe, tables):
        for table in tables:
            own = trace(table, recipe.table_features(), base, base.classifier)
            false = (own.levels >= base.threshold) & (own.labels == NEGATIVE)
            alarms = [Event(at, signal.window, "artefact") for at in table.starts(signal)[false]]
            if alarms or own.spans:
                item = table.item
                recording = _on_channels(item.open(), base)
                events = [*item.events, *alarms]
                lessons.append(InMemory(item.path, item.subject, events, recording=recording))
    return lessons


def _on_channels(recording: Recording, model: Model) -> Recording:
    """Give a recording's nearest channels the names of the model's own, repeating any too few."""
    wiring, wanted = wire(recording, [model.signal], fit=True), model.signal.channels or ()
    stored = dict(zip(wiring.inputs, recording.load(wiring.inputs, model.signal.rate), strict=True))
    rows = [
        stored[name] if name in stored else np.subtract(*(stored[end] for end in name.split("-")))
        for name in wiring.channels[0]
    ]
    repeated = [rows[index * len(rows) // len(wanted)] for index in range(len(wanted))]
    return Recording.from_array(np.float32(repeated), model.signal.rate, wanted)
