"""An interval around each level below an energy, by counting. So none can be missed."""

import sys
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.condensation import FEWEST_SHIFTS, Network
from itnumm.runtime.arrays import NOISE, Reals

AT_ONCE = 32_000  # unknowns times shifts, which take as long as Python's overhead
NARROW = 1 / 64  # of the room around a level, by which each solve then suppresses the others
CLUSTER = 1e-4  # of the way to the first level left out: closer ones are not told apart by counting


class Brackets(NamedTuple):
    low: Reals  # (L,)
    high: Reals  # (L,)
    following: float  # the next level is no lower


def brackets(network: Network, floor: float, ceiling: float, most: int) -> Brackets:
    """For up to `most` levels. `floor` is a guess at the lowest, from below."""
    budget = max(AT_ONCE // network.size, FEWEST_SHIFTS, most)
    tried = floor + (ceiling - floor) / budget * np.arange(-1, budget + 1)
    tried[[0, -1]] = min(network.bottom, floor) - (ceiling - floor), ceiling
    counts = np.concatenate([[0], network.count(tried[1:]), [sys.maxsize]])
    tried = np.concatenate([tried, [np.inf]])
    ranks = np.arange(min(counts[-2], most) + 1)
    partners = np.minimum(ranks + 2, ranks[-1])  # Rayleigh and Ritz tell a neighbour apart
    while True:
        at = np.maximum.accumulate(counts).searchsorted(ranks, "right")
        low, high = tried[at - 1], tried[at]
        room = np.maximum(low[partners] - high, CLUSTER * (low[-1] - high))
        finest = NOISE * np.maximum(np.abs(low), CLUSTER**4 * (ceiling - floor))
        excess = (high - low) / np.maximum(NARROW * room, finest)
        # The first level left out matters only as far as it crowds the last one.
        crowds = high[-1] < np.inf and high[-1] - low[-1] > max(finest[-1], room[-2:][0])
        excess[-1] = excess[-2] if crowds and len(ranks) > 1 else 0
        if not (wide := excess > 1).any():
            return Brackets(low[:-1], high[:-1], float(low[-1]))
        cells = np.unique(at[wide])
        count = int(min(max(budget // len(cells), 1), excess.max()))
        shares = np.arange(1, count + 1) / (count + 1)
        more = (tried[cells - 1, None] * (1 - shares) + tried[cells, None] * shares).ravel()
        tried, counts = np.concatenate([tried, more]), np.concatenate([counts, network.count(more)])
        order = tried.argsort(kind="stable")
        tried, counts = tried[order], counts[order]
