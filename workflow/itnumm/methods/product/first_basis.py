"""A first basis, from the wells and from the places at which a formula jumps or kinks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import Program, run, run_along_one_axis
from itnumm.formulas.function import Function
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.grid import Grid
from itnumm.methods.product.extent import Walls, with_ends
from itnumm.methods.product.growth import range_of_wells
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.potential.minima.wells import Wells
from itnumm.potential.narrow_features import zeros
from itnumm.runtime.arrays import Array, Reals

# A well's states are covered to this many of its lengths beyond their turning points, and as far in
# momentum. In a parabola, that gives four or five digits.
TAIL_LENGTHS = 3.0
# The basis has at least this many functions for each vector that is iterated.
FUNCTIONS_PER_VECTOR = 6
# A tail is long unless V rises by this factor between these distances, in units of the first reach.
CONFINING_RISE = 3
TRIED_DISTANCES = np.array([10.0, 100.0])
# The nodes then thin out from this many lengths beyond the wells.
UNSTRETCHED_LENGTHS = 2.5
# Breaks are looked for at these distances from the deepest well, in units of its length. More than
# so many are left to the refinement.
SEARCHED_DISTANCES = np.sinh(np.linspace(-12, 12, 6001))
MOST_BREAKS = 40
# A formula that changes by less than this fraction from one turn of a ring to the next is periodic.
PERIODIC_ROUNDING = 1e-9


def first_axes(energy: ClassicalEnergy, wells: Wells, walls: list[Walls], count: int) -> list[Axis]:
    """Axes that roughly hold so many levels, if each well were a parabola."""
    highest_level = _highest_harmonic_level(wells, count)
    excitations = highest_level - _ground_levels(wells)
    is_reached = excitations >= 0
    points = wells.points[is_reached]
    lengths = wells.lengths[is_reached]
    turning_points = np.sqrt(2 * excitations[is_reached, None] / wells.frequencies[is_reached] + 1)
    reaches = lengths * (turning_points + TAIL_LENGTHS)
    densities = ((turning_points + TAIL_LENGTHS) / (np.pi * lengths)).max(axis=0)
    lows = (points - reaches).min(axis=0)
    highs = (points + reaches).max(axis=0)
    # A state spills into any further well whose floor lies below it. But the harmonic level may be
    # far too high, so each end moves by at most half the width.
    lowest, highest = range_of_wells(wells, wells.floors <= highest_level)
    most_room = (highs - lows) / 2
    lows = lowest.clip(lows - most_room, lows)
    highs = highest.clip(highs, highs + most_room)
    carriers = np.nan_to_num(energy.vector_potential(points)).mean(axis=0)

    axes = []
    for a, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        axis = Axis(ends=(low, high), density=float(densities[a]), carrier=float(carriers[a]))
        axis = replace(axis, breaks=_breaks(energy, wells, a))
        if np.isfinite(energy.system.domain.periods[a]):
            axes.append(_on_its_ring(energy, axis, a))
            continue
        if _has_long_tail(energy, wells.points[0], a, (high - low) / 2):
            scale = np.ptp(points[:, a]) / 2 + UNSTRETCHED_LENGTHS * lengths[:, a].max()
            axis = replace(axis, centre=(low + high) / 2, scale=float(scale))
        axes.append(with_ends(axis, walls[a], low, high))

    while (
        energy.system.channel_count * math.prod(a.size for a in axes) < FUNCTIONS_PER_VECTOR * count
    ):
        axes = [replace(axis, density=axis.density * 2 ** (1 / len(axes))) for axis in axes]
    return axes


def _ground_levels(wells: Wells) -> Reals:
    """Each well's floor, and the zero-point energy of the deepest. A narrow one then counts too."""
    return wells.floors + wells.frequencies[0].sum() / 2


def _highest_harmonic_level(wells: Wells, count: int) -> float:
    levels = []
    for ground_level, frequencies in zip(_ground_levels(wells), wells.frequencies, strict=True):
        ladder = np.array([ground_level])
        for frequency in frequencies:
            ladder = np.sort(np.add.outer(ladder, frequency * np.arange(count)), axis=None)[:count]
        levels.append(ladder)
    return float(np.sort(np.concatenate(levels))[count - 1])


def _on_its_ring(energy: ClassicalEnergy, axis: Axis, a: int) -> Axis:
    """The carrier is the nearest wavenumber that has the ring's twist."""
    system = energy.system
    low, high = system.domain.rings[a].tolist()
    twist = float(system.twists[a])
    turns = round((axis.carrier * (high - low) - twist) / (2 * np.pi))
    carrier = (twist + 2 * np.pi * turns) / (high - low)
    breaks = axis.breaks
    points = system.sample_points
    if not all(_is_periodic(function, points, a, high - low) for function in system.functions):
        breaks = (low, *breaks)
    return replace(axis, ends=(low, high), is_ring=True, carrier=carrier, breaks=breaks)


def _is_periodic(function: Function, points: Reals, axis: int, period: float) -> bool:
    """Whether a formula goes on smoothly where the ring is joined. A callable is taken to."""
    if not function.program or function.lookups or axis not in function.used_variables:
        return True
    here = run(function.program, *points.T)
    next_turn = run(function.program, *(points + period * np.eye(points.shape[1])[axis]).T)
    return bool(np.median(np.abs(next_turn - here) <= PERIODIC_ROUNDING * np.abs(here)))


def _has_long_tail(energy: ClassicalEnergy, well: Reals, axis: int, reach: float) -> bool:
    """Whether V flattens out on some side. A magnetic field confines the states all the same."""
    if energy.has_field:
        return False
    for direction in (-1, 1):
        points = np.tile(well, (1 + len(TRIED_DISTANCES), 1))
        points[1:, axis] += direction * reach * TRIED_DISTANCES
        if energy.system.domain.contains(points)[1]:
            floor, near, far = energy.floor(points, is_exact=False)
            if far - floor < CONFINING_RISE * (near - floor):
                return True
    return False


def _breaks(energy: ClassicalEnergy, wells: Wells, axis: int) -> tuple[float, ...]:
    """The planes across this axis on which a formula may jump or kink."""
    system = energy.system
    low, high = system.domain.ends[axis]
    x = wells.points[0, axis] + wells.lengths[0, axis] * SEARCHED_DISTANCES
    x = np.concatenate([[low], x[(low < x) & (x < high)], [high]])
    x = x[np.isfinite(x)]
    places: Reals = np.zeros(0)
    for switch in _switches_along(system.functions, axis):
        found = zeros(partial(run_along_one_axis, switch, system.dimension), np.union1d(x, places))
        places = np.union1d(places, found)
    is_distinct = np.diff(places, prepend=low) > PERIODIC_ROUNDING * np.abs(places)
    places = places[is_distinct & (high - places > PERIODIC_ROUNDING * np.abs(places))]
    return tuple(places.tolist()) if len(places) <= MOST_BREAKS else ()


def _switches_along(functions: tuple[Function, ...], axis: int) -> Iterator[Program]:
    for function in functions:
        for switch in features.switches(function.program):
            if features.variables(switch) == {axis}:
                yield switch


def first_functions(grid: Grid, wells: Wells) -> Array:
    """A function with a bump in each of the deepest wells. Its density starts the mean field."""
    total = np.zeros(grid.shape)
    is_deep = wells.floors <= wells.floors[0] + wells.frequency
    for point, lengths in zip(wells.points[is_deep], wells.lengths[is_deep], strict=True):
        factors = []
        for basis, centre, length in zip(grid.bases, point, lengths, strict=True):
            offsets = np.abs(basis.nodes - centre)
            if basis.axis.is_ring:
                offsets = np.minimum(offsets, basis.axis.width - offsets)
            width = max(length, float(basis.spacings(centre)))
            bump = np.sqrt(basis.weights) * np.exp(-((offsets / width) ** 2) / 2)
            factors.append(bump * np.exp(1j * basis.axis.carrier * basis.nodes))
        total = total + reduce(np.multiply.outer, factors)
    total = total * np.sqrt(grid.volume[0])
    return np.asarray(total.reshape(1, -1) / np.linalg.norm(total))
