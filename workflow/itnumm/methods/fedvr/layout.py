"""The first elements for the levels below an energy, from where WKB says that they live."""

import math
from dataclasses import dataclass, replace

import numpy as np

from itnumm.methods.fedvr.elements import Elements
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential import singularities
from itnumm.potential.minima.profile import Profile, Side
from itnumm.potential.singular_mass import require_regular_mass
from itnumm.runtime.arrays import Mask, Reals

ACTION = 20.0  # ∫ κ dx into a barrier, at which ψ² is below rounding
DEFINED = 8.0  # the same at which V may become NaN, and leave the rest to the error bar
# What one element takes, for about ten digits: of phase, of action, and of the logarithm of the
# distance to a well.
PHASE, DECAY, SPREAD = 16.0, 16.0, 1.1
BY_THE_WALL = 0.3  # of the turning point's distance: from here the wall's own power of d takes over
MOST_KNOTS = 1000  # that each get an edge. A denser table is split only where it is rough.
BY_A_SINGULAR_MASS = 1e-11  # of a wall's coordinate: no edge is put closer to it than that
APART = 1e-14  # of the coordinate: edges that are closer are one


@dataclass(frozen=True)
class Layout:
    elements: Elements
    dead: Reals  # ascending, in pairs: stretches so deep in a barrier that they count as walls
    soft: tuple[bool, bool]  # whether each end cuts off a tail, and is no true wall
    regular: tuple[bool, bool]  # whether ψ is free at each end, since the mass diverges there
    mass_powers: tuple[float, float]  # 1/2m goes as this power of the distance to each end

    def split(self, system: Hamiltonian, places: Reals, singular: Reals) -> "Layout":
        """With more edges. Those at `singular` places are tried for a pole that stops ψ."""
        for wall, power in zip(system.domain.walls[0], self.mass_powers, strict=True):
            if power:  # Rounding beside a singular mass passes for a further singular place.
                places = places[np.abs(places - wall) > BY_A_SINGULAR_MASS * abs(wall)]
                singular = singular[np.abs(singular - wall) > BY_A_SINGULAR_MASS * abs(wall)]
        old, places = self.elements, np.unique(np.concatenate([places, singular]))
        places = places[(old.edges[0] < places) & (places < old.edges[-1])]
        at, least = np.searchsorted(old.edges, places), APART * np.abs(places)
        before = np.maximum(old.edges[at - 1], np.append(-np.inf, places[:-1]))
        new = (places - before > least) & (old.edges[at] - places > least)
        edges = np.sort(np.concatenate([old.edges, places[new]]))
        sides = np.zeros((len(edges), 2))  # ν below and above each edge
        kept = np.searchsorted(edges, old.edges)
        sides[kept[1:], 0], sides[kept[:-1], 1] = old.exponents[:, 1], old.exponents[:, 0]
        if singular.size:
            at = np.searchsorted(edges, singular - APART * np.abs(singular))
            at = np.unique(at[(at < len(edges)) & (singular >= edges[0])])
            at = at[~sides[at].any(axis=1) & ~self.is_dead(edges[at])]
            sides[at] = _exponents(system, edges[at])
            if np.isfinite(system.domain.periods[0]):
                sides[[0, -1]] = sides[[0, -1]].max(axis=0)
        exponents = np.column_stack([sides[:-1, 1], sides[1:, 0]])
        return replace(self, elements=Elements(edges, exponents))

    def is_dead(self, x: Reals) -> Mask:
        return np.asarray(np.searchsorted(self.dead, x) % 2 == 1)


def _exponents(system: Hamiltonian, places: Reals) -> Reals:
    """ν below and above each place, shape (K, 2)."""
    sides = [singularities.behaviour_near(system, places[:, None], 0, side) for side in (-1, 1)]
    for side in sides:
        require_regular_mass(system, places, side.mass_powers)
    if (attractive := sides[0].is_attractive | sides[1].is_attractive).any():
        raise singularities.pole_error(system, places[attractive][:1])
    found = np.column_stack([side.exponents for side in sides])
    return np.where(found.any(axis=1, keepdims=True), np.maximum(found, 1), 0)


def lay_out(system: Hamiltonian, profile: Profile, energy: float) -> Layout:
    x, excess = profile.x, profile.heights - energy
    allowed, speeds, steps = excess <= 0, np.sqrt(2 * profile.masses * np.abs(excess)), np.diff(x)
    rates, waves = np.where(allowed, 0, speeds), np.where(allowed, speeds, 0)
    actions = np.minimum(np.minimum(rates[1:], rates[:-1]) * steps, 2 * ACTION)
    passed = np.append(0, np.cumsum(actions))
    # The action since the last allowed point, and until the next. A ring goes on at its other end.
    marks, round_trip = passed[allowed], np.inf if profile.sides else passed[-1]
    since = passed - np.maximum.accumulate(np.where(allowed, passed, marks[-1] - round_trip))
    ahead = np.where(allowed, passed, marks[0] + round_trip)
    until = np.minimum.accumulate(ahead[::-1])[::-1] - passed
    dead = np.minimum(since, until) >= ACTION
    wells = np.sort(profile.points[profile.floors <= energy, 0])
    first, last, ends, exponents = 0, len(x) - 1, system.domain.rings[0].copy(), [0.0, 0.0]
    regular = [False, False]
    mass_powers = [0.0, 0.0]
    if profile.sides:
        inner, outer = np.searchsorted(x, wells[[0, -1]])
        ways = slice(inner, None, -1), slice(outer, None)
        reach = [0, 0]
        for side, end in enumerate(profile.sides):
            way, depth = ways[side], (until, since)[side]
            reach[side], walled = _cut(system, end, x[way], allowed[way], depth[way])
            ends[side] = end.wall if walled else x[way][reach[side]]
            if walled:
                exponents[side] = end.exponent
                regular[side] = end.is_regular
                mass_powers[side] = end.mass_power
        first, last = inner - reach[0], outer + reach[1]
    part, cells = slice(first, last + 1), slice(first, last)
    x, dead, steps, waves = x[part], dead[part], steps[cells], waves[part]
    nearest = np.abs(x - wells[np.searchsorted((wells[1:] + wells[:-1]) / 2, x)])
    spread = steps / (np.maximum(nearest[1:], nearest[:-1]) + profile.lengths[0, 0]) / SPREAD
    needs = np.maximum(waves[1:], waves[:-1]) * steps / PHASE
    needs += np.minimum(actions[cells] / DECAY, 1)
    dead = dead[1:] & dead[:-1]
    needed = np.append(0, np.cumsum(np.where(dead, 0, np.sqrt(needs**2 + spread**2))))
    padded = np.concatenate([[False], dead, [False]])
    stretches = x[padded[1:] != padded[:-1]]
    singular = profile.breaks if profile.sides else np.append(profile.breaks, ends[0])
    knots = np.sort(profile.knots[(ends[0] < profile.knots) & (profile.knots < ends[1])])
    knots = knots[np.searchsorted(stretches, knots) % 2 == 0]
    knots = knots if len(knots) <= MOST_KNOTS else knots[:0]
    fixed = np.concatenate([stretches, profile.centres, singular, knots])
    soft = [bool(profile.sides) and ends[side] != system.domain.walls[0, side] for side in (0, 1)]
    whole = Layout(
        Elements(ends, np.array([exponents])),
        stretches,
        (soft[0], soft[1]),
        (regular[0], regular[1]),
        (mass_powers[0], mass_powers[1]),
    )
    return whole.split(system, np.append(fixed, _between(fixed, x, needed)), singular)


def _between(fixed: Reals, x: Reals, needed: Reals) -> Reals:
    """More edges, so that from one to the next `needed`, a function of x, rises by 1 at most."""
    marks = np.sort(np.concatenate([np.interp(fixed, x, needed), needed[:: len(needed) - 1]]))
    numbers = np.append(0, np.cumsum(np.ceil(marks[1:] - marks[:-1])))
    free = np.ones(int(numbers[-1]) + 1, dtype=bool)
    free[numbers.astype(int)] = False
    return np.interp(np.interp(np.flatnonzero(free), numbers, marks), needed, x)


def _cut(system: Hamiltonian, end: Side, x: Reals, allowed: Mask, depth: Reals) -> tuple[int, bool]:
    """How many points of a way out matter, and whether the elements go on to its wall."""
    deep = np.flatnonzero(depth >= ACTION)
    last = int(deep[0]) if deep.size else len(x) - 1
    if not math.isnan(end.wall):
        turning_point = x[: last + 1][allowed[: last + 1]][-1]
        near = np.abs(x - end.wall) < BY_THE_WALL * abs(turning_point - end.wall)
        if not (end.exponent or end.is_regular):  # a core, in which ψ dies out short of the wall
            return last, False
        if near[last]:
            return int(near.argmax()), True
        return last, not deep.size
    if not math.isnan(end.undefined_from) and depth[last] < DEFINED:
        system.checked_potential(np.array([[end.undefined_from]]))
    if allowed[last] and not allowed.all():  # it leaks, and ends where the last barrier does
        last = int(np.flatnonzero(~allowed)[-1])
    return last, False
