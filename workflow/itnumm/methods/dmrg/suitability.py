"""Whether the chain's DVR is the better solver, and as safe as the lattice."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev

from itnumm.methods.dmrg.limits import LONGEST_CHAIN_ON_A_LATTICE
from itnumm.methods.itnumm.refined.convergence_order import BLUR, NEAR, exponent
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import Reals

# A pair potential is smooth if a polynomial in ln r of this degree fits it so well, in units
# of the well's frequency: from so high up the core to so many times the cloud's size.
DEGREE, MISFIT, CORE_HEIGHT, SIZES, PROBES = 64, 1e-9, 100, 8, 20_000
PIECE = 30  # the most that r grows along one such polynomial, which then follows a Gaussian's tail
OPAQUE = 20  # frequencies, from which a finite core keeps the particles apart as a pole does
UNBOUND = 50  # trap quanta by which a vibration may exceed the binding. Each costs a gap a point.


def suits_dmrg(system: Hamiltonian, wells: Wells) -> bool:
    """It needs far fewer points for a core that rises at least like 1/r, or out of all reach.

    With no core, ITNUMM's lattice serves the observables better while it still fits. The DVR's
    grids may end at a barrier, a spike or a jump costs it its accuracy, and a barely bound pair
    makes it fill the whole trap.
    """
    if system.dimension > LONGEST_CHAIN_ON_A_LATTICE:  # a lattice would seldom fit
        return True
    if not (system.pairs and system.harmonic_trap):
        return False
    pair, length = system.pairs[0].potential, wells.lengths.min()
    with np.errstate(all="ignore"):
        far = SIZES * (np.ptp(wells.points[0]) + length)
        r, values = _beyond_core(system, wells, NEAR[0] * length, far)
        inmost = pair(NEAR * length)
        height = inmost[0] - _at_rest(system, wells)
        core = height > OPAQUE * wells.frequency or exponent(inmost) < -1 + BLUR
        if not (core or np.isnan(height)):
            return False
        lowest = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
        barrier = (values - np.maximum(*lowest)).max()
        plain = barrier < MISFIT * wells.frequency and not roughness(system, wells, r[0], far)
    binding = values[-1] - values.min()
    return bool(plain and wells.frequency - binding < UNBOUND * system.harmonic_trap.omega)


def roughness(system: Hamiltonian, wells: Wells, near: float, far: float) -> float:
    """How far the pair potential is from a smooth one between these distances, or else 0."""
    if not system.pairs:
        return 0.0
    pair, (r, values) = system.pairs[0].potential, _beyond_core(system, wells, near, far)
    pieces = math.ceil(math.log(r[-1] / r[0]) / math.log(PIECE)) or 1
    misfit = max(map(partial(_misfit, pair), *(np.array_split(a, pieces) for a in (r, values))))
    return misfit if misfit >= MISFIT * wells.frequency else 0.0


def _misfit(pair: Callable[[Reals], Reals], r: Reals, values: Reals) -> float:
    fit = Chebyshev.interpolate(lambda u: pair(np.exp(u)), DEGREE, np.log(r[[0, -1]]))
    return float(np.nan_to_num(np.abs(fit(np.log(r)) - values).max(), nan=np.inf))


def _beyond_core(system: Hamiltonian, wells: Wells, near: float, far: float) -> tuple[Reals, Reals]:
    """Distances, and the pair potential there."""
    pair, r = system.pairs[0].potential, np.geomspace(near, far, PROBES)
    values = pair(r)
    first = (values < _at_rest(system, wells) + CORE_HEIGHT * wells.frequency).argmax()
    return r[first:], values[first:]


def _at_rest(system: Hamiltonian, wells: Wells) -> float:
    """The highest pair potential between neighbours, from which a core's height is counted."""
    return float(system.pairs[0].potential(np.diff(wells.points[0])).max())
