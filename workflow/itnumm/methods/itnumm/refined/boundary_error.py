"""The domain truncation error: what a lattice mesh costs each level by ending where it does.

A node where ψ would have decayed as exp(-κq) raises E by |ψ'|² / 4mκ per unit area, with κ the
local WKB rate. The estimate here is twice that, to be safe.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.itnumm.meshes.growth import open_sides
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.wkb import decay_rate
from itnumm.runtime.arrays import Integers, Mask, Reals
from itnumm.runtime.threads import in_pieces, row_by_row

# These are that error in units of 1/(2m⟨Δq²⟩). Near 1, only the mesh binds a level. From the first
# it does not count as bound. In hundreds of channels every free level was above the second, and few
# bound ones were.
BOX_STATE_ERROR = 0.02
CLEAR_BOX_STATE_ERROR = 0.05
# Where nothing holds a state back, its decay length is taken to be this many times its size.
FREE_DECAY_LENGTH = 3


@dataclass(frozen=True)
class BoundaryError:
    """The error of each of B levels.

    Attributes:
        rows: The M sites at which the mesh ends.
        costs: How much the end at each raises each level. Shape (M, B).
        sizes: Σ m ⟨Δq²⟩ over the coordinates by which a level could leave. Shape (B,).
        open_errors: The summed costs of only those ends at which no barrier holds the level.
    """

    rows: Integers
    costs: Reals
    sizes: Reals
    open_errors: Reals

    @cached_property
    def errors(self) -> Reals:
        return np.asarray(self.costs.sum(axis=0))

    def _relative(self, errors: Reals) -> Reals:
        """In units of each level's 1/(2m⟨Δq²⟩), which is about its kinetic energy in a box."""
        return errors * 2 * self.sizes

    @property
    def is_box_state(self) -> Mask:
        """Whether each level owes too much to the mesh to count as bound."""
        return np.asarray(self._relative(self.errors) > BOX_STATE_ERROR)

    @property
    def is_clear_box_state(self) -> Mask:
        """Whether it owes so much that it may be free, even in a channel that the mesh pinches."""
        return np.asarray(self._relative(self.errors) > CLEAR_BOX_STATE_ERROR)

    @property
    def may_be_free(self) -> Mask:
        """Whether it owes that to ends at which it does not decay, as a bound level would."""
        return (
            np.asarray(self._relative(self.open_errors) > BOX_STATE_ERROR / 2) & self.is_box_state
        )


def boundary_error(
    system: Hamiltonian, mesh: LatticeMesh, vectors: Reals, energies: Reals, dtau: float
) -> BoundaryError:
    """The error of the levels with these vectors, shape (N, B), and energies."""
    lattice = mesh.lattice
    is_open = open_sides(mesh)
    rows = np.flatnonzero(is_open.any(axis=(1, 2)))
    variances = _variances(mesh.points, vectors)
    # Where κ is zero, as along a channel, the state's own size sets the decay length, in sites.
    longest_decay = np.maximum(FREE_DECAY_LENGTH * np.sqrt(variances) / lattice.spacing, 1).T
    unit_steps = np.eye(mesh.dimension, dtype=mesh.indices.dtype)

    def costs_at(sites: Integers) -> Reals:
        """The costs of all open sides, and of those without a barrier. Shape (site, 2, B)."""
        owners, sides, axes = np.nonzero(is_open[sites])
        mass = system.masses[axes]
        spacing = lattice.spacing[axes]
        beyond = mesh.indices[sites[owners]] + (2 * sides - 1)[:, None] * unit_steps[axes]
        beyond_points = lattice.position(lattice.wrapped(beyond))
        values = system.potential(np.concatenate([mesh.points[sites], beyond_points]))
        inner = values[owners]
        outer = np.where(np.isnan(values[len(sites) :]), inner, values[len(sites) :])

        barriers = np.minimum(inner, outer)[:, None] - energies
        rates = decay_rate((mass * spacing**2)[:, None], barriers)  # κ times the spacing
        # In a core the propagator damps the next site by exp(-Δτ (U - E)), and the cost with it.
        with np.errstate(over="ignore", invalid="ignore"):
            slope = np.fmax(outer - inner, 0) / spacing
            height = outer + (dtau * slope) ** 2 / (24 * mass) - energies[-1]
        damped = np.exp(-dtau * np.maximum(height, 0)) / (2 * mass * spacing**2)
        by_side = damped[:, None] / np.clip(rates, 1 / longest_decay[axes], 1)

        has_no_barrier = rates < FREE_DECAY_LENGTH / longest_decay[axes]  # within the state's size
        both = np.stack([by_side, by_side * has_no_barrier], axis=1)
        by_site = np.add.reduceat(both, np.searchsorted(owners, np.arange(len(sites))))
        return np.asarray(by_site * vectors[sites, None] ** 2)

    costs = row_by_row(costs_at, rows, 2 * len(energies), threaded=system.is_formula)
    sizes = variances @ np.where(np.isinf(system.domain.periods), system.masses, 0)
    return BoundaryError(rows, costs[:, 0], sizes, costs[:, 1].sum(axis=0))


def _variances(points: Reals, vectors: Reals) -> Reals:
    """The variance of each coordinate in each level. Shape (B, D)."""
    middle = np.ones(len(points)) @ points / len(points)

    def moments(rows: slice) -> Reals:
        probabilities = np.square(vectors[rows], dtype=float).T
        offsets = points[rows] - middle
        return np.stack([np.dot(probabilities, offsets), np.dot(probabilities, offsets**2)])

    first, second = np.sum(in_pieces(moments, *vectors.shape), axis=0)
    return np.asarray(np.maximum(second - first**2, 0))
