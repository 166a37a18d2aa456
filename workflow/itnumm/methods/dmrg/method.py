"""DMRG as the registry sees it: what it solves, and what that costs."""

from collections.abc import Iterator

import numpy as np

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.dmrg.cost import expected_cost
from itnumm.methods.dmrg.limits import (
    LONGEST_CHAIN_ON_A_LATTICE,
    MOST_PARTICLES,
    reason_for_no_lattice,
)
from itnumm.methods.dmrg.suitability import suits_dmrg
from itnumm.methods.in_wells import MethodInWells
from itnumm.model.terms import ConstantMass, PairPotential, Trap
from itnumm.potential.minima.crystal import find_crystal
from itnumm.potential.minima.wells import Wells
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions


class DMRG(MethodInWells):
    """A chain of like, impenetrable particles in a harmonic trap, with a DVR for each gap."""

    name = "dvr"
    title = "DMRG"
    supported_terms = (ConstantMass, Trap, PairPotential)
    stored_kinds = ("train",)
    # The error of ψ goes as the root of that of the levels, which falls to a fifth in each sweep.
    fastest_contraction = 0.4

    def exceeded_limit(self) -> str | None:
        system = self.system
        scope = (
            f"DMRG solves up to {MOST_PARTICLES} impenetrable, like particles in a harmonic trap."
        )
        if not 2 <= system.particle_count <= MOST_PARTICLES:
            return scope
        if len(system.species) > 1:
            return f"{scope} These are of several species or spins."
        if np.isfinite(system.domain.rings).any():
            return f"{scope} These are on a ring."
        if np.isfinite(system.domain.walls).any():
            return f"{scope} These are between walls, or between a table's ends."
        if not system.is_trapped:
            return f"{scope} These are not in a harmonic trap."
        if not system.is_chain:
            return f"{scope} These can pass each other. If they should not, make them impenetrable."
        if system.uses_curves:
            return (
                "DMRG takes no pair potential from a table, since its error bars would overlook a "
                "table's ends and knots. Fit it with a formula."
            )
        return None

    def is_preferred(self, states: int) -> bool:
        return suits_dmrg(self.system, self.wells)

    def reason_for_no_overlaps(self) -> str | None:
        return reason_for_no_lattice(self.system)

    @property
    def has_cheap_density_matrices(self) -> bool:
        return self.system.particle_count <= LONGEST_CHAIN_ON_A_LATTICE

    def find_wells(self) -> Wells:
        return find_crystal(self.system)

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.dmrg.solver.sequence import estimates

        return estimates(self.with_wells(task))

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, self.wells, states, tolerance)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.dmrg.mps.wavefunctions import MatrixProductStates

        return MatrixProductStates.from_store(stored)
