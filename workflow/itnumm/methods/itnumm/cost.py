"""What ITNUMM takes in memory, known before it starts and without loading its kernels.

The figures are fits to measured solves of smooth wells and steep cores, and err on the high side.
"""

import math

from itnumm.convergence.cost import Cost
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import FLOAT_BYTES, SIMD_WIDTH

# A block has this many guard vectors beyond the wanted ones, or this fraction more if that is
# greater. The gap to the guards sets the pace of the eigensolver.
FEWEST_GUARDS = 4
GUARD_FRACTION = 1 / 4
# An eigensolver holds this many copies of the states at once.
STATE_COPIES = 6

# On a fixed mesh, each point takes these bytes for Arnoldi's spare vectors, and D² times these for
# the plan of the propagator.
SPARE_BYTES = 400
PLAN_BYTES = 100
# Each pair of scattered points takes these bytes, since half are within reach of each other.
BYTES_PER_PAIR = 6

# On a lattice, each site takes these bytes, and these more for each coordinate.
SITE_BYTES = 600
SITE_BYTES_PER_COORDINATE = 60
# So does each intermediate site of the largest convolution.
INTERMEDIATE_BYTES = 260
INTERMEDIATE_BYTES_PER_COORDINATE = 10
# On a first mesh of particles that keep their order, there are this many of those for each site.
INTERMEDIATES_PER_SITE = 4.0

# Ten levels to within the well's frequency take this many sites along each axis.
BASE_SITES = 11
BASE_LEVELS = 10
# Ten times as many sites along each axis buy this many digits, or fewer with a contact.
DIGITS_PER_DECADE = 12
DIGITS_PER_DECADE_WITH_CONTACT = 5.5
# A core that particles cannot pass takes this many times the sites along each axis.
STEEP_CORE_FACTOR = 2.1
# Further levels add sites as this power of their number.
LEVELS_POWER = 0.7
# There are never fewer sites than this for each level, along each axis.
FEWEST_SITES_PER_LEVEL = 5
# Bosons need fewer sites by this power of the number of orderings. Fermions keep apart, and so
# need a larger region.
BOSON_SAVING = 0.85
FERMION_SAVING = 0.5
# With one degree of freedom a square matrix is diagonalised whole, in this many copies.
DENSE_COPIES = 10
# This factor allows for the scatter about the fits.
MEMORY_MARGIN = 2


def block_width(wanted: int) -> int:
    """The number of vectors that are iterated for so many levels, in whole SIMD vectors."""
    guards = max(FEWEST_GUARDS, int(GUARD_FRACTION * wanted))
    return SIMD_WIDTH * math.ceil((wanted + guards) / SIMD_WIDTH)


def fixed_mesh_memory(size: float, dimension: int, states: int) -> float:
    """The bytes to plan and solve a quadrature mesh of so many points."""
    return size * (FLOAT_BYTES * STATE_COPIES * states + SPARE_BYTES + PLAN_BYTES * dimension**2)


def fixed_mesh_cost(system: Hamiltonian, states: int, size: int, sampling: str) -> Cost:
    """The cost of the paper's method on one mesh. Scattered points need the explicit matrix."""
    matrix = 0 if sampling == "quadrature" else BYTES_PER_PAIR * size**2
    return Cost(size, states, fixed_mesh_memory(size, system.dimension, states) + matrix)


def lattice_memory(size: float, dimension: int, width: float, intermediates: float) -> float:
    """The bytes for `width` vectors on so many sites, with so many intermediates for each site."""
    site = SITE_BYTES + SITE_BYTES_PER_COORDINATE * dimension
    intermediate = INTERMEDIATE_BYTES + INTERMEDIATE_BYTES_PER_COORDINATE * dimension
    return size * (FLOAT_BYTES * STATE_COPIES * width + site + intermediates * intermediate)


def expected_intermediates(system: Hamiltonian) -> float:
    """The size of the largest convolution over that of the mesh, before it has been measured."""
    if system.contacts:  # A finite difference stays on the mesh.
        return 1.0
    if system.symmetry.is_penetrable:
        return INTERMEDIATES_PER_SITE + math.comb(system.dimension, system.dimension // 2)
    return INTERMEDIATES_PER_SITE


def expected_cost(system: Hamiltonian, states: int, precision: float) -> Cost:
    """The cost of a solve to a tolerance. `precision` is the well's frequency over that."""
    symmetry = system.symmetry
    if system.contacts:
        digits = DIGITS_PER_DECADE_WITH_CONTACT
        return lattice_cost(system, states, precision, digits=digits, saving=symmetry.orderings)
    if symmetry.is_penetrable:
        power = FERMION_SAVING if symmetry.antisymmetric else BOSON_SAVING
        return lattice_cost(system, states, precision, saving=symmetry.orderings**power)
    fineness = STEEP_CORE_FACTOR if symmetry.antisymmetric else 1
    return lattice_cost(system, states, precision, fineness=fineness)


def lattice_cost(
    system: Hamiltonian,
    states: int,
    precision: float,
    *,
    digits: float = DIGITS_PER_DECADE,
    fineness: float = 1.0,
    saving: float = 1.0,
) -> Cost:
    """The cost on the finest lattice that the precision calls for.

    Args:
        system: What is solved.
        states: How many states are wanted.
        precision: The well's frequency over the tolerance.
        digits: What ten times as many sites along each axis buy.
        fineness: The sites along each axis, relative to those in a smooth well.
        saving: The factor by which the exchange symmetry makes the mesh smaller.
    """
    freedom = system.symmetry.degrees_of_freedom
    levels = states ** (freedom / system.dimension)  # Each gives many with the centre of mass.
    sites_along_axis = fineness * BASE_SITES * max(precision, 1) ** (1 / digits)
    sites = sites_along_axis**freedom * max(levels / BASE_LEVELS, 1) ** LEVELS_POWER
    size = max(sites, levels * FEWEST_SITES_PER_LEVEL**freedom) / saving
    width = block_width(math.ceil(levels))
    memory = lattice_memory(size, system.dimension, width, expected_intermediates(system))
    if freedom == 1:
        memory += DENSE_COPIES * FLOAT_BYTES * size**2
    return Cost(size, levels, MEMORY_MARGIN * memory, is_dense=freedom == 1)
