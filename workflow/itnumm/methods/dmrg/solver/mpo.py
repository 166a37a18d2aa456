"""Σ_a<b U(x_b - x_a) as a matrix product operator (MPO), whatever the pair potential U.

Two particles on either side of a third, at the distances s and t from it, have
U(s + t) ≈ Σ_c f_c(s) g_c(t). That is a singular value decomposition, weighted by how likely s and t
are. So a few channels c carry the field of all the particles on the left from gap to gap. They are
the bond of the MPO. Channel 0 is the field U(t) of the third particle itself, and the last holds
the energy so far.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import ROUNDING, Reals

# The distances beyond a neighbour are gathered in this many bins of equal ratios, which is twice
# the most channels.
DISTANCE_BINS = 96
# A smooth U needs a third of these channels, and for a rough one more would gain little.
MOST_CHANNELS = 48


class DistanceDistribution(NamedTuple):
    """Some `distances`, and as `weights` how many particles are expected at each."""

    distances: Reals
    weights: Reals


class PotentialMPO(NamedTuple):
    """The fitted operator.

    Attributes:
        tensors: One for each gap, of shape (point, channel in, channel out).
        error: A bound on what the channels that are left out add to an energy.
    """

    tensors: list[Reals]
    error: float


class _Channels(NamedTuple):
    """The channels at one particle.

    Attributes:
        sources: Distances behind the particle, the first of which is 0.
        charges: Each channel's field is that of these charges at the sources. (channel, source).
        projector: The matrix from a field at the distances ahead to the channels after the first.
        error: A bound on the energy that is lost.
    """

    sources: Reals
    charges: Reals
    projector: Reals = np.zeros((0, 0))
    error: float = 0.0


def fit_mpo(
    pair: Callable[[Reals], Reals],
    gaps: Sequence[DistanceDistribution],
    accuracy: float,
    harmless_error: float,
) -> PotentialMPO:
    """The MPO to this `accuracy` in an energy, and nowhere off by more than the harmless error."""
    accuracy_per_gap = accuracy / len(gaps)
    least_weight = accuracy_per_gap / harmless_error
    behind = _distances_to_earlier_particles(gaps[:-1], least_weight)
    ahead = _distances_to_earlier_particles(gaps[:0:-1], least_weight)[::-1]

    incoming = _Channels(sources=np.zeros(1), charges=np.ones((1, 1)))
    tensors: list[Reals] = []
    error = 0.0
    for gap, left, right in itertools.zip_longest(gaps, behind, ahead):
        is_last = right is None
        targets = np.append(0, [] if is_last else right.distances)
        # The field of each incoming channel at the next particle, and at the distances beyond it.
        distances = gap.distances[:, None, None] + incoming.sources[:, None] + targets
        fields = incoming.charges @ pair(distances)
        onward = np.zeros((*fields.shape[:2], 0))
        if not is_last:
            incoming = _fitted_channels(pair, left, right, accuracy_per_gap)
            error += incoming.error
            onward = np.pad(fields[..., 1:] @ incoming.projector, ((0, 0), (0, 0), (1, 0)))
            onward[:, 0, 0] = 1  # The next particle is the source of channel 0.
        tensor = np.concatenate([onward, fields[..., :1]], axis=2)
        if tensors:  # The energy so far is passed on.
            tensor = np.pad(tensor, ((0, 0), (0, 1), (0, 0)))
            tensor[:, -1, -1] = 1
        tensors.append(tensor)
    return PotentialMPO(tensors, error)


def _distances_to_earlier_particles(
    gaps: Sequence[DistanceDistribution], least_weight: float
) -> list[DistanceDistribution]:
    """From the particle after each gap to all those before it, as if the gaps were independent."""
    found: list[DistanceDistribution] = []
    for distances, weights in gaps:
        if found:
            sums = np.add.outer(found[-1].distances, distances).ravel()
            products = np.outer(found[-1].weights, np.maximum(weights, least_weight)).ravel()
            bins = np.digitize(sums, np.geomspace(sums.min(), sums.max(), DISTANCE_BINS))
            _, bins = np.unique(bins, return_inverse=True)
            totals = np.bincount(bins, products)
            distances = np.append(distances, np.bincount(bins, products * sums) / totals)
            weights = np.append(weights, totals)
        found.append(DistanceDistribution(distances, np.maximum(weights, least_weight)))
    return found


def _fitted_channels(
    pair: Callable[[Reals], Reals],
    left: DistanceDistribution,
    right: DistanceDistribution,
    accuracy: float,
) -> _Channels:
    """Decompose U(s + t), for the distances s to the left of a particle and t to its right."""
    left_roots = np.sqrt(left.weights)
    right_roots = np.sqrt(right.weights)
    kernel = left_roots[:, None] * pair(np.add.outer(left.distances, right.distances)) * right_roots
    f, singular_values, g = np.linalg.svd(kernel, full_matrices=False)
    singular_values[singular_values < ROUNDING * singular_values[0]] = 0
    # By the Cauchy-Schwarz inequality, this bounds the loss however the two sides are correlated.
    losses = np.cumsum(np.append(singular_values, 0)[::-1])[::-1] * np.hypot.reduce(left_roots)
    losses *= np.hypot.reduce(right_roots)
    count = min(int((losses > accuracy).sum()), MOST_CHANNELS)

    charges = np.pad(f[:, :count].T * left_roots, (1, 0))
    charges[0, 0] = 1
    projector = (g[:count] * right_roots).T / singular_values[:count]
    return _Channels(np.append(0, left.distances), charges, projector, float(losses[count]))
