"""What a function's values at a few points say of its slope, its smoothness and its singularities.

Every method asks these questions of a potential, each at its own points. All arrays hold the
values of one function along their last axis.
"""

from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Integers, Mask, Reals

# A smooth function changes across both sides of a point by twice its change on one. A change of
# more than this many times that on the gentler side is taken for a jump.
LARGEST_SMOOTH_RATIO = 4
# Rounding in a polynomial through a few values comes to this fraction of them.
FIT_ROUNDING = 1e-11


def central_difference(below: Reals, here: Reals, above: Reals) -> Reals:
    """above - below, without any jump that lies on only one side of the point."""
    limit = LARGEST_SMOOTH_RATIO * np.fmin(np.abs(above - here), np.abs(here - below))
    return np.clip(above - below, -limit, limit)


def roughness(values: Reals, order: int) -> Reals:
    """The amplitude of what varies too fast for equally spaced points, around each of them.

    This is |Δⁿf| / 2ⁿ for the order n. It vanishes for a polynomial of lower degree, and is 1 for
    a wave of unit amplitude that changes its sign from point to point. So it shows a jump, a kink
    or noise. The last axis becomes shorter by n.
    """
    return np.asarray(np.abs(np.diff(values, order)) / 2**order)


def allowed_misfit(values: Reals, factor: float) -> Reals:
    """By how much a smooth function may depart from a polynomial through these values.

    That is `factor` times their roughness of the fourth order, plus rounding. A larger misfit
    between the points shows a jump, a kink or a spike.
    """
    smooth_part = factor * roughness(values, 4).max(axis=-1)
    return np.asarray(smooth_part + FIT_ROUNDING * np.abs(values).max(axis=-1))


@np.errstate(all="ignore")
def local_powers(distances: Reals, values: Reals) -> Reals:
    """The power p in f ∝ d^p, between each two neighbouring distances d from a singular point.

    It is NaN where f changes its sign. The last axis becomes shorter by one.
    """
    value_ratios = values[..., 1:] / values[..., :-1]
    distance_ratios = distances[..., 1:] / distances[..., :-1]
    return np.asarray(np.log(value_ratios) / np.log(distance_ratios))


def local_powers_above_a_constant(distances: Reals, values: Reals) -> Reals:
    """The power p in f = c + a d^p, which is 0 for a logarithm, at distances in equal ratios.

    The last axis becomes shorter by two.
    """
    return local_powers(distances[..., 1:], np.diff(values))


def oblique_direction(dimension: int) -> Reals:
    """A direction in which to probe, which lies along no axis and no plane such as x = y."""
    return np.sqrt(np.arange(1, dimension + 1))


class MonotonicRuns(NamedTuple):
    """The stretches on which a sequence rises or falls, without the plateaus between them.

    Attributes:
        first: The index at which each begins.
        last: The index at which each ends.
        rises: Whether it goes up. These alternate.
    """

    first: Integers
    last: Integers
    rises: Mask


def monotonic_runs(values: Reals, is_step: Mask) -> MonotonicRuns:
    """Split a sequence at its minima and maxima.

    Args:
        values: The sequence, shape (X,).
        is_step: Whether each value differs from the next by enough to count, shape (X - 1,).
    """
    steps = np.flatnonzero(is_step)
    goes_up = (values[1:] > values[:-1])[steps]
    if not steps.size:
        return MonotonicRuns(steps, steps, goes_up)
    turns = np.flatnonzero(goes_up[1:] != goes_up[:-1])
    starts = np.append(0, turns + 1)
    return MonotonicRuns(steps[starts], steps[np.append(turns, -1)] + 1, goes_up[starts])
