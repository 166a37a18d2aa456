"""Exchange symmetry: the permutations of the coordinates, each with the sign that it gives ψ.

The points that these permutations turn into each other are called images. Among them, the one
whose like particles are in ascending order is the representative, and a mesh holds only that one.
Points, or the integer sites of a lattice, have the shape (..., D).
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Array, Mask, Reals

EXCHANGE_SIGNS = {"distinguishable": 0, "bose": 1, "fermi": -1}


class Group(NamedTuple):
    """Consecutive coordinates that are in ascending order in a representative.

    Attributes:
        size: How many they are.
        sign: The factor that ψ takes when two of them are exchanged. With 0, ψ vanishes outside
            their one ordering.
    """

    size: int
    sign: int = 0


@dataclass(frozen=True)
class Symmetry:
    """How a wavefunction continues from the representatives to all of space.

    Attributes:
        groups: The groups of like particles. Any other coordinate is a group of its own.
        ordered: Whether no particle can pass another, so that the signs leave the levels unchanged.
        relative: Whether the centre of mass is separated, so that only relative coordinates count.
        ring: Whether the coordinates are those of particles on a ring.
        ring_sign: The factor that ψ takes as one particle goes once around that ring.
        mass_fractions: Each coordinate's weight in the centre of mass. Empty if all are equal.
    """

    groups: tuple[Group, ...]
    ordered: bool = False
    relative: bool = False
    ring: bool = False
    ring_sign: int = 1
    mass_fractions: tuple[float, ...] = ()

    @cached_property
    def dimension(self) -> int:
        """The number of coordinates, D."""
        return sum(group.size for group in self.groups)

    @property
    def degrees_of_freedom(self) -> int:
        """D, or D - 1 without the centre of mass. They are the last so many coordinates."""
        return self.dimension - self.relative

    @cached_property
    def orderings(self) -> int:
        """How many points share a representative, unless some of its coordinates coincide."""
        return math.prod(math.factorial(group.size) for group in self.groups)

    @property
    def images(self) -> int:
        """How many of those points ψ continues to."""
        return math.prod(math.factorial(group.size) for group in self.groups if group.sign)

    @property
    def is_penetrable(self) -> bool:
        """Whether the states reach the places where two like particles meet."""
        return self.orderings > 1 and not self.ordered

    @cached_property
    def _groups_of_several(self) -> list[tuple[range, int]]:
        """The coordinates and the sign of each group that has two or more."""
        found = []
        start = 0
        for size, sign in self.groups:
            if size > 1:
                found.append((range(start, start + size), sign))
            start += size
        return found

    @cached_property
    def exchanges(self) -> dict[int, int]:
        """For each coordinate that follows another of its group, the sign of exchanging the two."""
        return {a: sign for group, sign in self._groups_of_several for a in group[1:]}

    @cached_property
    def antisymmetric(self) -> list[int]:
        """The coordinates for which that sign is -1, so that ψ has a node where the two meet."""
        return [a for a, sign in self.exchanges.items() if sign < 0]

    def group_of(self, a: int) -> range:
        """The coordinates that this one is put in order with, itself among them."""
        return next((group for group, _ in self._groups_of_several if a in group), range(a, a + 1))

    def has_node_between(self, a: int, b: int) -> bool:
        """Whether ψ vanishes where the coordinates a < b meet."""
        return set(range(a + 1, b + 1)) <= set(self.antisymmetric)

    def sorted(self, points: Array, count: int | None = None) -> Array:
        """The points with each group in ascending order, among the first `count` coordinates."""
        if not self._groups_of_several:
            return points
        points = points.copy()
        for group, _ in self._groups_of_several:
            points[..., :count][..., group.start : group.stop].sort()
        return points

    def anchored(self, points: Array) -> Array:
        """The points shifted so that the first coordinate is 0, if only relative ones count."""
        return points - points[..., :1] if self.relative else points

    def centre_of_mass(self, points: Array) -> Reals:
        """The centre of mass of each point. Shape (...)."""
        if self.mass_fractions:
            return np.asarray(points @ np.array(self.mass_fractions))
        return np.asarray(points @ np.ones(self.dimension) / self.dimension)  # faster than a mean

    def centred(self, points: Array) -> Array:
        """The points shifted so that the centre of mass is at 0, if only relative ones count."""
        return points - self.centre_of_mass(points)[..., None] if self.relative else points

    def representative(self, points: Array) -> Array:
        """The image of each point that a mesh holds."""
        return self.anchored(self.sorted(points))

    def sign(self, points: Array) -> Reals:
        """ψ at each point over ψ at its representative. Shape (...)."""
        signs = np.ones(points.shape[:-1])
        for group, sign in self._groups_of_several:
            pairs = itertools.combinations(group, 2)
            inversions = sum(points[..., a] > points[..., b] for a, b in pairs)
            signs *= sign**inversions
        return signs

    def gaps(self, representatives: Array) -> Array:
        """The distance from each `antisymmetric` coordinate to the one before it."""
        before = [a - 1 for a in self.antisymmetric]
        return representatives[..., self.antisymmetric] - representatives[..., before]

    def gaps_around_ring(self, representatives: Array, period: float) -> dict[int, Array]:
        """For the last coordinate of each antisymmetric group, the distance on to the first."""
        return {
            group[-1]: representatives[..., group[0]] + period - representatives[..., group[-1]]
            for group, sign in self._groups_of_several
            if sign < 0
        }

    def extents(self, sites: Array) -> Array:
        """How many sites each coordinate ranges over, or else the widest gap does. Shape (D,)."""
        if self.relative:
            return np.full(self.dimension, np.ptp(np.diff(sites), axis=0).max())
        return np.array([len(np.unique(column)) for column in sites.T])

    def is_node(self, representatives: Array) -> Mask:
        """Whether the symmetry forces ψ to vanish at each representative."""
        return np.asarray((self.gaps(representatives) == 0).any(axis=-1))

    def coincidences(self, representatives: Array) -> Reals:
        """How many permutations leave each point unchanged, if it is not a node. Shape (N,).

        That is n! for each set of n bosons in one place.
        """
        total = np.ones(len(representatives))
        for group, sign in self._groups_of_several:
            if sign <= 0:
                continue
            together: Reals | int = 1
            for a in group[1:]:
                meets_the_last = representatives[:, a] == representatives[:, a - 1]
                together = np.where(meets_the_last, together + 1, 1.0)
                total *= together
        return total

    def averaged_around_ring(self, values: Reals, axis: int) -> Reals:
        """Values by coordinate, averaged within each group on a ring, where none comes first."""
        values = np.moveaxis(values, axis, 0).copy(order="K")
        if self.ring:
            for group, _ in self._groups_of_several:
                values[group] = values[group].mean(axis=0)
        return np.moveaxis(values, 0, axis)

    def permutations(self) -> Iterator[tuple[list[int], int]]:
        """Each permutation of the coordinates into which ψ continues, and its weight ±1."""
        groups = [group for group, sign in self._groups_of_several if sign]
        exchanged = list(itertools.chain(*groups))
        for reordered in itertools.product(*map(itertools.permutations, groups)):
            order = np.arange(self.dimension)
            order[exchanged] = list(itertools.chain(*reordered))
            yield order.tolist(), int(self.sign(order))

    def random_images(self, points: Reals, rng: np.random.Generator) -> Reals:
        """One image of each point, drawn at random. Shape (N, D)."""
        points = points.copy()
        for group, sign in self._groups_of_several:
            if sign:
                points[:, group] = rng.permuted(points[:, group], axis=1)
        return points

    def with_statistics(self, statistics: str) -> "Symmetry":
        """The same representatives, continued by these statistics. "mixed" changes nothing."""
        groups = (Group(size, EXCHANGE_SIGNS.get(statistics, sign)) for size, sign in self.groups)
        return replace(self, groups=tuple(groups))

    def allows(self, statistics: str) -> bool:
        """Whether states of this symmetry are states of these statistics too."""
        if self.ordered and self.ring:
            is_identical = bool(EXCHANGE_SIGNS[statistics])
            return is_identical and self.ring_sign == sign_around_ring(self.dimension, statistics)
        return self.ordered or self == self.with_statistics(statistics)

    def on_sampled_mesh(self, core: float | None) -> "Symmetry":
        """That of the paper's meshes, which span the centre of mass. A core fixes one ordering."""
        if core is None:
            return replace(self, relative=False)
        return Symmetry((Group(self.dimension),), ordered=True)


def sign_around_ring(count: int, statistics: str) -> int:
    """The `ring_sign` of so many impenetrable particles, which are solved as fermions.

    On its way around the ring a particle passes all the others. Bosons take no sign for that, so
    the fermions that stand for them must make up for theirs.
    """
    return (-1) ** (count - 1) if statistics == "bose" else 1


def no_symmetry(dimension: int) -> Symmetry:
    """The symmetry of so many coordinates that are all unlike."""
    return Symmetry((Group(1),) * dimension)
