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
    text = compact(record)
    return ("%08x " % binascii.crc32(text)).encode() + text + b"\n"
