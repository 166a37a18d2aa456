"""A mesh is a quadrature rule: ∫ f(q) dq ≈ Σ_j w_j f(q_j)."""

from dataclasses import dataclass, replace

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.systems.hamiltonian import EXCHANGE_SIGN, Sector

NO_WALL = 2**30


@dataclass(frozen=True)
class Mesh:
    """Points and weights. Outside the "full" sector, each point's coordinates ascend.

    In the "ordered" sector the wavefunction ends where the mesh does. In the "bose" and
    "fermi" sectors it continues into the other orderings, evenly or oddly.
    """

    points: Reals  # (N, D)
    weights: Reals  # (N,)
    sector: Sector

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def exchange(self) -> int:
        return EXCHANGE_SIGN[self.sector]

    @property
    def relative(self) -> bool:
        """Whether the centre of mass is held still, so that the mesh spans D - 1 dimensions."""
        return False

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

    If `relative`, n and n + (1, ..., 1) are one point, placed with its centre of mass at
    the origin. That is a lattice in the gaps on which each particle still moves alone.
    """

    origin: Reals  # (D,)
    spacing: Reals  # (D,)
    walls: Integers  # (D, 2): the n of each hard wall, or ±NO_WALL
    sector: Sector
    relative: bool

    @property
    def freedom(self) -> int:
        """How many dimensions the lattice spans."""
        return len(self.origin) - self.relative

    def position(self, indices: Integers | Reals) -> Reals:
        shift = indices.mean(axis=-1, keepdims=True) if self.relative else 0
        return self.origin + self.spacing * (indices - shift)

    def index(self, points: Reals) -> Reals:
        """The fractional n of each point. On a relative lattice its first entry is 0."""
        n = (points - self.origin) / self.spacing
        return n - n[..., :1] if self.relative else n

    def subdivided(self, factor: int) -> "Lattice":
        walls = np.where(np.abs(self.walls) < NO_WALL, self.walls * factor, self.walls)
        return replace(self, spacing=self.spacing / factor, walls=walls)

    def mesh(self, indices: Integers) -> "LatticeMesh":
        """The mesh on the given sites, which must be distinct, canonical and sorted."""
        cell = np.prod(self.spacing[self.relative :])
        weights = np.full(len(indices), cell)
        if self.sector == "bose":
            weights /= coincidences(indices)
        return LatticeMesh(self.position(indices), weights, self.sector, self, indices)


@dataclass(frozen=True)
class LatticeMesh(Mesh):
    """The sites of a lattice that the wavefunctions reach, in lexicographic order."""

    lattice: Lattice
    indices: Integers  # (N, D)

    @property
    def relative(self) -> bool:
        return self.lattice.relative

    def spacings(self) -> Reals:
        return np.broadcast_to(self.lattice.spacing, self.points.shape)


def coincidences(indices: Integers) -> Reals:
    """How many permutations leave each ascending row unchanged, shape (N,)."""
    run, total = np.ones((2, len(indices)))
    for a in range(1, indices.shape[1]):
        run = np.where(indices[:, a] == indices[:, a - 1], run + 1, 1)
        total *= run
    return np.asarray(total)
