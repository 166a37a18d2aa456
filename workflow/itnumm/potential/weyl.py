"""How many levels lie below an energy in one coordinate, roughly: ∫ √(2m(E - V)) dx / π."""

import bisect
import math

import numpy as np

from itnumm.runtime.arrays import Reals


class Weyl:
    """From V and m at ascending points."""

    def __init__(self, x: Reals, heights: Reals, masses: Reals) -> None:
        order, padded = np.argsort(heights, kind="stable"), np.concatenate([x[:1], x, x[-1:]])
        self._heights, self._widths = heights[order], (padded[2:] - padded[:-2])[order] / 2
        self._weights = self._widths * np.sqrt(2 * masses[order]) / math.pi

    def count(self, energy: float) -> float:
        n = self._heights.searchsorted(energy)
        return float(self._weights[:n].dot(np.sqrt(energy - self._heights[:n])))

    def energy(self, count: float) -> float:
        """Below which there are so many. It errs upward where V is a staircase."""
        n = bisect.bisect(self._heights, count, key=self.count)
        flat = self._heights[n - 1] + (count / self._weights[:n].sum()) ** 2
        return float(min([flat, *self._heights[n : n + 1]]))

    def width(self, energy: float) -> float:
        """Of all the places where V is no higher."""
        return float(self._widths[: np.searchsorted(self._heights, energy, "right")].sum())

    def typical_mass(self, energy: float) -> float:
        """The square of the mean of √m over those places."""
        n = np.searchsorted(self._heights, energy, "right")
        return float((math.pi * self._weights[:n].sum() / self._widths[:n].sum()) ** 2 / 2)
