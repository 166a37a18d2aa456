"""What the product basis takes in memory.

On thirty solves in two to four coordinates, with up to 150 levels, the forecast was at least 1.7
times the peak of the arrays.
"""

import math

from itnumm.convergence.cost import Cost
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.davidson import BLOCKS_IN_MEMORY
from itnumm.runtime.arrays import FLOAT_BYTES

# A block has this many guard vectors beyond the wanted ones, or this fraction more if that is
# greater.
FEWEST_GUARDS = 3
GUARD_FRACTION = 1 / 4
# Beside Davidson's own, this many blocks hold the last step and the temporaries of a product. The
# coefficients and the nodes take as much as so many more vectors.
FURTHER_BLOCKS = 4
FURTHER_VECTORS = 30
# The matrix itself, and the factors of up to three groups of levels.
MATRICES_IN_MEMORY = 4
# Ten levels to within the well's frequency take this many nodes along each axis. Each digit adds
# the second number.
BASE_NODES = 16
NODES_PER_DIGIT = 3
BASE_LEVELS = 10
# This factor allows for wells that are far from a parabola, and the size for a factorised matrix.
MEMORY_MARGIN = 3
TYPICAL_FACTORISED = 2500
# It goes through its memory less often than a solve on a mesh does.
PASSES = 0.5


def block_width(wanted: int) -> int:
    """The number of vectors that are iterated for so many levels."""
    return wanted + max(FEWEST_GUARDS, int(GUARD_FRACTION * wanted))


def memory_needed(size: float, width: int, is_complex: bool) -> float:
    """The bytes to iterate so many vectors of this size."""
    vectors = (BLOCKS_IN_MEMORY + FURTHER_BLOCKS) * width + FURTHER_VECTORS
    return FLOAT_BYTES * (1 + is_complex) * size * vectors


def memory_of_factors(size: float, rows: float, is_complex: bool) -> float:
    """The further bytes to factorise H in blocks of so many rows."""
    return FLOAT_BYTES * (1 + is_complex) * MATRICES_IN_MEMORY * size * rows


def expected_cost(system: Hamiltonian, states: int, precision: float) -> Cost:
    """The cost of a solve to a tolerance. `precision` is the well's frequency over that."""
    nodes = BASE_NODES + NODES_PER_DIGIT * math.log10(max(precision, 1))
    size = system.channel_count * nodes**system.dimension * math.sqrt(max(states / BASE_LEVELS, 1))
    is_complex = not system.is_cartesian_scalar or bool(system.twists.any())
    memory = MEMORY_MARGIN * memory_needed(size, block_width(states), is_complex)
    return Cost(
        size,
        states,
        memory + memory_of_factors(TYPICAL_FACTORISED, TYPICAL_FACTORISED, is_complex),
        PASSES,
    )
