"""A Parzen estimate of density, and a short kernel sum that stands in for it on a board."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.cluster import KMeans

# The log of the lowest density that counts. A float32 kernel sum is unreliable much further out.
FLOOR = -30.0
_ITERATIONS = 60


@dataclass(frozen=True)
class KernelSum:
    """sum(weights * exp(-gamma * |z - vectors|**2)), with weights that add up to 1."""

    vectors: np.ndarray
    weights: np.ndarray
    gamma: float

    def log_density(self, rows: np.ndarray) -> np.ndarray:
        """Return the logarithm of the sum at each row, or FLOOR."""
        kernels = np.exp(np.maximum(-self.gamma * squared_distances(rows, self.vectors), 2 * FLOOR))
        return np.maximum(np.log(kernels @ self.weights), FLOOR)


def squared_distances(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return rows x vectors."""
    return cdist(rows, vectors, "sqeuclidean")


def parzen(clean: np.ndarray, width: float) -> KernelSum:
    """Put a kernel exp(-|z - row|**2 / width**2) on each clean row."""
    return KernelSum(clean, np.full(len(clean), 1 / len(clean)), width**-2)


def shrink(full: KernelSum, count: int, seed: int) -> KernelSum:
    """Fit `count` kernels to the logarithm of a longer sum.

    The decision is made where the density is low, so the fit is to its logarithm, at points
    scattered well beyond the clean rows.
    """
    distinct = np.unique(full.vectors, axis=0)
    if len(full.vectors) <= count:
        return full
    random = np.random.default_rng(seed)
    points = full.vectors[random.integers(len(full.vectors), size=1500)]
    reach = random.uniform(0, 3, (len(points), 1)) / np.sqrt(full.gamma * points.shape[1])
    points = points + reach * random.normal(size=points.shape)
    wanted, count = full.log_density(points), min(count, len(distinct))
    clusters = KMeans(count, n_init=1, random_state=seed).fit(full.vectors)
    start = clusters.cluster_centers_

    def unpack(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return unknowns[count + 1 :].reshape(start.shape), unknowns[1 : count + 1], unknowns[0]

    def loss(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        vectors, log_weights, log_gamma = unpack(unknowns)
        exponents = -np.exp(log_gamma) * squared_distances(points, vectors)
        terms = exponents + log_weights
        highest = terms.max(axis=1)
        shares = np.exp(np.maximum(terms - highest[:, None], FLOOR))
        totals = shares.sum(axis=1)
        errors = highest + np.log(totals) - wanted
        pull = shares * (2 * errors / totals / len(points))[:, None]
        by_weight = pull.sum(axis=0)
        by_vector = 2 * np.exp(log_gamma) * (pull.T @ points - by_weight[:, None] * vectors)
        return np.mean(errors**2), np.r_[(pull * exponents).sum(), by_weight, by_vector.ravel()]

    sizes = np.bincount(clusters.labels_, minlength=count) + 0.5
    first = np.r_[np.log(full.gamma), np.log(sizes / sizes.sum()), start.ravel()]
    found = minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
    vectors, log_weights, log_gamma = unpack(found.x)
    return KernelSum(vectors, softmax(log_weights), float(np.exp(log_gamma)))
