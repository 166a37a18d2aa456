"""Where a system lives: between which walls, around which rings, and where its wells are sought."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.features import Delta
from itnumm.formulas.function import Function, wrapped
from itnumm.formulas.parser import Names
from itnumm.model.input.arguments import by_name, interval
from itnumm.runtime.arrays import Reals


class Region(NamedTuple):
    """Each is of shape (D, 2), and infinite where there is none."""

    searched: Reals  # the part of the bounds that lies between the walls
    walls: Reals
    rings: Reals
    own_walls: Reals  # the walls, but for those that are only the end of a table

    @property
    def bounds(self) -> Reals:
        """All of a ring is searched."""
        return np.where(np.isfinite(self.rings), self.rings, self.searched)

    def with_walls(self, walls: Reals) -> "Region":
        """With more of the system's own."""
        own = np.where(walls == self.walls, self.own_walls, walls)
        return self._replace(walls=walls, own_walls=own)

    def placed(self, deltas: Sequence[Delta]) -> tuple[Delta, ...]:
        """Those that a wavefunction feels, in order, and with one for each place."""
        (low, high), ring, summed = self.walls[0], self.rings[0], dict[float, float]()
        for place, strength in deltas:
            if np.isfinite(ring[0]):
                place = float(wrapped(ring[0], ring[1], np.array(place)))
            summed[place] = summed.get(place, 0.0) + strength
        return tuple(Delta(x, g) for x, g in sorted(summed.items()) if g and low < x < high)


def checked_region(
    names: Sequence[str],
    known: Names,
    terms: Iterable[Function],
    bounds: object,
    walls: object,
    periodic: object,
) -> Region:
    """`terms` are functions of these coordinates, whose tables' ends are walls too."""

    def intervals(key: str, given: object) -> Reals:
        named = zip(names, by_name(key, given or {}, names, None), strict=True)
        return np.array([interval(f"{key}.{name}", ends, known) for name, ends in named])

    own, rings = intervals("walls", walls), intervals("periodic", periodic)
    hard = _ended(names, own, rings, terms)
    searched = np.clip(intervals("bounds", bounds), hard[:, :1], hard[:, 1:])
    if (searched[:, 0] >= searched[:, 1]).any():
        raise InputError(
            f"bounds: they lie outside the {'walls' if (hard == own).all() else 'table'}."
        )
    for a in np.flatnonzero(np.isfinite(rings).any(axis=1)).tolist():
        if not np.isfinite(rings[a]).all():
            raise InputError(f"periodic.{names[a]}: a ring needs both of its ends.")
        if np.isfinite(hard[a]).any():
            raise InputError(f"periodic.{names[a]}: give {names[a]} a ring or walls, not both.")
        searched[a] = hard[a]
    return Region(searched, hard, rings, own)


def _ended(names: Sequence[str], own: Reals, rings: Reals, terms: Iterable[Function]) -> Reals:
    """The walls, drawn in to each table's end that is at one value of one coordinate."""
    walls = own.copy()
    for term, lookup in ((each, lookup) for each in terms for lookup in each.lookups):
        if (found := lookup.walls(len(names))) is None or np.isfinite(rings[found[0]]).any():
            continue
        a, ends, reach = found
        ends = np.where([own[a, 0] < reach[0], own[a, 1] > reach[1]], ends, own[a])
        walls[a] = max(walls[a, 0], ends[0]), min(walls[a, 1], ends[1])
        if walls[a, 0] >= walls[a, 1]:
            raise InputError(
                f"{term.name}: the table of {lookup.curve.name} covers {names[a]} from "
                f"{found[1][0]:g} to {found[1][1]:g}, which is outside the walls or another table."
            )
    return walls


def recorded_ends(intervals: Reals) -> list[list[float | None]]:
    return [[float(end) if np.isfinite(end) else None for end in ends] for ends in intervals]
