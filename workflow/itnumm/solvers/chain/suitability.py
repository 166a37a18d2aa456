"""Whether the chain's DVR is the better solver, and as safe as the lattice."""

import numpy as np
from numpy.polynomial import Chebyshev

from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.smoothness import BLUR, NEAR, exponent
from itnumm.systems.wells import Wells

# A pair potential is smooth if a polynomial in ln r of this degree fits it so well, in units
# of the well's frequency: from so high up the core to so many times the cloud's size.
DEGREE, MISFIT, CORE_HEIGHT, SIZES, PROBES = 64, 1e-9, 100, 8, 20_000
UNBOUND = 50  # trap quanta by which a vibration may exceed the binding. Each costs a gap a point.


def suits(system: Hamiltonian, wells: Wells) -> bool:
    """It needs far fewer points for a core that rises at least like 1/r.

    But its grids may end at a barrier, its bars would overlook a spike or a jump, and a
    barely bound pair makes it fill the whole trap.
    """
    if not (system.pairs and system.harmonic):
        return False
    pair, length = system.pairs[0].potential, wells.lengths.min()
    r = np.geomspace(NEAR[0] * length, SIZES * (np.ptp(wells.points[0]) + length), PROBES)
    with np.errstate(all="ignore"):
        if not exponent(pair(NEAR * length)) < -1 + BLUR:
            return False
        at_rest = pair(np.diff(wells.points[0])).max()
        values = pair(r)
        outside = slice((values < at_rest + CORE_HEIGHT * wells.frequency).argmax(), None)
        r, values = r[outside], values[outside]
        fit = Chebyshev.interpolate(lambda u: pair(np.exp(u)), DEGREE, np.log(r[[0, -1]]))
        lowest = np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1]
        barrier, misfit = values - np.maximum(*lowest), np.abs(fit(np.log(r)) - values)
    plain = np.maximum(barrier, misfit).max() < MISFIT * wells.frequency
    binding = values[-1] - values.min()
    return bool(plain and wells.frequency - binding < UNBOUND * system.harmonic.omega)
