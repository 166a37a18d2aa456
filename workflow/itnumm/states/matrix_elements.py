"""What the two ways to a matrix element have in common."""

from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Array, Reals


class Integrals(NamedTuple):
    """⟨ψ_n| f |ψ'_m⟩, and what there is to say against them."""

    values: Array  # (states, the other's states)
    left_out: float  # the most of any state's weight that lies where f is not finite,
    gap: Reals  # and such a point, (D,)
    doubt: float  # roughly, the share by which f's roughness could put them off


def finite_part(f: Reals) -> tuple[Reals, Array]:
    """f with 0 wherever it is not finite, and those places."""
    missing = ~np.isfinite(f)
    return np.where(missing, 0, f), missing


def typical(points: Reals, weights: Reals) -> Reals:
    """The point halfway through the weights."""
    return np.asarray(points[np.searchsorted(np.cumsum(weights), np.cumsum(weights)[-1] / 2)])
