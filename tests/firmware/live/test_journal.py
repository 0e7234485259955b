"""The board's log, inside MicroPython."""

import json
import shutil
import zlib

import pytest

_OPEN = """
from ictus_device.live import journal
from ictus_device.live.journal import ARTEFACT, SEIZURE, STATUS, Journal

def event(number, closed=True):
    return "event", "1-a", number, closed, "x" * 300

def drain(log):
    lines = []
    while log.waiting():
        lines += log.offer().decode().split("\\n")
        log.acknowledge()
    return lines
"""

# Power fails at the given change to the file system, and half of a write then gets through.
_FAILING_POWER = """
import os
class Cut(BaseException):
    pass

def change(partly=None):
    global left
    left -= 1
    if left == 0 and partly:
        partly()
    if left <= 0:
        raise Cut

class File:
    def __init__(self, path, mode):
        change()
        self.file = open(path, mode)
    def __enter__(self):
        return self
    def __exit__(self, *_):
        self.file.close()
    def write(self, data):
        change(lambda: self.file.write(data[: len(data) // 2]))
        return self.file.write(data)

class Os:
    def __getattr__(self, name):
        if name in ("remove", "rename", "mkdir"):
            change()
        return getattr(os, name)

def until_cut(changes):
    global left
    left, written = changes, 0
    journal.os = Os()
    journal.open = lambda path, mode="r": open(path, mode) if "r" in mode else File(path, mode)
    try:
        log = Journal(32)
        for number in range(1, 15):
            log.add(SEIZURE, number, event(number) + ("x" * 500,))
            written = number
    except Cut:
        pass
    journal.os = os
    del journal.open
    log = Journal(32)
    log.add(SEIZURE, 99, event(99))
    return written, drain(log), log.lanes[SEIZURE].dropped
"""


@pytest.fixture
def board(micropython):
    micropython.run(_OPEN)
    return micropython


def serials(lines):
    sound = [line for line in lines if line[:8] == f"{zlib.crc32(line[9:].encode()):08x}" and line]
    return sorted({json.loads(line[9:])[2] for line in sound})


def test_a_power_cut_at_any_change_loses_no_record_and_counts_each_drop_once(board):
    board.run(_FAILING_POWER)
    for changes in range(1, 100):
        shutil.rmtree(board.root / "ictus_log", ignore_errors=True)
        written, lines, dropped = board.eval(f"until_cut({changes})")
        kept = serials(lines)
        assert kept == [*range(dropped + 1, written + 1), 99], changes
        if written == 14:
            break
    assert dropped > 0 and 30 < changes < 99


def test_what_is_not_acknowledged_is_offered_again_even_after_a_boot(board):
    first, second, after_boot = board.run("""
        log = Journal(256)
        log.add(SEIZURE, 1, event(1))
        result = log.offer().decode(), log.offer().decode(), drain(Journal(256))
    """)
    assert first == second
    assert serials(first.split("\n")) == serials(after_boot) == [1]


def test_the_latest_seizure_goes_ahead_of_a_backlog(board):
    offer = board.run("""
        log = Journal(256)
        for number in range(20):
            log.add(SEIZURE, number, event(number))
        result = log.offer().decode()
    """)
    assert serials(offer.split("\n")) == [0, 1, 19]


def test_artefacts_reach_the_flash_once_a_minute_and_never_if_a_host_takes_them(board):
    files = board.run("""
        import os
        log, result = Journal(256), []
        for second in range(0, 130, 10):
            log.add(ARTEFACT, second, event(second, False))
            log.add(ARTEFACT, second, event(second))
            if second < 60:
                drain(log)
            log.flush_if_due(1000 * second)
            result.append(len(os.listdir("ictus_log")))
    """)
    assert files == [1] * 12 + [2]
    assert (board.root / "ictus_log" / "c0").read_text().count("event") == 7


def test_lanes_that_fall_due_together_are_written_a_second_apart(board):
    files = board.run("""
        import os
        log, result = Journal(256), []
        log.add(STATUS, 1, event(1))
        log.add(ARTEFACT, 2, event(2))
        for second in (0, 60, 61):
            log.flush_if_due(1000 * second)
            result.append(sorted(os.listdir("ictus_log")))
    """)
    assert files == [["state"], ["b0", "state"], ["b0", "c0", "state"]]


@pytest.mark.parametrize("listening", [False, True])
def test_an_open_flags_progress_outlives_a_power_cut_unless_a_host_has_it(board, listening):
    code = """
        log = Journal(256)
        for number in (1, 2):
            log.prolong([event(number, False)], 1000 * number)
            if listening:
                drain(log)
            log.flush_if_due(1000 * number + 999)
        Journal(256)
        result = drain(Journal(256))
    """
    assert serials(board.run(code, listening=listening)) == ([] if listening else [2])
    assert not (board.root / "ictus_log" / "open").exists()


def test_a_full_file_system_gives_up_artefacts_for_a_seizure_and_then_keeps_it_in_ram(board):
    dropped, problem, lines = board.run("""
        import os
        log = Journal(256)
        log.add(ARTEFACT, 1, event(1))
        log.flush()
        def one_file_only(path, mode="r"):
            if mode == "ab" and len(os.listdir("ictus_log")) > 1:
                raise OSError(28)
            return open(path, mode)
        journal.open = one_file_only
        log.add(SEIZURE, 2, event(2))
        log.add(SEIZURE, 3, event(3))
        result = [lane.dropped for lane in log.lanes], log.problem, drain(log)
    """)
    assert (dropped, problem, serials(lines)) == ([0, 0, 1], "the log has no room", [2, 3])


@pytest.mark.parametrize("state", ["", "[1", "{}", '[1, "a", 1, [3]]', "\xff"])
def test_a_damaged_state_file_loses_no_record(board, state):
    board.run("Journal(256).add(SEIZURE, 1, event(1))")
    (board.root / "ictus_log" / "state").write_bytes(state.encode("latin1"))
    assert serials(board.eval("drain(Journal(256))")) == [1]


def test_a_newer_log_is_refused_by_name_and_left_alone(board):
    folder = board.root / "ictus_log"
    folder.mkdir()
    (folder / "state").write_text("[2]")
    (folder / "a0").write_text("of the future")
    problem, lines = board.run("""
        log = Journal(256)
        log.add(SEIZURE, 1, event(1))
        result = log.problem, drain(log)
    """)
    assert (problem, serials(lines)) == ("the log has version 2, and I know 1", [1])
    assert [(folder / name).read_text() for name in ("state", "a0")] == ["[2]", "of the future"]


@pytest.mark.parametrize("taken", [True, False])
def test_a_seizure_waits_half_a_second_for_a_host_before_it_costs_an_erase(board, taken):
    code = """
        log = Journal(32)
        log.hosted = True
        log.add(SEIZURE, 1, event(1))
        log.flush_if_due(1000)
        result = [log.lanes[SEIZURE].on_disk]
        if taken:
            drain(log)
        log.flush_if_due(1500)
        result.append(Journal(32).waiting())
    """
    assert board.run(code, taken=taken) == [False, not taken]
