import contextlib
import signal
import subprocess
import sys
import time
from pathlib import Path

import mpy_cross
import pytest
from mpremote.transport_serial import SerialTransport

from ictus_hil import RigError, SimulatedBoard, default_root
from support.micropython import BoardError
from support.processes import interruptible

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs a pty and /proc")


@contextlib.contextmanager
def raw_repl(board):
    with contextlib.closing(SerialTransport(board.port, timeout=20)) as transport:
        transport.enter_raw_repl()
        yield transport


def expect(port, ending):
    data = port.read_until(ending)
    assert data.endswith(ending), data
    return data


@pytest.mark.parametrize("transport", [None, "socket"])
@pytest.mark.parametrize("raw_paste", [False, True])
def test_unmodified_mpremote_copies_and_lists_files(transport, raw_paste):
    content = bytes(range(256)) * 12
    with SimulatedBoard(transport=transport, raw_paste=raw_paste) as board:
        with raw_repl(board) as repl:
            repl.fs_writefile("data.bin", content, chunk_size=2048)
            assert repl.use_raw_paste == raw_paste
            assert repl.fs_readfile("data.bin") == content
        assert (board.root / "data.bin").read_bytes() == content
        command = [sys.executable, "-m", "mpremote", "connect", board.port, "ls"]
        listing = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    assert listing.split() == [b"ls", b":", b"3072", b"data.bin"]


def test_files_behave_as_on_a_board(micropython):
    code = """
        import os
        os.mkdir("logs")
        for text in ("one", "two"):
            with open("logs/a", "a") as file:
                file.write(text)
        open("b", "w").close()
        os.rename("logs/a", "b")
        with open("/b", "r+b") as file:
            file.seek(-3, 2)
            file.write(b"TW")
        os.chdir("logs")
        result = open("../b").read(), os.stat("/b")[6], os.getcwd(), os.listdir()
        os.chdir("/")
        os.rmdir("logs")
        os.remove("b")
    """
    assert micropython.run(code) == ["oneTWo", 6, "/logs", []]
    assert micropython.eval("sorted(os.listdir('/../..'))") == ["_values.json", "lib"]
    assert micropython.eval("os.statvfs('/')[3]") > 0


@pytest.mark.parametrize(
    ("call", "name"),
    [("open('no')", "ENOENT"), ("os.mkdir('lib')", "EEXIST"), ("open('lib')", "EISDIR")],
)
def test_file_errors_have_a_boards_numbers(micropython, call, name):
    with pytest.raises(BoardError, match=name):
        micropython.run(f"import os; {call}")


def test_compiled_modules_import(micropython):
    source = micropython.root / "answer.py"
    source.write_text("VALUE = 6 * 7")
    assert mpy_cross.run(str(source)).wait() == 0
    source.unlink()
    assert micropython.eval("__import__('answer').VALUE") == 42


def test_main_runs_after_a_friendly_soft_reset_and_not_after_a_raw_one(board, connect):
    port = connect(board.port)
    port.write(b"x = 6 * 7\rx\r")
    expect(port, b"42\r\n>>> ")
    (board.root / "main.py").write_text("print('main', 'x' in globals())")
    port.write(b"\x04")
    assert b"soft reboot\r\nmain False\r\n" in expect(port, b">>> ")
    port.write(b"\x01\x04")
    expect(port, b"soft reboot\r\n")
    assert expect(port, b">") == b"raw REPL; CTRL-B to exit\r\n>"


def test_a_power_cut_keeps_the_port_the_id_and_what_was_written(board):
    identify = "__import__('machine').unique_id()"
    with raw_repl(board) as repl:
        name, identity = board.port, repl.eval(identify)
        repl.exec("file = open('log', 'w'); file.write('never closed')")
        board.reset()
        repl.enter_raw_repl()
        assert (board.port, repl.eval(identify)) == (name, identity)
        assert repl.eval("open('log').read()") == "never closed"
    with SimulatedBoard() as other, raw_repl(other) as repl:
        assert repl.eval(identify) != identity


def test_a_polled_program_has_the_input_until_ctrl_c(echo_board, connect):
    port = connect(echo_board.port)
    port.write(b"1 + 1\nlast\n\x03")
    reply = expect(port, b">>> ")
    assert reply.startswith(b"1 + 1\r\nlast\r\nTraceback")
    assert b"KeyboardInterrupt" in reply


def test_an_exception_in_poll_gives_its_traceback_and_the_repl(echo_board, connect):
    port = connect(echo_board.port)
    port.write(b"fail\n")
    assert b'"main.py", line 6, in poll\r\nValueError: as asked' in expect(port, b">>> ")


def test_a_polled_command_finishes_only_when_polling_stops(echo_board):
    with raw_repl(echo_board) as repl:
        repl.exec_raw_no_follow("import main")
        repl.serial.write(b"hello\nfail\n")
        output, error = repl.follow(20)
    assert output == b"hello\r\n"
    assert error.endswith(b"ValueError: as asked\r\n")


def test_readline_keeps_to_its_limit_and_never_blocks(board):
    code = (
        "import ictus_rig, sys\nsys.stdin.read(1)\nprint([ictus_rig.readline(4) for _ in 'abcd'])"
    )
    with raw_repl(board) as repl:
        repl.exec_raw_no_follow(code)
        repl.serial.write(b"!abcdef\ng")
        assert repl.follow(20)[0] == b"[b'abcd', b'ef\\n', b'g', b'']\r\n"


@pytest.mark.parametrize("code", ["while True: pass", "time.sleep(99)", "sys.stdin.read(1)"])
def test_ctrl_c_interrupts_code_that_never_returns(board, code):
    with raw_repl(board) as repl:
        repl.exec("import sys, time; kept = 1")
        repl.exec_raw_no_follow(code)
        repl.serial.write(b"\x03")
        assert b"KeyboardInterrupt" in repl.follow(20)[1]
        assert repl.eval("kept") == 1


def test_garbage_is_collected_between_polls(board):
    code = """
import gc, ictus_rig
sizes, count = [], 0
def poll():
    global count
    count += 1
    bytearray(1000), ictus_rig.readline(9)
    if count % 10_000 == 0:
        gc.collect()
    elif count % 10_000 == 1:
        sizes.append(gc.mem_alloc())
    if count > 50_000:
        raise SystemExit
    return True
ictus_rig.run(poll)
"""
    with raw_repl(board) as repl:
        repl.exec(code)
        sizes = repl.eval("sizes")[1:]
    assert len(sizes) == 5
    assert max(sizes) - min(sizes) < 2000


@pytest.mark.parametrize(
    ("code", "cause"),
    [("machine.reset()", "HARD_RESET"), ("machine.WDT(timeout=200)\nwhile 1: pass", "WDT_RESET")],
)
def test_the_board_restarts_itself(board, code, cause):
    with raw_repl(board) as repl:
        report = f"import machine; print('cause', machine.reset_cause() == machine.{cause})"
        (board.root / "main.py").write_text(report)
        repl.exec_raw_no_follow(f"import machine\n{code}")
        expect(repl.serial, b"cause True")


def test_a_fed_watchdog_is_quiet(board):
    code = "w = machine.WDT(timeout=1000)\nfor _ in range(75): time.sleep_ms(20); w.feed()"
    with raw_repl(board) as repl:
        assert repl.exec(f"import machine, time\n{code}\nprint('alive')") == b"alive\r\n"


@pytest.mark.parametrize("port_is_open", [False, True])
def test_output_that_nobody_reads_does_not_block_the_board(board, connect, port_is_open):
    if port_is_open:
        connect(board.port)
    (board.root / "main.py").write_text("for _ in range(9999): print('x' * 999)\nopen('done', 'w')")
    board.reset()
    deadline = time.monotonic() + 30
    while not (board.root / "done").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_second_board_on_one_root_is_busy_until_the_first_stops(board):
    with pytest.raises(RigError, match="is busy"):
        SimulatedBoard(board.root).start()
    root = board.root
    board.stop()
    assert not root.exists()
    with pytest.raises(RigError, match="is off"):
        board.reset()


def test_a_root_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RigError, match="Choose a writable folder"):
        SimulatedBoard(tmp_path / "file").start()


def test_a_node_that_does_not_run_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr("ictus_hil.board.NODE", tmp_path / "node")
    with pytest.raises(RigError, match="did not start"):
        SimulatedBoard().start()


def test_the_environment_chooses_the_lasting_board(monkeypatch, tmp_path):
    monkeypatch.delenv("ICTUS_SIM_ROOT", raising=False)
    monkeypatch.setenv("ICTUS_CACHE", str(tmp_path))
    assert default_root() == tmp_path / "board"
    monkeypatch.setenv("ICTUS_SIM_ROOT", str(tmp_path / "mine"))
    assert default_root() == tmp_path / "mine"


@linux_only
def test_a_stuck_board_dies_with_a_parent_that_is_killed_outright(tmp_path):
    (tmp_path / "main.py").write_text("while True: pass")
    code = (
        "import ictus_hil, sys; board = ictus_hil.SimulatedBoard(sys.argv[1]).start();"
        "print(board._process.pid, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as parent:
        node = int(parent.stdout.readline())
        assert Path(f"/proc/{node}/cwd").exists()
        parent.kill()
    deadline = time.monotonic() + 20
    while Path(f"/proc/{node}/cwd").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    SimulatedBoard(tmp_path).start().stop()


@linux_only
def test_ictus_sim_prints_a_working_port_and_ends_on_ctrl_c(tmp_path, connect):
    command = [sys.executable, "-m", "ictus", "sim", "--root", tmp_path]
    with interruptible(command, stdout=subprocess.PIPE) as sim:
        try:
            port = connect(sim.stdout.readline().strip())
            port.write(b"6 * 7\r")
            expect(port, b"42")
        finally:
            sim.send_signal(signal.SIGINT)
    assert sim.returncode == 0
