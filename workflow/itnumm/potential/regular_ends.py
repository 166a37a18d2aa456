"""How the volume element J and the coefficient G of k² behave at a wall.

At a distance d from it they go as d^α and d^p. If α + p > 0, no current can pass the wall whatever
ψ is there. It is then a regular end, as r = 0 is, and ψ need not vanish.
"""

from typing import NamedTuple

import numpy as np

from itnumm.model.weak_form import WeakForm, channel_mean
from itnumm.numerics.differences import local_powers
from itnumm.runtime.arrays import Reals

# A wall is approached at these fractions of a length. Away from the origin, a distance loses its
# digits below this fraction of the coordinate.
APPROACH = 0.5 ** np.arange(2, 100)
NEAREST_TO_A_WALL = 1e-8
FEWEST_DISTANCES = 4
# A power has settled if halving the distance changes it by less than this.
SETTLED = 1e-5
# It is then rounded to so many decimals, so that 1 is exactly 1.
DECIMALS = 6
# The other coordinates take this many values meanwhile.
PLACES_ON_A_WALL = 5


class WallPowers(NamedTuple):
    """The powers of the distance to a wall: α of the `volume` element, and p of the `metric` G."""

    volume: float = 0.0
    metric: float = 0.0

    @property
    def is_regular(self) -> bool:
        """Whether ψ is free at the wall."""
        return self.volume + self.metric > 0


def powers_at_walls(form: WeakForm) -> list[list[WallPowers]]:
    """Those at the low and the high end of each coordinate. They are 0 where there is no wall."""
    system = form.system
    if np.isinf(system.domain.walls).all():
        return [[WallPowers(), WallPowers()]] * system.dimension
    places = system.sample_points[:PLACES_ON_A_WALL]
    return [
        [_powers_at(form, places, axis, side) for side in (0, 1)]
        for axis in range(system.dimension)
    ]


@np.errstate(all="ignore")
def _powers_at(form: WeakForm, places: Reals, axis: int, side: int) -> WallPowers:
    if np.isinf(form.system.domain.walls[axis, side]):
        return WallPowers()
    q, distances = _toward_wall(form, places, axis, side)
    volume = form.system.volume(q)
    metric = channel_mean(form.quadratic(axis, axis, q))
    return WallPowers(*(_leading_power(distances, values) for values in (volume, metric)))


def _toward_wall(form: WeakForm, places: Reals, axis: int, side: int) -> tuple[list[Reals], Reals]:
    """A row of points from each place toward a wall, and their distances from the wall."""
    walls = form.system.domain.walls[axis]
    wall = walls[side]
    length = np.ptp(walls) if np.isfinite(walls).all() else abs(wall) or 1.0
    distances = length * APPROACH
    distances = distances[
        distances > min(NEAREST_TO_A_WALL * abs(wall), distances[FEWEST_DISTANCES])
    ]
    q = list(places.T[..., None])
    q[axis] = (wall - distances if side else wall + distances)[None]
    return q, np.abs(q[axis] - wall)


@np.errstate(all="ignore")
def has_centrifugal_pole(form: WeakForm, axis: int, side: int, *, only_in_v: bool = False) -> bool:
    """Whether V, or the kinetic energy along another axis, rises as fast as G / d² toward a wall.

    ψ may then start from it with a fractional power.
    """
    if np.isinf(form.system.domain.walls[axis, side]):
        return False
    q, distances = _toward_wall(form, form.system.sample_points[:PLACES_ON_A_WALL], axis, side)
    own = channel_mean(form.quadratic(axis, axis, q)) / distances**2
    rivals = [
        form.without_momenta(q),
        *(form.quadratic(b, b, q) for b in range(len(q)) if b != axis and not only_in_v),
    ]
    ratios = (np.abs(each).max(axis=(-2, -1)) / own for each in rivals)
    return any(ratio.any() and _leading_power(distances, ratio) == 0 for ratio in ratios)


def _leading_power(distances: Reals, values: Reals) -> float:
    """The power at the least distance at which rounding has not yet spoilt it."""
    values = np.broadcast_to(values, np.broadcast_shapes(values.shape, distances.shape))
    powers = np.median(local_powers(distances, values), axis=0)
    changes = np.nan_to_num(np.diff(powers), nan=np.inf, neginf=np.inf)
    settled = np.flatnonzero(np.abs(changes) < SETTLED)
    best = settled[-1] if settled.size else np.abs(changes).argmin()
    power = float(np.nan_to_num(powers[best + 1] + changes[best], posinf=0, neginf=0))
    return float(round(power)) if abs(power - round(power)) < SETTLED else round(power, DECIMALS)
