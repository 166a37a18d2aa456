"""A mesh is a quadrature rule: ∫ f(q) dq ≈ Σ_j w_j f(q_j)."""

from dataclasses import dataclass, replace

import numpy as np

from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.threads import row_by_row

NO_WALL = 2**30  # beyond any site, and within 32 bits
TOO_FAR_APART = (
    "the potential's minima are too far apart for one mesh. If they are separate wells, choose "
    "one with bounds. If they are the floor of an endless valley, nothing is bound."
)


@dataclass(frozen=True)
class Mesh:
    """Points and weights, over the representatives of a symmetry."""

    points: Reals  # (N, D)
    weights: Reals  # (N,)
    symmetry: Symmetry

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def cusps(self) -> Reals:
        """Those at contact that its weights allow for, as a Hamiltonian gives them. (D, D)."""
        return np.zeros((self.dimension, self.dimension))

    def spacings(self) -> Reals:
        """The distance from each point to its neighbours along each axis, shape (N, D)."""
        return np.broadcast_to(self.weights[:, None] ** (1 / self.dimension), self.points.shape)


@dataclass(frozen=True)
class QuadratureMesh(Mesh):
    """A subset of a tensor product of one-dimensional rules, in lexicographic order."""

    nodes: Reals  # (D, n)
    widths: Reals  # (D, n): the one-dimensional weights
    indices: Integers  # (N, D)

    def spacings(self) -> Reals:
        return self.widths[np.arange(self.dimension), self.indices]


@dataclass(frozen=True)
class Lattice:
    """The points origin + spacing · n, for integer n.

    Without the centre of mass, n and n + (1, ..., 1) are one point, centred on the origin.
    That is a lattice in the gaps on which each particle still moves alone.
    """

    origin: Reals  # (D,)
    spacing: Reals  # (D,)
    walls: Integers  # (D, 2): the n of each hard wall, or ±NO_WALL
    symmetry: Symmetry
    periods: Integers  # (D,): the sites around each ring, which run from n = 0, or else 0
    cusps: Reals | None = None  # (D, D), as a Hamiltonian's, if ψ is not smooth at contact

    @property
    def cell(self) -> float:
        return float(np.prod(self.spacing[-self.symmetry.freedom :]))

    def position(self, indices: Integers | Reals) -> Reals:
        return self.origin + self.spacing * self.symmetry.centred(indices)

    def slopes(self, form: Reals) -> Reals:
        """By how much q · form changes as each coordinate moves by a site, shape (D,)."""
        return np.asarray(self.spacing * self.symmetry.centred(np.eye(len(form))) @ form)

    def index(self, points: Reals) -> Reals:
        """The fractional n of each point."""
        return self.symmetry.anchored((points - self.origin) / self.spacing)

    def wrapped(self, sites: Integers) -> Integers:
        """Their images on the rings."""
        if not self.periods.any():
            return sites
        periods = self.periods.astype(sites.dtype)
        return np.where(periods > 0, sites % np.maximum(periods, 1), sites)

    def subdivided(self, factor: int) -> "Lattice":
        walls = np.where(np.abs(self.walls) < NO_WALL, self.walls * factor, self.walls)
        return replace(
            self, spacing=self.spacing / factor, walls=walls, periods=self.periods * factor
        )

    def mesh(self, indices: Integers) -> "LatticeMesh":
        """The mesh on the given sites, which must be distinct, canonical and sorted."""
        weights = self.weights(indices, self.cusps)
        return LatticeMesh(
            row_by_row(self.position, indices), weights, self.symmetry, self, indices
        )

    def weights(
        self, indices: Integers, cusps: Reals | None, plane: tuple[int, int] | None = None
    ) -> Reals:
        """For a sum over ψ times a function with these cusps, or over the `plane` where two meet.

        A factor that goes as 1 + c |x_a - x_b| adds c h / 6 to the weights at contact, which
        leaves an error in h⁴ (Euler and Maclaurin).
        """
        weights = self.cell / self.symmetry.coincidences(indices)
        kinks = np.zeros((len(self.origin),) * 2) + sum(
            c for c in (self.cusps, cusps) if c is not None
        )
        if plane:
            weights *= (indices[:, plane[0]] == indices[:, plane[1]]) / self.spacing[0]
            kinks[min(plane), max(plane)] = 0
        pairs = np.argwhere(np.triu(kinks))
        excess = sum(kinks[a, b] * (indices[:, a] == indices[:, b]) for a, b in pairs)
        return weights * (1 + self.spacing[0] / 6 * excess)


@dataclass(frozen=True)
class LatticeMesh(Mesh):
    """The sites of a lattice that the wavefunctions reach, in lexicographic order."""

    lattice: Lattice
    indices: Integers  # (N, D)

    @property
    def cusps(self) -> Reals:
        return super().cusps if self.lattice.cusps is None else self.lattice.cusps

    def spacings(self) -> Reals:
        return np.broadcast_to(self.lattice.spacing, self.points.shape)
