"""Choose how much of a potential to show, before anything is known of its states."""

from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm
from itnumm.numerics.hermitian import diagonals
from itnumm.potential.minima.general import find_general_wells
from itnumm.potential.minima.profile import find_profile, probe_potential
from itnumm.potential.minima.wells import Wells
from itnumm.potential.scalar_model import model_of_one_coordinate
from itnumm.runtime.arrays import Reals
from itnumm.runtime.memory import numerical_faults

# A well that rises for ever is shown up to this many quanta above its floor. One whose rim is
# lower than the second number is shown whole.
SHOWN_QUANTA = 8
DEEPEST_SHOWN_WHOLE = 300
# The view reaches this many times as high as a rim or a barrier, and as far as the well's side.
HEADROOM = 1.25
# A side has reached its rim at this fraction of its height.
NEAR_THE_RIM = 0.96
# V is looked at from the outermost wells at these distances, in units of a well's length.
DISTANCES = np.geomspace(0.05, 1e5, 1000)
POINTS_BETWEEN_WELLS = 1000
# With no well and no bounds to go by, a coordinate is shown this far to either side.
PLAIN_REACH = 10.0


class View(NamedTuple):
    """The part of a potential that is worth showing.

    Attributes:
        ranges: The two ends along each coordinate, shape (D, 2).
        centre: The deepest well, or else the middle. Shape (D,).
        energies: The floor and the highest energy of interest, or None if there is no well.
    """

    ranges: Reals
    centre: Reals
    energies: tuple[float, float] | None


def view_of(system: Hamiltonian, plain_reach: float = PLAIN_REACH) -> View:
    """The wells and their sides. A potential without a well is shown too, to help find a slip."""
    ends = system.domain.ends
    with numerical_faults():
        wells = _wells_if_any(system)
        if wells is None:
            ranges = _plain_ranges(system, plain_reach)
            return View(ranges, ranges.mean(axis=1), None)
        found = [_range_along(system, wells, axis) for axis in range(system.dimension)]
    ranges = np.array([each for each, _ in found]).clip(ends[:, :1], ends[:, 1:])
    ceiling = max(ceiling for _, ceiling in found)
    return View(ranges, wells.points[0], (float(wells.floors[0]), ceiling))


def _wells_if_any(system: Hamiltonian) -> Wells | None:
    try:
        if system.dimension == 1:
            model = model_of_one_coordinate(system)
            return find_profile(model, probe_potential(model))
        return find_general_wells(system)
    except InputError:
        return None


def _plain_ranges(system: Hamiltonian, reach: float) -> Reals:
    domain = system.domain
    low, high = np.where(np.isfinite(domain.bounds), domain.bounds, domain.ends).T
    low = np.where(np.isfinite(low), low, np.minimum(high, 0) - reach)
    high = np.where(np.isfinite(high), high, np.maximum(low, 0) + reach)
    return np.column_stack([low, high])


def potential_along(system: Hamiltonian, through: Reals, axis: int, x: Reals) -> Reals:
    """V on the line through a point along one axis. It is NaN wherever it is not finite."""
    points = np.tile(through, (len(x), 1))
    points[:, axis] = x
    values = system.potential(points)
    return np.where(np.isfinite(values), values, np.nan)


def curves_of_channels(system: Hamiltonian, through: Reals, axis: int, x: Reals) -> Reals:
    """The diagonal of V on that line, which is each channel's own curve. Shape (C, X)."""
    points = np.tile(through, (len(x), 1))
    points[:, axis] = x
    values = diagonals(WeakForm(system).potential.coefficient((), list(points.T)))
    values = np.broadcast_to(values, (len(x), system.channel_count)).T
    return np.where(np.isfinite(values), values, np.nan)


def _range_along(system: Hamiltonian, wells: Wells, axis: int) -> tuple[list[float], float]:
    """The two ends along one axis, and the highest energy of interest there."""
    floor = float(wells.floors[0])
    quantum = float(wells.frequencies[0, axis])
    length = float(wells.lengths[0, axis])
    low, high = system.domain.ends[axis]
    # Only the wells that lie low enough to be seen set the range.
    is_low = wells.floors <= floor + SHOWN_QUANTA * quantum
    first, last = np.sort(wells.points[is_low, axis])[[0, -1]]

    def heights(x: Reals) -> Reals:
        return np.nan_to_num(potential_along(system, wells.points[0], axis, x) - floor, nan=np.inf)

    # These points lead away from the first well and from the last, and stop short of any wall.
    to_the_left = np.maximum(first - length * DISTANCES, np.nextafter(low, high))
    to_the_right = np.minimum(last + length * DISTANCES, np.nextafter(high, low))
    left_heights = heights(to_the_left)
    right_heights = heights(to_the_right)
    # A pole between two wells has no top, so the barrier is read a little below its highest point.
    barrier = float(np.quantile(heights(np.linspace(first, last, POINTS_BETWEEN_WELLS)), 0.95))
    shown_height = _shown_height([left_heights.max(), right_heights.max()], barrier, quantum)
    ceiling = floor + shown_height

    if np.isfinite(system.domain.periods[axis]):
        return [low, high], ceiling
    left = _end_of_side(first, to_the_left, left_heights, shown_height)
    right = _end_of_side(last, to_the_right, right_heights, shown_height)
    return [min(left, first - 2 * length), max(right, last + 2 * length)], ceiling


def _shown_height(side_heights: list[float], barrier: float, quantum: float) -> float:
    """How far above the floor to show V, given how high its two sides and its barrier rise."""
    highest_shown = DEEPEST_SHOWN_WHOLE * quantum
    rims = [height for height in side_heights if 0 < height < highest_shown]
    height = HEADROOM * max(rims) if rims else SHOWN_QUANTA * quantum
    if barrier < highest_shown:
        return max(height, HEADROOM * barrier)
    return height


def _end_of_side(well: float, x: Reals, heights: Reals, shown_height: float) -> float:
    """A little beyond where V, on the way out from a well, leaves the view or nears its rim."""
    rim = heights.max()
    has_risen = heights >= min(shown_height, NEAR_THE_RIM * rim)
    edge = x[has_risen.argmax()] if rim > 0 else x[-1]
    return float(well + HEADROOM * (edge - well))
