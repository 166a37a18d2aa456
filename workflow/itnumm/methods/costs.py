"""What each solver is likely to take, known before it starts.

The numbers are fits to measured solves of smooth wells and steep cores, from one coordinate to
the longest chains, and err on the high side.
"""

import math
from typing import NamedTuple

from itnumm.methods import demands
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.itnumm.refined.convergence_order import leading_order
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import FLOAT

SITES = 11  # along each axis, for ten levels to within the well's frequency
DIGITS_A_DECADE = 12  # that ten times as many sites along each axis buy
CONTACT_DIGITS = 5.5  # the same with a contact interaction
STEEP = 2.1  # times as many for a core that particles cannot pass
FEW = 10  # levels, beyond which they add sites,
LEVELS_POWER = 0.7  # as this power of their count,
SITES_A_LEVEL = 5  # but never to below this many to a level, along each axis
DVR_SHARE = 0.21  # of those along each axis, that hold the DVR's states if none enters the core
# A tensor train has this power of its states as levels. A level has so many unknowns on one gap,
# for each particle, and ten times as many for so many digits of the trap's frequency.
TRAIN_LEVELS, TRAIN_SIZE, TRAIN_DIGITS = 0.7, 2500, 8
TRAIN_BYTES = (1000, 300)  # of such an unknown, and for each level
GAPS_A_PASS = 4  # that a train's sweeps go through in the time of a mesh's products
DENSE_COPIES = 10  # of a square matrix, where one degree of freedom is diagonalised whole
UNKNOWNS = (2000, 10)  # of spectral elements: for jumps and tails, and for each level
KNOTS = 8000  # of a table, that come to an element each at the most
MARGIN = 2  # for the scatter about these fits
BYTES_A_PAIR = 6  # of scattered points, half of which are within reach of each other
SAVED = (0.85, 0.5)  # powers of the orderings, by which bosons and fermions need fewer sites


class Cost(NamedTuple):
    size: float  # unknowns of a level
    levels: float
    memory: float  # bytes
    passes: float = 1.0  # through that memory, in units of a mesh's
    dense: bool = False  # whether the work grows as the square of the size


class Job(NamedTuple):
    system: Hamiltonian
    wells: Wells
    states: int
    tolerance: float


def of_one_mesh(system: Hamiltonian, states: int, size: int, sampling: str) -> Cost:
    matrix = BYTES_A_PAIR * size**2 if sampling != "quadrature" else 0
    return Cost(size, states, demands.mesh_memory(size, system.dimension, states) + matrix)


def of_elements(job: Job) -> Cost:
    knots = sum(len(read.curve.x) for read in job.system.terms[0].lookups)
    size = UNKNOWNS[0] + UNKNOWNS[1] * job.states + DEGREE * min(knots, KNOTS)
    columns = (job.states + demands.CLOSE_LEVELS) * (2 if job.system.twist else 1)
    return Cost(size, job.states, demands.element_memory(size, columns), dense=True)


def of_chain(job: Job) -> Cost:
    """That of the lattice which its states may be put on, if there is one, and else of a train."""
    system, freedom = job.system, job.system.symmetry.freedom
    if system.fits_a_mesh:
        smooth = leading_order(system, job.wells) == math.inf
        return _of_lattice(job, DIGITS_A_DECADE, STEEP * (DVR_SHARE if smooth else 1))
    assert system.harmonic is not None
    levels = job.states**TRAIN_LEVELS
    digits = max(system.harmonic.omega / job.tolerance, 1) ** (1 / TRAIN_DIGITS)
    size = TRAIN_SIZE * freedom * digits * levels**LEVELS_POWER
    memory = size * (TRAIN_BYTES[0] + TRAIN_BYTES[1] * levels)
    return Cost(size, levels, memory, freedom / GAPS_A_PASS)


def of_hops(job: Job) -> Cost:
    return _of_lattice(job, CONTACT_DIGITS, images=job.system.symmetry.orderings)


def of_gaussian(job: Job) -> Cost:
    symmetry = job.system.symmetry
    if symmetry.mingling:  # fermions keep apart, and so need a larger region
        images = symmetry.orderings ** SAVED[bool(symmetry.apart)]
        return _of_lattice(job, DIGITS_A_DECADE, images=images)
    return _of_lattice(job, DIGITS_A_DECADE, STEEP if symmetry.apart else 1)


def _of_lattice(job: Job, digits: float, finer: float = 1.0, images: float = 1.0) -> Cost:
    """On the finest mesh that the tolerance calls for. A site stands for its `images`."""
    system, freedom = job.system, job.system.symmetry.freedom
    levels = job.states ** (freedom / system.dimension)  # each gives many with the centre of mass
    along = finer * SITES * max(job.wells.frequency / job.tolerance, 1) ** (1 / digits)
    sites = along**freedom * max(levels / FEW, 1) ** LEVELS_POWER
    size = max(sites, levels * SITES_A_LEVEL**freedom) / images
    width, swell = demands.block_width(math.ceil(levels)), demands.first_swell(system)
    memory = demands.lattice_memory(size, system.dimension, width, swell)
    memory += DENSE_COPIES * FLOAT * size**2 if freedom == 1 else 0
    return Cost(size, levels, MARGIN * memory, dense=freedom == 1)
