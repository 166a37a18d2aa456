"""ITNUMM's two kinds of mesh with a tensor structure: the paper's quadrature, and a lattice.

Scattered points need nothing beyond the plain `Mesh`. N is the number of points.
"""

from dataclasses import dataclass, replace

import numpy as np

from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Array, Integers, Reals
from itnumm.runtime.threads import row_by_row
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import StoreLayout

# This index stands for a wall that does not exist. It is beyond any site, and within 32 bits.
NO_WALL = 2**30
TOO_FAR_APART = (
    "the potential's minima are too far apart for one mesh. If they are separate wells, choose "
    "one with bounds. If they are the floor of an endless valley, nothing is bound."
)


@dataclass(frozen=True)
class QuadratureMesh(Mesh):
    """A subset of a tensor product of one-dimensional rules, in lexicographic order.

    Attributes:
        nodes: The n nodes of each rule, shape (D, n).
        widths: Their weights.
        indices: Which node each point has along each axis, shape (N, D).
    """

    kind = "quadrature"

    nodes: Reals
    widths: Reals
    indices: Integers

    def spacings(self) -> Reals:
        return self.widths[np.arange(self.dimension), self.indices]

    def store_layout(self) -> StoreLayout:
        arrays, description = super().store_layout()
        own = {
            "indices": ("point axis", self.indices),
            "nodes": ("axis node", self.nodes),
            "widths": ("axis node", self.widths),
        }
        return StoreLayout({**arrays, **own}, description)


@dataclass(frozen=True)
class Lattice:
    """The points origin + spacing · n, for the integer vectors n, which are called sites.

    Without the centre of mass, n and n + (1, ..., 1) are one point, centred on the origin. That
    is a lattice in the gaps, on which each particle still moves alone.

    Attributes:
        origin: Shape (D,).
        spacing: Shape (D,).
        walls: The n of each hard wall, or ±NO_WALL. Shape (D, 2).
        symmetry: That of the wavefunctions.
        periods: The number of sites around each ring, which run from n = 0, or else 0.
        cusps: As `Hamiltonian.cusps`, if ψ is not smooth at contact.
    """

    origin: Reals
    spacing: Reals
    walls: Integers
    symmetry: Symmetry
    periods: Integers
    cusps: Reals | None = None

    @property
    def cell_volume(self) -> float:
        return float(np.prod(self.spacing[-self.symmetry.degrees_of_freedom :]))

    def position(self, sites: Integers | Reals) -> Reals:
        """The point of each site, which may be fractional."""
        return self.origin + self.spacing * self.symmetry.centred(sites)

    def index(self, points: Reals) -> Reals:
        """The fractional site of each point."""
        return self.symmetry.anchored((points - self.origin) / self.spacing)

    def slopes(self, form: Reals) -> Reals:
        """By how much q · form changes as each coordinate moves by one site. Shape (D,)."""
        return np.asarray(self.spacing * self.symmetry.centred(np.eye(len(form))) @ form)

    def wrapped(self, sites: Integers) -> Integers:
        """The sites, brought onto the first turn of each ring."""
        if not self.periods.any():
            return sites
        periods = self.periods.astype(sites.dtype)
        return np.where(periods > 0, sites % np.maximum(periods, 1), sites)

    def subdivided(self, factor: int) -> "Lattice":
        """The lattice with a spacing that is so many times finer."""
        walls = np.where(np.abs(self.walls) < NO_WALL, self.walls * factor, self.walls)
        periods = self.periods * factor
        return replace(self, spacing=self.spacing / factor, walls=walls, periods=periods)

    def mesh(self, sites: Integers) -> "LatticeMesh":
        """The mesh on these sites, which must be distinct representatives in sorted order."""
        points = row_by_row(self.position, sites)
        return LatticeMesh(points, self.weights(sites, self.cusps), self.symmetry, self, sites)

    def weights(
        self, sites: Integers, cusps: Reals | None, contact: tuple[int, int] | None = None
    ) -> Reals:
        """The weights for a sum over ψ times a function with these cusps.

        A factor that goes as 1 + c |x_a - x_b| adds c h / 6 to the weights at contact, which
        leaves an error in h⁴ (Euler and Maclaurin). With a `contact` (a, b), the sum is over the
        plane where those two meet.
        """
        weights = self.cell_volume / self.symmetry.coincidences(sites)
        total_cusps = np.zeros((len(self.origin), len(self.origin)))
        for factor_cusps in (self.cusps, cusps):
            if factor_cusps is not None:
                total_cusps += factor_cusps
        if contact:
            a, b = sorted(contact)
            weights *= (sites[:, a] == sites[:, b]) / self.spacing[0]
            total_cusps[a, b] = 0
        pairs = np.argwhere(np.triu(total_cusps))
        at_each_site = sum(total_cusps[a, b] * (sites[:, a] == sites[:, b]) for a, b in pairs)
        return weights * (1 + self.spacing[0] / 6 * at_each_site)


@dataclass(frozen=True)
class LatticeMesh(Mesh):
    """The sites of a lattice that the wavefunctions reach, as `indices` in lexicographic order."""

    kind = "lattice"

    lattice: Lattice
    indices: Integers

    @property
    def cusps(self) -> Reals:
        return super().cusps if self.lattice.cusps is None else self.lattice.cusps

    def spacings(self) -> Reals:
        return np.broadcast_to(self.lattice.spacing, self.points.shape)

    def store_layout(self) -> StoreLayout:
        arrays, description = super().store_layout()
        lattice = self.lattice
        own: dict[str, tuple[str, Array]] = {
            "indices": ("point axis", self.indices),
            "origin": ("axis", lattice.origin),
            "spacing": ("axis", lattice.spacing),
            "walls": ("axis side", lattice.walls),
        }
        if lattice.periods.any():
            own["periods"] = ("axis", lattice.periods)
        if lattice.cusps is not None:
            own["cusps"] = ("axis other_axis", lattice.cusps)
        return StoreLayout({**arrays, **own}, {**description, "relative": self.symmetry.relative})
