"""The semiclassical number of levels below an energy in one coordinate: ∫ √(2m(E - V)) dx / π."""

import bisect
import math

import numpy as np

from itnumm.runtime.arrays import Reals


class WeylCount:
    """That integral as a sum over ascending points x, at which V and m are given."""

    def __init__(self, x: Reals, potential: Reals, masses: Reals) -> None:
        by_potential = np.argsort(potential, kind="stable")
        padded = np.concatenate([x[:1], x, x[-1:]])
        self._potential = potential[by_potential]
        self._widths = (padded[2:] - padded[:-2])[by_potential] / 2
        self._weights = self._widths * np.sqrt(2 * masses[by_potential]) / math.pi

    def count(self, energy: float) -> float:
        """The number of levels below the energy."""
        n = self._potential.searchsorted(energy)
        return float(self._weights[:n].dot(np.sqrt(energy - self._potential[:n])))

    def energy(self, count: float) -> float:
        """The energy below which there are so many. It errs upward where V is a staircase."""
        n = bisect.bisect(self._potential, count, key=self.count)
        if_flat = self._potential[n - 1] + (count / self._weights[:n].sum()) ** 2
        return float(min([if_flat, *self._potential[n : n + 1]]))

    def allowed_width(self, energy: float) -> float:
        """The total width of the classically allowed region."""
        return float(self._widths[: np.searchsorted(self._potential, energy, "right")].sum())

    def typical_mass(self, energy: float) -> float:
        """The square of the mean of √m over that region."""
        n = np.searchsorted(self._potential, energy, "right")
        return float((math.pi * self._weights[:n].sum() / self._widths[:n].sum()) ** 2 / 2)
