"""States of two bodies, as radial functions times spherical harmonics.

Two particles in a harmonic trap count as two bodies too, since their centre of mass separates. Each
of their states is then a radial function's, coupled with one of the oscillator's.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from itnumm.model.cluster import Sector
from itnumm.numerics.polynomials import gauss_rule, interpolation_matrix
from itnumm.runtime.arrays import Array, Integers, Reals, batches
from itnumm.states.in_space.sector_states import DistanceDensity, SectorStates
from itnumm.states.store_layout import Variables

# A panel has this many nodes, which is more than a finite element has.
NODES = 24
# The finest length is that within which a state has this fraction of its weight.
INNER_WEIGHT = 0.05
# The centre of mass has no weight this many oscillator lengths past its turning point.
TAIL_LENGTHS = 6


@cache
def _reference_rule() -> tuple[Reals, Reals]:
    return gauss_rule(0.0, 0.0, NODES)


def panel_nodes(edges: Reals) -> Reals:
    """Shape (len(edges) - 1, NODES)."""
    return np.asarray(edges[:-1, None] + np.outer(np.diff(edges), _reference_rule()[0]))


@dataclass(frozen=True)
class RadialStates(SectorStates):
    """R_l(r) Y(r̂), where r is the separation of the two bodies and ∫ R² r^(d - 1) dr is 1.

    Attributes:
        edges: Those of the panels, on each of which R is a polynomial. It vanishes outside them.
        at_nodes: R at the `panel_nodes`, shape (panel, NODES, L).
    """

    kind = "radial"
    edges: Reals
    at_nodes: Reals

    @property
    def count(self) -> int:
        return self.at_nodes.shape[2]

    @property
    def lengths(self) -> tuple[float, float]:
        r = panel_nodes(self.edges)
        weights = np.outer(np.diff(self.edges), _reference_rule()[1])
        volumes = (weights * r ** (self.sector.cluster.dimensions - 1))[..., None]
        within = np.cumsum((volumes * self.at_nodes**2).max(axis=2))
        return float(r.ravel()[np.searchsorted(within, INNER_WEIGHT)]), float(self.edges[-1])

    def radial_values(self, r: Reals) -> Reals:
        """R, shape (len(r), L)."""
        values = np.zeros((len(r), self.count))
        inside = np.flatnonzero((self.edges[0] <= r) & (r < self.edges[-1]))
        for rows in batches(len(inside), NODES * self.count):
            at = r[inside[rows]]
            panels = np.searchsorted(self.edges, at, side="right") - 1
            t = (at - self.edges[panels]) / np.diff(self.edges)[panels]
            matrix = interpolation_matrix(_reference_rule()[0], t)
            values[inside[rows]] = np.einsum("pk,pkl->pl", matrix, self.at_nodes[panels])
        return values

    def values(self, x: Reals) -> Array:
        momentum = self.sector.angular_momentum
        angular = (-1) ** (momentum * (x.shape[2] == 3)) * _harmonic(momentum, momentum, x[:, 0])
        values = self.radial_values(np.linalg.norm(x[:, 0], axis=1)) * angular[:, None]
        return values if momentum else values.real

    def distance_density(self, ket: SectorStates, forms: Reals) -> DistanceDensity | None:
        if not isinstance(ket, RadialStates):
            return None
        overlaps = self._other_overlaps(ket, forms)
        if overlaps is None:
            return None

        def density(r: Reals) -> Reals:
            total = np.zeros((len(r), self.count, ket.count))
            for factor in np.abs(forms[:, -1]):
                separations = r / factor
                volumes = separations ** (self.sector.cluster.dimensions - 1) / factor
                left = volumes[:, None] * self.radial_values(separations)
                total += left[:, :, None] * ket.radial_values(separations)[:, None]
            return np.asarray(overlaps * total / len(forms))

        return density

    def _other_overlaps(self, ket: "RadialStates", forms: Reals) -> Reals | None:
        """Those of all but the radial functions, if the forms are multiples of the separation."""
        return np.ones((self.count, ket.count))

    def stored_arrays(self) -> Variables:
        return {"edges": ("edge", self.edges), "values": ("panel node level", self.at_nodes)}

    @classmethod
    def from_arrays(cls, sector: Sector, arrays: Mapping[str, Array]) -> Self:
        return cls(sector, arrays["edges"], arrays["values"])


@dataclass(frozen=True)
class TrappedPairStates(RadialStates):
    """Two particles in a harmonic trap, whose two motions are coupled to the sector's momentum.

    Attributes:
        quanta: For each state, the angular momentum of the relative motion. Then that of the centre
            of mass, and the number of its radial nodes. In a plane the first two have signs.
        centre_length: The oscillator length of the centre of mass, 1/√(Mω).
    """

    kind = "trapped pair"
    quanta: Integers
    centre_length: float

    @property
    def lengths(self) -> tuple[float, float]:
        finest, reach = super().lengths
        turning_point = math.sqrt(3 + 2 * (np.abs(self.quanta) @ [0, 1, 2]).max())
        reach += (turning_point + TAIL_LENGTHS) * self.centre_length
        return min(finest, self.centre_length), reach

    def values(self, x: Reals) -> Array:
        separation = x[:, 1] - x[:, 0]
        centre = np.average(x, axis=1, weights=self.sector.cluster.masses[1:])
        values = self.radial_values(np.linalg.norm(separation, axis=1)).astype(complex)
        radius = np.linalg.norm(centre, axis=1)
        coupled = cache(partial(self._coupled, separation=separation, centre=centre))
        for state, (relative, of_centre, nodes) in enumerate(self.quanta.tolist()):
            of_radius = self._oscillator(nodes, abs(of_centre), radius)
            values[:, state] *= of_radius * coupled(relative, of_centre)
        return values if self.sector.angular_momentum else values.real

    def _other_overlaps(self, ket: RadialStates, forms: Reals) -> Reals | None:
        if not isinstance(ket, TrappedPairStates) or forms.sum(axis=1).any():
            return None
        if (ket.centre_length, ket.sector.cluster) != (self.centre_length, self.sector.cluster):
            return None
        return np.asarray((self.quanta[:, None] == ket.quanta).all(axis=2), dtype=float)

    def _oscillator(self, nodes: int, momentum: int, radius: Reals) -> Reals:
        from scipy.special import eval_genlaguerre

        dimensions = self.sector.cluster.dimensions
        order = momentum + dimensions / 2 - 1
        y = radius / self.centre_length
        squared_norm = math.exp(math.lgamma(nodes + order + 1) - math.lgamma(nodes + 1)) / 2
        shape = y**momentum * eval_genlaguerre(nodes, order, y**2) * np.exp(-(y**2) / 2)
        return np.asarray(shape / math.sqrt(squared_norm * self.centre_length**dimensions))

    def _coupled(self, first: int, second: int, separation: Reals, centre: Reals) -> Array:
        """The two angular functions, coupled to the sector's state with M = L."""
        total = self.sector.angular_momentum
        if self.sector.cluster.dimensions == 2:
            product = _harmonic(first, first, separation) * _harmonic(second, second, centre)
            if total or not first:
                return product
            return np.asarray(
                math.sqrt(2) * (product.imag if self.sector.is_axial else product.real)
            )
        projections = range(max(-first, total - second), min(first, total + second) + 1)
        # These are the Clebsch-Gordan coefficients for M = L, but for their norm.
        coefficients = np.array(
            [
                (-1) ** m * math.sqrt(_ratio(first, m) * _ratio(second, total - m))
                for m in projections
            ]
        )
        products = [
            _harmonic(first, m, separation) * _harmonic(second, total - m, centre)
            for m in projections
        ]
        return np.asarray(coefficients @ np.array(products) / np.linalg.norm(coefficients))

    def stored_arrays(self) -> Variables:
        return {
            **super().stored_arrays(),
            "quanta": ("level quantum", self.quanta),
            "centre_length": ("length", np.array([self.centre_length])),
        }

    @classmethod
    def from_arrays(cls, sector: Sector, arrays: Mapping[str, Array]) -> Self:
        length = float(arrays["centre_length"][0])
        return cls(sector, arrays["edges"], arrays["values"], arrays["quanta"], length)


def _ratio(momentum: int, projection: int) -> float:
    return math.factorial(momentum + projection) / math.factorial(momentum - projection)


def _harmonic(momentum: int, projection: int, vectors: Reals) -> Array:
    """Y_lm in the direction of each vector, or in a plane exp(imφ) / √(2π)."""
    azimuths = np.arctan2(vectors[:, 1], vectors[:, 0])
    if vectors.shape[1] == 2:
        return np.asarray(np.exp(1j * projection * azimuths) / math.sqrt(2 * np.pi))
    from scipy.special import sph_harm_y

    polar_angles = np.arctan2(np.hypot(vectors[:, 0], vectors[:, 1]), vectors[:, 2])
    return np.asarray(sph_harm_y(momentum, projection, polar_angles, azimuths % (2 * np.pi)))
