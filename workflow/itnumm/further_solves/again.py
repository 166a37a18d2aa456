"""Solve once more for states like those that are known."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from itnumm.convergence.refinement import Refinement
from itnumm.errors import InputError
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import build, lacks_a_callable
from itnumm.model.input.parameters import with_parameters
from itnumm.runtime.progress import Progress
from itnumm.states.eigenstates import Eigenstates


class Solution(NamedTuple):
    """Some states, and what it takes to solve for them again.

    Attributes:
        states: The states.
        arguments: Those of their system, with every formula as the user gave it.
        has_all_formulas: It is false for an older store, which kept only the values of some.
        tolerance: That of their solve, or None for the default.
        memory_gb: The most memory that a solve may take.
    """

    states: Eigenstates
    arguments: Mapping[str, Any]
    has_all_formulas: bool
    tolerance: float | None
    memory_gb: float

    def system_with(self, changes: Mapping[str, float]) -> Hamiltonian:
        """The system with other values for some parameters."""
        return build(with_parameters(self.arguments, changes))

    def again(
        self, system: Hamiltonian, tolerance: float | None, fewest_steps: int = 0
    ) -> Refinement:
        """As many states of such a system, by the same method. `Task` has the arguments."""
        if lacks_a_callable(self.arguments):
            raise InputError("the system has a callable, which no store or pickle holds.")
        count = self.states.count
        method = self.states.method or "auto"
        found = solve_to_tolerance(
            system, count, tolerance, method, self.memory_gb, Progress(), fewest_steps=fewest_steps
        )
        return found._replace(states=found.states.with_statistics(self.states.system.statistics))
