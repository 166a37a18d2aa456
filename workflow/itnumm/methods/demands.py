"""What a solver asks of the machine, known before it starts, and without loading its kernels."""

import math

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import FLOAT, LANES

GUARDS, GUARD_SHARE = 4, 1 / 4  # vectors beyond those wanted, whose gap sets the filter's pace
COPIES = 6  # of the states, that an eigensolver holds at once
# The rest, in measured bytes a point. One mesh: Arnoldi's spare vectors, and times D², the plans.
SPARE_BYTES, PLAN_BYTES = 400, 100
SITE_BYTES = (600, 60)  # a rung's site, and for each coordinate,
SWEPT_BYTES = (260, 10)  # and likewise each place of its largest sweep
SWELL = 4.0  # places a site, on a first mesh where orderings do not mingle
CLOSE_LEVELS = 32  # past those wanted, that may be degenerate with the last
ELEMENT_BYTES = (2000, 110, 80)  # of spectral elements: an unknown, times a level, and two levels


def element_memory(size: float, levels: float) -> float:
    own, each, pairs = ELEMENT_BYTES
    return size * (own + each * levels) + pairs * levels**2


def block_width(wanted: int) -> int:
    return LANES * math.ceil((wanted + max(GUARDS, int(GUARD_SHARE * wanted))) / LANES)


def mesh_memory(size: float, dimension: int, states: int) -> float:
    """Bytes to plan and solve one mesh."""
    return size * (FLOAT * COPIES * states + SPARE_BYTES + PLAN_BYTES * dimension**2)


def lattice_memory(size: float, dimension: int, width: float, swell: float) -> float:
    """Bytes for a rung with a block of `width` vectors."""
    site, swept = (base + each * dimension for base, each in (SITE_BYTES, SWEPT_BYTES))
    return size * (FLOAT * COPIES * width + site + swell * swept)


def first_swell(system: Hamiltonian) -> float:
    """The largest sweep's size over the mesh's, before it has been measured."""
    if system.contacts:  # a hop stays on the mesh
        return 1.0
    return SWELL + system.symmetry.mingling * math.comb(system.dimension, system.dimension // 2)
