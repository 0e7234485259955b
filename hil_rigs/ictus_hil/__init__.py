"""Things that look like a serial port with a board behind it."""

from ictus_hil.board import SimulatedBoard, default_root
from ictus_hil.errors import RigError

__all__ = ["RigError", "SimulatedBoard", "default_root"]
