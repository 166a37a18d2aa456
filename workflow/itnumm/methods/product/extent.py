"""Where an axis ends: at a wall of the system, or short of it where the states have died out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis.axis import Axis
from itnumm.model.weak_form import WeakForm
from itnumm.potential.regular_ends import WallPowers, has_centrifugal_pole, powers_at_walls

# An end that would leave less than this fraction of the axis's width to a wall goes on to the wall.
NEAR_A_WALL = 0.05
# One that would leave less than this fraction beyond a break goes on that far, or the element would
# be a sliver.
BEYOND_A_BREAK = 0.03

# A higher power would put the first node closer to a wall than floats allow. At the origin there
# are digits for more. Beside a pole of V, the node must stay where V is below its ceiling.
HIGHEST_GRADING = 4
HIGHEST_GRADING_AT_THE_ORIGIN = 8
HIGHEST_GRADING_AT_A_POLE_OF_V = 2
# Where ψ leaves a wall with a finite slope, a higher one would lose half the digits to rounding.
HIGHEST_GRADING_AT_A_PLAIN_WALL = 2


class Wall(NamedTuple):
    """One end of a coordinate.

    Attributes:
        place: It is infinite if the coordinate is open there.
        is_regular: Whether ψ need not vanish there.
        has_pole: Whether a centrifugal pole may give ψ a fractional power there.
        grading: The power with which the nodes should crowd toward it, as far as is known.
        highest_grading: The limit of that power.
    """

    place: float
    is_regular: bool
    has_pole: bool
    grading: int
    highest_grading: int


Walls = tuple[Wall, Wall]


def walls_of(form: WeakForm) -> list[Walls]:
    """The two ends of each coordinate."""

    def wall(a: int, side: int, powers: WallPowers) -> Wall:
        has_pole = has_centrifugal_pole(form, a, side)
        # Where G goes as d, as it does for u = cos θ, whole powers of θ are half ones of d.
        grading = 2 if has_pole and powers.metric == 1 else 1
        place = float(form.system.domain.walls[a, side])
        highest = HIGHEST_GRADING if place or side else HIGHEST_GRADING_AT_THE_ORIGIN
        if has_pole and powers.is_regular and has_centrifugal_pole(form, a, side, only_in_v=True):
            highest = HIGHEST_GRADING_AT_A_POLE_OF_V
        if not (has_pole or powers.is_regular):
            highest = HIGHEST_GRADING_AT_A_PLAIN_WALL
        return Wall(place, powers.is_regular, has_pole, grading, highest)

    return [
        (wall(a, 0, low), wall(a, 1, high)) for a, (low, high) in enumerate(powers_at_walls(form))
    ]


def with_ends(axis: Axis, walls: Walls, low: float, high: float) -> Axis:
    """The axis, extended to about these ends."""
    low_wall, high_wall = walls[0].place, walls[1].place
    low = max(low, low_wall)
    high = min(high, high_wall)
    width = min(high - low, 2 * (axis.scale or np.inf))
    inner_breaks = [place for place in axis.breaks if low < place < high]
    if inner_breaks:
        low = min(low, inner_breaks[0] - BEYOND_A_BREAK * width)
        high = max(high, inner_breaks[-1] + BEYOND_A_BREAK * width)
    is_cut = (low - low_wall > NEAR_A_WALL * width, high_wall - high > NEAR_A_WALL * width)
    return replace(
        axis,
        ends=(float(low) if is_cut[0] else low_wall, float(high) if is_cut[1] else high_wall),
        is_cut=(bool(is_cut[0]), bool(is_cut[1])),
        is_free=(walls[0].is_regular and not is_cut[0], walls[1].is_regular and not is_cut[1]),
        grading=(
            1 if is_cut[0] else max(axis.grading[0], walls[0].grading),
            1 if is_cut[1] else max(axis.grading[1], walls[1].grading),
        ),
    )
