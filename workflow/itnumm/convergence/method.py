"""What a method of solution must provide. `methods/registry.py` lists those that there are."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.errors import Unavailable
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import Term
from itnumm.states.eigenstates import FASTEST_CONTRACTION, Eigenstates
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions


class Method(ABC):
    """One way to find the lowest levels, applied to one system.

    Making an instance must cost nothing, since every method is asked about every system. A
    subclass should import its solver only in `estimates`, so that only the chosen one is loaded.

    Attributes:
        name: What a user passes as `method`. Methods for different systems may share it.
        title: What a message calls it, at the start of a sentence.
        supported_terms: The classes of the terms that it solves. It declines every other class,
            even one that is derived from these.
        stored_kinds: The kinds of `StoreLayout` that `read_wavefunctions` reads.
        manages_threads: Whether it shares its work among threads itself, and not through BLAS.
        has_warm_start: Whether it gains by starting from a neighbouring problem.
        unit_of_size: What the size of an estimate counts, for a report of progress.
        fastest_contraction: As in `OtherSteps`.
        system: What it is to solve.
        start: The `Estimate.warm_start` of a neighbouring problem, or None. It may have come from
            another method, and may be far off. It must never change which levels are found.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    supported_terms: ClassVar[tuple[type[Term], ...]]
    stored_kinds: ClassVar[tuple[str, ...]] = ()
    manages_threads: ClassVar[bool] = False
    has_warm_start: ClassVar[bool] = False
    unit_of_size: ClassVar[str] = "points"
    fastest_contraction: ClassVar[float] = FASTEST_CONTRACTION

    def __init__(self, system: Hamiltonian, start: object = None) -> None:
        self.system = system
        self.start = start

    @property
    @abstractmethod
    def energy_scale(self) -> float:
        """A typical spacing of the lowest levels, which sets the default tolerance."""

    @abstractmethod
    def estimates(self, task: Task) -> Iterator[Estimate]:
        """Ever better estimates of the levels. The loop stops asking when one is good enough."""

    @abstractmethod
    def cost(self, states: int, tolerance: float) -> Cost:
        """What a solve is likely to take, from which a job on a cluster asks for its resources."""

    def reason_to_decline(self) -> str | None:
        """Why it cannot solve the system, in whole sentences, or None if it can."""
        if reason := self.exceeded_limit():
            return reason
        if term := first_unsupported(self.system, self.supported_terms):
            return f"{self.title} cannot solve a system with {term.description}."
        return None

    def exceeded_limit(self) -> str | None:
        """The reason, if the system is beyond the method in any other way than by a term."""
        return None

    def is_preferred(self, states: int) -> bool:
        """Whether "auto" should take it for so many states, if a later method could serve too."""
        return True

    def reason_for_no_overlaps(self) -> str | None:
        """Why its states will give no matrix elements and no quench, if that is known already."""
        return None

    @property
    def has_cheap_density_matrices(self) -> bool:
        """Whether the workflow should make the density matrices of its states by default."""
        return True

    @property
    def lowest_potential(self) -> float:
        """The bottom of the deepest well, for the last check, or -∞ if the method has no idea."""
        return -math.inf

    @property
    def bound_below(self) -> float:
        """The levels that it finds are known to be bound if they lie below this energy."""
        return math.inf

    def about_unbound_levels(self, states: Eigenstates) -> Sequence[str]:
        """Warnings on those of the states that are only held behind a barrier."""
        return ()

    def warnings_about(self, states: Eigenstates) -> Sequence[str]:
        """What the method has to say about its final result, before any other warning."""
        return ()

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        """The inverse of `Wavefunctions.store_layout`, for each of the `stored_kinds`."""
        raise Unavailable("a store")


def first_unsupported(system: Hamiltonian, supported: Collection[type[Term]]) -> Term | None:
    """The first term of the system whose own class is not among the supported ones."""
    return next((term for term in system.terms if type(term) not in supported), None)
