"""Arithmetic on probabilities that the fusion stages share.

Each function is continuous, so a float32 board stays as close to the host as its classifiers do.
"""

from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.ops import Array

_EDGE = 1e-6
_VETO_SLOPE = 10.0


def align(probabilities: "Array", bar: float, threshold: float) -> "Array":
    """Scale the odds so that a probability of `bar` becomes `threshold`."""
    raised = probabilities * (_odds(threshold) / _odds(bar))
    return raised / (raised + (1.0 - probabilities))


def veto(probabilities: "Array", ceilings: "Array", threshold: float) -> "Array":
    """Lower flagged probabilities to their ceilings, and leave the rest as they are.

    One that is barely flagged falls less far, but still below the threshold if its ceiling does.
    """
    floors = (threshold - probabilities) * _VETO_SLOPE + threshold
    return np.minimum(probabilities, np.maximum(ceilings, floors))


def _odds(probability: float) -> float:
    probability = min(max(probability, _EDGE), 1 - _EDGE)
    return probability / (1 - probability)
