"""The finite-element DVR as the registry sees it: what it solves, and what that costs."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import cast

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.fedvr.cost import expected_cost
from itnumm.methods.fedvr.warm_start import WarmStart
from itnumm.methods.in_wells import MethodInWells
from itnumm.model.terms import ConstantMass, Delta, GeneralPotential, Trap, Twist, VaryingMass
from itnumm.potential.minima.profile import ProbedPotential, Profile, find_profile, probe_potential
from itnumm.potential.minima.similarity import inherited_profile
from itnumm.potential.minima.wells import Wells
from itnumm.potential.periodicity import EndlessRow
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions


class FiniteElementDVR(MethodInWells):
    """One coordinate, with any jumps, poles, deltas, twist or varying mass."""

    name = "dvr"
    title = "The finite-element DVR"
    supported_terms = (ConstantMass, VaryingMass, GeneralPotential, Trap, Delta, Twist)
    stored_kinds = ("elements",)
    has_warm_start = True

    def exceeded_limit(self) -> str | None:
        if self.system.dimension > 1:
            return "The finite-element DVR solves only one coordinate."
        return None

    @cached_property
    def _probed(self) -> ProbedPotential:
        return probe_potential(self.system)

    @cached_property
    def _inherited_profile(self) -> Profile | None:
        """The neighbour's profile, if the potential has changed so little that it still holds."""
        if not isinstance(self.start, WarmStart) or self.start.reference is None:
            return None
        return inherited_profile(self.start.reference, self.system, self._probed)

    def find_wells(self) -> Wells:
        return self._inherited_profile or find_profile(self.system, self._probed)

    @property
    def rows_of_wells(self) -> Sequence[EndlessRow]:
        return cast(Profile, self.wells).rows

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.fedvr.solver import estimates, estimates_on_inherited_elements

        start = self.start if isinstance(self.start, WarmStart) else None
        if start and self._inherited_profile:
            if inherited := estimates_on_inherited_elements(self.with_wells(task), start):
                return inherited
            self.wells = find_profile(self.system, self._probed)
        return estimates(self.with_wells(task), self._probed, start)

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, states)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.fedvr.wavefunctions import ElementWavefunctions

        return ElementWavefunctions.from_store(stored)
