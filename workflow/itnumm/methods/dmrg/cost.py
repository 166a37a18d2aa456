"""What DMRG takes, known before it starts. The figures are fits to measured solves."""

import math

from itnumm.convergence.cost import Cost
from itnumm.methods.dmrg.limits import LONGEST_CHAIN_TO_RESAMPLE
from itnumm.methods.itnumm.cost import LEVELS_POWER, STEEP_CORE_FACTOR, lattice_cost
from itnumm.methods.itnumm.refined.convergence_order import leading_order
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.crystal import Crystal
from itnumm.potential.minima.wells import Wells

# Where no state enters the core, the lattice that takes the states has this fraction of ITNUMM's
# sites along each axis.
RESAMPLED_FINENESS = 0.21
# The number of levels is this power of the number of states.
LEVELS_PER_STATE_POWER = 0.7
# A level has this many unknowns on one gap, for each gap of the chain.
UNKNOWNS_PER_GAP = 2500
# It has ten times as many for this many digits of the trap's frequency.
DIGITS_PER_DECADE = 8
BYTES_PER_UNKNOWN = 1000
BYTES_PER_UNKNOWN_AND_LEVEL = 300
# The sweeps go through this many gaps in the time that a mesh's products take.
GAPS_PER_PASS = 4


def expected_cost(system: Hamiltonian, wells: Wells, states: int, tolerance: float) -> Cost:
    """The cost of the lattice that the states may be put on, or of the sweeps if there is none."""
    if system.particle_count <= LONGEST_CHAIN_TO_RESAMPLE:
        is_smooth = leading_order(system, wells) == math.inf
        fineness = STEEP_CORE_FACTOR * (RESAMPLED_FINENESS if is_smooth else 1)
        return lattice_cost(system, states, wells.frequency / tolerance, fineness=fineness)
    gaps = system.symmetry.degrees_of_freedom
    levels = states**LEVELS_PER_STATE_POWER
    precision = max(Crystal(system).omega / tolerance, 1)
    size = UNKNOWNS_PER_GAP * gaps * precision ** (1 / DIGITS_PER_DECADE) * levels**LEVELS_POWER
    memory = size * (BYTES_PER_UNKNOWN + BYTES_PER_UNKNOWN_AND_LEVEL * levels)
    return Cost(size, levels, memory, passes=gaps / GAPS_PER_PASS)
