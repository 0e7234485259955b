"""A fitted classifier as plain numbers."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PositiveFloat, model_validator

from ictus_export.errors import ExportError

Floats = NDArray[np.float64]

_KERNEL_ROWS = 2048  # Bounds the rows x support vectors matrix on the host.


class PlainData(BaseModel):
    """A part of a model file: immutable, finite, and with no unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some fields changed."""
        return type(self)(**(dict(self) | changes))


class Classifier(PlainData):
    """A scaler, a two-class LDA or SVM, and a sigmoid.

    With z = (x - mean) / scale, the margin is `intercept + weights . z`, or for "rbf"
    `intercept + sum(weights[i] * exp(-gamma * |z - vectors[i]|**2))`. The probability is the
    logistic function of `slope * margin + offset`.
    """

    kind: Literal["lda", "linear", "rbf"]
    features: tuple[str, ...]
    mean: tuple[float, ...]
    scale: tuple[PositiveFloat, ...]
    weights: tuple[float, ...]
    intercept: float
    gamma: PositiveFloat | None = None
    vectors: tuple[tuple[float, ...], ...] = ()
    slope: float = 1.0
    offset: float = 0.0

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        width = len(self.features)
        if not width or len(self.mean) != width or len(self.scale) != width:
            raise ValueError("features, mean and scale must have the same length, 1 or more")
        if self.kind != "rbf":
            if len(self.weights) != width or self.vectors:
                raise ValueError("a linear classifier has one weight a feature, and no vectors")
        elif self.gamma is None or not self.vectors or len(self.weights) != len(self.vectors):
            raise ValueError("an RBF classifier has a gamma, and one weight a support vector")
        elif any(len(vector) != width for vector in self.vectors):
            raise ValueError("each support vector must have one value a feature")
        return self

    @classmethod
    def from_estimator(
        cls, estimator: Any, features: Sequence[str], *, slope: float = 1.0, offset: float = 0.0
    ) -> Self:
        """Take the numbers out of a fitted scikit-learn estimator, and check them against it.

        Parameters
        ----------
        estimator
            A two-class LinearDiscriminantAnalysis, LinearSVC, or SVC with a linear or RBF
            kernel, alone or in a Pipeline behind a StandardScaler.
        features
            The names of its inputs, in order.
        slope, offset
            The sigmoid that turns its margin into a probability.
        """
        *scalers, final = [step for _, step in getattr(estimator, "steps", [("", estimator)])]
        numbers = _margin_numbers(final)
        if final.n_features_in_ != len(features):
            raise ExportError(
                f"The estimator takes {final.n_features_in_} features, but {len(features)} are "
                "named. Name each of its inputs."
            )
        numbers |= _scaler_numbers(scalers, len(features))
        classifier = cls(features=tuple(features), slope=slope, offset=offset, **numbers)
        probes = classifier.probes()
        if not np.allclose(classifier.margins(probes), estimator.decision_function(probes)):
            raise ExportError(
                f"{type(final).__name__}'s numbers do not reproduce its decision function. "
                "Use a LinearDiscriminantAnalysis, LinearSVC or SVC."
            )
        return classifier

    def margins(self, rows: Floats) -> Floats:
        """Return the signed margin of each row of features."""
        scaled = (rows - np.array(self.mean)) / np.array(self.scale)
        weights = np.array(self.weights)
        if self.gamma is None or self.kind != "rbf":
            return scaled @ weights + self.intercept
        vectors = np.array(self.vectors)
        lengths = (vectors**2).sum(axis=1)
        margins = np.empty(len(scaled))
        for first in range(0, len(scaled), _KERNEL_ROWS):
            part = scaled[first : first + _KERNEL_ROWS]
            distances = (part**2).sum(axis=1)[:, None] - 2 * part @ vectors.T + lengths
            margins[first : first + len(part)] = np.exp(-self.gamma * distances) @ weights
        return margins + self.intercept

    def probabilities(self, rows: Floats) -> Floats:
        """Return the probability of each row of features."""
        return 0.5 + 0.5 * np.tanh(0.5 * (self.slope * self.margins(rows) + self.offset))

    def probes(self, count: int = 64) -> Floats:
        """Make rows of features to check a copy with: typical, extreme, and near the vectors."""
        random = np.random.default_rng(0)
        scaled = random.normal(size=(count, len(self.features)))
        scaled[: count // 8] *= 100
        if self.vectors:
            near = random.integers(len(self.vectors), size=count // 2)
            scaled[-len(near) :] = np.array(self.vectors)[near] + 0.3 * scaled[-len(near) :]
        return scaled * np.array(self.scale) + np.array(self.mean)


def _margin_numbers(estimator: Any) -> dict[str, Any]:
    name, kernel = type(estimator).__name__, getattr(estimator, "kernel", "linear")
    if len(getattr(estimator, "classes_", ())) != 2:
        raise ExportError(f"{name} is not fitted on two classes. Fit it on exactly two.")
    intercept = float(np.ravel(estimator.intercept_)[0]) if hasattr(estimator, "intercept_") else 0
    if kernel == "rbf" and hasattr(estimator, "support_vectors_"):
        return {
            "kind": "rbf",
            "weights": estimator.dual_coef_[0].tolist(),
            "intercept": intercept,
            "gamma": float(estimator._gamma),  # The number behind "scale"; m2cgen reads it too.
            "vectors": estimator.support_vectors_.tolist(),
        }
    if kernel != "linear" or not hasattr(estimator, "coef_"):
        raise ExportError(f"Cannot export {estimator!r}. Use LDA, or a linear or RBF SVM.")
    kind = "lda" if name == "LinearDiscriminantAnalysis" else "linear"
    return {"kind": kind, "weights": estimator.coef_[0].tolist(), "intercept": intercept}


def _scaler_numbers(scalers: list[Any], width: int) -> dict[str, Any]:
    mean, scale = np.zeros(width), np.ones(width)
    if [type(scaler).__name__ for scaler in scalers] not in ([], ["StandardScaler"]):
        raise ExportError(f"Cannot export the steps {scalers}. Use one StandardScaler or none.")
    for scaler in scalers:
        mean = scaler.mean_ if scaler.with_mean else mean
        scale = scaler.scale_ if scaler.with_std else scale
    return {"mean": mean.tolist(), "scale": scale.tolist()}
