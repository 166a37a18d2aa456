"""Points all over a system's domain, on every length scale, at which to try its formulas."""

from collections.abc import Sequence

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.model.domain import Domain
from itnumm.runtime.arrays import Reals

# This many points put eight into each decade of a coordinate, on either side.
POINTS = 320
# An open coordinate is sampled between these powers of ten, from an atom in metres to far beyond
# any ordinary size.
SMALLEST_DECADE = -12
LARGEST_DECADE = 6
# No point is closer to an end than this fraction of its coordinate, so that its distance has
# digits.
NEAREST_TO_AN_END = 1e-6
# So many of the places that the formulas name are tried too.
MOST_NAMED_PLACES = 40


def sample_points(domain: Domain, functions: Sequence[Function]) -> Reals:
    """The points, which lie strictly between the ends. The more ordinary come first. (N, D)."""
    ends = domain.ends
    dimension = len(ends)
    rng = np.random.default_rng(0)
    fractions = (np.arange(POINTS) + rng.uniform(0.1, 0.9, (dimension, POINTS))) / POINTS
    # In the first set all coordinates have one size, and in the second they have any.
    fractions = np.hstack([fractions, rng.permuted(fractions, axis=1)])
    columns = [
        _along(low, high, row, rng) for (low, high), row in zip(ends, fractions, strict=True)
    ]
    points = np.column_stack(columns)
    points = points[np.argsort(np.abs(np.log(np.abs(points))).max(axis=1), kind="stable")]

    programs = [function.program for function in functions[:MOST_NAMED_PLACES]]
    named = [features.centres(each, dimension) for each in programs if each]
    places = np.unique(np.concatenate([points[:1], *named]), axis=0)[:MOST_NAMED_PLACES]
    points = np.concatenate([points, places[places.any(axis=1)] * (1 + NEAREST_TO_AN_END)])
    margins = NEAREST_TO_AN_END * np.abs(np.where(np.isfinite(ends), ends, 0))
    is_inside = (ends[:, 0] + margins[:, 0] < points) & (points < ends[:, 1] - margins[:, 1])
    return points[is_inside.all(axis=1)] if is_inside.all(axis=1).any() else points[:POINTS]


def _along(low: float, high: float, fractions: Reals, rng: np.random.Generator) -> Reals:
    if np.isfinite(high - low):
        return low + (high - low) * rng.permuted(fractions)
    distances = 10 ** (SMALLEST_DECADE + (LARGEST_DECADE - SMALLEST_DECADE) * fractions)
    if np.isfinite(low):
        return low + distances
    if np.isfinite(high):
        return high - distances
    return np.asarray(distances * rng.choice([-1, 1], len(distances)))
