"""The two coefficients of spatial correlation (Skupch et al. 2013).

Both follow from the squared distances between the electrodes' signals, so one matrix product a
second serves every set of electrodes.
"""

import math

from ictus_device import ops
from ictus_device.ops import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ictus_device.ops import Array

_QUIET = 0.01  # uV**2. Keeps bridged electrodes from dividing zero by zero.


class Layout:
    """The sets of five electrodes that some referential or bipolar channels can serve.

    A set needs its middle three and one end. `sets` maps each electrode that can be judged to
    up to two, as places in a matrix of `distances`, with None for a missing end.
    """

    def __init__(self, channels: "Sequence[str]", sets: "Sequence[Sequence[str]]") -> None:
        self.channels = channels
        self._steps: list[tuple[int, int, bool]] = []
        if any("-" in name for name in channels):
            places = self._follow_chains()
        else:
            places = {name: (place, "") for place, name in enumerate(channels)}
        self.sets: dict[str, list[list]] = {}
        for names in sets:
            if names[2] in places and len(self.sets.get(names[2], ())) < 2:
                chain = places[names[2]][1]
                found = [places.get(name, (None, None)) for name in names]
                five = [place if root == chain else None for place, root in found]
                if None not in five[1:4] and five.count(None) < 2:
                    self.sets.setdefault(names[2], []).append(five)

    def _follow_chains(self) -> "dict[str, tuple[int, str]]":
        """Plan each electrode's potential, against the first of those that channels join it to."""
        links = []
        for row, name in enumerate(self.channels):
            plus, _, minus = name.partition("-")
            links += [(minus, plus, row, True), (plus, minus, row, False)]
        places: dict[str, tuple[int, str]] = {}
        for root, _, _, _ in links:
            if root in places:
                continue
            places[root], reached = (len(places), root), [root]
            self._steps.append((-1, 0, True))
            for known in reached:
                for origin, name, row, rises in links:
                    if origin == known and name not in places:
                        places[name] = len(places), root
                        self._steps.append((places[known][0], row, rises))
                        reached.append(name)
        return places

    def distances(self, frame: "Array") -> "list[list[float]]":
        """Return the energy of the bipolar channel between each two electrodes."""
        if self._steps:
            channels, frame = frame, np.zeros((len(self._steps), frame.shape[1]))
            for place, (parent, row, rises) in enumerate(self._steps):
                if parent >= 0:
                    potential = frame[place]
                    potential += frame[parent]
                    potential += channels[row] if rises else -channels[row]
        # What all electrodes share would cancel later, at the cost of float32's digits.
        frame = frame - frame[0]
        frame -= ops.column(np.mean(frame, axis=1))
        products = np.dot(frame, frame.T)
        energies = np.diag(products) + _QUIET
        products *= -2.0
        products += energies
        products += ops.column(energies)
        return products.tolist()


def reversal(distances: "list[list[float]]", sets: "list[list]") -> "tuple[float, list]":
    """Return the lowest p of an electrode's sets, and that set. 0 is a perfect phase reversal."""
    lowest, chosen = 3.0, sets[0]
    for five in sets:
        own = distances[five[2]]
        p = distances[five[1]][five[3]] / (abs(own[five[1]] + own[five[3]]) + _QUIET)
        if p < lowest:
            lowest, chosen = p, five
    return lowest, chosen


def field(distances: "list[list[float]]", five: list) -> float:
    """Return f, the higher correlation of a middle channel with the one beyond it."""
    highest = 0.0
    for outer, inner in ((five[0], five[1]), (five[4], five[3])):
        if outer is not None:
            far, near = distances[outer][inner], distances[inner][five[2]]
            twice_product = distances[outer][five[2]] - far - near
            highest = max(highest, abs(twice_product) / (2 * math.sqrt(abs(far * near)) + _QUIET))
    return highest


def energy(distances: "list[list[float]]", five: list) -> float:
    """Return the energy of the weaker middle channel."""
    own = distances[five[2]]
    return min(own[five[1]], own[five[3]])
