"""Fit a finished seizure detector to one wearer's seizures and false alarms."""

from ictus.adapting.adaptation import Adaptation, adapt
from ictus.adapting.scoring import Tally

__all__ = ["Adaptation", "Tally", "adapt"]
