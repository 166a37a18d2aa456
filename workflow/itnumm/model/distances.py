"""The distances that an operator may depend on, for particles in a plane or in space.

They are r1, r2, ... from the centre, and then r12, r13, ..., r23, ... between two particles, with
the particles numbered in the user's order.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Reals


class Distances(NamedTuple):
    """The `names` of V distances, and their `forms`, shape (V, N). Each is |Σ_a form_a r_a|."""

    names: tuple[str, ...]
    forms: Reals

    def position_of(self, *particles: int) -> int:
        """That of one particle's distance from the centre, or of that between two."""
        chosen = np.isin(np.arange(self.forms.shape[1]), particles)
        return int(((self.forms != 0) == chosen).all(axis=1).argmax())


def distances_between(user_order: Sequence[int]) -> Distances:
    """Those of particles that have these positions in the user's order."""
    singles = np.eye(len(user_order))[np.argsort(user_order)]
    pairs = list(itertools.combinations(range(len(singles)), 2))
    names = [f"r{a + 1}" for a in range(len(singles))] + [f"r{a + 1}{b + 1}" for a, b in pairs]
    return Distances(
        tuple(names), np.array([*singles, *(singles[b] - singles[a] for a, b in pairs)])
    )
