"""Σ_a<b U(x_b - x_a) as a product of matrices, one for each gap, whatever the pair potential U.

Two particles on either side of a third, at the distances s and t from it, have
U(s + t) ≈ Σ_c f_c(s) g_c(t). That is a singular value decomposition, weighted by how likely s and t
are. So a few channels c carry the field of all the particles on the left from gap to gap.
Channel 0 is the field U(t) of the third particle itself, and the last holds the energy so far.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import ROUNDING, Reals

BINS = 96  # of the distances beyond a neighbour, in equal ratios: twice the most channels
MOST_CHANNELS = 48  # a smooth U needs a third of these, and for a rough one more gain little


class Spread(NamedTuple):
    """Distances, and how many particles are expected at each."""

    distances: Reals
    weights: Reals


class Couplings(NamedTuple):
    matrices: list[Reals]  # each (point, channel in, channel out)
    error: float  # a bound on what the channels that are left out add to an energy


def fit_couplings(
    pair: Callable[[Reals], Reals], gaps: Sequence[Spread], accuracy: float, harmless: float
) -> Couplings:
    """To this `accuracy` in an energy, and nowhere off by more than the energy `harmless`."""
    share = accuracy / len(gaps)
    behind, ahead = (_spreads(each, share / harmless) for each in (gaps[:-1], gaps[:0:-1]))
    # Each channel's field is that of charges at some distances behind the gap.
    charges: Reals = np.ones((1, 1))
    sources, matrices, error = np.zeros(1), list[Reals](), 0.0
    for gap, left, right in itertools.zip_longest(gaps, behind, ahead[::-1]):
        t = np.append(0, [] if right is None else right.distances)
        fields = charges @ pair(gap.distances[:, None, None] + sources[:, None] + t)
        onward = np.zeros((*fields.shape[:2], 0))
        if right is not None:
            own, projector, lost = _channels(pair, left, right, share)
            sources, charges, error = np.append(0, left.distances), own, error + lost
            onward = np.pad(fields[..., 1:] @ projector, ((0, 0), (0, 0), (1, 0)))
            onward[:, 0, 0] = 1
        matrix = np.concatenate([onward, fields[..., :1]], axis=2)
        if matrices:
            matrix = np.pad(matrix, ((0, 0), (0, 1), (0, 0)))
            matrix[:, -1, -1] = 1
        matrices.append(matrix)
    return Couplings(matrices, error)


def _spreads(gaps: Sequence[Spread], floor: float) -> list[Spread]:
    """From the particle after each gap to all those before it, as if the gaps were independent."""
    spreads = list[Spread]()
    for distances, weights in gaps:
        if spreads:
            sums = np.add.outer(spreads[-1].distances, distances).ravel()
            products = np.outer(spreads[-1].weights, np.maximum(weights, floor)).ravel()
            bins = np.digitize(sums, np.geomspace(sums.min(), sums.max(), BINS))
            bins = np.unique(bins, return_inverse=True)[1]
            totals = np.bincount(bins, products)
            distances = np.append(distances, np.bincount(bins, products * sums) / totals)
            weights = np.append(weights, totals)
        spreads.append(Spread(distances, np.maximum(weights, floor)))
    return spreads


def _channels(
    pair: Callable[[Reals], Reals], left: Spread, right: Spread, accuracy: float
) -> tuple[Reals, Reals, float]:
    """Each channel's charges, the matrix from a field at `right` to the channels, and the loss."""
    rows, columns = np.sqrt(left.weights), np.sqrt(right.weights)
    kernel = rows[:, None] * pair(np.add.outer(left.distances, right.distances)) * columns
    f, values, g = np.linalg.svd(kernel, full_matrices=False)
    values[values < ROUNDING * values[0]] = 0
    # By Cauchy and Schwarz, however the two sides are correlated
    losses = np.cumsum(np.append(values, 0)[::-1])[::-1] * np.hypot.reduce(rows)
    losses *= np.hypot.reduce(columns)
    count = min(int((losses > accuracy).sum()), MOST_CHANNELS)
    charges = np.pad(f[:, :count].T * rows, (1, 0))
    charges[0, 0] = 1
    return charges, (g[:count] * columns).T / values[:count], float(losses[count])
