"""The three methods for particles in a plane or in space, as the registry sees them."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from itnumm.convergence.cost import Cost
from itnumm.convergence.method import Method
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.in_space import cost, suitability
from itnumm.model.cluster import Sector, sectors_of
from itnumm.model.terms import CentralPair, CentralTrap, ConstantMass, Space
from itnumm.potential.central import ClusterProfile
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions


class MethodInSpace(Method):
    """What the three have in common."""

    supported_terms = (ConstantMass, Space, CentralTrap, CentralPair)
    stored_kinds = ("sectors",)
    unit_of_size = "basis functions"

    @cached_property
    def _sector(self) -> Sector:
        """The first one. The others differ in nothing that decides on a method."""
        return sectors_of(self.system)[0]

    @cached_property
    def _profile(self) -> ClusterProfile:
        return ClusterProfile(self._sector.cluster)

    def exceeded_limit(self) -> str | None:
        if self.system.space_dimensions == 1:
            return f"{self.title} can solve only particles in a plane or in space."
        return self._exceeded_limit_in_space()

    def _exceeded_limit_in_space(self) -> str | None:
        return None

    @property
    def energy_scale(self) -> float:
        # Without an attraction nothing is bound, which `estimates` will say.
        return self._profile.energy_scale if self._profile.binding_forces else 1.0

    @property
    def has_cheap_density_matrices(self) -> bool:
        return False

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.gaussians.states import GaussianStates
        from itnumm.methods.in_space.radial_states import RadialStates, TrappedPairStates
        from itnumm.methods.perimetric.states import PerimetricStates
        from itnumm.states.in_space.wavefunctions import WavefunctionsInSpace

        classes = RadialStates, TrappedPairStates, PerimetricStates, GaussianStates
        return WavefunctionsInSpace.from_store(stored, classes)


class RadialEquation(MethodInSpace):
    """One particle, or two whose centre of mass separates, by the finite-element DVR."""

    name = "dvr"
    title = "The radial equation"

    def _exceeded_limit_in_space(self) -> str | None:
        size = self._sector.cluster.size
        if size <= 2 or (size == 3 and self.system.central_parabola):
            return None
        return (
            "In a plane or in space, the DVR solves one particle, or two without a trap or in a "
            "harmonic one."
        )

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.in_space.estimates import radial_estimates

        return radial_estimates(task, self._profile)

    def cost(self, states: int, tolerance: float) -> Cost:
        return cost.radial_cost(states)


class PerimetricBasis(MethodInSpace):
    """Three bodies with no angular momentum, in a product basis in perimetric coordinates."""

    name = "product"
    title = "The product basis"

    def _exceeded_limit_in_space(self) -> str | None:
        if reason := suitability.beyond_perimetric(self._sector, self._profile):
            return f"{reason} {suitability.advice_on_harmonic_trap(self.system)}".rstrip()
        return suitability.reason_for_collapse(self._profile)

    def is_preferred(self, states: int) -> bool:
        return suitability.suits_perimetric(self._sector, self._profile)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.in_space.estimates import estimates_by_solver
        from itnumm.methods.perimetric.solver import PerimetricSolver

        return estimates_by_solver(task, self._profile, PerimetricSolver)

    def warnings_about(self, states: Eigenstates) -> Sequence[str]:
        return suitability.unresolved_forces(self._profile)

    def cost(self, states: int, tolerance: float) -> Cost:
        return cost.perimetric_cost(states)


class CorrelatedGaussians(MethodInSpace):
    """Up to six particles with any spin and angular momentum, and no hard core."""

    name = "gaussians"
    title = "Correlated Gaussians"

    def _exceeded_limit_in_space(self) -> str | None:
        reason = suitability.reason_for_collapse(self._profile)
        return reason or suitability.beyond_gaussians(self._sector, self._profile)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.gaussians.solver import GaussianSolver
        from itnumm.methods.in_space.estimates import estimates_by_solver

        return estimates_by_solver(task, self._profile, GaussianSolver)

    def cost(self, states: int, tolerance: float) -> Cost:
        return cost.gaussian_cost(states)
