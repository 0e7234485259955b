import time

import pytest
import serial

from ictus_hil import Faults, FaultyLink, RigError
from ictus_hil.faults import Saboteur

FRAME = b"ABCDEFGHIJKLMNOP\n"


def damage(chunks, faults, seed="0"):
    saboteur = Saboteur(seed)
    pieces = [piece for chunk in chunks for piece, _ in saboteur.feed(chunk, faults)]
    return b"".join(pieces), saboteur.counts


def test_the_seed_decides_the_damage_and_the_cutting_does_not():
    stream, faults = FRAME * 500, Faults(flip=0.1, drop=0.1, repeat=0.1, stall=0.1)
    in_sevens = [stream[start : start + 7] for start in range(0, len(stream), 7)]
    assert damage([stream], faults) == damage(in_sevens, faults) != damage([stream], faults, "1")


@pytest.mark.parametrize(("kind", "growth"), [("flip", 0), ("drop", -1), ("repeat", 1)])
def test_faults_come_at_their_rate_and_are_counted(kind, growth):
    saboteur, faults = Saboteur("0"), Faults(**{kind: 0.1})
    frames = [next(saboteur.feed(FRAME, faults))[0] for _ in range(5000)]
    damaged = [frame for frame in frames if frame != FRAME]
    assert len(damaged) == saboteur.counts[kind] == pytest.approx(500, abs=70)
    assert {len(frame) for frame in damaged} == {len(FRAME) + growth}


def test_a_flip_can_make_ctrl_c_unless_told_not_to():
    assert b"\x03" in damage([b"CCC\n" * 200], Faults(flip=1))[0]
    assert b"\x03" not in damage([b"CCC\n" * 200], Faults(flip=1, spare_ctrl_c=True))[0]


def test_faults_go_their_own_way_and_can_be_switched(echo_board, connect):
    with FaultyLink(echo_board.port, to_board=Faults(repeat=1), enabled=False) as link:
        port = connect(link.port)
        port.write(b"aaaa\n")
        assert port.readline() == b"aaaa\r\n"
        link.enabled = True
        port.write(b"a" * 99 + b"\n")
        assert port.readline() == b"a" * 100 + b"\r\n"
        link.to_board, link.to_host = Faults(), Faults(stall=1, stall_seconds=0.3)
        began = time.monotonic()
        port.write(b"slow\n")
        assert port.readline() == b"slow\r\n"
        assert time.monotonic() - began >= 0.3
        counts = {name: count for name, count in link.counts.items() if count}
    assert counts == {
        "to_board_frames": 3,
        "to_board_repeat": 1,
        "to_host_frames": 3,
        "to_host_stall": 1,
    }


def test_a_prompt_gets_through_though_it_ends_no_frame(echo_board, connect):
    with FaultyLink(echo_board, to_host=Faults(repeat=1)) as link:
        port = connect(link.port)
        port.write(b"\x03")
        assert port.read_until(b">>> ").endswith(b">>> ")


@pytest.mark.parametrize("transport", [None, "socket"])
def test_an_unplugged_port_vanishes_and_comes_back_by_the_same_name(echo_board, connect, transport):
    with FaultyLink(echo_board, transport=transport) as link:
        name, port = link.port, connect(link.port)
        port.write(b"before\n")
        assert port.readline() == b"before\r\n"
        link.unplug()
        with pytest.raises(serial.SerialException):
            port.read(1)
        with pytest.raises(serial.SerialException):
            connect(name)
        link.plug()
        port = connect(name)
        port.write(b"after\n")
        assert port.readline() == b"after\r\n"
        assert link.counts["unplugs"] == 1


@pytest.mark.parametrize("direction", ["to_host", "to_board"])
def test_a_reset_cuts_a_frame_short_and_is_followed_by_noise(echo_board, connect, direction):
    with FaultyLink(echo_board, boot_noise=40) as link:
        port = connect(link.port)
        port.write(b"ready\n")
        port.readline()
        (echo_board.root / "boot.py").write_text("import time; time.sleep(0.3); print('booted')")
        link.reset_mid_frame(direction)
        port.write(FRAME)
        received = port.read_until(b"booted\r\n")
        assert received.endswith(b"booted\r\n")
        assert FRAME.replace(b"\n", b"\r")[:-1].startswith(received[:-48].rstrip(b"\r"))
        assert received[:-48] or direction == "to_board"
        assert (link.counts[f"{direction}_reset"], link.counts["noise_bytes"]) == (1, 40)


def test_the_port_vanishes_when_the_board_does(echo_board, connect):
    with FaultyLink(echo_board) as link:
        port = connect(link.port)
        echo_board.stop()
        with pytest.raises(serial.SerialException):
            port.read(1)


def test_mistakes_are_named(tmp_path):
    missing = str(tmp_path / "missing")
    with pytest.raises(RigError, match="Give a probability"):
        Faults(flip=5)
    with pytest.raises(RigError, match="Cannot link to"):
        FaultyLink(missing).start()
    with pytest.raises(RigError, match="Pass reset="):
        FaultyLink(missing, to_host=Faults(reset=0.1))
