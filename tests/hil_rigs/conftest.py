import contextlib

import pytest
import serial

from ictus_hil import SimulatedBoard

ECHO = """
import ictus_rig, sys
def poll():
    line = ictus_rig.readline(1000)
    if line == b"fail\\n":
        raise ValueError("as asked")
    sys.stdout.write(line)
ictus_rig.run(poll)
"""


@pytest.fixture
def connect():
    """Open ports, and close them afterwards."""
    with contextlib.ExitStack() as ports:
        yield lambda name: ports.enter_context(serial.serial_for_url(name, timeout=20))


@pytest.fixture
def board():
    with SimulatedBoard() as board:
        yield board


@pytest.fixture
def echo_board(tmp_path):
    """A board whose main.py sends each line back."""
    (tmp_path / "main.py").write_text(ECHO)
    with SimulatedBoard(tmp_path) as board:
        yield board
