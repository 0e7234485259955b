"""Score detectors on recordings that they have not seen."""

from ictus.evaluation.protocols import evaluate
from ictus.evaluation.results import Evaluation, Figures, load_evaluation

__all__ = ["Evaluation", "Figures", "evaluate", "load_evaluation"]
