"""Whether DMRG is the better method for a chain, and as safe as ITNUMM's lattice."""

import math

import numpy as np
from numpy.polynomial import Chebyshev

from itnumm.formulas.function import Function
from itnumm.methods.dmrg.limits import LONGEST_CHAIN_ON_A_LATTICE
from itnumm.methods.itnumm.refined.convergence_order import NEAR_DISTANCES, power_at_near_distances
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.crystal import Crystal
from itnumm.potential.minima.wells import Wells
from itnumm.potential.singularities import POWER_MARGIN
from itnumm.runtime.arrays import Reals

# A pair potential is smooth if polynomials in ln r of this degree fit it to this fraction of the
# well's frequency. That is checked at so many distances.
FIT_DEGREE = 64
SMOOTH_MISFIT = 1e-9
PROBED_DISTANCES = 20_000
# Along one polynomial r grows by at most this factor, so that it can follow a Gaussian's tail.
RATIO_PER_POLYNOMIAL = 30
# The fit runs from this many frequencies up the core to this many times the size of the cloud.
FIT_FROM_HEIGHT = 100
FIT_TO_SIZES = 8
# A finite core of this many frequencies keeps the particles apart as a pole does.
OPAQUE_CORE = 20
# A vibration may exceed the binding by this many quanta of the trap. Each costs every gap a point.
MOST_UNBOUND_QUANTA = 50


@np.errstate(all="ignore")
def suits_dmrg(system: Hamiltonian, wells: Wells) -> bool:
    """DMRG needs far fewer points for a core that rises at least like 1/r, or out of all reach.

    With no core, ITNUMM's lattice serves the observables better while it still fits. DMRG's grids
    may end at a barrier, a spike or a jump costs it its accuracy, and a barely bound pair makes it
    fill the whole trap.
    """
    if system.particle_count > LONGEST_CHAIN_ON_A_LATTICE:  # A lattice would seldom fit.
        return True
    if not system.pairs:
        return False
    length = wells.lengths.min()
    if not _has_core(system, wells, length):
        return False

    far = FIT_TO_SIZES * (np.ptp(wells.points[0]) + length)
    r, values = _beyond_core(system, wells, NEAR_DISTANCES[0] * length, far)
    lowest_before = np.minimum.accumulate(values)
    lowest_after = np.minimum.accumulate(values[::-1])[::-1]
    barrier = (values - np.maximum(lowest_before, lowest_after)).max()
    if not barrier < SMOOTH_MISFIT * wells.frequency or pair_misfit(system, wells, r[0], far):
        return False
    binding = values[-1] - values.min()
    return bool(wells.frequency - binding < MOST_UNBOUND_QUANTA * Crystal(system).omega)


def _has_core(system: Hamiltonian, wells: Wells, length: float) -> bool:
    near_contact = system.pairs[0].potential(NEAR_DISTANCES * length)
    height = near_contact[0] - _highest_at_rest(system, wells)
    if np.isnan(height) or height > OPAQUE_CORE * wells.frequency:
        return True
    return power_at_near_distances(near_contact) < -1 + POWER_MARGIN


def pair_misfit(system: Hamiltonian, wells: Wells, near: float, far: float) -> float:
    """How far the pair potential is from a smooth one between these distances, or else 0."""
    if not system.pairs:
        return 0.0
    r, values = _beyond_core(system, wells, near, far)
    count = math.ceil(math.log(r[-1] / r[0]) / math.log(RATIO_PER_POLYNOMIAL)) or 1
    stretches = zip(np.array_split(r, count), np.array_split(values, count), strict=True)
    misfit = max(_polynomial_misfit(system.pairs[0].potential, *each) for each in stretches)
    return misfit if misfit >= SMOOTH_MISFIT * wells.frequency else 0.0


def _polynomial_misfit(pair: Function, r: Reals, values: Reals) -> float:
    fit = Chebyshev.interpolate(lambda u: pair(np.exp(u)), FIT_DEGREE, np.log(r[[0, -1]]))
    return float(np.nan_to_num(np.abs(fit(np.log(r)) - values).max(), nan=np.inf))


def _beyond_core(system: Hamiltonian, wells: Wells, near: float, far: float) -> tuple[Reals, Reals]:
    """Distances between these two that are not deep in the core, and the pair potential there."""
    r = np.geomspace(near, far, PROBED_DISTANCES)
    values = system.pairs[0].potential(r)
    first = (values < _highest_at_rest(system, wells) + FIT_FROM_HEIGHT * wells.frequency).argmax()
    return r[first:], values[first:]


def _highest_at_rest(system: Hamiltonian, wells: Wells) -> float:
    """The highest pair potential between neighbours, from which a core's height is counted."""
    return float(system.pairs[0].potential(np.diff(wells.points[0])).max())
