"""The solvers that work to a tolerance, and what each can do."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from itnumm.errors import InputError
from itnumm.solvers.task import Estimate, Task
from itnumm.systems.hamiltonian import Hamiltonian


class Solver(NamedTuple):
    method: str
    can: Callable[[Hamiltonian], bool]
    estimates: Callable[[Task], Iterator[Estimate]]


# Each loads its own heavy libraries, so only the chosen one is imported.
def _chain(task: Task) -> Iterator[Estimate]:
    from itnumm.solvers.chain.grids import estimates

    return estimates(task)


def _line(task: Task) -> Iterator[Estimate]:
    from itnumm.solvers.line.grids import estimates

    return estimates(task)


def _lattice(task: Task) -> Iterator[Estimate]:
    from itnumm.solvers.lattice.ladder import estimates

    return estimates(task)


def _is_chain(system: Hamiltonian) -> bool:
    return system.dimension > 1 and system.symmetry.ordered and system.trapped


SOLVERS = (
    Solver("dvr", _is_chain, _chain),
    Solver("itnumm", lambda system: True, _lattice),
    Solver("dvr", lambda system: system.dimension == 1, _line),
)


def choose(system: Hamiltonian, method: str) -> Solver:
    for solver in SOLVERS:
        if solver.method == method and solver.can(system):
            return solver
    raise InputError(
        "the DVR solves one coordinate, or impenetrable particles in a harmonic trap. "
        "Use the method itnumm."
    )
