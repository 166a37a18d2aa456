"""The ladder with hops between nearest neighbours, whose errors are powers of the spacing."""

from collections.abc import Iterator, Sequence

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.contact.extrapolation import error_terms, fitted_limit
from itnumm.methods.itnumm.contact.forecast import advising, require_a_fit, require_tolerance
from itnumm.methods.itnumm.contact.wavefunctions import carried, extrapolated
from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh
from itnumm.methods.itnumm.propagators.finite_difference import hopping
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.refined.extrapolation import Limit
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.meshing import WIDTH_IN_SITES
from itnumm.methods.itnumm.refined.scheme import Scheme
from itnumm.methods.itnumm.refined.sequence import climb
from itnumm.methods.itnumm.refined.step import Rung
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import ROUNDING, TINY, Reals

DRIFTS = 3  # times the last step, by which a level may yet move
# Of the Gaussian's first Δτ, since three sites resolve less than thirteen. Where fermions keep
# apart, their wells make that one too short already.
SHORTER = (0.5, 1.25)
STEEPEST = 0.8  # by which ln ψ falls in a site, beside a bound cluster. From 2 on, W is negative.
FEWEST_SITES = 6  # between walls or around a ring, from which each rung has more than the last
CHEAP_SITES = (300, 3000)  # with one degree of freedom, and with more
# The edge's share of the aim, in a plane and beyond. A fit amplifies it by up to several hundred.
EDGES = (1e-5, 1e-3)


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    with advising(task):
        require_a_fit(task)
        yield from climb(task, Hopping(task))


class Hopping(Scheme):
    kept, turns = 3, True
    phantom = 1.4  # its binding goes as h⁴, so its ⟨Δq²⟩ doubles where the mesh lets it

    @property
    def cheap_sites(self) -> int:
        return CHEAP_SITES[self.task.degrees_of_freedom > 1]

    @property
    def edge(self) -> float:
        return EDGES[self.task.degrees_of_freedom > 2]

    @property
    def reopens(self) -> bool:
        return (
            self.task.degrees_of_freedom <= 2
        )  # beyond, it takes minutes, and coarse hops tend to overbind

    def longest(self, dtau: float) -> float:
        system = self.task.system
        decay = np.maximum(-system.cusps, 0).sum(axis=1).max()
        length = min(np.ptp(system.domain.walls[0]), system.domain.periods[0])
        spacing = 1 / max(decay / STEEPEST, FEWEST_SITES / length, TINY**0.5)
        return min(SHORTER[bool(system.symmetry.antisymmetric)] * dtau, self._dtau(spacing))

    def taken(self, lattice: Lattice, dtau: float) -> float:
        return self._dtau(lattice.spacing[0])  # which walls and rings have rounded

    def _dtau(self, spacing: float) -> float:
        return float(self.task.system.masses.min() * (WIDTH_IN_SITES * spacing) ** 2)

    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        return hopping(system, mesh)

    def carried(self, rung: Rung, mesh: LatticeMesh) -> Reals:
        return carried(self.task.system, rung, mesh)

    def rounding(self, rung: Rung) -> Reals:
        return ROUNDING * (np.abs(rung.ritz.energies) + 1 / rung.propagator.dtau)

    def limit(self, series: Series, softening: Reals | None) -> Limit:
        last, moves = series.energies[-1], np.ptp(series.energies[-2:], axis=0)
        top = self.task.highest_level_needed(last)
        needed = 1 + int(np.flatnonzero(last - DRIFTS * moves.max() <= top).max(initial=0))
        return fitted_limit(series, error_terms(self.task.system, self.rough), softening, needed)

    def forecast(self, rung: Rung, step: float, rungs: int) -> None:
        require_tolerance(self.task, rung, step, rungs)

    def amplitudes(self, rungs: Sequence[Rung], limit: Limit) -> tuple[LatticeMesh, Reals]:
        return extrapolated(self.task.system, rungs, limit.mixing)
