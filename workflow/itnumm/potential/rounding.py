"""Measure how much of a potential is rounding error.

It can be far more than 1e-16 of V: the terms of a fitted polynomial may cancel, and a callable may
work in single precision. On steps that are far shorter than a well, a high difference of a smooth
V vanishes, and leaves only that error (Moré and Wild, SIAM J. Sci. Comput. 33, 1292, 2011).
"""

import math

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import Wells

ORDER = 8  # of the difference
STEP = 1e-3  # well lengths. What is left of a smooth V is then far below double precision.
PLACES = 31  # in the well. Their median overlooks the few that meet a jump, a core or a wall.
MEDIAN_OF_NORMAL = 0.6745  # the median size of a normal variable, in standard deviations


def potential_rounding(system: Hamiltonian, wells: Wells) -> float:
    """The standard deviation of V's rounding error in the deepest well, as an energy."""
    rng = np.random.default_rng(0)
    places, directions = wells.lengths[0] * rng.uniform(-1, 1, (2, PLACES, 1, system.dimension))
    points = wells.points[0] + places + STEP * np.arange(ORDER + 1)[:, None] * directions
    with np.errstate(all="ignore"):
        values = system.potential(points.reshape(-1, system.dimension)).reshape(PLACES, -1)
        differences = np.abs(np.diff(values, ORDER)[:, 0])
    differences = differences[np.isfinite(differences)]
    if not differences.size:
        return 0.0
    gain = math.sqrt(math.comb(2 * ORDER, ORDER))  # of independent errors, in the difference
    return float(np.median(differences)) / (MEDIAN_OF_NORMAL * gain)
