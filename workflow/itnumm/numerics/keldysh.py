"""The Rytova-Keldysh potential between two charges in a thin sheet.

    keldysh(r, r₀) = π [H₀(r/r₀) - Y₀(r/r₀)] / 2r₀ = ∫₀^∞ exp(-s) ds / √(r² + r₀² s²)

H₀ is Struve's function, Y₀ is Bessel's, and r₀ is the screening length.
"""

from functools import cache
from typing import Any

import numpy as np

from itnumm.runtime.arrays import Reals

# From this r/r₀ on, H₀ and Y₀ begin to cancel, and so many Laguerre nodes give the integral to
# rounding.
INTEGRATED_FROM = 4.0
NODES = 48


@cache
def _laguerre_rule() -> tuple[Reals, Reals]:
    from scipy.special import roots_laguerre

    nodes, weights = roots_laguerre(NODES)
    return nodes, weights


def keldysh(r: Any, screening_length: Any) -> Reals:
    """It is 1/r far out or without screening, and NaN if either argument is negative."""
    from scipy.special import struve, y0  # Few formulas need SciPy, and it is slow to import.

    r, length = np.broadcast_arrays(r, screening_length)
    values = np.full(r.shape, np.nan)
    is_near = (r >= 0) & (r < INTEGRATED_FROM * length)
    x = r[is_near] / length[is_near]
    values[is_near] = np.pi * (struve(0, x) - y0(x)) / (2 * length[is_near])

    is_far = (length >= 0) & (r >= INTEGRATED_FROM * length)
    r = r[is_far]
    length = length[is_far]
    terms = (weight / np.hypot(r, length * s) for s, weight in zip(*_laguerre_rule(), strict=True))
    values[is_far] = sum(terms)
    return values
