"""An RBF SVM with a fixed number of support vectors, which are free to move.

A full SVM keeps thousands of training rows. This one minimises the squared hinge loss directly
over a few vectors and their weights (after Wu, Schoelkopf and Bakir 2006).
"""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from sklearn.cluster import KMeans

from ictus.training.examples import Examples

_RIDGE = 1e-4  # On the weights, at C = 1.
_TETHER = 1e-4  # On how far the vectors move from where they began.
_ITERATIONS = 80
# L-BFGS starts from unit curvature, so each kind of unknown is put on a scale that suits it.
_WEIGHT_STEP, _VECTOR_STEP = 3.0, 5.0


def fit_reduced_svm(
    examples: Examples, count: int, c: float, gamma: float, seed: int
) -> dict[str, Any]:
    """Fit scaled rows, and return the vectors, weights and intercept of a Classifier."""
    rows, weights = examples.rows.astype(np.float32), examples.balanced_weights()
    start = _spread_vectors(rows, weights, count, seed)
    count, signs = len(start), 2.0 * examples.labels - 1
    lengths = (rows**2).sum(axis=1, keepdims=True)

    def unpack(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        moved = unknowns[count + 1 :].reshape(start.shape) * _VECTOR_STEP
        return start + moved, unknowns[:count] * _WEIGHT_STEP, unknowns[count]

    def loss(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        vectors, alphas, intercept = unpack(unknowns)
        kernel = _kernel(rows, lengths, vectors.astype(np.float32), gamma)
        slack = np.maximum(0, 1 - signs * (kernel @ alphas.astype(np.float32) + intercept))
        pull = (-2 * weights * signs * slack).astype(np.float32)
        by_alpha, moved = pull @ kernel, vectors - start
        towards = kernel.T @ (rows * pull[:, None]) - by_alpha[:, None] * vectors
        by_vector = 2 * gamma * alphas[:, None] * towards + 2 * _TETHER * moved
        total = weights @ slack**2 + _RIDGE / c * alphas @ alphas + _TETHER * (moved**2).sum()
        by_alpha = by_alpha + 2 * _RIDGE / c * alphas
        return total, np.r_[by_alpha * _WEIGHT_STEP, pull.sum(), by_vector.ravel() * _VECTOR_STEP]

    zeros, limits = np.zeros(count + 1 + start.size), {"maxiter": _ITERATIONS, "ftol": 1e-9}
    found = minimize(loss, zeros, jac=True, method="L-BFGS-B", options=limits)
    vectors, alphas, intercept = unpack(found.x)
    return {"vectors": vectors.tolist(), "weights": alphas.tolist(), "intercept": float(intercept)}


def _spread_vectors(rows: np.ndarray, weights: np.ndarray, count: int, seed: int) -> np.ndarray:
    drawn = rows[np.random.default_rng(seed).choice(len(rows), 3000, p=weights)]
    count = min(count, len(np.unique(drawn.round(2), axis=0)))
    clusters = KMeans(count, n_init=1, max_iter=10, random_state=seed).fit(drawn)
    return clusters.cluster_centers_.astype(float)


def _kernel(rows: np.ndarray, lengths: np.ndarray, vectors: np.ndarray, gamma: float) -> np.ndarray:
    kernel = rows @ (2 * gamma * vectors.T)
    kernel -= gamma * lengths
    kernel -= gamma * (vectors**2).sum(axis=1)
    # Denormal numbers would slow every product that follows.
    return np.exp(np.maximum(kernel, -40, out=kernel), out=kernel)
