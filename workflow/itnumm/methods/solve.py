"""Solve a system to a tolerance: choose a method, and refine its estimates until they converge."""

from itnumm.convergence.refinement import converge
from itnumm.methods.registry import choose_method
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.memory import numerical_faults
from itnumm.runtime.progress import Progress
from itnumm.runtime.threads import within_quota
from itnumm.states.eigenstates import Eigenstates


def solve_to_tolerance(
    system: Hamiltonian,
    states: int,
    tolerance: float | None,
    method: str,
    memory_gb: float,
    name: str = "itnumm",
    start: Eigenstates | None = None,
) -> Eigenstates:
    """The lowest `states` energies, each with an error bar below `tolerance`, or else a warning.

    `name` heads the lines that report a long solve. The other arguments are as in `Task`.
    """
    with within_quota(), numerical_faults():
        progress = Progress(name)
        chosen = choose_method(system, method)
        return converge(chosen, states, tolerance, memory_gb, progress, start).states
