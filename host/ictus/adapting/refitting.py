"""Correct a classifier with one wearer's windows, and change it as little as that allows."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from ictus.model import Classifier
from ictus.recordings.resampling import runs
from ictus.training.labels import NEGATIVE, POSITIVE

# Windows x channels x features, with each window's label. After its features a row has what the
# model's spread adds to its log-odds, which is taken to stay as it is.
Labelled = tuple[np.ndarray, np.ndarray]

_NEW_VECTORS = 4  # For each class.
# From the margin at the threshold: where background should lie, where the clear part of a seizure
# should, and the most of a seizure's margin that must be kept.
_BELOW, _RAISED, _ABOVE = 1.0, 0.2, 0.6
_CLEAREST = 0.25  # The share of a seizure's windows that are raised.
_BACKGROUND_COST, _KEEP_COST, _ANCHOR_COST = 5.0, 3.0, 1.0
_RIDGE = 0.003
_ANCHORS = 400
_MOST_ROWS = 5000


def refit(classifier: Classifier, boundary: float, pieces: Sequence[Labelled]) -> Classifier:
    """Lower background that comes near `boundary`, a margin, and raise the clear part of seizures.

    The wearer's seizures, and those that the classifier already knows, are held up meanwhile.
    """
    return _corrected(classifier, boundary, *_rows(classifier, boundary, pieces))


def calm(backstop: Classifier, boundary: float, pieces: Sequence[Labelled]) -> Classifier:
    """Lower background that reaches a backstop's boundary, and raise nothing."""
    quiet, seizing, targets = _rows(backstop, boundary, pieces)
    if not (_margins(backstop, quiet) >= boundary).any():
        return backstop
    targets = np.minimum(targets, _margins(backstop, seizing))
    return _corrected(backstop, boundary, quiet, seizing, targets)


def _corrected(
    classifier: Classifier,
    boundary: float,
    quiet: np.ndarray,
    seizing: np.ndarray,
    targets: np.ndarray,
) -> Classifier:
    near = quiet[_margins(classifier, quiet) > boundary - _BELOW]
    raised = seizing[targets > _margins(classifier, seizing)]
    if not len(near) and not len(raised):
        return classifier
    wider = _with_vectors(classifier, near, raised)
    anchors = _known_seizures(classifier, boundary, quiet if len(quiet) else seizing)
    groups = [
        (quiet, -1, np.full(len(quiet), boundary - _BELOW), _BACKGROUND_COST / max(len(near), 1)),
        (seizing, 1, targets, _KEEP_COST / max(len(seizing), 1)),
        (
            anchors,
            1,
            np.minimum(_margins(classifier, anchors), boundary + _ABOVE),
            _ANCHOR_COST / _ANCHORS,
        ),
    ]
    basis = np.vstack([sign * _basis(wider, rows) for rows, sign, _, _ in groups])
    lacking = np.concatenate(
        [sign * (aim - _margins(wider, rows)) for rows, sign, aim, _ in groups]
    )
    costs = np.concatenate([np.full(len(rows), cost) for rows, _, _, cost in groups])

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        slack = np.maximum(lacking - basis @ change, 0)
        value = costs @ slack**2 + _RIDGE * change @ change
        return value, 2 * (_RIDGE * change - (costs * slack) @ basis)

    change = minimize(loss, np.zeros(basis.shape[1]), jac=True, method="L-BFGS-B").x
    return wider.replace(weights=(np.array(wider.weights) + change).tolist())


def _rows(
    classifier: Classifier, boundary: float, pieces: Sequence[Labelled]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the top rows of background, and each seizure window's top row and least margin."""
    width = len(classifier.features) + 1
    quiet, seizing, targets = [np.empty((0, width))], [np.empty((0, width))], [np.empty(0)]
    for values, labels in pieces:
        rows = values[labels == NEGATIVE].reshape(-1, width)
        quiet.append(_highest(classifier, rows[~np.isnan(rows[:, 0])]))
        for first, stop in np.transpose(runs(labels == POSITIVE)):
            windows = values[first:stop]
            margins = _margins(classifier, windows.reshape(-1, width)).reshape(windows.shape[:2])
            top, best = np.nanargmax(margins, axis=1), np.nanmax(margins, axis=1)
            seizing.append(windows[np.arange(len(top)), top])
            clear = best >= np.quantile(best, 1 - _CLEAREST)
            targets.append(
                np.clip(best, np.where(clear, boundary + _RAISED, -np.inf), boundary + _ABOVE)
            )
    return _highest(classifier, np.vstack(quiet)), np.vstack(seizing), np.concatenate(targets)


def _margins(classifier: Classifier, rows: np.ndarray) -> np.ndarray:
    return classifier.margins(rows[:, :-1]) + rows[:, -1] / classifier.slope


def _highest(classifier: Classifier, rows: np.ndarray) -> np.ndarray:
    return rows[np.argsort(_margins(classifier, rows))[-_MOST_ROWS:]]


def _scaled(classifier: Classifier, rows: np.ndarray) -> np.ndarray:
    scaled = (rows[:, :-1] - np.array(classifier.mean)) / np.array(classifier.scale)
    return scaled @ np.array(classifier.projection) if classifier.projection else scaled


def _with_vectors(classifier: Classifier, *groups: np.ndarray) -> Classifier:
    """Add vectors of no weight among each group of rows."""
    if classifier.kind != "rbf":
        return classifier
    added: list[list[float]] = []
    for rows in groups:
        if count := min(_NEW_VECTORS, len(np.unique(rows, axis=0))):
            clusters = KMeans(count, n_init=1, random_state=0).fit(_scaled(classifier, rows))
            added += clusters.cluster_centers_.tolist()
    weights = (*classifier.weights, *[0.0] * len(added))
    return classifier.replace(vectors=(*classifier.vectors, *added), weights=weights)


def _basis(classifier: Classifier, rows: np.ndarray) -> np.ndarray:
    """Return what each weight multiplies."""
    scaled = _scaled(classifier, rows)
    if classifier.gamma is None or classifier.kind != "rbf":
        return scaled
    return np.exp(-classifier.gamma * cdist(scaled, np.array(classifier.vectors), "sqeuclidean"))


def _known_seizures(classifier: Classifier, boundary: float, own: np.ndarray) -> np.ndarray:
    """Stand in for training data: flagged rows between the wearer's and the positive vectors."""
    random, weights = np.random.default_rng(0), np.array(classifier.weights)
    if classifier.kind == "rbf":
        ends = np.array(classifier.vectors)[weights >= min(0, weights.max())]
    else:
        ends = 4 * weights[None] / np.linalg.norm(weights)
    starts = _scaled(classifier, random.choice(own, _ANCHORS))
    rows = starts + random.uniform(size=(_ANCHORS, 1)) * (random.choice(ends, _ANCHORS) - starts)
    if classifier.projection:
        rows = rows @ np.linalg.pinv(classifier.projection)
    rows = np.c_[rows * classifier.scale + classifier.mean, np.zeros(len(rows))]
    return rows[_margins(classifier, rows) >= boundary + _ABOVE]
