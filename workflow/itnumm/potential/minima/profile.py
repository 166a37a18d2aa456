"""The landscape along one coordinate: its wells, and what lies on the way out on each side."""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential import periodicity, singularities
from itnumm.potential.minima.lengths import RISE
from itnumm.potential.minima.wells import FELT, MAX_WELLS, Wells, no_well_error
from itnumm.potential.scan import Scan, scan
from itnumm.potential.singular_mass import OPEN_FROM, REGULAR_FROM
from itnumm.potential.weyl import Weyl
from itnumm.runtime.arrays import HUGE, Integers, Reals

FAINT = 1e-20  # of the kinetic energy on its scale: a smaller step in V does not count
HARDY = (1e-12, 1e-14)  # excess over 1/(8md²) that outweighs rounding: in V, and in d
BESIDE = np.arange(-2, 4)  # the points around a turn, which a thinned scan keeps
# Around the bottom of a well that falls between the points, in units of their spacing
CLOSER, LOOKS = np.outer([-1, 1], np.geomspace(1 / 200, 50, 200)).ravel(), 6
DIGITS_LEFT = 1e-7  # of a wall's coordinate: the distance at which a threshold is read
ROW_OF_WELLS = 64  # that are kept beyond a defect in a periodic V, for its levels to decay in


class End(NamedTuple):
    """One way out, from the outermost well."""

    wall: float  # where it is, or NaN if the scan ends in the open
    exponent: float  # ψ goes as this power of the distance to it. 0 beside a steep core.
    limit: float  # what V comes to: below it, a level is truly bound
    crest: float  # the highest V on the way: below it, a level is at least held back
    undefined: float = math.nan  # the first place at which V is NaN, if that ends the scan
    regular: bool = False  # whether the mass diverges at the wall, so that ψ need not vanish there
    mass_power: float = 0.0  # 1/2m goes as this power of the distance to the wall


@dataclass(frozen=True)
class Profile(Wells):
    x: Reals  # (X,), ascending, and so close that V is monotonic between two
    heights: Reals  # (X,): `wells.landscape`, with a dip for each attractive delta
    masses: Reals  # (X,)
    centres: Reals  # as the `Scan` has them
    breaks: Reals
    knots: Reals
    ends: tuple[End, ...]  # below and above. A ring has none.
    weyl: Weyl
    scale: float  # of the terms that V is made of, near its wells and its threshold


def find_profile(system: Hamiltonian) -> Profile:
    scanned = scan(system)
    x, heights, wells = _looked_closer(system, *_thinned(system, scanned))
    walls = system.domain.walls[0] if np.isinf(system.domain.periods[0]) else np.zeros(0)
    at_walls = [_at_wall(system, side, wall) for side, wall in enumerate(walls)]
    wells = _wells(system, x, heights, wells)
    if not wells.size:
        for end in at_walls:
            if math.isnan(end.exponent):
                raise singularities.collapse_error(system, 0, end.wall)
        raise no_well_error(system)
    ends: list[End] = []
    kept = [0, len(x) - 1]
    rows = {row.side: row for row in periodicity.rows(system, x[:1])}
    floor = float(heights[wells].min())
    for row in rows.values():
        periodicity.require_an_end(system, row, floor)
        wells = wells[heights[wells] < row.floor] if floor < row.floor else wells
    for side, at_wall in enumerate(at_walls):
        way = np.arange(wells[-1], len(x)) if side else np.arange(wells[0], -1, -1)
        if side in rows:
            crests = _turns(system, x[way], heights[way])[1]
            way = way[: crests[: ROW_OF_WELLS if floor < rows[side].floor else 1][-1] + 1]
        end, way = _way_out(x, heights, way, at_wall)
        ends.append(end)
        kept[side] = way[-1]
    part = slice(kept[0], kept[1] + 1)
    x, heights, wells = x[part], np.fmin(heights[part], HUGE), wells - kept[0]
    masses = np.fmin(system.mass_at(x), system.mass_at(x[wells]).max() / RISE)
    # Beyond a crest that V falls away from, there is no well to fill.
    first, last = heights[: wells[0] + 1].argmax(), len(x) - heights[wells[-1] :][::-1].argmax()
    inner = slice(first, last) if ends else slice(None)
    weyl = Weyl(x[inner], np.maximum(heights[inner], floor), masses[inner])
    crest = min((end.crest for end in ends), default=math.inf)
    ground = weyl.energy(min(1, weyl.count(min(crest, HUGE))) / 2)
    length = weyl.width(ground) / 2
    wells = wells[np.argsort(heights[wells], kind="stable")]
    lengths = np.full((len(wells), 1), length)
    well_masses = masses[wells]
    if system.varying_mass:  # which may be far from typical at the very bottom of a well
        well_masses = np.full(len(wells), weyl.typical_mass(ground))
    return Profile(
        x[wells, None],
        heights[wells],
        lengths,
        1 / (well_masses[:, None] * lengths**2),
        any(end.limit < end.crest for end in ends),
        x,
        heights,
        masses,
        scanned.centres,
        scanned.breaks,
        scanned.knots,
        tuple(ends),
        weyl,
        abs(ground),
    )


def _heights(system: Hamiltonian, x: Reals) -> Reals:
    """Wherever these are above a level, its wavefunction decays. NaN where H is undefined."""
    values, masses = system.potential(x[:, None]), system.mass_at(x)
    for wall in system.domain.walls[0][np.isfinite(system.domain.walls[0])]:
        room = np.abs(x - wall)
        values += (1 + HARDY[0] + HARDY[1] * abs(wall) / room) / (8 * masses * room**2)
    for place, strength in (astuple(delta) for delta in system.deltas if delta.strength < 0):
        rate, away = -strength * system.mass_at(np.array([place])), np.abs(x - place)
        values += (
            strength * rate * np.exp(-2 * rate * np.fmin(away, system.domain.periods[0] - away))
        )
    return np.clip(values + 0 * masses if system.varying_mass else values, -HUGE, HUGE)


def _without_poles(x: Reals, heights: Reals) -> tuple[Reals, Reals]:
    """Drop each single point that has hit a pole, or 0/0."""
    if (sound := heights > -HUGE).all():
        return x, heights
    sound[1:-1] |= ~(sound[:-2] & sound[2:])
    return x[sound], heights[sound]


def _turns(system: Hamiltonian, x: Reals, heights: Reals) -> tuple[Integers, Integers]:
    """The local minima and maxima that stand above rounding. A plateau counts at its middle."""
    heights = np.fmin(heights, HUGE)
    rises = heights[1:] - heights[:-1]
    steps = np.flatnonzero(np.abs(rises) > RISE * np.abs(heights[1:]))
    if not steps.size:
        return steps, steps
    up = (rises > 0)[steps]
    turns = np.flatnonzero(up[1:] != up[:-1])
    # Each slope runs from first to last. A jump is as short as can be, so its neighbours count.
    first, last = steps[np.append(0, turns + 1)], steps[np.append(turns, -1)] + 1
    room = x[np.append(last[1:], -1)] - x[np.append(0, first[:-1])]
    rises = heights[last] - heights[first]
    felt = ~(np.abs(rises) * system.mass_at(x[first]) * room**2 <= FAINT)
    first, last, up = first[felt], last[felt], rises[felt] > 0
    turns = np.flatnonzero(up[1:] != up[:-1])
    places = (last[turns] + first[turns + 1]) // 2
    return places[~up[turns]], places[up[turns]]


def _thinned(system: Hamiltonian, scanned: Scan) -> tuple[Reals, Reals]:
    x = scanned.x
    x, heights = _without_poles(x, _heights(system, x))
    slopes = (heights[1:] > heights[:-1]).view(np.int8) - (heights[1:] < heights[:-1]).view(np.int8)
    starts = np.append(0, np.flatnonzero(slopes[1:] != slopes[:-1]) + 1)
    starts = starts[slopes[starts] != 0]
    turns = starts[1:][slopes[starts[1:]] != slopes[starts[:-1]]]
    kept = np.zeros(len(x), dtype=bool)
    kept[:: scanned.stride] = kept[-1] = kept[(turns[:, None] + BESIDE).clip(0, len(x) - 1)] = True
    kept = np.flatnonzero(kept)
    return x[kept], heights[kept]


def _looked_closer(system: Hamiltonian, x: Reals, heights: Reals) -> tuple[Reals, Reals, Integers]:
    """With more points wherever a well is too narrow for them, and the rows of all minima."""
    for look in range(LOOKS + 1):
        wells = minima = _turns(system, x, heights)[0]
        wells = wells[
            (system.domain.bounds[0, 0] <= x[wells + 1])
            & (x[wells - 1] <= system.domain.bounds[0, 1])
        ]
        wells = wells[np.argsort(heights[wells], kind="stable")[:MAX_WELLS]]
        below, above = np.maximum(wells - 2, 0), np.minimum(wells + 2, len(x) - 1)
        rises = np.fmin(heights[below], heights[above]) - heights[wells]
        steps = x[wells + 1] - x[wells - 1]
        coarse = rises * system.mass_at(x[wells]) * steps**2 > FELT
        if look == LOOKS or not coarse.any():
            break
        more = np.setdiff1d(x[wells[coarse], None] + steps[coarse, None] * CLOSER, x)
        more = more[(x[0] < more) & (more < x[-1])]
        at = np.searchsorted(x, more)
        heights = np.insert(heights, at, _heights(system, more))
        x, heights = _without_poles(np.insert(x, at, more), heights)
    return x, heights, minima


def _wells(system: Hamiltonian, x: Reals, heights: Reals, wells: Integers) -> Integers:
    """Of the minima, those within the bounds."""
    if np.isfinite(system.domain.periods[0]) and (heights < HUGE).any():
        wells = np.union1d(wells, [np.nanargmin(heights)])
    wells = wells[
        (system.domain.bounds[0, 0] <= x[wells]) & (x[wells] <= system.domain.bounds[0, 1])
    ]
    defined = ~np.isnan(heights[np.clip(wells[:, None] + np.array([-1, 1]), 0, len(x) - 1)])
    # Where V has only sunk to its limit and then overflowed, there is no well.
    return np.asarray(wells[defined.all(axis=1) & (heights[wells] < HUGE)])


def _at_wall(system: Hamiltonian, side: int, wall: float) -> End:
    """The end as the wall alone makes it. Its exponent is NaN if the particle falls in."""
    if np.isinf(wall):
        return End(math.nan, 0.0, math.inf, math.inf)
    found = singularities.approach(system, np.array([[wall]]), 0, 1 - 2 * side)
    if found.steep[0]:
        return End(wall, 0.0, math.inf, math.inf)
    exponent = float(found.exponents[0])
    mass_power = float(found.mass_powers[0])
    if mass_power < REGULAR_FROM:
        return End(wall, exponent or 1.0, math.inf, math.inf, mass_power=mass_power)
    if math.isnan(exponent):  # The bound on the kinetic energy in the heights would hide this.
        raise singularities.collapse_error(system, 0, wall)
    exponent = max(exponent, 0.0)
    return End(wall, exponent, math.inf, math.inf, regular=exponent == 0, mass_power=mass_power)


def _way_out(x: Reals, heights: Reals, way: Integers, at_wall: End) -> tuple[End, Integers]:
    """Its end, and the rows that lead there."""
    if (gaps := np.flatnonzero(np.isnan(heights[way]))).size:
        end = End(math.nan, 0.0, math.inf, math.inf, float(x[way[gaps[0]]]))
        return end, way[: gaps[0]]
    if math.isnan(at_wall.wall) or math.isnan(at_wall.exponent):
        return End(math.nan, 0.0, float(heights[way[-1]]), float(heights[way].max())), way
    if at_wall.regular and at_wall.mass_power >= OPEN_FROM:
        precise = way[np.abs(x[way] - at_wall.wall) > DIGITS_LEFT * abs(at_wall.wall)]
        limit = float(heights[precise[-1]])
        return at_wall._replace(limit=limit, crest=float(heights[precise].max())), way
    return at_wall, way
