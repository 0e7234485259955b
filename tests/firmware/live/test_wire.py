"""Both ends' frame parsers, on any bytes. The board's runs inside MicroPython."""

import base64
import json
import struct
import zlib

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from ictus.board.link import FrameReader
from ictus_device import wire

LARGEST = 60
frames = st.tuples(st.integers(0, 255), st.integers(0, 2**16 - 1), st.binary(max_size=LARGEST))
noise = st.one_of(
    st.binary(max_size=200),
    st.text("~=A/\n\r", max_size=200).map(str.encode),
    st.builds(lambda frame, cut: wire.encode(*frame)[:-4][:cut], frames, st.integers(0, 90)),
)
streams = st.lists(st.tuples(noise, frames), max_size=6)
one_board = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def joined(stream):
    return b"".join(junk + b"\n" + wire.encode(*frame) for junk, frame in stream)


def cut(data, size):
    return [data[first : first + size] for first in range(0, len(data), size)]


@given(streams, st.integers(1, 300))
def test_the_host_finds_exactly_the_frames_between_any_noise(stream, size):
    reader = FrameReader()
    found = [frame for piece in cut(joined(stream), size) for frame in reader.feed(piece)]
    assert [(f.kind, f.sequence, bytes(f.payload)) for f in found] == [f for _, f in stream]


@given(st.binary(min_size=1, max_size=20).map(lambda data: data.replace(b"\n", b"~")))
@example(b"A")
def test_the_host_holds_at_most_one_line_of_an_endless_one(pattern):
    reader = FrameReader()
    for piece in [b"~", *[pattern * (2**16 // len(pattern))] * 14]:
        assert reader.feed(piece) == []
        assert len(reader.parser._line or b"") <= reader.parser.longest
    assert len(reader.feed(b"\n" + wire.encode(1, 2))) == 1


@one_board
@given(streams, st.integers(1, 300))
def test_the_board_finds_exactly_the_frames_and_holds_at_most_a_line(micropython, stream, size):
    pieces = [
        piece.hex()
        for line in joined(stream).split(b"\n")[:-1]
        for piece in cut(line + b"\n", size)
    ]
    found, held, longest = micropython.run(
        """
        from ictus_device.wire import Parser
        parser, found, held = Parser(largest), [], 0
        for piece in pieces:
            frame = parser.push(bytes.fromhex(piece))
            held = max(held, len(parser._line or b""))
            if frame:
                found.append((frame.kind, frame.sequence, bytes(frame.payload).hex()))
        result = found, held, parser.longest
        """,
        pieces=pieces,
        largest=LARGEST,
    )
    assert found == [[kind, sequence, payload.hex()] for _, (kind, sequence, payload) in stream]
    assert held <= longest


_APP = """
from ictus_device.live.app import LiveApp
class Console:
    def read(self, *_):
        return lines.pop(0).encode() if lines else b""
    def write(self, line):
        result.append(line.decode())
result = []
app = LiveApp(Console(), {"firmware": "", "models": []}, None, [], "no sensor")
for _ in range(len(lines) + 1):
    app.poll()
app.close()
"""
values = st.recursive(st.none() | st.integers() | st.text(max_size=3), st.lists, max_leaves=4)
payloads = st.binary(max_size=20) | values.map(lambda value: json.dumps(value).encode())


def answers(micropython, lines):
    return FrameReader().feed("".join(micropython.run(_APP, lines=lines)).encode())


@settings(one_board, max_examples=12)
@given(st.lists(st.tuples(st.sampled_from([0, 2, 3, 4, 8, 10, 10, 10, 11]), payloads), max_size=5))
@example([(wire.WATCH, b'[0, "1", 0]'), (wire.WATCH, b"[0, 1.5, 1]"), (wire.WATCH, b"[0, 0, 1]")])
def test_the_board_still_answers_after_sound_frames_with_any_payload(micropython, requests):
    lines = [
        wire.encode(kind, 1 + n, payload).decode() for n, (kind, payload) in enumerate(requests)
    ]
    last = answers(micropython, [*lines, wire.encode(wire.WATCH, 99, b"[null,0,0]").decode()])[-1]
    assert (last.kind, last.sequence) == (wire.NEWS, 99)


def test_the_board_names_another_wire_version(micropython):
    body = struct.pack("<BBH", wire.VERSION + 1, wire.WATCH, 7) + b"[null,0,0]"
    line = b"~" + base64.b64encode(body + struct.pack("<I", zlib.crc32(body))) + b"\n"
    (answer,) = answers(micropython, [line.decode()])
    assert answer.kind == wire.ERROR
    assert json.loads(bytes(answer.payload))["message"] == "wire version 2 is not my 1"
