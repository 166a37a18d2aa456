"""Tell from a chain's phonons, before any sweep, whether the levels asked for can be held.

All levels share one tensor train, whose ranks grow with their number L. A gap's eigenproblem then
has a size that goes as L², and its eigensolver holds L vectors of that size several times over.
"""

import numpy as np

from itnumm.errors import OutOfMemory
from itnumm.methods.dmrg.solver.davidson import HELD_BLOCKS
from itnumm.methods.in_wells import TaskInWells
from itnumm.potential.minima.crystal import Crystal
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.memory import GIGABYTE

# Both are for the first grid, which is the smallest, so the forecast errs on the low side.
SIZE = 20  # a gap's unknowns, over L² and the number of particles
POINTS = 20  # on a gap, which limit that size in a short chain
ADVISED_WORK = 1e6  # those unknowns times the particles, up to which a solve takes minutes
ADVISED_MEMORY = 1 / 20  # of what is allowed, since the later grids are several times larger


def require_a_fit(task: TaskInWells) -> None:
    """Refuse so many states that no sweep need be tried, and say how many to ask for."""
    levels = _levels_needed(task)
    count = task.system.dimension
    sizes = np.minimum(SIZE * count * levels**2, float(POINTS) ** task.degrees_of_freedom)
    memory = FLOAT_BYTES * HELD_BLOCKS * levels * sizes
    if task.fits_in_memory(memory[-1]):
        return
    easy = (sizes * count <= ADVISED_WORK) & (memory <= ADVISED_MEMORY * task.memory_gb * GIGABYTE)
    raise OutOfMemory(
        f"{task.states} states of this chain draw on about {levels[-1]:.0f} internal levels, which "
        f"need {memory[-1] / GIGABYTE:.3g} GB or more, and memory_gb is {task.memory_gb:g}. Lower "
        f"states ({max(1, easy.sum())} should fit), or raise memory_gb."
    )


def _levels_needed(task: TaskInWells) -> Reals:
    """How many internal levels the lowest 1, 2, ... states draw on, in the harmonic picture."""
    crystal = Crystal(task.system)
    energies = crystal.omega * np.arange(task.states)
    is_internal = energies == 0  # whether the centre of mass is in its ground state
    for frequency in crystal.phonon_frequencies(np.diff(task.wells.points[0])):
        sums = energies[:, None] + np.arange(0, energies[-1] + frequency, frequency)
        lowest = np.argpartition(sums, task.states - 1, axis=None)[: task.states]
        lowest = lowest[np.argsort(sums.ravel()[lowest])]
        energies = sums.ravel()[lowest]
        is_internal = is_internal[lowest // sums.shape[1]]
    return np.cumsum(is_internal, dtype=float)
