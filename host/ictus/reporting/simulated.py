"""How a report knows that its data are simulated."""

from pathlib import Path

DEMO_MARKER = "README.txt"
DEMO_NOTICE = "Made by `ictus demo`. All EEG in this folder is simulated.\n"


def says_simulated(*names: str) -> bool:
    """Tell whether any name calls its data simulated, as those of Ictus's own do."""
    return any("simulated" in name.lower() for name in names)


def is_demo_folder(folder: Path) -> bool:
    """Tell a folder that the demo made."""
    marker = folder / DEMO_MARKER
    return marker.is_file() and marker.read_bytes() == DEMO_NOTICE.encode()
