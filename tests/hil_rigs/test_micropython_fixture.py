import math

import numpy as np
import pytest

from support.micropython import BoardError


def test_code_runs_on_micropython_with_ulab_and_the_firmware(micropython):
    code = """
        import sys, ictus_device
        print("hello")
        result = {"name": sys.implementation.name, "twice": np.array(x) * 2}
    """
    assert micropython.run(code, x=np.eye(2)) == {"name": "micropython", "twice": [[2, 0], [0, 2]]}
    assert micropython.printed == "hello\n"


def test_values_that_json_lacks_come_back(micropython):
    nan, infinity = micropython.eval("[float('nan'), -float('inf')]")
    assert math.isnan(nan)
    assert infinity == -math.inf


def test_an_error_carries_the_boards_traceback(micropython):
    with pytest.raises(BoardError, match=r"(?s)line 2.*ZeroDivisionError"):
        micropython.run("x = 0\n1 / x")
    assert micropython.eval("x") == 0


def test_a_reset_forgets_globals_and_files(micropython):
    micropython.run("x = open('note', 'w')")
    micropython.reset()
    assert micropython.eval("'x' in globals()") is False
    assert not (micropython.root / "note").exists()
