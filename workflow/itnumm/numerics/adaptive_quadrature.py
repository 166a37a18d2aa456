"""A quadrature along one coordinate, with panels halved wherever the integrand is rough."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.elements import DEGREE, shape
from itnumm.runtime.arrays import NOISE, Array, Reals, batches

NODES = DEGREE + 4  # of Gauss's rule: exact for two states times a polynomial of degree 7
GOAL = 1e-12  # of ∫ |integrand|, for one panel. A thousand of them then leave nine digits.
ROUNDS, MOST_PANELS = 120, 20_000  # halvings, which tame x^(-2/3), and panels open at once
INSET = 1e-12  # of a panel: the check looks so near to its ends, but never at them


class Panels(NamedTuple):
    x: Reals  # ascending
    weights: Reals
    doubt: float  # the share of an integral that is still open,
    worst: float  # and where


@cache
def _rules() -> tuple[Reals, Reals, Reals]:
    """Nodes on (0, 1), Gauss's weights, and those of its difference from Lobatto's.

    That has nodes at the ends and in the middle, so no jump can hide from both.
    """
    t, weights = np.polynomial.legendre.leggauss(NODES)
    check = shape(0.0, 0.0, NODES)
    nodes = np.append((t + 1) / 2, check.nodes.clip(INSET, 1 - INSET))
    return nodes, weights / 2, np.append(weights / 2, -check.weights)


def adapted(integrands: Callable[[Reals], Array], edges: Reals, count: int) -> Panels:
    """For `count` functions at once, from x of shape (X,) to (X, count)."""
    (t, gauss, difference), low, high = _rules(), edges[:-1], edges[1:]
    settled, done, doubt, worst = np.zeros(count), [], 0.0, 0.0
    for attempt in range(ROUNDS):
        widths = (high - low)[:, None]
        sizes, errors = np.empty((2, len(low), count))
        for rows in batches(len(low), len(t) * count):
            x = low[rows, None] + widths[rows] * t
            values = integrands(x.ravel()).reshape(*x.shape, count)
            sizes[rows] = widths[rows] * (gauss @ np.abs(values[:, :NODES]))
            errors[rows] = widths[rows] * np.abs(difference @ values)
        scale = np.maximum(settled + sizes.sum(axis=0), np.finfo(float).tiny)
        rough = (errors > GOAL * scale).any(axis=1)
        # What is rough however narrow holds a pole, and all of it is in doubt.
        narrow = (attempt == ROUNDS - 1) | (widths < NOISE * np.maximum(high, -low)[:, None])
        stuck = rough & (narrow[:, 0] | (rough.sum() > MOST_PANELS))
        if stuck.any():
            shares = (np.where(narrow, sizes, errors)[stuck] / scale).max(axis=1)
            doubt, worst = doubt + shares.sum(), low[stuck][shares.argmax()]
        rough &= ~stuck
        settled += sizes[~rough].sum(axis=0)
        done.append(np.column_stack([low, high])[~rough])
        if not rough.any():
            break
        middle = (low + high)[rough] / 2
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
    low, high = np.sort(np.concatenate(done), axis=0).T[..., None]
    x, weights = low + (high - low) * t[:NODES], (high - low) * gauss
    return Panels(x.ravel(), weights.ravel(), float(doubt), float(worst))
