"""The largest eigenvalues of a factored propagator, by Chebyshev-filtered subspace iteration.

A whole block is iterated, so degenerate partners come together, and the block can start
from the states of a coarser mesh. Its last columns are guards, which need not converge.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.arrays import NOISE, TINY, Reals, leading
from itnumm.propagators.product import Chebyshev, Product
from itnumm.propagators.propagator import FactoredPropagator
from itnumm.solvers.demands import LANES
from itnumm.states.columns import orthonormal

LOWEST = -0.02  # below the propagator's spectrum, which the stencil may dip under zero
MAX_GAIN = 1e7  # of one filter, so that the block keeps its rank
LOCKED = 1e-11  # a residual so small that no filter's gain brings it back
SINGLE_RESIDUAL = 1e-5  # the least that single precision is asked to reach
SINGLE_GAIN = 7  # the logarithm of the most that it may gain, which leaves four digits
MAX_PASSES = 400  # far more than a rung takes. The bars show what is then left.
DENSE = 4  # times the block's width: a smaller mesh is diagonalised whole
UNSETTLED = 3  # the block's last values, which are too rough to show the gap
LOWEST_CUT = 1e-3  # of the last wanted eigenvalue, where the guards are mere noise
OVERSHOOT = 4  # a filter aims so far below the residual that is needed, to spare a pass
FIRST_DEGREE, DEGREE_GROWTH = 12, 3  # the cut is too low at first, and a long filter wasted
SWAMPED = 1e-12  # of the largest squared residual, whose rounding then hides the others
WHOLE_BLOCK_UP_TO = 2**20  # values; a larger block is filtered a few columns at a time


@dataclass(frozen=True)
class Ritz:
    """Approximate eigenpairs of exp(-Δτ H), lowest energy first."""

    energies: Reals  # (B,)
    errors: Reals  # (B,): of the energies, from the residuals
    residuals: Reals  # (B,): |Pu - λu| / λ
    vectors: Reals  # (N, B)


class BlockProduct:
    """P, or a filter in P, on a block of any width."""

    def __init__(
        self, propagator: FactoredPropagator, width: int, dtype: type = np.float64
    ) -> None:
        whole = len(propagator.left) * width <= WHOLE_BLOCK_UP_TO or width % LANES
        self._width = width if whole else 2 * LANES if width % (2 * LANES) == 0 else LANES
        self._product = Product(propagator, self._width, dtype)

    def __call__(self, block: Reals, polynomial: Chebyshev | None = None) -> Reals:
        product = self._product
        apply = partial(product.chebyshev, polynomial=polynomial) if polynomial else product
        if block.shape[1] == self._width:
            return apply(block).astype(float, copy=False)
        result = np.empty_like(block)
        for first in range(0, block.shape[1], self._width):
            part = slice(first, first + self._width)
            result[:, part] = apply(block[:, part])
        return result


def iterate(propagator: FactoredPropagator, block: Reals, targets: Reals) -> Ritz:
    """Iterate until the error of each of the first energies is below its entry in `targets`."""
    size, width = block.shape
    asked = slice(width)
    if size <= DENSE * width:
        block, width = np.eye(size), size
    product, wanted, longest = BlockProduct(propagator, width), len(targets), FIRST_DEGREE
    # A filter only has to point the way, so a large one may run in single precision.
    large = size > width and block.size > WHOLE_BLOCK_UP_TO
    single = BlockProduct(propagator, width, np.float32) if large else product
    for attempt in range(MAX_PASSES):
        values, block, residuals = _rayleigh_ritz(product if attempt else single, block)
        # The error is second order in the residual, over the gap to what the block lacks.
        edge = values[max(wanted, width - UNSETTLED)] if wanted < width else LOWEST
        gaps = np.maximum(values - edge, TINY)
        misses = np.minimum(residuals, 2 * residuals**2 / gaps)
        goals = np.maximum(targets * propagator.dtau * values[:wanted], 2 * np.finfo(float).eps)
        shortfall = misses[:wanted] / goals
        if width == size or (attempt and shortfall.max() <= 1):
            break
        cut = max(values[-1], LOWEST_CUT * values[wanted - 1])
        rates = np.arccosh(np.maximum(1 + 2 * (values - cut) / (cut - LOWEST), 1 + NOISE))
        needed = np.log(OVERSHOOT * np.sqrt(np.maximum(shortfall, 1))) / rates[:wanted]
        # Deep levels, once exact, are set aside: they would limit the degree for the rest.
        done = leading((residuals < LOCKED * values)[: wanted - 1])
        safe = np.maximum(math.log(MAX_GAIN) / rates, 2)
        degree = max(2, int(min(needed.max() + 1, safe[done], longest)))
        longest = DEGREE_GROWTH * degree + FIRST_DEGREE
        done = done if degree > safe[0] else 0
        locked, peak = block[:, :done].copy(), max(values[done], cut * (1 + NOISE))
        coarse = (np.sqrt(goals * gaps[:wanted]) > SINGLE_RESIDUAL).all()
        polynomial = Chebyshev(degree, LOWEST, cut, peak, locked, int(safe[0]))
        block = (single if coarse and degree * rates[0] < SINGLE_GAIN else product)(
            block, polynomial
        )
        block[:, :done] = locked
    values = np.maximum(values, TINY)
    energies = propagator.shift - np.log(values) / propagator.dtau
    with np.errstate(over="ignore"):
        errors = misses / (values * propagator.dtau)
    return Ritz(energies[asked], errors[asked], (residuals / values)[asked], block[:, asked])


def _rayleigh_ritz(product: BlockProduct, block: Reals) -> tuple[Reals, Reals, Reals]:
    """The Ritz values, descending, and vectors of the block's span, and their residuals."""
    block = orthonormal(block)
    image = product(block)
    image -= block  # of P - 1, whose small eigenvalues then lose no digits to the block's norms
    values, rotation = np.linalg.eigh(block.T @ image)
    values, rotation = values[::-1], np.ascontiguousarray(rotation[:, ::-1])
    image -= block @ ((rotation * values) @ rotation.T)
    squares = ((image.T @ image) @ rotation * rotation).sum(axis=0)
    if squares.min() < SWAMPED * squares.max():
        image = image @ rotation
        squares = np.einsum("ij,ij->j", image, image)
    return values + 1, block @ rotation, np.sqrt(squares)
