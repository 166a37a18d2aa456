"""An interval around each level below an energy, found by counting. So none can be missed."""

import sys
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.eigensolver.condensation import FEWEST_SHIFTS
from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.runtime.arrays import NOISE, Reals, once_each

# Counting for this many unknowns times shifts takes about as long as Python's overhead.
WORK_PER_ROUND = 32_000
# A bracket is narrowed to this fraction of the distance to its neighbours. Each step of inverse
# iteration then suppresses those by as much.
NARROW_FRACTION = 1 / 64
# Counting does not part levels that are closer than this fraction of the way to the first one that
# is left out.
CLUSTER_FRACTION = 1e-4
# The first shifts lie at these distances from each guess of a level, as fractions of the range of
# energies. They are lopsided, since H - σ would be singular in the middle of the bracket around an
# exact guess.
AROUND_A_GUESS = np.outer([-1, np.sqrt(2)], [2e-4, 2e-3]).ravel()


class Brackets(NamedTuple):
    """The `low` and `high` end for each level, and a bound from below on the `next_level`."""

    low: Reals
    high: Reals
    next_level: float


def bracket_levels(
    hamiltonian: ShiftedHamiltonian,
    floor: float,
    ceiling: float,
    most: int,
    guesses: Reals | None = None,
) -> Brackets:
    """Brackets for up to `most` levels below the ceiling. `floor` guesses the lowest from below.

    Any `guesses` of the levels only say where to count first, so wrong ones do no harm.
    """
    shifts_per_round = max(WORK_PER_ROUND // hamiltonian.size, FEWEST_SHIFTS, most)
    steps = shifts_per_round if guesses is None else FEWEST_SHIFTS
    shifts = floor + (ceiling - floor) / steps * np.arange(-1, steps + 1)
    shifts[0] = min(hamiltonian.lower_bound, floor) - (ceiling - floor)
    shifts[-1] = ceiling
    if guesses is not None:
        around = (guesses[:, None] + (ceiling - floor) * AROUND_A_GUESS).ravel()
        shifts = np.sort(np.concatenate([shifts, around[(floor < around) & (around < ceiling)]]))
    counts = np.concatenate([[0], hamiltonian.count_below(shifts[1:]), [sys.maxsize]])
    shifts = np.concatenate([shifts, [np.inf]])

    # The last of these ranks is that of the first level that is left out.
    ranks = np.arange(min(counts[-2], most) + 1)
    # The Rayleigh-Ritz step tells a direct neighbour apart, so the one after that sets the room.
    second_neighbours = np.minimum(ranks + 2, ranks[-1])
    while True:
        upper = np.maximum.accumulate(counts).searchsorted(ranks, "right")
        low = shifts[upper - 1]
        high = shifts[upper]
        room = np.maximum(low[second_neighbours] - high, CLUSTER_FRACTION * (low[-1] - high))
        finest = NOISE * np.maximum(np.abs(low), CLUSTER_FRACTION**4 * (ceiling - floor))
        times_too_wide = (high - low) / np.maximum(NARROW_FRACTION * room, finest)
        # The first level left out matters only as far as it crowds the last one.
        crowds = high[-1] < np.inf and high[-1] - low[-1] > max(finest[-1], room[-2:][0])
        times_too_wide[-1] = times_too_wide[-2] if crowds and len(ranks) > 1 else 0
        is_too_wide = times_too_wide > 1
        if not is_too_wide.any():
            return Brackets(low[:-1], high[:-1], float(low[-1]))

        intervals = once_each(upper[is_too_wide])
        cuts = int(min(max(shifts_per_round // len(intervals), 1), times_too_wide.max()))
        t = np.arange(1, cuts + 1) / (cuts + 1)
        more = (shifts[intervals - 1, None] * (1 - t) + shifts[intervals, None] * t).ravel()
        shifts = np.concatenate([shifts, more])
        counts = np.concatenate([counts, hamiltonian.count_below(more)])
        order = shifts.argsort(kind="stable")
        shifts = shifts[order]
        counts = counts[order]
