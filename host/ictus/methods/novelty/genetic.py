"""A seeded genetic search over bits, in subpopulations that compete for members."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

# Bits flipped in a child, on average, in each of the five subpopulations.
_MUTATIONS = (0.5, 1.0, 1.5, 2.5, 4.0)
_MEMBERS, _FEWEST_MEMBERS = 12, 4
_GENERATIONS, _COMPETE_EVERY = 30, 5


def evolve(fitness: Callable[[np.ndarray], float], chances: np.ndarray, seed: int) -> np.ndarray:
    """Return the fittest bits found. `chances` is how often each is set at the start."""
    random = np.random.default_rng(seed)
    known: dict[bytes, float] = {}

    def score(bits: np.ndarray) -> float:
        key = bits.tobytes()
        if key not in known:
            known[key] = fitness(bits)
        return known[key]

    def ranked(members: list[np.ndarray]) -> list[np.ndarray]:
        return sorted(members, key=score, reverse=True)

    islands = [ranked(list(random.random((_MEMBERS, len(chances))) < chances)) for _ in _MUTATIONS]
    for generation in range(1, _GENERATIONS + 1):
        islands = [
            ranked([members[0], *(_child(members, flips, random) for _ in members[1:])])
            for members, flips in zip(islands, _MUTATIONS, strict=True)
        ]
        if generation % _COMPETE_EVERY == 0:
            winner = max(islands, key=lambda members: score(members[0]))
            for members in islands:
                if members is not winner and len(members) > _FEWEST_MEMBERS:
                    members.pop()
                    winner.append(members[0])
    return max((member for members in islands for member in members), key=score)


def _child(ranked: list[np.ndarray], flips: float, random: Generator) -> np.ndarray:
    """Cross the winners of two tournaments, and mutate the result."""
    mother, father = (ranked[i] for i in random.integers(len(ranked), size=(2, 2)).min(axis=1))
    size = len(mother)
    return np.where(random.random(size) < 0.5, mother, father) ^ (
        random.random(size) < flips / size
    )
