"""Check the `bounds`, `walls` and `periodic` that a user gives."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.formulas.parser import Names
from itnumm.model.domain import Domain
from itnumm.model.input.arguments import by_name, interval
from itnumm.runtime.arrays import Reals


class Region(NamedTuple):
    """The ends of each coordinate. Each array has the shape (D, 2), and is infinite where open.

    Attributes:
        bounds: The part of the user's bounds that lies between the walls.
        walls: The user's walls, and the ends of any tabulated curve.
        rings: The ends that are joined.
        own_walls: The walls without those that only stand for the end of a curve.
    """

    bounds: Reals
    walls: Reals
    rings: Reals
    own_walls: Reals

    def with_walls(self, walls: Reals) -> "Region":
        """The region with further walls that belong to the system itself."""
        own_walls = np.where(walls == self.walls, self.own_walls, walls)
        return self._replace(walls=walls, own_walls=own_walls)

    def domain(
        self, names: Sequence[str], axes: dict[str, list[int]], user_order: Sequence[int]
    ) -> Domain:
        """The domain in which all the coordinates along each axis have that axis's ends."""
        counts = [len(coordinates) for coordinates in axes.values()]
        bounds = np.where(np.isfinite(self.rings), self.rings, self.bounds)  # all of a ring
        return Domain(
            names=tuple(names),
            axes=axes,
            user_order=tuple(user_order),
            bounds=np.repeat(bounds, counts, axis=0),
            walls=np.repeat(self.walls, counts, axis=0),
            own_walls=np.repeat(self.own_walls, counts, axis=0),
            rings=np.repeat(self.rings, counts, axis=0),
        )


def checked_region(
    names: Sequence[str],
    symbols: Names,
    functions: Iterable[Function],
    bounds: object,
    walls: object,
    periodic: object,
) -> Region:
    """The region from three mappings of names to intervals, any of which may be None.

    The `functions` are in these coordinates. The ends of the curves that they read are walls too.
    """

    def intervals(key: str, given: object) -> Reals:
        named = zip(names, by_name(key, given or {}, names, None), strict=True)
        return np.array([interval(f"{key}.{name}", ends, symbols) for name, ends in named])

    own_walls = intervals("walls", walls)
    rings = intervals("periodic", periodic)
    all_walls = _with_ends_of_curves(names, own_walls, rings, functions)
    searched = np.clip(intervals("bounds", bounds), all_walls[:, :1], all_walls[:, 1:])
    if (searched[:, 0] >= searched[:, 1]).any():
        limit = "walls" if (all_walls == own_walls).all() else "table"
        raise InputError(f"bounds: they lie outside the {limit}.")
    for a in np.flatnonzero(np.isfinite(rings).any(axis=1)).tolist():
        if not np.isfinite(rings[a]).all():
            raise InputError(f"periodic.{names[a]}: a ring needs both of its ends.")
        if np.isfinite(all_walls[a]).any():
            raise InputError(f"periodic.{names[a]}: give {names[a]} a ring or walls, not both.")
        searched[a] = all_walls[a]
    return Region(searched, all_walls, rings, own_walls)


def _with_ends_of_curves(
    names: Sequence[str], own_walls: Reals, rings: Reals, functions: Iterable[Function]
) -> Reals:
    """The walls, moved in to each end of a curve that lies at one value of one coordinate."""
    walls = own_walls.copy()
    for function in functions:
        for lookup in function.lookups:
            found = lookup.walls(len(names))
            if found is None:
                continue
            a, table_ends, lenient_ends = found
            if np.isfinite(rings[a]).any():
                continue
            # A table that misses the user's own wall only by rounding leaves that wall in place.
            ends_sooner = [own_walls[a, 0] < lenient_ends[0], own_walls[a, 1] > lenient_ends[1]]
            low, high = np.where(ends_sooner, table_ends, own_walls[a])
            walls[a] = max(walls[a, 0], low), min(walls[a, 1], high)
            if walls[a, 0] >= walls[a, 1]:
                raise InputError(
                    f"{function.name}: the table of {lookup.curve.name} covers {names[a]} from "
                    f"{table_ends[0]:g} to {table_ends[1]:g}, which is outside the walls or "
                    "another table."
                )
    return walls


def recorded_ends(intervals: Reals) -> list[list[float | None]]:
    """Intervals as a definition holds them, with None for an open end."""
    return [[float(end) if np.isfinite(end) else None for end in ends] for ends in intervals]
