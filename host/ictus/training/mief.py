"""Choose features by the mutual information evaluation function (Al-Ani and Deriche 2002)."""

import numpy as np

from ictus.training.examples import Examples


def select_features(examples: Examples, count: int) -> list[int]:
    """Return `count` columns, the most informative first.

    Each step takes the feature with the most lambda * I(class; feature). Lambda is the share of
    that information which is new beside a chosen feature, at its lowest over those chosen.
    """
    labels, weights = examples.labels, examples.balanced_weights()
    # Two features' bins, crossed, must still hold enough rows to count.
    bins = int(np.clip((len(labels) / 20) ** (1 / 3), 2, 10))
    levels = [_quantise(column, bins) for column in examples.rows.T]
    own = np.array([_information(level, labels, weights) for level in levels])
    new, chosen = own.copy(), [int(np.argmax(own))]
    while len(chosen) < count:
        last = chosen[-1]
        joint = [_information(level * bins + levels[last], labels, weights) for level in levels]
        new = np.minimum(new, joint - own[last])
        new[chosen] = -np.inf
        chosen.append(int(np.argmax(new)))
    return chosen


def _quantise(values: np.ndarray, bins: int) -> np.ndarray:
    return np.searchsorted(np.quantile(values, np.arange(1, bins) / bins), values)


def _information(levels: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> float:
    """Return the mutual information of discrete levels and the class, in nats."""
    joint = np.bincount(2 * levels + labels, weights, 2 * levels.max() + 2).reshape(-1, 2)
    apart = joint.sum(axis=1, keepdims=True) * joint.sum(axis=0)
    seen = joint > 0
    return float(joint[seen] @ np.log(joint[seen] / apart[seen]))
