"""Where a ring joins a function's two ends, which may differ, as those of a sawtooth do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itnumm.formulas.parser import FUNCTIONS
from itnumm.runtime.arrays import Reals

# The ends of a ring are read this fraction of its length inside them.
INSET = 1e-12
# The function's size is taken at these fractions of the way round.
AROUND = np.linspace(INSET, 1 - INSET, 33)
# The other coordinates take these values meanwhile, of which none is special.
OTHER_COORDINATES = np.array([-1.7, -0.4, 0.3, 0.9, 2.3])
# A jump by less than this fraction of the function's size comes from a rounded period. It is left
# to the error bars.
LEAST_JUMP = 1e-4


class PeriodicBoundary(NamedTuple):
    """Along this `axis`, the ends `low` and `high` are the same place."""

    axis: int
    low: float
    high: float

    def moved(self, q: tuple[Reals, ...], fraction: Reals | float) -> list[Reals]:
        """The points, with this coordinate at a fraction of the way round."""
        place = self.low + (self.high - self.low) * fraction + np.zeros_like(q[self.axis])
        return [place if a == self.axis else each for a, each in enumerate(q)]


def is_discontinuous(
    function: Callable[..., Reals], boundary: PeriodicBoundary, dimension: int
) -> bool:
    """Whether a function of so many coordinates jumps at the boundary."""
    others = (np.roll(OTHER_COORDINATES, a)[:, None] + 0 * AROUND for a in range(dimension))
    values = function(*boundary.moved(tuple(others), AROUND))
    with np.errstate(invalid="ignore"):
        jumps = np.abs(values[:, -1] - values[:, 0])
        return bool((jumps > LEAST_JUMP * np.abs(values).max(axis=1)).any())


@dataclass(frozen=True)
class SmoothedAtBoundary:
    """A function on its ring, with the jump at the boundary spread as erf(distance / width)."""

    evaluate: Callable[..., Any]
    boundary: PeriodicBoundary
    width: float

    def __call__(self, *q: Reals) -> Reals:
        first = self.evaluate(*self.boundary.moved(q, INSET))
        last = self.evaluate(*self.boundary.moved(q, 1 - INSET))
        erf, _ = FUNCTIONS["erf"]
        a, low, high = self.boundary
        fraction = (erf((high - q[a]) / self.width) - erf((q[a] - low) / self.width)) / 2
        change = np.nan_to_num((last - first) * fraction, posinf=0, neginf=0)
        return np.asarray(self.evaluate(*q) + change)
