"""What a lattice mesh costs each level by ending."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.itnumm.meshes.growth import open_sides
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers, Mask, Reals
from itnumm.runtime.threads import in_pieces, row_by_row

LOOSE = 0.02  # the edge's cost in units of 1/(2m⟨Δq²⟩). Near 1, only the mesh binds a level.
VERY_LOOSE = 0.05  # In hundreds of channels, every free level was above this, and few bound ones.
CHANNEL = 3  # times a state's size: its decay length where nothing holds it back


@dataclass(frozen=True)
class Edge:
    rows: Integers  # (M,): the sites at which the mesh ends
    costs: Reals  # (M, B): how much the end at each raises each level
    sizes: Reals  # (B,): Σ m ⟨Δq²⟩, over the coordinates by which a level could leave
    open_errors: Reals  # (B,): the summed costs of only those ends at which no barrier holds it

    @cached_property
    def errors(self) -> Reals:
        return np.asarray(self.costs.sum(axis=0))

    def _relative(self, errors: Reals) -> Reals:
        """In units of each level's 1/(2m⟨Δq²⟩), which is about its kinetic energy in a box."""
        return errors * 2 * self.sizes

    @property
    def loose(self) -> Mask:
        """Whether each level owes too much to the mesh to count as bound."""
        return np.asarray(self._relative(self.errors) > LOOSE)

    @property
    def very_loose(self) -> Mask:
        """Whether it owes so much that it may be free, even in a channel that the mesh pinches."""
        return np.asarray(self._relative(self.errors) > VERY_LOOSE)

    @property
    def may_be_free(self) -> Mask:
        """Whether it owes that to ends at which it does not decay, as a bound level would."""
        return np.asarray(self._relative(self.open_errors) > LOOSE / 2) & self.loose


def edge_of(
    system: Hamiltonian, mesh: LatticeMesh, vectors: Reals, energies: Reals, dtau: float
) -> Edge:
    """A node where ψ would have decayed as exp(-κq) raises E by |ψ'|² / 4mκ per unit area.

    κ is the local WKB rate. Where that is zero, as along a channel, the decay length is
    set by the state's own size. In a core the propagator damps the next
    site by exp(-Δτ (U - E)), and the cost with it. The result is doubled, to be safe.
    """
    sides = open_sides(mesh)
    rows = np.flatnonzero(sides.any(axis=(1, 2)))
    variance, lattice = _variances(mesh.points, vectors), mesh.lattice
    longest = np.maximum(CHANNEL * np.sqrt(variance) / lattice.spacing, 1).T
    steps = np.eye(mesh.dimension, dtype=mesh.indices.dtype)

    def cost(part: Integers) -> Reals:
        ends, side, a = np.nonzero(sides[part])
        mass, spacing = system.masses[a], lattice.spacing[a]
        beyond = lattice.wrapped(mesh.indices[part[ends]] + (2 * side - 1)[:, None] * steps[a])
        values = system.potential(np.concatenate([mesh.points[part], lattice.position(beyond)]))
        inner, outer = values[ends], values[len(part) :]
        outer = np.where(np.isnan(outer), inner, outer)
        barrier = np.maximum(np.minimum(inner, outer)[:, None] - energies, 0)
        rates = np.sqrt((2 * mass * spacing**2)[:, None] * barrier)
        with np.errstate(over="ignore", invalid="ignore"):
            slope = np.fmax(outer - inner, 0) / spacing
            height = outer + (dtau * slope) ** 2 / (24 * mass) - energies[-1]
        damped = np.exp(-dtau * np.maximum(height, 0)) / (2 * mass * spacing**2)
        each = damped[:, None] / np.clip(rates, 1 / longest[a], 1)
        firsts = np.searchsorted(ends, np.arange(len(part)))
        is_open = rates < CHANNEL / longest[a]  # it would not decay within its own size
        both = np.stack([each, each * is_open], axis=1)
        return np.asarray(np.add.reduceat(both, firsts) * vectors[part, None] ** 2)

    found = row_by_row(cost, rows, 2 * len(energies), threaded=system.is_formula)
    sizes = variance @ np.where(np.isinf(system.domain.periods), system.masses, 0)
    return Edge(rows, found[:, 0], sizes, found[:, 1].sum(axis=0))


def _variances(points: Reals, vectors: Reals) -> Reals:
    """Of each coordinate in each level, shape (B, D)."""

    def moments(rows: slice) -> Reals:
        weights, offsets = np.square(vectors[rows], dtype=float).T, points[rows] - middle
        return np.stack([np.dot(weights, offsets), np.dot(weights, offsets**2)])

    middle = np.ones(len(points)) @ points / len(points)
    first, second = np.sum(in_pieces(moments, *vectors.shape), axis=0)
    return np.asarray(np.maximum(second - first**2, 0))
