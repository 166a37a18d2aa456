"""The solvers that work to a tolerance, what each can do, and which one `auto` means."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

from itnumm.convergence.task import Estimate, Task
from itnumm.errors import InputError
from itnumm.methods import costs
from itnumm.methods.dmrg import suitability
from itnumm.model.hamiltonian import MOST_ON_A_MESH, Hamiltonian
from itnumm.potential.minima.crystal import find_crystal
from itnumm.potential.minima.profile import find_profile
from itnumm.potential.minima.wells import Wells, find_wells


class Solver(NamedTuple):
    method: str
    module: str  # imported only if it is chosen, since each loads heavy libraries of its own
    can: Callable[[Hamiltonian], bool]
    cost: Callable[[costs.Job], costs.Cost]
    suits: Callable[[Hamiltonian, Wells], bool] = lambda system, wells: True
    search: Callable[[Hamiltonian], Wells] = find_wells
    threaded: bool = False  # whether it shares its work among threads itself, and not through BLAS

    def estimates(self, task: Task) -> Iterator[Estimate]:
        return iter(import_module(self.module).estimates(task))


SOLVERS = (  # `auto` takes the first that can, and that suits
    Solver(
        "dvr",
        "itnumm.methods.fedvr.solver",
        can=lambda system: system.dimension == 1,
        cost=costs.of_elements,
        search=find_profile,
    ),
    Solver(
        "dvr",
        "itnumm.methods.dmrg.solver.sequence",
        can=lambda system: system.is_chain and not system.tabulated,
        cost=costs.of_chain,
        suits=suitability.suits,
        search=find_crystal,
    ),
    Solver(
        "itnumm",
        "itnumm.methods.itnumm.contact.scheme",
        can=lambda system: bool(system.contacts),
        cost=costs.of_hops,
        threaded=True,
    ),
    Solver(
        "itnumm",
        "itnumm.methods.itnumm.refined.gaussian",
        can=lambda system: not beyond_itnumm(system),
        cost=costs.of_gaussian,
        threaded=True,
    ),
)


def beyond_itnumm(system: Hamiltonian) -> str:
    """What the system has that a Gaussian propagator on a mesh cannot take, if anything."""
    has = {
        "a delta": system.deltas,
        "a twist": system.twist,
        "a varying mass": system.varying_mass,
        f"more than {MOST_ON_A_MESH} particles": not system.fits_a_mesh,
    }
    return next((name for name, found in has.items() if found), "")


def capable(system: Hamiltonian, method: str) -> list[Solver]:
    found = [each for each in SOLVERS if method in ("auto", each.method) and each.can(system)]
    if not found and method == "itnumm":
        raise InputError(
            f"ITNUMM cannot solve a system with {beyond_itnumm(system)}. Use the method dvr."
        )
    if not found and system.is_chain:
        raise InputError(
            "the DVR's error bars for a chain would overlook a table's ends and knots. "
            "Use the method itnumm."
        )
    if not found:
        raise InputError(
            "the DVR solves one coordinate, or impenetrable particles in a harmonic trap. "
            "Use the method itnumm."
        )
    return found


def choose(system: Hamiltonian, method: str) -> tuple[Solver, Wells]:
    """The solver, and the wells as its search finds them."""
    found: dict[object, Wells] = {}
    for solver in capable(system, method):
        if solver.search not in found:
            found[solver.search] = solver.search(system)
        if solver.suits(system, found[solver.search]):
            break
    return solver, found[solver.search]
