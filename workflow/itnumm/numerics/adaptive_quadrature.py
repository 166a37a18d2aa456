"""A quadrature along one coordinate, whose panels are halved wherever an integrand is rough."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from itnumm.numerics.polynomials import gauss_jacobi_rule
from itnumm.runtime.arrays import NOISE, Array, Reals, batches

# Gauss's rule with this many nodes is exact for two states on finite elements, which have the
# degree 20, times a polynomial of degree 7.
NODES = 24
# One panel may be off by this fraction of ∫ |integrand|. A thousand of them then leave nine digits.
PANEL_TOLERANCE = 1e-12
# This many halvings tame a singularity as strong as x^(-2/3).
MOST_HALVINGS = 120
MOST_OPEN_PANELS = 20_000
# The check looks this near to the ends of a panel, but never at them.
INSET = 1e-12


class AdaptiveRule(NamedTuple):
    """A rule that was fitted to some integrands.

    Attributes:
        x: The nodes, ascending.
        weights: Their weights.
        relative_error: The fraction of an integral that could not be settled.
        worst_place: Where most of that lies.
    """

    x: Reals
    weights: Reals
    relative_error: float
    worst_place: float


@cache
def _panel_rules() -> tuple[Reals, Reals, Reals]:
    """Nodes on (0, 1), Gauss's weights, and the weights of his rule's difference from Lobatto's.

    Lobatto's has nodes at the ends and in the middle, so no jump can hide from both.
    """
    t, weights = np.polynomial.legendre.leggauss(NODES)
    lobatto_nodes, lobatto_weights = gauss_jacobi_rule(0.0, 0.0, NODES)
    nodes = np.append((t + 1) / 2, lobatto_nodes.clip(INSET, 1 - INSET))
    return nodes, weights / 2, np.append(weights / 2, -lobatto_weights)


def adaptive_rule(integrands: Callable[[Reals], Array], edges: Reals, count: int) -> AdaptiveRule:
    """One rule for `count` functions, which map x of shape (X,) to (X, count), from first edges."""
    low = edges[:-1]
    high = edges[1:]
    settled_sizes = np.zeros(count)
    settled_panels = []
    relative_error = 0.0
    worst_place = 0.0
    for halving in range(MOST_HALVINGS):
        sizes, errors = _sizes_and_errors(integrands, low, high, count)
        scale = np.maximum(settled_sizes + sizes.sum(axis=0), np.finfo(float).tiny)
        is_rough = (errors > PANEL_TOLERANCE * scale).any(axis=1)

        # A panel that is rough however narrow holds a pole, and all of it is in doubt.
        is_narrowest = (halving == MOST_HALVINGS - 1) | (
            high - low < NOISE * np.maximum(high, -low)
        )
        is_given_up = is_rough & (is_narrowest | (is_rough.sum() > MOST_OPEN_PANELS))
        if is_given_up.any():
            doubts = np.where(is_narrowest[:, None], sizes, errors)
            fractions = (doubts[is_given_up] / scale).max(axis=1)
            relative_error += fractions.sum()
            worst_place = low[is_given_up][fractions.argmax()]
        is_rough &= ~is_given_up

        settled_sizes += sizes[~is_rough].sum(axis=0)
        settled_panels.append(np.column_stack([low, high])[~is_rough])
        if not is_rough.any():
            break
        middle = (low + high)[is_rough] / 2
        low = np.append(low[is_rough], middle)
        high = np.append(middle, high[is_rough])

    t, gauss_weights, _ = _panel_rules()
    low, high = np.sort(np.concatenate(settled_panels), axis=0).T[..., None]
    x = low + (high - low) * t[:NODES]
    weights = (high - low) * gauss_weights
    return AdaptiveRule(x.ravel(), weights.ravel(), float(relative_error), float(worst_place))


def _sizes_and_errors(
    integrands: Callable[[Reals], Array], low: Reals, high: Reals, count: int
) -> tuple[Reals, Reals]:
    """∫ |f| over each panel, and by how much the two rules differ there. Both (panel, count)."""
    t, gauss_weights, difference_weights = _panel_rules()
    widths = (high - low)[:, None]
    sizes = np.empty((len(low), count))
    errors = np.empty((len(low), count))
    for rows in batches(len(low), len(t) * count):
        x = low[rows, None] + widths[rows] * t
        values = integrands(x.ravel()).reshape(*x.shape, count)
        sizes[rows] = widths[rows] * (gauss_weights @ np.abs(values[:, :NODES]))
        errors[rows] = widths[rows] * np.abs(difference_weights @ values)
    return sizes, errors
