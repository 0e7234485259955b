"""Fit detectors to labelled recordings."""

from ictus.training.classifiers import fit_classifier
from ictus.training.recipe import Recipe
from ictus.training.tables import Workers
from ictus.training.trainer import add_stages, train

__all__ = ["Recipe", "Workers", "add_stages", "fit_classifier", "train"]
