"""The largest eigenvalues of a factored propagator, by Chebyshev-filtered subspace iteration.

A whole block is iterated, so degenerate partners come together, and the block can start
from the states of a coarser mesh. Its last columns are guards, which need not converge.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from itnumm.methods.itnumm.propagators.product import Chebyshev, Product
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.numerics.linear_algebra import inner, orthonormal
from itnumm.runtime.arrays import NOISE, SIMD_WIDTH, TINY, Reals, count_leading
from itnumm.runtime.threads import in_pieces

LOWEST = -0.02  # below the propagator's spectrum, which the stencil may dip under zero
MAX_GAIN = 1e7  # of one filter, so that the block keeps its rank
LOCKED = 1e-11  # a residual so small that no filter's gain brings it back
SINGLE_RESIDUAL = 1e-5  # the least that single precision is asked to reach
SINGLE_GAIN = 7  # the logarithm of the most that it may gain, which leaves four digits
# Of a target, that its rounding may take: at first, and once the level's eigenvalue is known
SINGLE_SHARE = (1 / 3, 1 / 2)
MAX_PASSES = 400  # far more than a rung takes. The bars show what is then left.
DENSE = 4  # times the block's width: a smaller mesh is diagonalised whole
UNSETTLED = 3  # the block's last values, which are too rough to show the gap
LOWEST_CUT = 1e-3  # of the last wanted eigenvalue, where the guards are mere noise
OVERSHOOT = 4  # a filter aims so far below the residual that is needed, to spare a pass
FIRST_DEGREE, DEGREE_GROWTH = 12, 3  # the cut is too low at first, and a long filter wasted
WHOLE_BLOCK_UP_TO = 2**20  # values; a larger block is filtered a few columns at a time


@dataclass(frozen=True)
class Ritz:
    """Approximate eigenpairs of exp(-Δτ H), lowest energy first."""

    energies: Reals  # (B,)
    errors: Reals  # (B,): of the energies, from the residuals
    residuals: Reals  # (B,): |Pu - λu| / λ
    vectors: Reals  # (N, B)


class BlockProduct:
    """P, or a filter in P, on a block of any width, in either precision."""

    def __init__(self, propagator: FactoredPropagator, width: int) -> None:
        whole = not _large(propagator, width) or width % SIMD_WIDTH
        self._width = (
            width if whole else 2 * SIMD_WIDTH if width % (2 * SIMD_WIDTH) == 0 else SIMD_WIDTH
        )
        self._product: Callable[[type], Product] = cache(partial(Product, propagator, self._width))

    def __call__(self, block: Reals) -> Reals:
        return self._by_columns(self._product(block.dtype.type), block)

    def filtered(self, block: Reals, image: Reals, polynomial: Chebyshev, dtype: type) -> Reals:
        """It may overwrite the block and its image."""
        apply = partial(self._product(dtype).chebyshev, polynomial=polynomial)
        return self._by_columns(apply, block, image)

    def _by_columns(self, apply: Callable[..., Reals], block: Reals, *more: Reals) -> Reals:
        if block.shape[1] == self._width:
            return apply(block, *more).astype(block.dtype, copy=False)
        result = np.empty_like(block)
        for first in range(0, block.shape[1], self._width):
            part = slice(first, first + self._width)
            result[:, part] = apply(*(each[:, part] for each in (block, *more)))
        return result


def _large(propagator: FactoredPropagator, width: int) -> bool:
    return len(propagator.left) * width > WHOLE_BLOCK_UP_TO


def precision(propagator: FactoredPropagator, width: int, targets: Reals) -> type:
    """Single for a large block, if its rounding is well within the targets. It halves the cost."""
    loose = SINGLE_SHARE[0] * targets.min() * propagator.dtau > _single_rounding(propagator)
    return np.float32 if loose and _large(propagator, width) else np.float64


def _single_rounding(propagator: FactoredPropagator) -> float:
    """Of an eigenvalue, from that of each sweep's weights. All other rounding averages out."""
    return len(propagator.factors) * float(np.finfo(np.float32).eps) / 2


def iterate(propagator: FactoredPropagator, block: Reals, targets: Reals) -> Ritz:
    """Iterate until the error of each of the first energies is below its entry in `targets`.

    The block is overwritten. One in single precision stays so for as long as that will do.
    """
    size, width = block.shape
    asked = slice(width)
    if size <= DENSE * width:
        block, width = np.eye(size), size
    product, wanted, longest = BlockProduct(propagator, width), len(targets), FIRST_DEGREE
    large = size > width and _large(propagator, width)
    for attempt in range(MAX_PASSES):
        values, block, image, residuals = _rayleigh_ritz(product, block)
        # The error is second order in the residual, over the gap to what the block lacks.
        edge = values[max(wanted, width - UNSETTLED)] if wanted < width else LOWEST
        gaps = np.maximum(values - edge, TINY)
        rounding = _single_rounding(propagator) * (block.dtype == np.float32)
        misses = np.minimum(residuals, 2 * residuals**2 / gaps) + rounding
        goals = np.maximum(targets * propagator.dtau * values[:wanted], 2 * np.finfo(float).eps)
        shortfall = misses[:wanted] / goals
        if width == size or (attempt and shortfall.max() <= 1):
            break
        cut = max(values[-1], LOWEST_CUT * values[wanted - 1])
        rates = np.arccosh(np.maximum(1 + 2 * (values - cut) / (cut - LOWEST), 1 + NOISE))
        needed = np.log(OVERSHOOT * np.sqrt(np.maximum(shortfall, 1))) / rates[:wanted]
        # Deep levels, once exact, are set aside: they would limit the degree for the rest.
        done = count_leading((residuals < LOCKED * values)[: wanted - 1])
        safe = np.maximum(math.log(MAX_GAIN) / rates, 2)
        degree = max(2, int(min(needed.max() + 1, safe[done], longest)))
        longest = DEGREE_GROWTH * degree + FIRST_DEGREE
        done = done if degree > safe[0] else 0
        # A filter only has to point the way, so that of any large block may be in single precision.
        single = large and (np.sqrt(goals * gaps[:wanted]) > SINGLE_RESIDUAL).all()
        single &= 2 * (rates[0] - rates[wanted - 1]) < SINGLE_GAIN
        gentle = max(2, int(SINGLE_GAIN / rates[0]))
        if single and 0 < rounding < SINGLE_SHARE[1] * goals.min():
            degree = min(degree, gentle)
        else:
            block = block.astype(float, copy=False)
        locked, peak = block[:, :done].copy(), max(values[done], cut * (1 + NOISE))
        polynomial = Chebyshev(degree, LOWEST, cut, peak, locked, int(safe[0]))
        dtype = np.float32 if single and degree <= gentle else np.float64
        block = product.filtered(block, image, polynomial, dtype)
        del image  # before the next is made
        block[:, :done] = locked
    values = np.maximum(values, TINY)
    energies = propagator.shift - np.log(values) / propagator.dtau
    with np.errstate(over="ignore"):
        errors = misses / (values * propagator.dtau)
    return Ritz(energies[asked], errors[asked], (residuals / values)[asked], block[:, asked])


def _rayleigh_ritz(product: BlockProduct, block: Reals) -> tuple[Reals, Reals, Reals, Reals]:
    """The Ritz values, descending, the vectors of the block's span, their images and residuals."""
    block = orthonormal(block)
    image = product(block)

    def project(rows: slice) -> Reals:
        image[rows] -= block[rows]  # P - 1, whose small eigenvalues lose no digits to the norms
        return inner(block[rows], image[rows])

    values, rotation = np.linalg.eigh(sum(in_pieces(project, *block.shape)))
    values, rotation = values[::-1], np.ascontiguousarray(rotation[:, ::-1])

    def turn(rows: slice) -> Reals:
        vectors, changes = block[rows] @ rotation, image[rows] @ rotation
        block[rows], image[rows] = vectors, vectors + changes
        changes -= vectors * values
        return np.asarray(np.einsum("ij,ij->j", changes, changes))

    residuals = np.sqrt(sum(in_pieces(turn, *block.shape)))
    return values + 1, block, image, residuals
