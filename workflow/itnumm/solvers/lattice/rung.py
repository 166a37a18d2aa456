"""One Δτ of the ladder: a lattice mesh that is made to fit the states that it holds."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.machine import Progress, require_memory
from itnumm.meshes.growth import spread
from itnumm.meshes.interpolation import interpolate
from itnumm.meshes.lattices import cover, distinct, lay_lattice
from itnumm.meshes.lines import directory, look_up
from itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.propagators.factored import factored
from itnumm.propagators.propagator import FactoredPropagator
from itnumm.propagators.splitting import Splitting
from itnumm.solvers.demands import first_swell, lattice_memory
from itnumm.solvers.lattice.mesh_errors import Edge, edge_of
from itnumm.solvers.lattice.subspace import Ritz, block_width, refine
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.watershed import drains_inward
from itnumm.systems.wells import Wells

# The Gaussian's width. At 1.0 and below, a steep core's aliasing disturbs the ladder enough
# to break an error bar now and then. Above 1.3 the stencil is too short.
WIDTH_IN_SITES = 1.15
RATIO = 0.7  # of one Δτ to the one before
SEED_ACTION = 5.0


@dataclass(frozen=True)
class Rung:
    splitting: Splitting
    mesh: LatticeMesh
    propagator: FactoredPropagator
    ritz: Ritz
    edge: Edge

    @property
    def noise(self) -> Reals:
        """What each energy is off by, for other reasons than Δτ and the spacing."""
        rounding = 1e-14 * (np.abs(self.ritz.energies) + 4 / self.splitting.dtau)
        return self.ritz.errors + self.edge.errors + rounding


@dataclass
class Mesher:
    """Makes rungs for one system."""

    system: Hamiltonian
    wells: Wells
    memory_gb: float
    progress: Progress
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    swell: float = field(init=False)  # the largest sweep's size over the mesh's, as last measured

    def __post_init__(self) -> None:
        self.swell = first_swell(self.system)

    def lattice(self, dtau: float) -> Lattice:
        spacing = np.sqrt(dtau / self.system.masses) / WIDTH_IN_SITES
        return lay_lattice(self.system, spacing, self.wells.points[0])

    def memory(self, size: float, width: int) -> float:
        return lattice_memory(size, self.system.dimension, width, self.swell)

    def afford(self, size: float, width: int) -> None:
        needed = self.memory(size, width)
        require_memory(needed, self.memory_gb, f"a mesh of {size:.3g} points", "states")

    def solve(self, dtau: float, mesh: LatticeMesh, start: Reals, targets: Reals) -> Rung:
        """The lowest levels on a mesh, from `start` and as many random vectors as it lacks."""
        width = min(max(block_width(len(targets)), start.shape[1]), len(mesh))
        self.afford(len(mesh), width)
        splitting = Splitting(dtau, order=4)
        propagator = factored(self.system, mesh, splitting)
        self.swell = max(sweep.size for sweep in propagator.sweeps) / len(mesh)
        # The last column is always new, so that a state which the start lacks can come in.
        kept = min(start.shape[1], width - 1)
        block = np.empty((len(mesh), width))
        block[:, :kept] = start[:, :kept]
        block[:, kept:] = (self.rng.random((len(mesh), width - kept)) - 0.5) * propagator.left[
            :, None
        ]
        ritz = refine(propagator, block, targets[:width])
        edge = edge_of(self.system, mesh, ritz.vectors, ritz.energies, dtau)
        return Rung(splitting, mesh, propagator, ritz, edge)

    def around_wells(
        self, lattice: Lattice, energy: float, lengths: float, width: int, growth: float = 1.0
    ) -> Integers:
        """The sites that a state of this energy reaches, up to so many lengths from a well.

        It stops as soon as a mesh that is `growth` times larger could not fit.
        """
        low = self.wells.floors <= max(energy, self.wells.floors[0])
        seeds = (
            np.round(lattice.index(self.wells.points[low])).clip(-NO_WALL, NO_WALL).astype(np.int32)
        )
        reach = np.ceil(lengths * self.wells.lengths[low].max(axis=0) / lattice.spacing)
        budgets = np.full(len(seeds), SEED_ACTION)

        def afford(count: int) -> None:
            self.afford(growth * count, width)

        return spread(
            self.system, self.wells, lattice, seeds, budgets, energy, reach.astype(int) + 2, afford
        )

    def beyond_edge(
        self, rung: Rung, short: Integers, target: float, energy: float, share: float
    ) -> Integers:
        """The sites that the levels `short` reach from the edge, up to a share of its width."""
        costs = rung.edge.costs[:, short].max(axis=1)
        order = np.argsort(costs)
        order = order[np.cumsum(costs[order]) > target / 4]
        budgets = np.log(np.maximum(costs[order] * len(order) / target, 1)) / 2 + 1.5
        mesh = rung.mesh
        seeds = mesh.indices[rung.edge.rows[order]]
        widths = np.array([len(np.unique(column)) for column in mesh.indices.T])
        if mesh.symmetry.relative:
            widths[:] = np.ptp(np.diff(mesh.indices, axis=1), axis=0).max()
        reach = np.maximum(np.ceil(share * widths), 2).astype(int)
        afford = partial(self.afford, width=len(rung.ritz.energies))
        return spread(
            self.system,
            self.wells,
            mesh.lattice,
            seeds,
            budgets,
            energy,
            reach,
            afford,
            directory(mesh),
        )

    def enlarged(self, rung: Rung, sites: Integers) -> tuple[LatticeMesh, Reals]:
        """The rung's mesh with more sites, and its vectors there."""
        sites = np.concatenate([rung.mesh.indices, sites])
        mesh = rung.mesh.lattice.mesh(sites[distinct(sites)])
        self.afford(len(mesh), len(rung.ritz.energies))
        return mesh, self.embedded(rung.mesh, rung.ritz.vectors, mesh)

    def embedded(self, mesh: LatticeMesh, vectors: Reals, larger: LatticeMesh) -> Reals:
        """Vectors on a larger mesh. Faint noise on the new sites lets new states come in."""
        result = (
            (self.rng.random((len(larger), vectors.shape[1])) - 0.5) * 1e-3 / math.sqrt(len(larger))
        )
        result[look_up(mesh.indices, directory(larger)) - 1] = vectors
        return result

    def refined(
        self, rung: Rung, dtau: float, importance: Reals, target: float
    ) -> tuple[LatticeMesh, Reals]:
        """A mesh for a smaller Δτ, and the rung's vectors carried over to it.

        Sites are dropped, least occupied first, for as long as their summed probability
        over Δτ stays below `target`. `importance` weighs each state's probability.
        """
        old, lattice = rung.mesh, self.lattice(dtau)
        width = len(rung.ritz.energies)
        self.afford(len(old) * old.lattice.cell / lattice.cell, width)
        values = rung.ritz.vectors / np.sqrt(old.weights)[:, None]
        density = (values**2 * importance).max(axis=1)
        # The edge has pressed the states down beside it. Its cost says what was really there.
        rows = rung.edge.rows
        pressed = (rung.edge.costs * importance).max(axis=1) * dtau / old.weights[rows]
        density[rows] = np.maximum(density[rows], 2 * pressed)
        mesh = lattice.mesh(cover(old, lattice, 1.0))
        # Linear interpolation overestimates a tail. Unsigned, so that no mirror cancels it.
        unsigned = replace(old, symmetry=old.symmetry.continued("bose"))
        occupied = (
            np.abs(interpolate(unsigned, density[:, None], mesh.points, 2)[:, 0]) * mesh.weights
        )
        occupied[~drains_inward(self.system, self.wells, mesh.points)] = 0
        occupied[~(self.system.potential(mesh.points) < np.inf)] = 0
        ranked = np.sort(occupied)
        least = ranked[min(int(np.searchsorted(np.cumsum(ranked), target * dtau)), len(ranked) - 1)]
        mesh = lattice.mesh(mesh.indices[(occupied >= least * (1 - 1e-6)) & (occupied > 0)])
        order = (8, 6, 4, 3, 3, 2, 2, 2)[lattice.symmetry.freedom - 1]
        return mesh, interpolate(old, values, mesh.points, order) * np.sqrt(mesh.weights)[:, None]
