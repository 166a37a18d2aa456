"""Measure how much of a potential is rounding error.

It can be far more than 1e-16 of V: the terms of a fitted polynomial may cancel, and a callable may
work in single precision. On steps that are far shorter than a well, a high difference of a smooth
V vanishes, and leaves only that error (Moré and Wild, SIAM J. Sci. Comput. 33, 1292, 2011).
"""

import math

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import roughness
from itnumm.potential.minima.wells import Wells

DIFFERENCE_ORDER = 8
# On steps of this fraction of the well's lengths, a smooth V leaves far less than double precision.
STEP_FRACTION = 1e-3
# The median over this many places overlooks the few that meet a jump, a core or a wall.
SAMPLED_PLACES = 31
# The median size of a normal variable, in standard deviations.
MEDIAN_OF_NORMAL = 0.6745


@np.errstate(all="ignore")
def potential_rounding(system: Hamiltonian, wells: Wells) -> float:
    """The standard deviation of V's rounding error in the deepest well, as an energy."""
    rng = np.random.default_rng(0)
    random_offsets = rng.uniform(-1, 1, (2, SAMPLED_PLACES, 1, system.dimension))
    places, directions = wells.lengths[0] * random_offsets
    steps = STEP_FRACTION * np.arange(DIFFERENCE_ORDER + 1)[:, None]
    points = wells.points[0] + places + steps * directions
    values = system.potential(points.reshape(-1, system.dimension)).reshape(SAMPLED_PLACES, -1)
    amplitudes = roughness(values, DIFFERENCE_ORDER)
    amplitudes = amplitudes[np.isfinite(amplitudes)]
    if not amplitudes.size:
        return 0.0
    # This is the standard deviation of that amplitude, for independent errors of unit size.
    response = math.sqrt(math.comb(2 * DIFFERENCE_ORDER, DIFFERENCE_ORDER)) / 2**DIFFERENCE_ORDER
    return float(np.median(amplitudes)) / (MEDIAN_OF_NORMAL * response)
