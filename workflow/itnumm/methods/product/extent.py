"""Where an axis ends: at a wall of the system, or short of it where the states have died out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis.axis import Axis
from itnumm.model.weak_form import WeakForm
from itnumm.potential.regular_ends import powers_at_walls
from itnumm.runtime.arrays import Reals

# An end that would leave less than this fraction of the axis's width to a wall goes on to the wall.
NEAR_A_WALL = 0.05
# One that would leave less than this fraction beyond a break goes on that far, or the element would
# be a sliver.
BEYOND_A_BREAK = 0.03


class Limits(NamedTuple):
    """The `walls` of each coordinate, shape (D, 2), and whether each `is_regular`."""

    walls: Reals
    is_regular: list[list[bool]]


def limits_of(form: WeakForm) -> Limits:
    is_regular = [[end.is_regular for end in ends] for ends in powers_at_walls(form)]
    return Limits(form.system.domain.walls, is_regular)


def with_ends(axis: Axis, limits: Limits, a: int, low: float, high: float) -> Axis:
    """The axis of the coordinate a, extended to about these ends."""
    low_wall, high_wall = limits.walls[a].tolist()
    low = max(low, low_wall)
    high = min(high, high_wall)
    width = min(high - low, 2 * (axis.scale or np.inf))
    inner_breaks = [place for place in axis.breaks if low < place < high]
    if inner_breaks:
        low = min(low, inner_breaks[0] - BEYOND_A_BREAK * width)
        high = max(high, inner_breaks[-1] + BEYOND_A_BREAK * width)
    is_cut = (low - low_wall > NEAR_A_WALL * width, high_wall - high > NEAR_A_WALL * width)
    regular_low, regular_high = limits.is_regular[a]
    return replace(
        axis,
        ends=(float(low) if is_cut[0] else low_wall, float(high) if is_cut[1] else high_wall),
        is_cut=(bool(is_cut[0]), bool(is_cut[1])),
        is_free=(regular_low and not is_cut[0], regular_high and not is_cut[1]),
    )
