import pytest

from ictus_hil import SimulatedBoard


@pytest.fixture
def bare_board():
    with SimulatedBoard(raw_paste=True) as board:
        yield board
