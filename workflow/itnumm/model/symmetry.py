"""Which points hold the same wavefunction, up to a sign.

Points, or a lattice's integer sites, have shape (..., D). Of those that are images of each other,
a mesh holds only the representative.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Array, Mask, Reals

SIGNS = {"distinguishable": 0, "bose": 1, "fermi": -1}


class Group(NamedTuple):
    """Consecutive coordinates, which ascend in a representative."""

    size: int
    sign: int = 0  # of ψ when two are exchanged. With 0, ψ ends where their order does.


@dataclass(frozen=True)
class Symmetry:
    groups: tuple[Group, ...]  # a coordinate that is like no other is a group of its own
    ordered: bool = False  # whether none can pass another, so that the signs leave E unchanged
    relative: bool = False  # whether the centre of mass is separated, and held still
    ring: bool = False  # whether they are particles on a ring,
    seam: int = 1  # and the sign that φ takes as one of them goes once around it
    shares: tuple[float, ...] = ()  # of each coordinate in the centre of mass, unless all are equal

    @cached_property
    def dimension(self) -> int:
        return sum(group.size for group in self.groups)

    @property
    def freedom(self) -> int:
        """How many dimensions the representatives span: the last so many coordinates."""
        return self.dimension - self.relative

    @cached_property
    def orderings(self) -> int:
        """How many points share a representative, unless some of its coordinates coincide."""
        return math.prod(math.factorial(group.size) for group in self.groups)

    @property
    def images(self) -> int:
        """How many of those ψ continues to."""
        return math.prod(math.factorial(size) for size, sign in self.groups if sign)

    @property
    def mingling(self) -> bool:
        """Whether states reach the places where one ordering meets another."""
        return self.orderings > 1 and not self.ordered

    @cached_property
    def exchanges(self) -> dict[int, int]:
        """For each coordinate that follows another of its group, the sign of swapping the two."""
        return {a: sign for span, sign in self._spans for a in span[1:]}

    @cached_property
    def apart(self) -> list[int]:
        """The coordinates that cannot equal the one before, since ψ vanishes there."""
        return [a for a, sign in self.exchanges.items() if sign < 0]

    @cached_property
    def _spans(self) -> list[tuple[range, int]]:
        ends = itertools.accumulate(group.size for group in self.groups)
        pairs = zip(self.groups, ends, strict=True)
        return [(range(end - size, end), sign) for (size, sign), end in pairs if size > 1]

    def group_of(self, a: int) -> range:
        """The coordinates that this one is put in order with, itself among them."""
        return next((span for span, _ in self._spans if a in span), range(a, a + 1))

    def sorted(self, points: Array, count: int | None = None) -> Array:
        """With each group in order, among the first `count` coordinates."""
        points = points.copy() if self._spans else points
        for span, _ in self._spans:
            points[..., :count][..., span.start : span.stop].sort()
        return points

    def anchored(self, points: Array) -> Array:
        """With the first coordinate at 0, if shifting all of them together changes nothing."""
        return points - points[..., :1] if self.relative else points

    def centre(self, points: Array) -> Reals:
        """The centre of mass, shape (...)."""
        if self.shares:
            return np.asarray(points @ np.array(self.shares))
        return np.asarray(points @ np.ones(self.dimension) / self.dimension)  # faster than a mean

    def centred(self, points: Array) -> Array:
        """With that at 0, likewise."""
        return points - self.centre(points)[..., None] if self.relative else points

    def representative(self, points: Array) -> Array:
        return self.anchored(self.sorted(points))

    def sign(self, points: Array) -> Reals:
        """ψ at each point over ψ at its representative."""
        signs = np.ones(points.shape[:-1])
        for span, sign in self._spans:
            signs *= sign ** sum(
                points[..., a] > points[..., b] for a, b in itertools.combinations(span, 2)
            )
        return signs

    def gaps(self, representatives: Array) -> Array:
        """The distance to each node at which two coordinates meet, shape (..., len(apart))."""
        return representatives[..., self.apart] - representatives[..., [a - 1 for a in self.apart]]

    def seam_gaps(self, representatives: Array, period: float) -> dict[int, Array]:
        """The same around a ring, from each such group's last coordinate, which is the key."""
        ends = [(span[0], span[-1]) for span, sign in self._spans if sign < 0]
        return {b: representatives[..., a] + period - representatives[..., b] for a, b in ends}

    def parts(self, a: int, b: int) -> bool:
        """Whether ψ has a node where these two coordinates meet, with a < b."""
        return set(range(a + 1, b + 1)) <= set(self.apart)

    def extents(self, sites: Array) -> Array:
        """How many sites each coordinate ranges over, or the widest gap does. Shape (D,)."""
        if self.relative:
            return np.full(self.dimension, np.ptp(np.diff(sites), axis=0).max())
        return np.array([len(np.unique(column)) for column in sites.T])

    def is_node(self, representatives: Array) -> Mask:
        return np.asarray((self.gaps(representatives) == 0).any(axis=-1))

    def coincidences(self, representatives: Array) -> Reals:
        """How many of the `orderings` leave each point as it is, if it is no node. Shape (N,)."""
        total = np.ones(len(representatives))
        for span in (span for span, sign in self._spans if sign > 0):
            run: Reals | int = 1
            for a in span[1:]:
                run = np.where(representatives[:, a] == representatives[:, a - 1], run + 1, 1.0)
                total *= run
        return total

    def pooled(self, shares: Reals, axis: int) -> Reals:
        """What each coordinate has, shared out within its group on a ring, where none is first."""
        shares = np.moveaxis(shares, axis, 0).copy(order="K")
        for span, _ in self._spans if self.ring else ():
            shares[span] = shares[span].mean(axis=0)
        return np.moveaxis(shares, 0, axis)

    def permutations(self) -> Iterator[tuple[list[int], int]]:
        """Each reordering of the coordinates into which ψ continues, and its sign."""
        spans = [span for span, sign in self._spans if sign]
        for parts in itertools.product(*map(itertools.permutations, spans)):
            order = np.arange(self.dimension)
            order[list(itertools.chain(*spans))] = list(itertools.chain(*parts))
            yield order.tolist(), int(self.sign(order))

    def shuffled(self, points: Reals, rng: np.random.Generator) -> Reals:
        """A random one of each point's images, shape (N, D)."""
        points = points.copy()
        for span in (span for span, sign in self._spans if sign):
            points[:, span] = rng.permuted(points[:, span], axis=1)
        return points

    def continued(self, statistics: str) -> "Symmetry":
        """The same representatives, with each group continued by these statistics, unless mixed."""
        groups = (Group(n, SIGNS.get(statistics, sign)) for n, sign in self.groups)
        return replace(self, groups=tuple(groups))

    def allows(self, statistics: str) -> bool:
        """Whether states of this symmetry are states of these statistics too."""
        if self.ordered and self.ring:
            return bool(SIGNS[statistics]) and self.seam == seam_sign(self.dimension, statistics)
        return self.ordered or self == self.continued(statistics)

    def sampled(self, core: float | None) -> "Symmetry":
        """That of the paper's meshes, which span the centre of mass. A core fixes one order."""
        if core is None:
            return replace(self, relative=False)
        return Symmetry((Group(self.dimension),), ordered=True)


def seam_sign(count: int, statistics: str) -> int:
    """Impenetrable bosons have the φ of fermions, but on their way round pass the rest unsigned."""
    return (-1) ** (count - 1) if statistics == "bose" else 1


def no_symmetry(dimension: int) -> Symmetry:
    return Symmetry((Group(1),) * dimension)
