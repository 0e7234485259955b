"""Seeded damage to a stream of newline-ended frames."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ictus_hil.errors import RigError

_KINDS = ("flip", "drop", "repeat", "stall", "reset")
_CTRL_C = 3
_LONGEST_FRAME = 1 << 20


@dataclass(frozen=True)
class Faults:
    """The chance, for each frame that goes one way, of each thing that can befall it.

    Parameters
    ----------
    flip, drop, repeat
        One byte, which may be the newline, has a bit flipped, is lost, or comes twice.
    stall
        The link stops inside the frame for `stall_seconds`.
    reset
        The board loses power inside the frame.
    stall_seconds
        The length of a stall.
    spare_ctrl_c
        Never flip a byte into Ctrl-C. A real line can, and that stops the board's program.
    """

    flip: float = 0.0
    drop: float = 0.0
    repeat: float = 0.0
    stall: float = 0.0
    reset: float = 0.0
    stall_seconds: float = 0.2
    spare_ctrl_c: bool = False

    def __post_init__(self) -> None:
        for kind in _KINDS:
            if not 0 <= getattr(self, kind) <= 1:
                raise RigError(f"{kind} is {getattr(self, kind)}. Give a probability, 0 to 1.")
        if not self.stall_seconds >= 0:
            raise RigError(f"stall_seconds is {self.stall_seconds}. Give 0 or more.")


class Saboteur:
    """Damages one direction. The seed and the frames decide how, and not the way they are cut."""

    def __init__(self, seed: str) -> None:
        self.counts: Counter[str] = Counter()
        self.reset_next = False
        self._random = random.Random(seed)
        self._fate: list[str] | None = None
        self._held = b""

    def feed(self, data: bytes, faults: Faults) -> Iterator[tuple[bytes, str]]:
        """Yield bytes to pass on, each with what follows them: "stall", "reset" or nothing."""
        start = 0
        while start < len(data):
            end = data.find(b"\n", start) + 1 or len(data)
            piece, start = data[start:end], end
            if self._fate is None:
                self._fate = [k for k in _KINDS if self._random.random() < getattr(faults, k)]
            if self.reset_next:
                self._fate, self.reset_next = ["reset"], False
            self._held += piece
            if piece.endswith(b"\n"):
                frame, fate, self._fate = self.release(), self._fate, None
                self.counts.update(["frames"])
                yield from self._damage(frame, fate, faults)
            elif not self._fate or len(self._held) > _LONGEST_FRAME:
                yield self.release(), ""

    def release(self) -> bytes:
        """Give up waiting for a doomed frame's end: a prompt has none."""
        held, self._held = self._held, b""
        return held

    def _damage(self, whole: bytes, fate: list[str], faults: Faults) -> Iterator[tuple[bytes, str]]:
        frame = bytearray(whole)
        for kind in fate:
            if not frame:
                break
            self.counts[kind] += 1
            at = self._random.randrange(len(frame))
            if kind == "flip":
                flips = [frame[at] ^ 1 << bit for bit in range(8)]
                allowed = [b for b in flips if b != _CTRL_C or not faults.spare_ctrl_c]
                frame[at] = self._random.choice(allowed)
            elif kind == "drop":
                del frame[at]
            elif kind == "repeat":
                frame.insert(at, frame[at])
            else:
                at = min(max(at, 1), len(frame) - 1)
                yield bytes(frame[:at]), kind
                frame = frame[at:] if kind == "stall" else bytearray()
        yield bytes(frame), ""
