"""Choose a Parzen detector's features and kernel width, on clean EEG that its kernels lack."""

from collections.abc import Sequence

import numpy as np

from ictus.methods.novelty.density import FLOOR, squared_distances
from ictus.methods.novelty.genetic import evolve

_WIDTHS = np.linspace(0.005, 2.0, 1024)  # The paper's ten bits.
_WIDTH_BITS = 10
_BOUNDS = (0.005, 0.05)
_EACH_FEATURE = 0.002  # Of the partial area, which is what a feature must add to be worth having.
_MOST_KERNELS, _MOST_CLEAN, _MOST_ARTEFACTS = 250, 600, 400
# The four that the paper's search chose most often.
_FAVOURITES = ("line_length", "standard_deviation", "mean_energy", "nonlinear_energy")


class Trial:
    """Samples of scaled rows. No row is scored by the kernels of its own group."""

    def __init__(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray, seed: int) -> None:
        order = np.random.default_rng(seed).permutation(len(rows))
        clean, artefacts = order[~labels[order]], order[labels[order]]
        kernels = clean[:_MOST_KERNELS]
        scored = np.r_[clean[-_MOST_CLEAN:], artefacts[:_MOST_ARTEFACTS]]
        self.labels = labels[scored]
        self._kernels, self._scored = rows[kernels], rows[scored]
        others = groups[scored, None] != groups[kernels]
        self._weights = (others / np.maximum(others.sum(axis=1, keepdims=True), 1)).astype("f4")

    def log_densities(self, columns: Sequence[int], width: float) -> np.ndarray:
        """Return the held-out log density of each scored row."""
        distances = squared_distances(self._scored[:, columns], self._kernels[:, columns])
        kernels = np.exp(np.maximum(distances * -(width**-2), 2 * FLOOR).astype("f4"))
        return np.log(np.vecdot(kernels, self._weights) + np.exp(FLOOR))


def partial_area(clean: np.ndarray, artefacts: np.ndarray) -> float:
    """Average the share of artefacts caught while 0.5 % to 5 % of clean densities are rejected."""
    bars = np.quantile(clean, np.linspace(*_BOUNDS, 10))
    return float(np.searchsorted(np.sort(artefacts), bars).mean() / len(artefacts))


def by_partial_area(trial: Trial, count: int, most: int, seed: int) -> tuple[list[int], float]:
    """Search genetically for a width and up to `most` of `count` features."""

    def decode(bits: np.ndarray) -> tuple[list[int], float]:
        # In Gray code, one flipped bit can always reach the next width.
        place = np.logical_xor.accumulate(bits[count:]) @ 2 ** np.arange(_WIDTH_BITS)[::-1]
        return np.flatnonzero(bits[:count])[:most].tolist(), float(_WIDTHS[place])

    def fitness(bits: np.ndarray) -> float:
        columns, width = decode(bits)
        if not columns:
            return -np.inf
        densities = trial.log_densities(columns, width)
        area = partial_area(densities[~trial.labels], densities[trial.labels])
        return area - _EACH_FEATURE * len(columns)

    chances = np.r_[np.full(count, min(0.5, 5 / count)), np.full(_WIDTH_BITS, 0.5)]
    return decode(evolve(fitness, chances, seed))


def by_likelihood(trial: Trial, features: Sequence[str], most: int) -> tuple[list[int], float]:
    """With no artefacts to aim at, keep the paper's favourites, and the likeliest width."""
    names = [name.removeprefix("log:") for name in features]
    favoured = set(_FAVOURITES) <= set(names)
    columns = [*map(names.index, _FAVOURITES)] if favoured else [*range(len(names))]
    columns = columns[:most]

    def likelihood(width: float) -> float:
        return trial.log_densities(columns, width).mean() - len(columns) * np.log(width)

    return columns, float(max(np.geomspace(0.2, _WIDTHS[-1], 16), key=likelihood))
