"""The projector onto the exchange symmetry of a sector, as a sum over permutations.

    (Yψ)(r_0, r_1, ...) = Σ_P y_P ψ(r_P0, r_P1, ...)

For n bosons, y_P is 1/n!. Fermions of spin 1/2 have a spin function χ with the total spin S, and

    y_P = (f / n!) sign(P) ⟨χ| P |χ⟩,

where f is the number of multiplets with that S. χ is the part with that S of |↑...↑↓...↓⟩. So Yψ is
the amplitude for the first particles to be up and the others down. Y is Hermitian, Y² = Y, and each
multiplet gives one function.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from itnumm.model.cluster import Identical
from itnumm.runtime.arrays import NOISE, Integers, Reals


class Symmetriser(NamedTuple):
    """G permutations of n + 1 bodies, the first of which is the identity.

    Attributes:
        permutations: Shape (G, n + 1).
        weights: y_P, shape (G,).
    """

    permutations: Integers
    weights: Reals

    @property
    def matrices(self) -> Reals:
        """The T for which a permutation turns the vectors x into T x. Shape (G, n, n)."""
        from_body_0 = np.eye(self.permutations.shape[1])[:, 1:]
        moved = from_body_0[self.permutations]
        return np.asarray(moved[:, 1:] - moved[:, :1])


def symmetriser(size: int, groups: Sequence[Identical]) -> Symmetriser:
    """The projector for so many bodies, among which these groups are identical."""
    permutations = []
    weights = []
    each_group = [_terms(len(group.bodies), group.spin, group.up) for group in groups]
    for terms in itertools.product(*each_group):
        permutation = np.arange(size)
        for group, (order, _) in zip(groups, terms, strict=True):
            permutation[list(group.bodies)] = [group.bodies[a] for a in order]
        permutations.append(permutation)
        weights.append(math.prod(weight for _, weight in terms))
    return Symmetriser(np.array(permutations), np.array(weights, dtype=float))


@cache
def _terms(count: int, spin: float | None, up: int) -> list[tuple[tuple[int, ...], float]]:
    """Each permutation of one group whose weight is not zero, and that weight."""
    orders = list(itertools.permutations(range(count)))
    if spin is None:
        return [(order, 1 / len(orders)) for order in orders]
    projections, multiplets = _spin_projections(count, spin, up)
    terms = []
    for order in orders:
        inversions = sum(a > b for a, b in itertools.combinations(order, 2))
        overlap = projections[frozenset(order[:up])] / projections[frozenset(range(up))]
        if abs(overlap) > NOISE:
            terms.append((order, (-1) ** inversions * overlap * multiplets / len(orders)))
    return terms


def _spin_projections(count: int, spin: float, up: int) -> tuple[dict[frozenset[int], float], int]:
    """The part of |↑...↑↓...↓⟩ with the total spin S, by which particles are up in it. Then f."""
    choices = [frozenset(each) for each in itertools.combinations(range(count), up)]
    # S² is S_z² + n/2, plus the exchanges of an up spin with a down one.
    exchanges = np.array([[len(a - b) == 1 for b in choices] for a in choices], dtype=float)
    squares, vectors = np.linalg.eigh(exchanges)
    squares += (up - count / 2) ** 2 + count / 2
    own = vectors[:, np.isclose(squares, spin * (spin + 1))]
    return dict(zip(choices, (own @ own[0]).tolist(), strict=True)), own.shape[1]
