"""The finite-element DVR as the registry sees it: what it solves, and what that costs."""

from collections.abc import Iterator

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.fedvr.cost import expected_cost
from itnumm.methods.in_wells import MethodInWells
from itnumm.model.terms import ConstantMass, Delta, GeneralPotential, Trap, Twist, VaryingMass
from itnumm.potential.minima.profile import find_profile
from itnumm.potential.minima.wells import Wells
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions


class FiniteElementDVR(MethodInWells):
    """One coordinate, with any jumps, poles, deltas, twist or varying mass."""

    name = "dvr"
    title = "The finite-element DVR"
    supported_terms = (ConstantMass, VaryingMass, GeneralPotential, Trap, Delta, Twist)
    stored_kinds = ("elements",)

    def exceeded_limit(self) -> str | None:
        if self.system.dimension > 1:
            return "The finite-element DVR solves only one coordinate."
        return None

    def find_wells(self) -> Wells:
        return find_profile(self.system)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.fedvr.solver import estimates

        return estimates(self.with_wells(task))

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, states)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.fedvr.wavefunctions import ElementWavefunctions

        return ElementWavefunctions.from_store(stored)
