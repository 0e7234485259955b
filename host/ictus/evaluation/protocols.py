"""Run an evaluation: fit what each subject's split allows, then score with the real pipeline."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ictus.errors import IctusError, IctusWarning
from ictus.evaluation import splits
from ictus.evaluation.results import Evaluation, Protocol
from ictus.evaluation.scoring import Scored, figures, score_recording
from ictus.evaluation.splits import Split
from ictus.model import Model, ModelSource, load_model
from ictus.recordings import LabelledRecording
from ictus.training import Recipe, Workers, add_stages, calibrate
from ictus.training.calibration import on_channels
from ictus.training.corpus import Data, channels_for, doubt_ignored_labels, gather
from ictus.training.trainer import (
    as_recipe,
    check_classes,
    fit_model,
    prepared,
    seen_subjects,
    with_available_channels,
)
from ictus.training.workers import run_all, size_of

# Each subject's model, or why there is none.
Models = dict[str, Model | str]

_FITTED_SETTINGS = {"channels", "fallback_channels", "threshold", "stages"}


def evaluate(
    data: Data,
    task: str | Recipe | None = None,
    classifier: str = "svm",
    *,
    model: ModelSource | None = None,
    personal: bool = False,
    exclude: Sequence[str] = (),
    rate: float | None = None,
    label_map: Mapping[str, str] | None = None,
    unlabelled_as_background: bool = False,
    workers: Workers | None = None,
    **settings: Any,
) -> Evaluation:
    """Score a way of training by leaving out each subject in turn, or score a fitted model.

    Scaling, feature selection, the search, the sigmoid, the threshold and stages are all fitted
    without the recordings that score them.

    Parameters
    ----------
    data, task, classifier, exclude, rate, label_map, unlabelled_as_background, workers
        As for `train`.
    model
        A fitted model to score, in place of training.
    personal
        Train on each subject's earlier records and score the later ones. With `model`,
        calibrate it on their first event-free minutes instead.
    **settings
        As for `train`. A fitted model takes ``channels``, ``fallback_channels``, ``threshold``
        and ``stages``.
    """
    workers = workers or Workers()
    find = partial(
        gather,
        data,
        exclude=exclude,
        rate=rate,
        label_map=label_map,
        unlabelled_as_background=unlabelled_as_background,
    )
    if model is not None:
        fitted = load_model(model)
        asked = _settings_for(fitted, task, classifier, settings)
        fitted = on_channels(fitted, settings.get("channels"))
        fitted = fitted.replace(threshold=asked.threshold or fitted.threshold)
        return _evaluate_fitted(find(), fitted, asked, personal, workers)
    if task is None:
        raise IctusError("Give --task seizure or --task artefact, or a --model to score.")
    recipe, recordings = as_recipe(task, classifier, settings), find()
    if isinstance(task, str) and "channels" not in settings:
        recipe = with_available_channels(recipe, recordings)
    return _evaluate_recipe(recordings, recipe, personal, workers)


def _evaluate_recipe(
    recordings: list[LabelledRecording], recipe: Recipe, personal: bool, workers: Workers
) -> Evaluation:
    if personal:
        groups = splits.by_subject(recordings).items()
        plan = {subject: splits.earlier_and_later(own, recipe.task) for subject, own in groups}
    else:
        plan = splits.leave_one_out(recordings)
    with prepared(recordings, recipe, workers) as (recipe, tables):
        check_classes(tables, recipe)
        by_path = {(table.item.path, table.item.subject): table for table in tables}
        fits = {
            subject: partial(fit_model, [by_path[i.path, i.subject] for i in split.learn], recipe)
            for subject, split in plan.items()
        }
        models = _fit_all(fits, plan, workers)
    protocol: Protocol = "personal" if personal else "leave-one-subject-out"
    detector = {"recipe": recipe.model_dump(mode="json")}
    return _score(plan, models, recipe.fallback_channels, workers, protocol, detector)


def _evaluate_fitted(
    recordings: list[LabelledRecording],
    model: Model,
    asked: Recipe,
    personal: bool,
    workers: Workers,
) -> Evaluation:
    doubt_ignored_labels(recordings, model.task)
    groups, stages, fallback = splits.by_subject(recordings), asked.stages, asked.fallback_channels
    plan = {subject: Split([], own) for subject, own in groups.items()}
    models: Models = dict.fromkeys(plan, model)
    if stages:
        others = {s: [item for item in recordings if item.subject != s] for s in plan}
        fits = {s: partial(add_stages, model, stages, others[s]) for s in plan}
        models = _fit_all(fits, plan, workers)
    if personal:
        plan = {subject: splits.first_minutes(own, model.task) for subject, own in groups.items()}
        fits = {s: partial(_calibrated, models[s], plan[s].learn, fallback) for s in plan}
        models = _fit_all(fits, plan, workers)
    detector = {"name": model.name, "digest": model.digest, "stages_added": list(stages)}
    result = _score(
        plan, models, fallback, workers, "calibrated" if personal else "fitted", detector
    )
    seen = tuple(subject for subject in result.subjects if subject in seen_subjects(model))
    if seen:
        warnings.warn(
            f"{model.name} was trained on {len(seen)} of these subjects ({', '.join(seen[:6])}"
            f"{', ...' * (len(seen) > 6)}), so these figures flatter it. Leave out --model to "
            "cross-validate.",
            IctusWarning,
            stacklevel=3,
        )
    return result.model_copy(update={"seen_in_training": seen})


def _settings_for(model: Model, task: object, classifier: str, settings: dict[str, Any]) -> Recipe:
    """Check the settings that need no training, and refuse the rest."""
    if task not in (None, model.task):
        raise IctusError(f"{model.name} detects {model.task}s. Leave out --task.")
    extra = sorted(settings.keys() - _FITTED_SETTINGS) + ["classifier"] * (classifier != "svm")
    if extra:
        raise IctusError(
            f"A fitted model keeps its own {extra[0].replace('_', ' ')}. Leave out that option, "
            "or leave out --model to train with it."
        )
    return Recipe.for_task(model.task, **settings)


def _calibrated(
    model: Model | str, own: list[LabelledRecording], fallback: Sequence[str] | None
) -> Model:
    if isinstance(model, str):
        raise IctusError(model)
    if not own:
        raise IctusError(f"No record is free of {model.task}s, to calibrate on.")
    return calibrate(model, own, channels=channels_for(own[0], model.signal, fallback))


def _fit_all(
    fits: Mapping[str, Callable[[], Model]], plan: dict[str, Split], workers: Workers
) -> Models:
    wanted = [subject for subject, split in plan.items() if split.score]
    tasks = [partial(_attempt, fits[subject]) for subject in wanted]
    size = size_of(item for subject in wanted for item in plan[subject].learn)
    # The tables are on this computer's disk, which a cluster may not see.
    fitted = run_all("Fitting", tasks, replace(workers, scheduler=None), size)
    models: Models = dict.fromkeys(plan, "There is no later record to score.")
    return models | dict(zip(wanted, fitted, strict=True))


def _attempt(fit: Callable[[], Model]) -> Model | str:
    try:
        return fit()
    except IctusError as error:
        return str(error)


def _score(
    plan: dict[str, Split],
    models: Models,
    fallback: Sequence[str] | None,
    workers: Workers,
    protocol: Protocol,
    detector: dict[str, Any],
) -> Evaluation:
    skipped = {subject: why for subject, why in models.items() if isinstance(why, str)}
    work = [(i, m) for s, m in models.items() if isinstance(m, Model) for i in plan[s].score]
    if not work:
        subject, why = next(iter(skipped.items()))
        raise IctusError(f"No subject could be scored. For {subject}: {why}")
    tasks = [partial(score_recording, i, m, channels_for(i, m.signal, fallback)) for i, m in work]
    results = run_all("Scoring", tasks, workers, size_of(item for item, _ in work))
    scored: dict[str, list[Scored]] = {}
    for (item, _), result in zip(work, results, strict=True):
        scored.setdefault(item.subject, []).append(result)
    return Evaluation(
        task=work[0][1].task,
        protocol=protocol,
        detector=detector,
        overall=figures(list(scored.values())),
        subjects={subject: figures([own]) for subject, own in scored.items()},
        skipped=skipped,
    )
