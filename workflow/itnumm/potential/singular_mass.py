"""Places where a position-dependent mass diverges or vanishes.

At a distance d from such a place, 1/2m goes as d^p. The mass diverges for p > 0, and vanishes for
p < 0. What that means for ψ at a wall follows from Sturm-Liouville theory:

- For p < 1, ψ vanishes as d^(1 - p).
- For p ≥ 1, no solution vanishes there unless V makes it. One solution is regular and the other
  diverges, as in Legendre's equation, and the regular one is meant. It is also the limit of a wall
  that comes ever closer.
- For p ≥ 2, a wave never arrives, so the wall acts as an open end with a threshold.
"""

import numpy as np

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import local_powers
from itnumm.runtime.arrays import Reals

# From this power p on, ψ need not vanish at a wall.
REGULAR_FROM = 1.0
# From this power p on, a wall is out of a wave's reach.
OPEN_FROM = 2.0
# Away from a wall, the error falls only as the (1 - |p|)-th power of the smallest element. Beyond
# this |p|, the smallest that floats allow is too large, and its error bar is too small.
LARGEST_POWER_INSIDE = 0.55
# These weights extrapolate values at 4d, 2d and d to d = 0.
EXTRAPOLATION_WEIGHTS = np.array([1, -6, 8]) / 3
# This is the rounding of a power that is read at 1e-12 of a coordinate.
POWER_ROUNDING = 1e-3
# An extrapolated power so near to a whole number is that number, whatever the rounding.
NEAR_A_WHOLE_NUMBER = 1e-6
# A power is rounded to this many decimals, so that 1 is exactly 1.
DECIMALS = 6


def mass_powers(distances: Reals, masses: Reals) -> Reals:
    """The power p at each of K places. Shape (K,).

    `distances` and `masses` have shape (K, 6). The first two distances are so small that only the
    leading power is left. The other four halve in turn, and are large enough to keep their digits.
    """
    powers = -local_powers(distances, masses)
    nearest = powers[:, 0]
    extrapolated = powers[:, 2:] @ EXTRAPOLATION_WEIGHTS
    is_whole = np.abs(extrapolated - np.round(nearest)) < NEAR_A_WHOLE_NUMBER
    agrees = np.abs(extrapolated - nearest) < POWER_ROUNDING
    best = np.where(is_whole | agrees, extrapolated, nearest)
    return np.round(np.where(np.abs(best) > POWER_ROUNDING, best, 0.0), DECIMALS)


def require_regular_mass(system: Hamiltonian, places: Reals, powers: Reals) -> None:
    """Refuse a mass with these powers p at these places between the walls, if it is singular."""
    for place, power in zip(places, powers, strict=True):
        if abs(power) > LARGEST_POWER_INSIDE:
            fault = "diverges" if power > 0 else "vanishes"
            raise InputError(
                f"the mass {fault} at {system.domain.describe(np.array([place]))}, which the "
                "states "
                "reach. That can be solved only at a wall. Put a wall there, or keep the mass "
                "finite and above zero."
            )
