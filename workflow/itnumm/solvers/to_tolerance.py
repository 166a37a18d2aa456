"""The one way in to a converged spectrum, for the workflow and for Python alike."""

from itnumm.machine import Progress, within_quota
from itnumm.states.eigenstates import Eigenstates
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import find_wells

DEFAULT_TOLERANCE = 1e-5  # of the frequency of the system's deepest well


def solve_to_tolerance(
    system: Hamiltonian,
    states: int,
    tolerance: float | None,
    method: str,
    memory_gb: float,
    name: str = "itnumm",
) -> Eigenstates:
    # Each solver loads its own heavy libraries, so only the chosen one is imported.
    if method == "dvr":
        from itnumm.solvers.dvr.refinement import converge_dvr as converge
    else:
        from itnumm.solvers.lattice.ladder import converge
    with within_quota():
        progress, wells = Progress(name), find_wells(system)
        tolerance = tolerance or DEFAULT_TOLERANCE * wells.frequency
        return converge(system, wells, states, tolerance, memory_gb, progress)
