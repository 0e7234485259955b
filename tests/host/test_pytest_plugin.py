import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

EXAMPLE = Path(__file__).parents[2] / "examples" / "hardware_in_the_loop" / "test_wearable.py"
TOO_STRICT = """
def test_no_rounding_is_allowed(board):
    board.replay(simulate_recording(seconds=8), MODELS, tolerance=0)
"""


def test_a_labs_own_tests_get_a_board_and_junit_figures(tmp_path):
    test = Path(shutil.copy(EXAMPLE, tmp_path))
    test.write_text(test.read_text() + TOO_STRICT)

    command = [sys.executable, "-m", "pytest", "--junitxml", "results.xml"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert "1 failed, 2 passed" in run.stdout
    cases = ElementTree.parse(tmp_path / "results.xml").findall(".//testcase")
    figures = {found.get("name"): found.get("value") for found in cases[0].iter("property")}
    assert (figures["passed"], figures["decision_mismatches"]) == ("True", "0")
    assert "probabilities differ" in cases[2].find("failure").get("message")
