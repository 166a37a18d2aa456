"""The classical Boltzmann distribution of a one-body potential, and its quantiles."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from itnumm.errors import InputError
from itnumm.runtime.arrays import TINY, Reals

# The distribution ends where its exponent passes this. exp(-45) is below rounding.
NEGLIGIBLE_EXPONENT = 45.0
# That end is looked for at these multiples of a well's length, which are 2% apart.
TRIED_DISTANCES = np.logspace(-1, 9, 1001)
# With this many points in its spline, and Newton steps on that, a quantile is good to 1e-8.
SPLINE_POINTS = 2**14 + 1
NEWTON_STEPS = 3
# The ends move inward by this fraction of the range, since V may be singular at a bound.
INSET = 1e-9


class Boltzmann:
    """p(x) = exp(-Δτ V(x)) / Z between the bounds, which may be infinite.

    The `wells` are places where V is low, and `length` is their size.
    """

    def __init__(
        self,
        potential: Callable[[Reals], Reals],
        dtau: float,
        bounds: Reals,
        wells: Reals,
        length: float,
    ) -> None:
        floor = potential(wells).min()
        self._exponent = lambda x: dtau * (potential(x) - floor)
        low = self._end(wells.min(), -length, bounds[0])
        high = self._end(wells.max(), length, bounds[1])
        self._x = np.linspace(low, high, SPLINE_POINTS)
        self._x[[0, -1]] += INSET * (high - low) * np.array([1, -1])
        values = np.exp(-self._exponent(self._x))
        if not np.isfinite(values).all():
            where = self._x[~np.isfinite(values)][0]
            raise InputError(
                f"the potential is NaN, or falls without bound, at {where:.6g}, which is on "
                "the mesh. Correct the formula, or keep the mesh away with bounds."
            )
        self._cumulative = CubicSpline(self._x, values).antiderivative()
        self._total = float(self._cumulative(self._x[-1]))

    def _end(self, start: float, length: float, bound: float) -> float:
        """Where the distribution has died away on one side, or the bound if that is nearer."""
        x = start + length * TRIED_DISTANCES
        x = x[(bound - x) * length > 0]
        gone = np.flatnonzero(self._exponent(x) > NEGLIGIBLE_EXPONENT)
        if gone.size:
            return float(x[gone[0]])
        if np.isinf(bound):
            raise InputError(
                "the potential does not confine exp(-dtau V), so there is no distribution to "
                "sample. Give the system bounds, or give the row a tolerance."
            )
        return bound

    def density(self, x: Reals) -> Reals:
        """p(x)."""
        return np.exp(-self._exponent(x)) / self._total

    def quantile(self, u: Reals) -> Reals:
        """The x at which the cumulative distribution reaches u."""
        table = np.maximum.accumulate(self._cumulative(self._x))
        x = np.interp(u * self._total, table, self._x)
        cell = self._x[1] - self._x[0]
        for _ in range(NEWTON_STEPS):
            slope = np.maximum(self._cumulative(x, 1), TINY)
            x -= np.clip((self._cumulative(x) - u * self._total) / slope, -cell, cell)
        return x
