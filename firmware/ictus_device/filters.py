"""A montage and the streaming filter behind it."""

from ictus_device import ops
from ictus_device.montage import derive
from ictus_device.ops import np
from ictus_device.quality import FLAT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array


class ChannelFilter:
    """Derives channels from the inputs and filters each, keeping its state between blocks.

    The first of the second-order `sections` must be a plain difference. That is exact in
    float32, so an electrode's offset never enters the recursive sections, however it drifts.
    No sections means no filtering.
    """

    def __init__(
        self, inputs: "Sequence[str]", channels: "Sequence[str]", sections: "Sequence", rate: int
    ) -> None:
        self.channels = channels
        self.sections = sections
        self.output = np.zeros((len(channels), rate))
        self._rows = list(self.output)
        self.left_out: Sequence[int] = ()
        self._terms = [derive(channel, inputs) for channel in channels]
        for channel, terms in zip(channels, self._terms):
            if not terms:
                raise ValueError("cannot make channel %s from %s" % (channel, ", ".join(inputs)))
        self._states = [np.zeros((len(sections) or 1, 2)) for _ in channels]
        self._running = [False] * len(channels)
        self._sosfilt = ops.find_sosfilt()

    def run(self, block: "Array", states: "Sequence[int]") -> None:
        """Filter a block into `output`. A channel with a bad input gives zeros, and restarts."""
        if self.output.shape[1] != block.shape[1]:
            self.output = np.zeros((len(self._terms), block.shape[1]))
            self._rows = list(self.output)
        self.left_out = _unusable(self._terms, states) if any(states) else ()
        for index, terms in enumerate(self._terms):
            row = self._rows[index]
            if index in self.left_out:
                self._running[index] = False
                row -= row
            else:
                ops.copy_into(row, self._filtered(index, _sum_terms(block, terms, row)))

    def _filtered(self, index: int, samples: "Array") -> "Array":
        if not self.sections:
            return samples.copy()
        state = self._states[index]
        if not self._running[index]:
            self._running[index] = True
            state -= state
            # As if the first sample had always been there, so that its offset is no step.
            state[0, 0] = -samples[0]
        samples, final = self._sosfilt(self.sections, samples, zi=state)
        ops.copy_into(state, final)  # Whatever outlives a second would split a board's free heap.
        return samples


def _sum_terms(block: "Array", terms: "list[tuple[int, int]]", scratch: "Array") -> "Array":
    if len(terms) == 1 and terms[0][1] > 0:
        return block[terms[0][0]]
    scratch -= scratch
    for source, sign in terms:
        if sign > 0:
            scratch += block[source]
        else:
            scratch -= block[source]
    return scratch


def _unusable(channels: "list[list[tuple[int, int]]]", states: "Sequence[int]") -> "list[int]":
    unusable = []
    for index, terms in enumerate(channels):
        faults = [states[source] for source, _ in terms]
        # One flat input is harmless: a recording's reference electrode is stored as zeros.
        if max(faults) > FLAT or min(faults) == FLAT:
            unusable.append(index)
    return unusable
