"""Turn a fitted classifier into a module for the board, through m2cgen."""

from ictus_export.backends import generate
from ictus_export.classifier import Classifier
from ictus_export.errors import ExportError

__all__ = ["Classifier", "ExportError", "generate"]
