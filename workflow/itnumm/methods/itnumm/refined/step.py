"""One refinement step: the lowest levels on one lattice mesh, at one Δτ.

This module also holds the `Scheme`, which is all that differs between the kinds of propagator. B is
the number of vectors in the block that is iterated, which ends in guards.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.cost import block_width, lattice_memory
from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.refined.boundary_error import BoundaryError, boundary_error
from itnumm.methods.itnumm.refined.convergence_order import leading_order
from itnumm.methods.itnumm.refined.extrapolation import Limit
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.subspace import (
    RitzPairs,
    subspace_iteration,
    sufficient_precision,
)
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.modified import with_regularised_contacts, with_smoothed_steps
from itnumm.runtime.arrays import Reals

# Each Δτ is this fraction of the last. A slower pace amplifies noise, and a faster one overshoots.
DTAU_RATIO = 0.7
# A jump in V is spread over this many widths of the Gaussian. Its aliasing is then 1e-8 of it.
JUMP_WIDTH = 1.2


@dataclass(frozen=True)
class Plan:
    """What the steps so far have shown, for the next one to go by.

    Attributes:
        scheme: The kind of propagator.
        wanted: The levels to solve for: those that the states need, and any that come close.
        boundary_goal: The most by which the boundary of the mesh should raise a level.
        intermediates: The size of the largest convolution, over that of the mesh.
        bound: How many levels are bound, once that is known.
        width_tried: The width of the mesh that the next level then filled.
        growth_limit: Sentences on what keeps the mesh from growing as far as the levels reach.
    """

    scheme: "Scheme"
    wanted: int
    boundary_goal: float
    intermediates: float
    bound: float = math.inf
    width_tried: float = 0.0
    growth_limit: str = ""

    def memory(self, size: float, width: int) -> float:
        """The bytes for a mesh of so many sites, with a block of this width."""
        return lattice_memory(size, self.scheme.task.system.dimension, width, self.intermediates)

    def check_memory(self, size: float, width: int) -> None:
        self.scheme.task.check_memory(self.memory(size, width), size)


@dataclass(frozen=True)
class Step:
    """A solved refinement step.

    Its `system` has smoothed steps in V, so that the levels move smoothly with Δτ.
    """

    plan: Plan
    dtau: float
    system: Hamiltonian
    mesh: LatticeMesh
    propagator: FactoredPropagator
    ritz: RitzPairs
    boundary: BoundaryError

    @property
    def width(self) -> int:
        """B."""
        return len(self.ritz.energies)

    @property
    def wanted_vectors(self) -> Reals:
        return self.ritz.vectors[:, : self.plan.wanted]

    @property
    def rounding(self) -> Reals:
        """That of each energy."""
        return self.plan.scheme.rounding(self)

    @property
    def noise(self) -> Reals:
        """What each energy is off by, for other reasons than Δτ and the spacing."""
        return self.ritz.errors + self.boundary.errors + self.rounding

    def with_plan(self, **changes: Any) -> "Step":
        return replace(self, plan=replace(self.plan, **changes))


@dataclass(frozen=True)
class Scheme(ABC):
    """One kind of propagator, and the way from its levels to their limit.

    A step's Δτ is the time in which the lightest particle diffuses by about one site.

    Attributes:
        kept_steps: The wavefunctions are made from this many of the last steps.
        uses_overlaps: Whether the limit goes by the overlaps between the states of the steps.
        spurious_growth: A level whose variance grows by this factor in one step is bound only by
            the lattice.
    """

    task: TaskInWells
    kept_steps: ClassVar[int] = 1
    uses_overlaps: ClassVar[bool] = False
    spurious_growth: ClassVar[float] = math.inf

    @cached_property
    def rough_order(self) -> float:
        """The lowest power of Δτ that the potential's rough places are known to add."""
        return leading_order(self.task.system, self.task.wells)

    @property
    @abstractmethod
    def cheap_sites(self) -> int:
        """Up to this many sites, a step costs next to nothing."""

    @property
    @abstractmethod
    def boundary_fraction(self) -> float:
        """The first `boundary_goal`, as a fraction of the working tolerance."""

    @property
    def searches_again(self) -> bool:
        """Whether a finer step should look again for the levels that the first found unbound."""
        return True

    def first_dtau(self, allowed_by_wells: float) -> float:
        """The Δτ of the first step."""
        return allowed_by_wells

    def actual_dtau(self, lattice: Lattice, planned: float) -> float:
        """The Δτ of a lattice that was laid for the planned one."""
        return planned

    @abstractmethod
    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        """The propagator of the task's system, which is given with smoothed steps."""

    @abstractmethod
    def interpolated(self, step: Step, mesh: LatticeMesh) -> Reals:
        """A step's vectors on the next one's mesh."""

    @abstractmethod
    def rounding(self, step: Step) -> Reals:
        """The rounding of each of a step's energies."""

    @abstractmethod
    def limit(self, series: Series, smoothing_shifts: Reals | None) -> Limit:
        """The levels at Δτ = 0. The shifts bound what smoothing its jumps did to the last step."""

    @abstractmethod
    def forecast(self, step: Step, change: float, count: int) -> None:
        """Refuse now what would be refused, or fall short, only after minutes.

        `change` is the most that a level moved on the way to this step, the last of `count`.
        """

    @abstractmethod
    def amplitudes(self, steps: Sequence[Step], limit: Limit) -> tuple[LatticeMesh, Reals]:
        """The wanted levels' orthonormal columns, as well as the `kept_steps` give them."""

    def store_attributes(self, step: Step) -> dict[str, Any]:
        """What a store should record of the last step."""
        return {}


def solve_step(plan: Plan, dtau: float, mesh: LatticeMesh, start: Reals, targets: Reals) -> Step:
    """The levels to within their `targets`, from `start` and as many random vectors as it lacks."""
    scheme = plan.scheme
    task = scheme.task
    width = min(max(block_width(len(targets)), start.shape[1]), len(mesh))
    plan.check_memory(len(mesh), width)
    dtau = scheme.actual_dtau(mesh.lattice, dtau)
    system = with_smoothed_steps(task.system, JUMP_WIDTH * np.sqrt(dtau / task.system.masses))
    propagator = scheme.propagator(system, mesh, dtau)
    plan = replace(
        plan, intermediates=max(factor.size for factor in propagator.factors) / len(mesh)
    )

    # The last column is always new, so that a state which the start lacks can come in.
    kept = min(start.shape[1], width - 1)
    block: Reals = np.empty((len(mesh), width), sufficient_precision(propagator, width, targets))
    block[:, :kept] = start[:, :kept]
    block[:, kept:] = (task.rng.random((len(mesh), width - kept)) - 0.5) * propagator.left[:, None]
    ritz = subspace_iteration(propagator, block, targets[:width])
    del block  # The iteration may have replaced it by another.

    boundary = boundary_error(
        with_regularised_contacts(system), mesh, ritz.vectors, ritz.energies, dtau
    )
    return Step(plan, dtau, system, mesh, propagator, ritz, boundary)
