"""A table of points as a function: the not-a-knot cubic spline through them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError

FEWEST_POINTS, MOST_POINTS = 4, 100_000  # for a cubic, and for a store's attributes to stay small
# An end this close to a wall or a ring's seam was meant to be on it: as a share of its value,
# which five digits allow for, and at most of the last step.
ROUNDED = (1e-4, 1e-2)


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    x: Reals  # ascending
    values: Reals

    def __call__(self, x: Reals) -> Reals:
        """NaN beyond the `reach`. Up to there it keeps the value at its end."""
        return self._through(self._cubic, x)

    def rival(self, x: Reals) -> Reals:
        """Another interpolation, which the points allow just as well."""
        return self._through(self._quintic, x)

    @cached_property
    def reach(self) -> Reals:
        """Where its two ends could lie, but for rounding."""
        ends, steps = self.x[[0, -1]], np.diff(self.x)[[0, -1]]
        return ends + np.array([-1, 1]) * np.minimum(ROUNDED[0] * np.abs(ends), ROUNDED[1] * steps)

    def _through(self, spline: Callable[[Reals], Reals], x: Reals) -> Reals:
        values = spline(np.clip(x, self.x[0], self.x[-1]))
        return np.where((self.reach[0] <= x) & (x <= self.reach[1]), values, np.nan)[()]

    @cached_property
    def _cubic(self) -> Any:
        from scipy.interpolate import CubicSpline  # slow to import

        return CubicSpline(self.x, self.values)

    @cached_property
    def _quintic(self) -> Any:
        """Or a quadratic, where there are too few points."""
        from scipy.interpolate import PPoly, make_interp_spline

        degree = 5 if len(self.x) > 5 else 2
        return PPoly.from_spline(make_interp_spline(self.x, self.values, degree))


def tidied(points: Reals, place: Callable[[int], str]) -> Reals:
    """Points of shape (2, N) in ascending order, each once. `place` says where one was given."""
    if points.shape[1] > MOST_POINTS:
        raise InputError(f"it has over the limit of {MOST_POINTS} points. Keep fewer.")
    if (bad := np.flatnonzero(~np.isfinite(points).all(axis=0))).size:
        raise InputError(f"{place(bad[0])} holds NaN or an infinity. Leave that point out.")
    order = np.argsort(points[0], kind="stable")
    x, values = points = points[:, order]
    repeated = x[1:] == x[:-1]
    for n in np.flatnonzero(repeated & (values[1:] != values[:-1]))[:1]:
        raise InputError(
            f"{place(order[n + 1])} gives the value {values[n + 1]} at {x[n]}, and "
            f"{place(order[n])} gives {values[n]}. Keep one of the two."
        )
    if len(x) - repeated.sum() < FEWEST_POINTS:
        raise InputError(
            f"it has {len(x) - repeated.sum()} point(s), and a spline needs {FEWEST_POINTS}."
        )
    return points[:, np.append(True, ~repeated)]


def from_arrays(name: str, given: Sequence[Any]) -> Curve:
    """From the pair (x, values), or from a row for each point."""
    try:
        points = np.asarray(given)
        points = points.astype(float) if points.dtype.kind in "fiuO" else np.zeros(0)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or 2 not in points.shape:
        raise InputError("give a file, or two arrays (r, values) of real numbers and one length.")
    points = points if len(points) == 2 else points.T
    return Curve(name, *tidied(points, lambda n: f"index {n}"))
