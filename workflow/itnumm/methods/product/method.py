"""The product basis as the registry sees it: what it solves, and what that costs."""

from collections.abc import Iterator

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.in_wells import MethodInWells
from itnumm.methods.product.cost import expected_cost
from itnumm.methods.product.suitability import MOST_STATES, fills_a_box, is_smooth_formula
from itnumm.model.terms import (
    Channels,
    ConstantMass,
    GeneralKinetic,
    GeneralPotential,
    MatrixPotential,
    Twist,
    VaryingMass,
    VolumeElement,
)
from itnumm.potential.minima.general import find_general_wells
from itnumm.potential.minima.wells import Wells
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions

# With more, no basis fits a workstation.
MOST_COORDINATES = 4


class ProductBasis(MethodInWells):
    """A product of one-coordinate bases, for any kinetic energy, volume element and channels."""

    name = "product"
    title = "The product basis"
    supported_terms = (
        ConstantMass,
        VaryingMass,
        GeneralKinetic,
        GeneralPotential,
        MatrixPotential,
        VolumeElement,
        Channels,
        Twist,
    )
    stored_kinds = ("product",)
    manages_threads = True
    # A spectral basis gains a digit or two in each step.
    fastest_contraction = 0.03

    def exceeded_limit(self) -> str | None:
        if self.system.particle_count:
            return "The product basis solves a System in coordinates, and no particles."
        if self.system.dimension > MOST_COORDINATES:
            return (
                f"The product basis solves 1 to {MOST_COORDINATES} coordinates, not "
                f"{self.system.dimension}."
            )
        return None

    def is_preferred(self, states: int) -> bool:
        if states > MOST_STATES or not is_smooth_formula(self.system):
            return False
        return fills_a_box(self.system, self.wells)

    def find_wells(self) -> Wells:
        return find_general_wells(self.system)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.product.solver import estimates

        return estimates(self.with_wells(task))

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, states, self.energy_scale / tolerance)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.product.wavefunctions import ProductWavefunctions

        return ProductWavefunctions.from_store(stored)
