"""Tell from a chain's phonons, before any sweep, whether the levels asked for fit in memory.

All levels share one matrix product state, whose bond dimensions grow with their number L. A gap's
eigenproblem then has a size that goes as L², and its eigensolver holds several times L vectors.
"""

import numpy as np

from itnumm.convergence.cost import forecast_message
from itnumm.errors import OutOfMemory
from itnumm.methods.in_wells import TaskInWells
from itnumm.numerics.davidson import BLOCKS_IN_MEMORY
from itnumm.potential.minima.crystal import Crystal
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.memory import GIGABYTE

# A gap has this many unknowns, times L² and the number of particles. In a short chain, its number
# of points limits that. Both are for the first grid, so the forecast errs on the low side.
UNKNOWNS_FACTOR = 20
POINTS_PER_GAP = 20
# The advice keeps those unknowns times the particles below this, so that a solve takes minutes.
ADVISED_WORK = 1e6
# It takes this fraction of the memory, since the later grids are several times larger.
ADVISED_MEMORY_FRACTION = 1 / 20


def require_enough_memory(task: TaskInWells) -> None:
    """Refuse so many states that no sweep need be tried, and say how many to ask for."""
    levels = _levels_needed(task)
    particles = task.system.particle_count
    whole_grid = float(POINTS_PER_GAP) ** task.degrees_of_freedom
    sizes = np.minimum(UNKNOWNS_FACTOR * particles * levels**2, whole_grid)
    memory = FLOAT_BYTES * BLOCKS_IN_MEMORY * levels * sizes
    if task.fits_in_memory(memory[-1]):
        return
    is_quick = sizes * particles <= ADVISED_WORK
    is_small = memory <= ADVISED_MEMORY_FRACTION * task.memory_gb * GIGABYTE
    advised = max(1, (is_quick & is_small).sum())
    forecast = forecast_message(
        "The solve",
        memory[-1],
        task.memory_gb,
        f"Lower states ({advised} should fit), or raise memory_gb.",
    )
    raise OutOfMemory(
        f"{task.states} states of this chain draw on about {levels[-1]:.0f} internal levels. "
        f"{forecast}"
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
