"""Teach an artefact detector to name the kind of what it flags."""

from collections.abc import Sequence

import numpy as np

from ictus.model import Model
from ictus.stages.kinds import Settings
from ictus.training.classifiers import fit_classifier
from ictus.training.labels import POSITIVE, artefact_kind, label_windows, tidy
from ictus.training.recipe import Recipe
from ictus.training.tables import Table
from ictus.training.threshold import probabilities

_FEWEST_WINDOWS = 2


def with_kinds(
    model: Model, tables: Sequence[Table], features: Sequence[str], recipe: Recipe
) -> Model:
    """Add the kinds stage, with one LDA a kind against the rest, if the labels name kinds."""
    found = [part for table in tables for part in _examples(model, table, features, recipe)]
    if not found:
        return model
    rows, kinds, subjects = (np.concatenate(column) for column in zip(*found, strict=True))
    names = [str(kind) for kind in np.unique(kinds) if (kinds == kind).sum() >= _FEWEST_WINDOWS]
    lda = recipe.replace(classifier="lda", search=False, max_features=None)
    columns = [features.index(name) for name in model.classifier.features]
    classifiers = [
        fit_classifier(rows[:, columns], kinds == kind, subjects, model.classifier.features, lda)
        for kind in (names if len(names) > 1 else [])
    ]
    stages = [stage for stage in model.stages if not isinstance(stage, Settings)]
    if names:
        stages.append(Settings(stage="kinds", kinds=tuple(names), classifiers=tuple(classifiers)))
    return model.replace(stages=tuple(stages))


def _examples(
    model: Model, table: Table, features: Sequence[str], recipe: Recipe
) -> list[tuple[np.ndarray, list[str], list[str]]]:
    """Take the most suspect channel of each labelled window, as the board will."""
    events, parts = table.item.events, []
    kinds = sorted(set(filter(None, map(artefact_kind, events))))
    values = table.values() if kinds else np.empty(0)
    for kind in kinds:
        spans = tidy(((e.onset, e.end) for e in events if artefact_kind(e) == kind), table.duration)
        labels = label_windows(table.starts(model.signal), model.signal.window, spans)
        shown = values[(labels == POSITIVE) & table.usable][: recipe.max_rows]
        if len(shown):
            top = np.nanargmax(probabilities(shown, features, model.classifier), axis=1)
            count = len(shown)
            parts.append(
                (shown[np.arange(count), top], [kind] * count, [table.item.subject] * count)
            )
    return parts
