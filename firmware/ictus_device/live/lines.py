"""Records as lines of text, the same in the log and on the wire."""

import binascii
import json
import random


def random_name() -> str:
    return "%08x" % random.getrandbits(32)  # The ports seed this from hardware noise.


def compact(values: object) -> bytes:
    return json.dumps(values, separators=(",", ":")).encode()


def encode(record: "tuple | list") -> bytes:
    """Return a record's line."""
    return line_of(compact(record))


def line_of(*pieces: bytes) -> bytes:
    """Return the line of a record whose JSON comes in pieces."""
    crc = 0
    for piece in pieces:
        crc = binascii.crc32(piece, crc)
    return b"".join((b"%08x " % crc,) + pieces + (b"\n",))
