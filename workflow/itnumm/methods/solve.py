"""Solve a system to a tolerance: choose a method, and refine its estimates until they converge."""

from collections.abc import Callable

from itnumm.convergence.one_spin import of_one_spin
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
    fewest_steps: int = 0,
) -> Refinement:
    """The lowest `states` energies, each with an error bar below `tolerance`, or else a warning.

    `start` is as in `Method`, and the other arguments are as in `Task`.
    """

    def solve(count: int) -> Refinement:
        chosen = choose_method(system, method, count, start)
        return converge(chosen, count, tolerance, memory_gb, progress, fewest_steps)

    has_other_spins = system.space_dimensions == 1 and len(set(system.spins)) > 1
    with within_quota(), numerical_faults():
        if has_other_spins and system.total_spin is not None:
            return of_one_spin(solve, states, system.total_spin)
        return solve(states)
