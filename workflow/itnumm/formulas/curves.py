"""A table of points as a function: the cubic spline through them.

Its ends are not-a-knot, unless the table goes around a ring.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from itnumm.errors import InputError
from itnumm.runtime.arrays import Integers, Reals

# A cubic needs this many points.
FEWEST_POINTS = 4
# With no more than this many, a store's attributes stay small.
MOST_POINTS = 100_000
# An end of a table that is close to a wall, or to the end of a ring, was meant to be on it. It may
# miss by this fraction of its value, which five digits allow for, but by no more than this fraction
# of the last step.
ROUNDING_OF_VALUE = 1e-4
ROUNDING_OF_STEP = 1e-2
# Two values at one point are nearly equal if they differ by less than this fraction of a typical
# step from one point's value to the next.
NEARLY_EQUAL = 0.05
# A table may fall short of a full turn by this many times its longest step.
LONGEST_GAP = 1.5


@dataclass(frozen=True, eq=False)
class Curve:
    """A named table, which a formula calls like a function.

    Attributes:
        name: What the formula calls it.
        x: Its points, ascending.
        values: Its value at each.
        spreads: Half of the difference between the values that were given for each point.
        periodic: Whether the last point is the first one again.
    """

    name: str
    x: Reals
    values: Reals
    spreads: Reals
    periodic: bool = False

    @property
    def record(self) -> list[list[float]]:
        """The arrays that `from_arrays` makes it from. A point with a spread stands twice."""
        counts = 1 + (self.spreads > 0)
        values = np.repeat(self.values + self.spreads, counts)
        values[np.cumsum(counts) - counts] = self.values - self.spreads
        return [np.repeat(self.x, counts).tolist(), values.tolist()]

    def __call__(self, x: Reals) -> Reals:
        """NaN beyond the `reach`. Up to there it keeps the value at its end."""
        return self._through(self._cubic, x)

    def quintic_spline(self, x: Reals) -> Reals:
        """Another interpolation, which the points allow just as well."""
        return self._through(self._quintic, x)

    def upper_spline(self, x: Reals) -> Reals:
        """The curve through the greater value of each point that was given twice."""
        return self._through(self._cubic_through(self.values + self.spreads), x)

    def around(self, period: float, low: float, high: float) -> "Curve | None":
        """The curve repeated with this period so as to cover `low` to `high`.

        That is None unless the table makes a full turn, or stops about a step short of one.
        """
        first = self.x[0]
        gap = first + period - self.x[-1]
        rounding = np.abs(self.reach - self.x[[0, -1]]).sum()
        points = np.array([self.x, self.values, self.spreads])
        if abs(gap) <= rounding:  # The last point is the first one again.
            ends = self.values[[0, -1]]
            if np.ptp(ends) > NEARLY_EQUAL * _typical_step(self.values):
                return None
            points[1:, 0] = ends.mean(), np.ptp(ends) / 2 + self.spreads[[0, -1]].max()
            points = points[:, :-1]
        elif gap < 0:
            # It goes on into a second turn, and is left as it is if that covers the ring.
            is_covered = self.reach[0] <= low and high <= self.reach[1]
            mismatch = abs(self(np.array(first + period)) - self.values[0])
            if is_covered or mismatch > NEARLY_EQUAL * _typical_step(self.values):
                return None
            points = points[:, self.x < first + period - rounding]
        elif gap > LONGEST_GAP * np.diff(self.x).max():
            return None
        # One spare turn on each side keeps the ends of the repeated table off the ring.
        first_turn = np.floor((low - first) / period) - 1
        last_turn = np.ceil((high - first) / period)
        turns = np.arange(first_turn, last_turn + 1)
        x = np.append(period * turns[:, None] + points[0], period * (last_turn + 1) + first)
        values, spreads = (np.resize(row, len(x)) for row in points[1:])
        return Curve(self.name, x, values, spreads, periodic=True)

    @cached_property
    def reach(self) -> Reals:
        """Where its two ends could lie, but for rounding."""
        ends = self.x[[0, -1]]
        steps = np.diff(self.x)[[0, -1]]
        rounding = np.minimum(ROUNDING_OF_VALUE * np.abs(ends), ROUNDING_OF_STEP * steps)
        return ends + np.array([-1, 1]) * rounding

    def _through(self, spline: Callable[[Reals], Reals], x: Reals) -> Reals:
        values = spline(np.clip(x, self.x[0], self.x[-1]))
        return np.where((self.reach[0] <= x) & (x <= self.reach[1]), values, np.nan)[()]

    @cached_property
    def _cubic(self) -> Any:
        return self._cubic_through(self.values)

    def _cubic_through(self, values: Reals) -> Any:
        from scipy.interpolate import CubicSpline  # slow to import

        return CubicSpline(self.x, values, bc_type="periodic" if self.periodic else "not-a-knot")

    @cached_property
    def _quintic(self) -> Any:
        """The quintic spline, or a quadratic one where there are too few points."""
        from scipy.interpolate import PPoly, make_interp_spline

        degree = 5 if len(self.x) > 5 else 2
        ends = "periodic" if self.periodic else None
        return PPoly.from_spline(make_interp_spline(self.x, self.values, degree, bc_type=ends))


class Contradiction(InputError):
    """Two values at one point, which are not nearly equal."""


def tidied(points: Reals, place: Callable[[int], str]) -> Reals:
    """Points of shape (2, N) in ascending order. `place` says where one was given.

    A point stands twice only if it was given with two values, which are nearly equal.
    """
    if points.shape[1] > MOST_POINTS:
        raise InputError(f"it has over the limit of {MOST_POINTS} points. Keep fewer.")
    if (bad := np.flatnonzero(~np.isfinite(points).all(axis=0))).size:
        raise InputError(f"{place(bad[0])} holds NaN or an infinity. Leave that point out.")
    order = np.lexsort(points[::-1])
    points = points[:, order]
    x, values = points
    lowest, highest, means = _by_point(x, values)
    too_different = values[highest] - values[lowest] > NEARLY_EQUAL * _typical_step(means)
    for n in np.flatnonzero(too_different)[:1]:
        earlier, later = sorted([lowest[n], highest[n]], key=order.__getitem__)
        raise Contradiction(
            f"{place(order[later])} gives the value {values[later]} at {x[later]}, and "
            f"{place(order[earlier])} gives {values[earlier]}. Keep one of the two."
        )
    if len(means) < FEWEST_POINTS:
        raise InputError(f"it has {len(means)} point(s), and a spline needs {FEWEST_POINTS}.")
    return points[:, np.append(True, np.diff(points).any(axis=0))]


def _by_point(x: Reals, values: Reals) -> tuple[Integers, Integers, Reals]:
    """The first and the last row of each distinct point among ascending ones, and its mean."""
    _, firsts, counts = np.unique(x, return_index=True, return_counts=True)
    return firsts, firsts + counts - 1, np.add.reduceat(values, firsts) / counts


def _typical_step(values: Reals) -> float:
    return float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0


def from_arrays(name: str, given: Sequence[Any]) -> Curve:
    """A curve from the pair (x, values), or from a row for each point."""
    try:
        points = np.asarray(given)
        points = points.astype(float) if points.dtype.kind in "fiuO" else np.zeros(0)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or 2 not in points.shape:
        raise InputError("give a file, or two arrays (r, values) of real numbers and one length.")
    points = points if len(points) == 2 else points.T
    x, values = tidied(points, lambda n: f"index {n}")
    lowest, highest, means = _by_point(x, values)
    return Curve(name, x[lowest], means, (values[highest] - values[lowest]) / 2)
