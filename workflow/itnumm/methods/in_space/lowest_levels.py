"""Converge the lowest levels of several sectors together.

It is not known beforehand how many of them each sector has. So each also follows a level or more
above the wanted ones, until those are clearly higher.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from itnumm.convergence.sector_solver import NO_LEVELS, Levels, SectorSolver
from itnumm.runtime.arrays import Integers, Reals

# A sector follows one spare level, and one more for each so many that are wanted of it.
WANTED_PER_SPARE = 4
# A spare level is let go once it is above the wanted ones by this many times its error bar.
CLEAR_GAP = 10


@dataclass
class _Followed:
    """The progress in one sector.

    Attributes:
        solver: The sector's.
        available: The most levels that it may still give.
        count: The number of levels that it is to follow.
        levels: The last estimates of those that it does follow.
    """

    solver: SectorSolver
    available: float
    count: int
    levels: Levels = NO_LEVELS


class LowestLevels:
    """The lowest `wanted` levels of the `solvers`, each of which has so many `available`.

    If the `threshold` is finite, the solvers come from a `BoundLevelSearch`.
    """

    def __init__(
        self,
        solvers: Sequence[SectorSolver],
        available: Sequence[float],
        wanted: int,
        accuracy: float,
        threshold: float,
    ) -> None:
        self._wanted = int(min(wanted, sum(available)))
        self._accuracy = accuracy
        share = math.ceil(self._wanted / len(solvers))
        self._sectors = []
        for solver, most in zip(solvers, available, strict=True):
            if not solver.may_skip_levels or (wanted == 1 and solver.sector.is_nodeless):
                most = min(most, wanted)
            count = min(most, _with_spares(share if most == math.inf else wanted))
            if math.isfinite(threshold):
                solver.release(int(count), threshold)
            self._sectors.append(_Followed(solver, most, int(count)))

    @property
    def _energies(self) -> Reals:
        return np.concatenate([sector.levels.energies for sector in self._sectors])

    @property
    def order(self) -> Integers:
        """The places of the wanted levels among those of all the sectors in a row."""
        return np.argsort(self._energies, kind="stable")[: self._wanted]

    @property
    def counts(self) -> list[int]:
        """How many of the wanted levels each sector has."""
        sizes = [len(sector.levels.energies) for sector in self._sectors]
        owners = np.repeat(np.arange(len(sizes)), sizes)
        return [int(count) for count in np.bincount(owners[self.order], minlength=len(sizes))]

    @property
    def energies(self) -> Reals:
        return self._energies[self.order]

    @property
    def errors(self) -> Reals:
        """Their error bars, which allow for a higher level falling below one of them."""
        own = np.concatenate([sector.levels.errors for sector in self._sectors])
        if_all_lower = np.sort(self._energies - own)[: self._wanted]
        return np.maximum(own[self.order], self.energies - if_all_lower)

    @property
    def size(self) -> int:
        """The number of basis functions in all."""
        return sum(sector.solver.size for sector in self._sectors)

    @property
    def may_lack_levels(self) -> bool:
        return any(self._needs_more_levels(sector) for sector in self._sectors)

    @property
    def reason_to_stop(self) -> str:
        """That of a sector which needs a further step, if none of those can take one."""
        reasons = [sector.solver.reason_to_stop for sector in self._unfinished]
        return reasons[0] if reasons and all(reasons) else ""

    @property
    def is_finished(self) -> bool:
        return not self._unfinished

    def _needs_more_levels(self, sector: _Followed) -> bool:
        return len(sector.levels.energies) < sector.count

    @property
    def _unfinished(self) -> list[_Followed]:
        """The sectors that lack a level, or have one that makes an error bar too large."""
        cut = self.energies[-1] if len(self._energies) else math.inf

        def is_rough(levels: Levels) -> bool:
            return bool((levels.floors < np.minimum(levels.energies, cut) - self._accuracy).any())

        return [
            each for each in self._sectors if self._needs_more_levels(each) or is_rough(each.levels)
        ]

    def step(self) -> None:
        """Refine each sector that needs it, and settle how many levels each follows next."""
        for sector in self._unfinished:
            if self._needs_more_levels(sector) or not sector.solver.reason_to_stop:
                sector.levels = sector.solver.refine(sector.count, self._accuracy)
        highest = self.energies[-1] + self.errors[-1]
        for sector, wanted in zip(self._sectors, self.counts, strict=True):
            energies, errors, _ = sector.levels
            is_clear = energies - CLEAR_GAP * errors > highest
            if is_clear.any():
                sector.available = sector.count = int(is_clear.argmax())
                sector.levels = Levels(*(each[: sector.count] for each in sector.levels))
            elif wanted == sector.count:
                more = min(_with_spares(wanted + 1), self._wanted + 1)
                sector.count = int(min(sector.available, more))


def _with_spares(count: int) -> int:
    return count + 1 + count // WANTED_PER_SPARE
