"""What the finite-element DVR takes in memory. The figures are fits to measured solves."""

from itnumm.convergence.cost import Cost
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.model.hamiltonian import Hamiltonian

# This many levels past the wanted ones are solved too, since they may be degenerate with the last.
SPARE_LEVELS = 32
BYTES_PER_UNKNOWN = 2000
BYTES_PER_UNKNOWN_AND_LEVEL = 110
BYTES_PER_PAIR_OF_LEVELS = 80
# The general elements take this many times as much, and these bytes for their matrices.
GENERAL_FACTOR = 2
BYTES_PER_UNKNOWN_AND_CHANNEL = 2000
# Jumps and tails take the first number of unknowns, and each level adds the second.
BASE_UNKNOWNS = 2000
UNKNOWNS_PER_LEVEL = 10
# Up to this many knots of a tabulated curve each take an element.
MOST_KNOTS = 8000
# It goes through its memory a few times, where a solve on a mesh does so a hundred times.
PASSES = 0.05


def memory_needed(system: Hamiltonian, unknowns: float, columns: float) -> float:
    """The bytes for so many real columns of states."""
    per_unknown = BYTES_PER_UNKNOWN + BYTES_PER_UNKNOWN_AND_LEVEL * columns
    if not system.is_cartesian_scalar:
        per_unknown = (
            GENERAL_FACTOR * per_unknown + BYTES_PER_UNKNOWN_AND_CHANNEL * system.channel_count
        )
    return unknowns * per_unknown + BYTES_PER_PAIR_OF_LEVELS * columns**2


def expected_cost(system: Hamiltonian, states: int) -> Cost:
    """The cost of a whole solve, which hardly depends on the tolerance."""
    knots = sum(len(lookup.curve.x) for function in system.functions for lookup in function.lookups)
    unknowns = BASE_UNKNOWNS + UNKNOWNS_PER_LEVEL * states + DEGREE * min(knots, MOST_KNOTS)
    unknowns *= system.channel_count
    columns = (states + SPARE_LEVELS) * (2 if system.twist or not system.is_cartesian_scalar else 1)
    return Cost(unknowns, states, memory_needed(system, unknowns, columns), PASSES, is_dense=True)
