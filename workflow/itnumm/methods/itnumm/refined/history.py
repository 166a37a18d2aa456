"""Each rung's levels, in columns that follow a state from rung to rung."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Integers, Reals

CANDIDATES = 40  # overlaps for each state: past those, none is of its parent


class Series(NamedTuple):
    """Some of the levels, on each rung that has them all."""

    dtau: Reals  # (rungs,)
    energies: Reals  # (rungs, L)
    noise: Reals  # (rungs, L): what each is off by, for any other reason than Δτ and the spacing
    overlaps: tuple[Reals, ...]  # (L, L) of each rung's states with those before, if kept


@dataclass(frozen=True)
class History:
    dtau: Reals  # (rungs,)
    energies: Reals  # (rungs, B), NaN before a state came in
    noise: Reals  # (rungs, B)
    overlaps: tuple[Reals, ...] = ()

    def extended(
        self, dtau: float, energies: Reals, noise: Reals, overlaps: Reals, *, keep: bool
    ) -> "History":
        """With a further rung. `keep` keeps its overlaps with the last one, shape (new, old)."""
        parents = _parents(np.abs(overlaps))

        def followed(table: Reals) -> Reals:
            return np.pad(table, ((0, 0), (0, 1)), constant_values=np.nan)[:, parents]

        earlier = (followed(followed(each).T).T for each in self.overlaps)
        return History(
            np.append(self.dtau, dtau),
            np.vstack([followed(self.energies), energies]),
            np.vstack([followed(self.noise), noise]),
            (*earlier, followed(overlaps)) if keep else (),
        )

    def series(self, count: int) -> Series:
        """Of the first levels, from the rung on which the last of them came in."""
        first, own = int(np.isnan(self.energies[:, :count]).any(axis=1).sum()), slice(count)
        overlaps = tuple(each[own, own] for each in self.overlaps[first:])
        return Series(
            self.dtau[first:], self.energies[first:, own], self.noise[first:, own], overlaps
        )

    def drift(self) -> Reals:
        """How far each level moved on the last rung."""
        return np.nan_to_num(np.ptp(self.energies[-2:], axis=0))


def _parents(overlaps: Reals) -> Integers:
    """Pair each row with a column, largest overlap first. A row left over gets -1."""
    parents, taken = np.full(len(overlaps), -1), np.zeros(overlaps.shape[1], dtype=bool)
    for flat in np.argsort(-overlaps, axis=None)[: CANDIDATES * len(overlaps)]:
        row, column = divmod(int(flat), overlaps.shape[1])
        if parents[row] < 0 and not taken[column]:
            parents[row], taken[column] = column, True
    return parents
