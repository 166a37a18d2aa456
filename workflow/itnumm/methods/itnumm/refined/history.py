"""The levels of all the refinement steps, in columns that each follow one state by its overlaps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Integers, Reals

# Past this many overlaps for each state, in descending order, none is that with its parent.
CANDIDATES_PER_STATE = 40


class Series(NamedTuple):
    """L of the levels, on each step that has them all.

    Attributes:
        dtau: Shape (steps,).
        energies: Shape (steps, L).
        noise: What each is off by, for any other reason than Δτ and the spacing.
        overlaps: Those of each step's states with the ones before, (L, L), if they were kept.
    """

    dtau: Reals
    energies: Reals
    noise: Reals
    overlaps: tuple[Reals, ...]


@dataclass(frozen=True)
class History:
    """The same for all the levels of the last step. An entry is NaN before its state came in."""

    dtau: Reals
    energies: Reals
    noise: Reals
    overlaps: tuple[Reals, ...] = ()

    def extended(
        self, dtau: float, energies: Reals, noise: Reals, overlaps: Reals, *, keep_overlaps: bool
    ) -> "History":
        """The history with a further step, whose overlaps have the shape (new, old)."""
        parents = _parents(np.abs(overlaps))

        def in_new_order(table: Reals) -> Reals:
            """Each new state gets its parent's column, or NaN."""
            return np.pad(table, ((0, 0), (0, 1)), constant_values=np.nan)[:, parents]

        earlier_overlaps = (in_new_order(in_new_order(each).T).T for each in self.overlaps)
        return History(
            np.append(self.dtau, dtau),
            np.vstack([in_new_order(self.energies), energies]),
            np.vstack([in_new_order(self.noise), noise]),
            (*earlier_overlaps, in_new_order(overlaps)) if keep_overlaps else (),
        )

    def series(self, count: int) -> Series:
        """That of the lowest so many levels, from the step on which the last of them came in."""
        first = int(np.isnan(self.energies[:, :count]).any(axis=1).sum())
        overlaps = tuple(each[:count, :count] for each in self.overlaps[first:])
        return Series(
            self.dtau[first:], self.energies[first:, :count], self.noise[first:, :count], overlaps
        )

    def last_changes(self) -> Reals:
        """How far each level moved in the last step."""
        return np.nan_to_num(np.ptp(self.energies[-2:], axis=0))


def _parents(overlaps: Reals) -> Integers:
    """Pair each row with a column, the largest overlap first. A row that is left over gets -1."""
    rows, columns = overlaps.shape
    parents = np.full(rows, -1)
    is_taken = np.zeros(columns, dtype=bool)
    for entry in np.argsort(-overlaps, axis=None)[: CANDIDATES_PER_STATE * rows]:
        row, column = divmod(int(entry), columns)
        if parents[row] < 0 and not is_taken[column]:
            parents[row] = column
            is_taken[column] = True
    return parents
