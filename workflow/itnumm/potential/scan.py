"""Points along one coordinate, on every length scale, and dense where a formula says to look."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import Program, run
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.narrow_features import closest_to_zero, narrow_places, zeros
from itnumm.runtime.arrays import Reals

DECADES = (-15, 9)  # from nuclei in metres to anything in atomic units
TAIL = 4  # more decades, for a wavefunction to die away in
# Points to a decade: for a callable, which finds a well that is a 400th as wide as it is far,
# for a formula, which names its places, and around each of those.
BLIND, GUIDED, AROUND = 1000, 250, 25
SPARSE = 62  # to a decade: enough where V is monotonic
EVEN, BY_AN_END = 20, -2  # decades' worth of even steps between two ends, and where they give way
NEAREST = 1e-13  # of a wall's coordinate: closer to it, a distance has too few digits
FURTHER = 1e3  # times that at the most, at the nearer end of a large box
BESIDE = 1e-9  # of a coordinate: no regular mass halves within so short a way
MOST_CENTRES, MOST_ZEROS = 200, 5000  # more are left to be found as a callable's are
MOST_CROSSINGS, HALVINGS = 500_000, 56  # of a curve's knots, each found to the last bit


class Scan(NamedTuple):
    x: Reals  # ascending, strictly between the walls
    stride: int  # by which they may be thinned
    centres: Reals  # that a formula names, and the origin
    breaks: Reals  # where it may jump or kink, or has a delta or a pole
    knots: Reals  # of its curves


@cache
def _both_ways(density: int) -> Reals:
    low, high = DECADES
    tail = np.logspace(high, high + TAIL, TAIL * density // 4 + 1)[1:]
    outward = np.append(np.logspace(low, high, (high - low) * density + 1), tail)
    return np.concatenate([-outward[::-1], outward])


@cache
def _from_an_end(density: int) -> Reals:
    """Shares of the way to the other end, up to a half."""
    near = np.logspace(DECADES[0], BY_AN_END, (BY_AN_END - DECADES[0]) * density // 4)
    return np.append(near[:-1], np.linspace(near[-1], 1 / 2, EVEN * density // 2, endpoint=False))


def _between(low: float, high: float, density: int) -> Reals:
    steps = (high - low) * _from_an_end(density)
    return np.concatenate([low + steps, high - steps[::-1]])


def scan(system: Hamiltonian) -> Scan:
    low, high = (
        system.domain.rings if np.isfinite(system.domain.periods[0]) else system.domain.walls
    )[0].tolist()
    programs = [
        term.program for term in (system.potential_functions[0], system.varying_mass) if term
    ]
    density, ends = GUIDED if all(programs) else BLIND, [e for e in (low, high) if abs(e) < np.inf]
    centres = np.concatenate([[0.0], *(features.planes(each, 1)[:, 1] for each in programs)])
    centres = np.unique(system.domain.wrapped(centres[:MOST_CENTRES, None]))
    centres = _clear_of_ends(centres, low, high)
    parts = [_between(low, high, density) if len(ends) == 2 else sum(ends) + _both_ways(density)]
    if system.domain.bounds[0, 1] - system.domain.bounds[0, 0] < high - low:
        parts.append(_between(system.domain.bounds[0, 0], system.domain.bounds[0, 1], density))
    parts += [centre + _both_ways(AROUND) for centre in centres if centre or ends]
    x = np.unique(np.concatenate(parts)) if len(parts) > 1 or any(ends) else parts[0]
    x = _clear_of_ends(x, low, high)
    narrow = np.concatenate([narrow_places(each, x) for each in programs])
    if narrow.size:
        around = narrow[:, None] + _both_ways(AROUND)
        x = _clear_of_ends(np.union1d(x, around), low, high)
        centres = np.union1d(centres, narrow)
    breaks = [centres[~np.isfinite(system.potential(centres[:, None]))]] if centres.size else []
    breaks.append(np.array([delta.position for delta in system.deltas]))
    if system.varying_mass:
        breaks.append(_where_mass_diverges(system, x))
    more, knots = breaks_and_knots(programs, x)
    x = np.union1d(x, np.append(more, knots)) if more.size or knots.size else x
    return Scan(x, density // SPARSE, centres, np.concatenate([*breaks, more]), knots)


def _clear_of_ends(x: Reals, low: float, high: float) -> Reals:
    """The points between the two ends whose distances from them still have some digits."""
    if np.isinf([low, high]).all():
        return x
    # A formula that is written about the middle of a box is rounded on that scale at both ends.
    box = max(abs(end) for end in (low, high) if abs(end) < np.inf)
    below, above = (NEAREST * min(box, FURTHER * abs(end)) for end in (low, high))
    return x[(x - low > below) & (high - x > above)]


def _where_mass_diverges(system: Hamiltonian, x: Reals) -> Reals:
    """1/m may be perfectly smooth at such a place, so that nothing else would show it."""

    def inverse_mass(points: Reals) -> Reals:
        return np.nan_to_num(1 / system.mass_at(points))

    places = closest_to_zero(inverse_mass, x, np.abs)
    clear = np.abs(places[:, None] - system.domain.walls[0]).min(axis=1) > BESIDE * np.abs(places)
    places = places[clear]  # Beside a wall, rounding makes steps.
    nearby = places + np.where(places == 0, np.abs(x[x != 0]).min(), BESIDE * np.abs(places))
    return places[inverse_mass(places) < inverse_mass(nearby) / 2]


def breaks_and_knots(programs: list[Program], x: Reals) -> tuple[Reals, Reals]:
    """Between the ascending points: where formulas may jump or kink, and their curves' knots."""
    breaks: list[Reals] = [np.zeros(0)]
    knots = breaks.copy()
    for switch in (switch for each in programs for switch in features.switches(each)):
        breaks.append(zeros(partial(run, switch), x, most=MOST_ZEROS))
        x = np.union1d(x, breaks[-1])  # a narrow feature then shows in the switch around this one
    for curve, argument in (read for each in programs for read in features.curves(each)):
        breaks += [_crossings(argument, curve.x[[0, -1]], x)]
        x = np.union1d(x, breaks[-1])
        knots += [_crossings(argument, curve.x[1:-1], x)]
    return np.concatenate(breaks), np.concatenate(knots)


def _crossings(function: Program, heights: Reals, x: Reals) -> Reals:
    """Where a function passes each of the ascending heights, between the points."""
    values = np.broadcast_to(run(function, x), x.shape)
    x, passed = x[~np.isnan(values)], np.searchsorted(heights, values[~np.isnan(values)])
    counts = np.abs(np.diff(passed))
    if counts.sum() > MOST_CROSSINGS:
        return np.zeros(0)
    cells = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
    targets = heights[np.minimum(passed[:-1], passed[1:])[cells] + within]
    low, high, rising = x[cells], x[cells + 1], passed[cells + 1] > passed[cells]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        past = (run(function, middle) > targets) == rising
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.where(np.abs(high) < NEAREST * (x[cells + 1] - x[cells]), 0, high)
