"""The configuration space of a system: its coordinates, its hard walls and its rings.

Throughout, D is the number of coordinates, and a set of points has the shape (N, D).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.formulas.function import shortest, wrapped
from itnumm.runtime.arrays import Mask, Reals


@dataclass(frozen=True, kw_only=True)
class Domain:
    """Where the wavefunction is defined.

    Each of the four arrays has the shape (D, 2), with the low and the high end of each coordinate
    in the system's unit of length. An end that does not exist is infinite.

    Attributes:
        names: The name of each coordinate.
        axes: For each direction in space, the coordinates that lie along it. Particles on a line
            all lie along "x", while each coordinate of a `System` is a direction of its own.
        user_order: The position of each coordinate in the order that the user gave. It differs
            from ours only for spins, where we put the up particles first.
        bounds: Where to look for wells. States may reach beyond.
        walls: Where the wavefunction must vanish.
        own_walls: The walls without those that only stand for the end of a tabulated curve.
        rings: The two ends that are joined, for a periodic coordinate.
    """

    names: tuple[str, ...]
    axes: dict[str, list[int]]
    user_order: tuple[int, ...]
    bounds: Reals
    walls: Reals
    own_walls: Reals
    rings: Reals

    @cached_property
    def periods(self) -> Reals:
        """The length of each coordinate's ring, or infinity. Shape (D,)."""
        return self.rings[:, 1] - self.rings[:, 0]

    @property
    def ends(self) -> Reals:
        """The ends of each coordinate's ring, or else its walls. Shape (D, 2)."""
        return np.where(np.isfinite(self.rings), self.rings, self.walls)

    def contains(self, points: Reals) -> Mask:
        """Whether each point lies strictly between the walls. Shape (N,)."""
        above_low_wall = self.walls[:, 0] < points
        below_high_wall = points < self.walls[:, 1]
        return np.asarray((above_low_wall & below_high_wall).all(axis=1))

    def wrapped(self, points: Reals) -> Reals:
        """The points, with each periodic coordinate brought between the ends of its ring."""
        points = points.copy()
        for a in np.flatnonzero(np.isfinite(self.periods)):
            low, high = self.rings[a]
            points[..., a] = wrapped(low, high, points[..., a])
        return points

    def minimum_image(self, offsets: Reals) -> Reals:
        """The shortest displacements that lead to the same places as these, around the rings."""
        return shortest(offsets, self.periods)

    def describe(self, point: Reals) -> str:
        """One point as a message shows it, such as "x = 1, y = 0"."""
        return ", ".join(f"{name} = {x:.6g}" for name, x in zip(self.names, point, strict=True))
