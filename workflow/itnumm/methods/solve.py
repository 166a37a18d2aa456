"""Solve a system to a tolerance: choose a method, and refine its estimates until they converge."""

from collections.abc import Callable

from itnumm.convergence.refinement import Refinement, converge
from itnumm.methods.registry import choose_method
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.memory import numerical_faults
from itnumm.runtime.threads import within_quota


def solve_to_tolerance(
    system: Hamiltonian,
    states: int,
    tolerance: float | None,
    method: str,
    memory_gb: float,
    progress: Callable[[str], None],
    start: object = None,
) -> Refinement:
    """The lowest `states` energies, each with an error bar below `tolerance`, or else a warning.

    `start` is as in `Method`, and the other arguments are as in `Task`.
    """
    with within_quota(), numerical_faults():
        chosen = choose_method(system, method, states, start)
        return converge(chosen, states, tolerance, memory_gb, progress)
