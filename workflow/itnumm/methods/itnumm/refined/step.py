"""One Δτ of the ladder: the lowest levels on one lattice mesh."""

import math
from dataclasses import dataclass, replace

import numpy as np

from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.cost import block_width, lattice_memory
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.refined.boundary_error import Edge, edge_of
from itnumm.methods.itnumm.refined.scheme import Scheme
from itnumm.methods.itnumm.refined.subspace import Ritz, iterate, precision
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals

RATIO = 0.7  # of one Δτ to the last: slower amplifies noise, and faster overshoots the cost
SOFTNESS = 1.2  # of the Gaussian's width, for a jump's. Its aliasing is then 1e-8 of its height.


@dataclass(frozen=True)
class Plan:
    """What the rungs so far have shown, for the next one to go by."""

    scheme: Scheme
    wanted: int  # levels to solve for: those that the states need, and any that come close
    edge_error: float  # by which the mesh's edge should raise a level, at most
    swell: float  # the largest sweep's size over the mesh's
    bound: float = math.inf  # how many levels are bound, once that is known,
    width_tried: float = 0.0  # and the width of the mesh that the next one filled
    confined: str = ""  # what keeps the mesh from growing as far as the levels reach

    def memory(self, task: TaskInWells, size: float, width: int) -> float:
        return lattice_memory(size, task.system.dimension, width, self.swell)

    def afford(self, task: TaskInWells, size: float, width: int) -> None:
        task.check_memory(self.memory(task, size, width), size)


@dataclass(frozen=True)
class Rung:
    plan: Plan
    dtau: float
    system: Hamiltonian  # with its jumps softened, so that the levels move smoothly with Δτ
    mesh: LatticeMesh
    propagator: FactoredPropagator
    ritz: Ritz
    edge: Edge

    @property
    def width(self) -> int:
        """Of the block of vectors, which ends in guards."""
        return len(self.ritz.energies)

    @property
    def rounding(self) -> Reals:
        return self.plan.scheme.rounding(self)

    @property
    def noise(self) -> Reals:
        """What each energy is off by, for other reasons than Δτ and the spacing."""
        return self.ritz.errors + self.edge.errors + self.rounding

    def replanned(self, **changes: float | str) -> "Rung":
        return replace(self, plan=replace(self.plan, **changes))  # type: ignore[arg-type]


def solve(
    task: TaskInWells, plan: Plan, dtau: float, mesh: LatticeMesh, start: Reals, targets: Reals
) -> Rung:
    """Levels to within their `targets`, from `start` and as many random vectors as it lacks."""
    width = min(max(block_width(len(targets)), start.shape[1]), len(mesh))
    plan.afford(task, len(mesh), width)
    dtau = plan.scheme.taken(mesh.lattice, dtau)
    system = task.system.with_smoothed_steps(SOFTNESS * np.sqrt(dtau / task.system.masses))
    propagator = plan.scheme.propagator(system, mesh, dtau)
    plan = replace(plan, swell=max(sweep.size for sweep in propagator.factors) / len(mesh))
    # The last column is always new, so that a state which the start lacks can come in.
    kept = min(start.shape[1], width - 1)
    block: Reals = np.empty((len(mesh), width), precision(propagator, width, targets))
    block[:, :kept] = start[:, :kept]
    block[:, kept:] = (task.rng.random((len(mesh), width - kept)) - 0.5) * propagator.left[:, None]
    ritz = iterate(propagator, block, targets[:width])
    del block  # which the filters may have left behind
    edge = edge_of(system.with_regularised_contacts, mesh, ritz.vectors, ritz.energies, dtau)
    return Rung(plan, dtau, system, mesh, propagator, ritz, edge)
