"""Register-level models of the sensor chips. They run inside MicroPython, as `ictus_chips`."""


class ChipError(Exception):
    """A driver did something that the chip's data sheet forbids."""
