"""The scheme for contacts: finite differences, whose errors are known powers of the spacing."""

from collections.abc import Iterator, Sequence

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.contact.extrapolation import error_series, fitted_limit
from itnumm.methods.itnumm.contact.forecast import (
    advising_fewer_particles,
    require_few_enough_particles,
    require_tolerance_within_reach,
)
from itnumm.methods.itnumm.contact.wavefunctions import (
    extrapolated_amplitudes,
    interpolated_with_cusps,
)
from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh
from itnumm.methods.itnumm.propagators.finite_difference import finite_difference_propagator
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.refined.extrapolation import Limit
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.meshing import WIDTH_IN_SITES
from itnumm.methods.itnumm.refined.sequence import refinement_sequence
from itnumm.methods.itnumm.refined.step import Scheme, Step
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import ROUNDING, TINY, Reals

# A level may yet move by this many times the largest last change.
FURTHER_CHANGES = 3
# The first Δτ is this fraction of the Gaussian's, since three sites resolve less than thirteen.
# Where fermions keep apart, their wells make that one too short already, and the second holds.
FIRST_DTAU_FACTOR = 0.5
FIRST_DTAU_FACTOR_WITH_NODES = 1.25
# Beside a bound cluster, ln ψ falls by at most this in one site. From 2 on, W would be negative.
STEEPEST_DECAY = 0.8
# Between walls or around a ring there are this many sites, from which each step has more.
FEWEST_SITES = 6
# A step is cheap up to these sizes, with one degree of freedom and with more.
CHEAP_SITES_ON_A_LINE = 300
CHEAP_SITES = 3000
# The boundary's part of the working tolerance, up to a plane and beyond. A fit amplifies it by up
# to several hundred.
BOUNDARY_FRACTION_IN_A_PLANE = 1e-5
BOUNDARY_FRACTION = 1e-3


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    """An estimate for each refinement step."""
    with advising_fewer_particles(task):
        require_few_enough_particles(task)
        yield from refinement_sequence(FiniteDifferenceScheme(task))


class FiniteDifferenceScheme(Scheme):
    """The scheme for particles with a contact interaction, or unlike ones that cannot pass."""

    kept_steps = 3
    uses_overlaps = True
    # The lattice binds a level at a threshold by h⁴, so its variance doubles where the mesh lets
    # it.
    spurious_growth = 1.4

    @property
    def cheap_sites(self) -> int:
        return CHEAP_SITES_ON_A_LINE if self.task.degrees_of_freedom == 1 else CHEAP_SITES

    @property
    def boundary_fraction(self) -> float:
        return (
            BOUNDARY_FRACTION_IN_A_PLANE if self.task.degrees_of_freedom <= 2 else BOUNDARY_FRACTION
        )

    @property
    def searches_again(self) -> bool:
        # Beyond a plane that takes minutes, and coarse finite differences tend to overbind.
        return self.task.degrees_of_freedom <= 2

    def first_dtau(self, allowed_by_wells: float) -> float:
        system = self.task.system
        fastest_decay = np.maximum(-system.cusps, 0).sum(axis=1).max()
        length = min(np.ptp(system.domain.walls[0]), system.domain.periods[0])
        widest_spacing = 1 / max(fastest_decay / STEEPEST_DECAY, FEWEST_SITES / length, TINY**0.5)
        factor = (
            FIRST_DTAU_FACTOR_WITH_NODES if system.symmetry.antisymmetric else FIRST_DTAU_FACTOR
        )
        return min(factor * allowed_by_wells, self._dtau_of(widest_spacing))

    def actual_dtau(self, lattice: Lattice, planned: float) -> float:
        return self._dtau_of(lattice.spacing[0])  # Walls and rings have rounded that spacing.

    def _dtau_of(self, spacing: float) -> float:
        return float(self.task.system.masses.min() * (WIDTH_IN_SITES * spacing) ** 2)

    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        return finite_difference_propagator(system, mesh)

    def interpolated(self, step: Step, mesh: LatticeMesh) -> Reals:
        return interpolated_with_cusps(self.task.system, step, mesh)

    def rounding(self, step: Step) -> Reals:
        return ROUNDING * (np.abs(step.ritz.energies) + 1 / step.propagator.dtau)

    def limit(self, series: Series, smoothing_shifts: Reals | None) -> Limit:
        levels = series.energies[-1]
        lowest_to_come = levels - FURTHER_CHANGES * np.ptp(series.energies[-2:], axis=0).max()
        may_be_needed = np.flatnonzero(lowest_to_come <= self.task.highest_level_needed(levels))
        needed = 1 + int(may_be_needed.max(initial=0))
        errors = error_series(self.task.system, self.rough_order)
        return fitted_limit(series, errors, smoothing_shifts, needed)

    def forecast(self, step: Step, change: float, count: int) -> None:
        require_tolerance_within_reach(step, change, count)

    def amplitudes(self, steps: Sequence[Step], limit: Limit) -> tuple[LatticeMesh, Reals]:
        return extrapolated_amplitudes(self.task.system, steps, limit.mixing)
