"""ITNUMM as the registry sees it: what it solves, and what that costs."""

from collections.abc import Container, Iterator

from itnumm.convergence.cost import Cost
from itnumm.convergence.method import first_unsupported
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.in_wells import MethodInWells
from itnumm.methods.itnumm.cost import expected_cost
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import ConstantMass, Contact, GeneralPotential, PairPotential, Trap
from itnumm.potential.minima.search import find_wells
from itnumm.potential.minima.wells import Wells
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions

# Beyond these, no mesh fits a workstation.
MOST_PARTICLES = 8
MOST_GENERAL_COORDINATES = 4
# These terms are all that the Gaussian propagator takes, on a fixed mesh or on a refined one.
TERMS_OF_GAUSSIAN_PROPAGATOR = (ConstantMass, GeneralPotential, Trap, PairPotential)


class ITNUMM(MethodInWells):
    """The paper's method, on ever finer lattices whose levels are extrapolated to Δτ = 0."""

    name = "itnumm"
    title = "ITNUMM"
    supported_terms = (*TERMS_OF_GAUSSIAN_PROPAGATOR, Contact)
    stored_kinds = ("lattice", "quadrature", "scattered")
    manages_threads = True
    # ψ is not extrapolated, and beside a kink its error falls only as the square of the spacing.
    fastest_contraction = 0.6

    def exceeded_limit(self) -> str | None:
        particles = self.system.particle_count
        if particles > MOST_PARTICLES:
            return (
                f"ITNUMM solves 1 to {MOST_PARTICLES} particles, not {particles}. Its mesh grows "
                f"tenfold with each, so no workstation holds one for more than {MOST_PARTICLES} "
                "particles."
            )
        if not particles and self.system.dimension > MOST_GENERAL_COORDINATES:
            return (
                f"ITNUMM solves 1 to {MOST_GENERAL_COORDINATES} coordinates, not "
                f"{self.system.dimension}."
            )
        return None

    def find_wells(self) -> Wells:
        return find_wells(self.system)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        # A Gaussian would let two particles jump over their contact interaction.
        if self.system.contacts:
            from itnumm.methods.itnumm.contact.scheme import estimates
        else:
            from itnumm.methods.itnumm.refined.gaussian import estimates
        return estimates(self.with_wells(task))

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, states, self.energy_scale / tolerance)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.itnumm.store_layout import stored_wavefunctions

        return stored_wavefunctions(stored)


def beyond_a_fixed_mesh(system: Hamiltonian, given_keys: Container[str]) -> str | None:
    """What the system has that the paper's fixed mesh cannot take, if anything.

    `given_keys` are those of its entry in the config, since a wall that a curve implies is fine.
    """
    if len(system.species) > 1:
        return "several species or spins"
    if term := first_unsupported(system, TERMS_OF_GAUSSIAN_PROPAGATOR):
        return term.description
    if "walls" in given_keys:
        return "walls"
    if "periodic" in given_keys:
        return "a periodic coordinate"
    if system.particle_count > MOST_PARTICLES:
        return f"more than {MOST_PARTICLES} particles"
    return None
