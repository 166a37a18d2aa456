"""The solvers that work to a tolerance, what each can do, and which one `auto` means."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

from itnumm.errors import InputError
from itnumm.solvers.chain import suitability
from itnumm.solvers.task import Estimate, Task
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells


class Solver(NamedTuple):
    method: str
    module: str  # imported only if it is chosen, since each loads heavy libraries of its own
    can: Callable[[Hamiltonian], bool] = lambda system: True
    suits: Callable[[Hamiltonian, Wells], bool] = lambda system, wells: True

    def estimates(self, task: Task) -> Iterator[Estimate]:
        return iter(import_module(self.module).estimates(task))


SOLVERS = (  # `auto` takes the first that can, and that suits
    Solver(
        "dvr",
        "itnumm.solvers.chain.grids",
        can=lambda system: system.dimension > 1 and system.symmetry.ordered and system.trapped,
        suits=suitability.suits,
    ),
    Solver("itnumm", "itnumm.solvers.lattice.ladder"),
    # A second opinion: it is seldom faster than the lattice, and copes with less.
    Solver("dvr", "itnumm.solvers.line.grids", can=lambda system: system.dimension == 1),
)


def capable(system: Hamiltonian, method: str) -> list[Solver]:
    found = [each for each in SOLVERS if method in ("auto", each.method) and each.can(system)]
    if not found:
        raise InputError(
            "the DVR solves one coordinate, or impenetrable particles in a harmonic trap. "
            "Use the method itnumm."
        )
    return found


def choose(system: Hamiltonian, wells: Wells, method: str) -> Solver:
    *preferred, last = capable(system, method)
    return next((each for each in preferred if each.suits(system, wells)), last)
