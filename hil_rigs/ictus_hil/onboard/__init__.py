"""Modules that run inside the simulated board's MicroPython, not on the host."""
