import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.metrics import roc_auc_score

from ictus.errors import IctusError
from ictus.training import Recipe, fit_classifier
from ictus.training.classifiers import cross_fit
from ictus.training.examples import Examples
from ictus.training.mief import select_features
from ictus.training.reduced_svm import HingeLoss

NAMES = ["a", "b"]
KINDS = {
    "lda": {"classifier": "lda"},
    "linear": {"kernel": "linear"},
    "reduced": {"max_vectors": 6},
    "full": {"max_vectors": None},
}


def recipe(**settings):
    return Recipe(task="artefact", **settings)


def examples(rows, labels, subjects=4, width=1):
    windows = np.arange(len(rows)) // width
    return Examples(rows, labels, (windows % subjects).astype(str), windows, np.ones(len(rows)))


def blobs(count=1200, seed=0):
    """Two Gaussians whose true log-odds are 2 * a, in awkward units."""
    random = np.random.default_rng(seed)
    labels = random.random(count) < 0.5
    rows = random.normal(size=(count, 2)) + np.outer(2.0 * labels - 1, [1, 0])
    return examples(rows * [1e-3, 1e4] + [5, 0], labels)


def rings(count=600, seed=0):
    rows = np.random.default_rng(seed).normal(size=(count, 2))
    return examples(rows, np.hypot(*rows.T) > 1.2)


def fit(data, **settings):
    return fit_classifier(data.rows, data.labels, data.subjects, NAMES, recipe(**settings))


@pytest.mark.parametrize("kind", KINDS)
def test_probabilities_come_near_the_true_ones(kind):
    rows = blobs(seed=1).rows
    truth = 1 / (1 + np.exp(-2 * (rows[:, 0] - 5) / 1e-3))
    assert np.abs(fit(blobs(), **KINDS[kind]).probabilities(rows) - truth).mean() < 0.07


def test_a_few_moved_vectors_do_the_work_of_a_full_svm():
    full, small, unseen = fit(rings(), max_vectors=None), fit(rings(), max_vectors=4), rings(seed=1)
    assert len(small.vectors) == 4 < len(full.vectors) / 10
    areas = [roc_auc_score(unseen.labels, c.margins(unseen.rows)) for c in (full, small)]
    assert areas[1] > areas[0] - 0.005 > 0.98


def test_the_losss_gradient_is_its_slope():
    random = np.random.default_rng(0)
    data = examples(random.normal(size=(90, 2)), (random.random(30) < 0.4).repeat(3), width=3)
    loss = HingeLoss(data, random.normal(size=(3, 2)), c=0.01, gamma=0.5)
    point = 0.1 * random.normal(size=loss.size)
    slopes = [approx_fprime(point, lambda x: loss(x)[0], step) for step in (1e-3, -1e-3)]
    assert loss(point)[1] == pytest.approx(np.mean(slopes, axis=0), abs=2e-3)


def test_channels_that_look_normal_in_an_event_are_not_learnt_as_events():
    random = np.random.default_rng(0)
    labels, rows = (random.random(400) < 0.5).repeat(4), random.normal(size=(1600, 2))
    rows[::4, 0] += 5 * labels[::4]
    classifier = cross_fit(examples(rows, labels, width=4), NAMES, recipe()).classifier
    normal, seizing = classifier.margins(np.array([[0.0, 0], [5, 0]]))
    assert normal < -0.7 < 0.7 < seizing


def test_a_held_out_copy_knows_nothing_of_its_subject():
    data = blobs()
    spoilt = Examples(
        data.rows, data.labels ^ (data.subjects == "2"), *list(vars(data).values())[2:]
    )
    first, second = (cross_fit(d, NAMES, recipe(kernel="linear")) for d in (data, spoilt))
    assert first.by_subject["2"].weights == pytest.approx(second.by_subject["2"].weights)
    assert first.by_subject["1"].weights != pytest.approx(second.by_subject["1"].weights)


def test_the_search_finds_the_narrow_kernel_that_a_chequerboard_needs():
    rows = np.random.default_rng(0).uniform(0, 4, (300, 2))
    data = examples(rows, rows.astype(int).sum(axis=1) % 2 == 0, subjects=2)
    found = cross_fit(data, NAMES, recipe(search=True, max_vectors=None)).recipe
    assert (found.gamma, found.c) == (4.0, 10.0)


def test_mief_passes_over_a_copy_for_a_weaker_feature_that_is_new():
    random = np.random.default_rng(0)
    labels = random.random(4000) < 0.5
    strong, weak, noise = random.normal(size=(3, 4000)) + np.outer([2, 1, 0], labels)
    rows = np.c_[noise, strong, np.exp(strong), weak, np.zeros(4000)]
    assert select_features(examples(rows, labels), 2) == [1, 3]


def test_the_feature_budget_keeps_the_telling_one():
    assert fit(blobs(), max_features=1, classifier="lda").features == ("a",)


@pytest.mark.parametrize("kind", KINDS)
def test_a_constant_feature_and_a_handful_of_rows_still_fit(kind):
    rows = np.c_[[0, 0.1, 3, 3.1], np.full(4, 7.0)]
    classifier = fit(examples(rows, np.array([0, 0, 1, 1], bool), subjects=1), **KINDS[kind])
    assert (classifier.probabilities(rows) > 0.5).tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("rows", "labels", "message"),
    [
        (np.zeros((4, 2)), [1, 1, 1, 1], "both classes"),
        (np.full((4, 2), np.nan), [0, 1, 0, 1], "finite"),
        (np.zeros((4, 3)), [0, 1, 0, 1], "a name a column"),
    ],
)
def test_rows_that_cannot_be_fitted_are_refused(rows, labels, message):
    with pytest.raises(IctusError, match=message):
        fit_classifier(rows, labels, list("aabb"), NAMES)
