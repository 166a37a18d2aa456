"""Where a ring joins a function's two ends, which may differ, as those of a sawtooth do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itnumm.formulas.parser import FUNCTIONS
from itnumm.runtime.arrays import Reals

INSET = 1e-12  # of the ring, at which its ends are read
AROUND = np.linspace(INSET, 1 - INSET, 33)  # shares of the ring
ELSEWHERE = np.array([-1.7, -0.4, 0.3, 0.9, 2.3])  # values of the other coordinates
MISMATCH = 1e-4  # of the function's size: less comes of a rounded period, and is left to the bars


class Seam(NamedTuple):
    axis: int
    low: float
    high: float

    def moved(self, q: tuple[Reals, ...], share: Reals | float) -> list[Reals]:
        """The points, with this coordinate at a share of the way round."""
        place = self.low + (self.high - self.low) * share + np.zeros_like(q[self.axis])
        return [place if a == self.axis else each for a, each in enumerate(q)]


def is_torn(function: Callable[..., Reals], seam: Seam, dimension: int) -> bool:
    others = (np.roll(ELSEWHERE, a)[:, None] + 0 * AROUND for a in range(dimension))
    values = function(*seam.moved(tuple(others), AROUND))
    with np.errstate(invalid="ignore"):
        jumps = np.abs(values[:, -1] - values[:, 0])
        return bool((jumps > MISMATCH * np.abs(values).max(axis=1)).any())


@dataclass(frozen=True)
class Mended:
    """A function on its ring, with the jump at the seam spread as erf(d / width)."""

    evaluate: Callable[..., Any]
    seam: Seam
    width: float

    def __call__(self, *q: Reals) -> Reals:
        first, last = (self.evaluate(*self.seam.moved(q, share)) for share in (INSET, 1 - INSET))
        erf, (a, low, high) = FUNCTIONS["erf"][0], self.seam
        share = (erf((high - q[a]) / self.width) - erf((q[a] - low) / self.width)) / 2
        change = np.nan_to_num((last - first) * share, posinf=0, neginf=0)
        return np.asarray(self.evaluate(*q) + change)
