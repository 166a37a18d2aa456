"""The largest eigenvalues of a factored propagator, by Chebyshev-filtered subspace iteration.

A whole block is iterated, so degenerate partners come together, and the block can start from the
states of a coarser mesh. Its last columns are guards, which need not converge (Zhou, Saad, Tiago
and Chelikowsky, J. Comput. Phys. 219, 172, 2006).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from itnumm.methods.itnumm.propagators.product import ChebyshevFilter, Product
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.numerics.linear_algebra import inner, orthonormal
from itnumm.runtime.arrays import NOISE, SIMD_WIDTH, TINY, Reals, count_leading
from itnumm.runtime.threads import in_pieces

# This lies below the propagator's spectrum, which the stencil may dip under zero.
LOWER_BOUND = -0.02
# One filter amplifies by at most this factor, so that the block keeps its rank.
LARGEST_AMPLIFICATION = 1e7
# A vector with this relative residual is locked, since no filter's amplification brings that back.
LOCKED_RESIDUAL = 1e-11
# This is far more than a step takes. The error bars show what is then left.
MOST_PASSES = 400
# A mesh of up to this many times the block's width is diagonalised whole.
DENSE_UP_TO = 4
# The last so many Ritz values of a block are too rough to show the gap.
UNSETTLED_VALUES = 3
# Where the guards are mere noise, the filter starts at this fraction of the last wanted eigenvalue.
LOWEST_FILTER_EDGE = 1e-3
# A filter aims this many times below the residual that is needed, to spare a pass.
OVERSHOOT = 4
# The filter's edge is too low at first, and a long filter would be wasted. So its degree starts at
# the first of these, and grows by the second factor.
FIRST_DEGREE = 12
DEGREE_GROWTH = 3
# A block of more values than this is large. It is filtered a few columns at a time, and may be
# held in single precision.
LARGE_BLOCK = 2**20
# Single precision is asked for no smaller residual than this.
LEAST_SINGLE_RESIDUAL = 1e-5
# The logarithm of the most that it may amplify, which leaves four digits.
SINGLE_LOG_AMPLIFICATION = 7
# Its rounding may take these fractions of a target: at first, and once the eigenvalues are known.
FIRST_SINGLE_FRACTION = 1 / 3
LATER_SINGLE_FRACTION = 1 / 2


@dataclass(frozen=True)
class RitzPairs:
    """B approximate eigenpairs of P = exp(-Δτ H), with the lowest energy first.

    Attributes:
        energies: -ln λ / Δτ.
        errors: Those of the energies, from the residuals.
        residuals: |Pu - λu| / λ.
        vectors: Shape (N, B).
    """

    energies: Reals
    errors: Reals
    residuals: Reals
    vectors: Reals


class BlockProduct:
    """P, or a polynomial in P, on a block of any width and of either precision."""

    def __init__(self, propagator: FactoredPropagator, width: int) -> None:
        self._columns = width  # at a time
        if _is_large(propagator, width) and width % SIMD_WIDTH == 0:
            self._columns = 2 * SIMD_WIDTH if width % (2 * SIMD_WIDTH) == 0 else SIMD_WIDTH
        self._product: Callable[[type], Product] = cache(
            partial(Product, propagator, self._columns)
        )

    def __call__(self, block: Reals) -> Reals:
        return self._by_columns(self._product(block.dtype.type), block)

    def filtered(
        self, block: Reals, image: Reals, polynomial: ChebyshevFilter, dtype: type
    ) -> Reals:
        """Apply the polynomial to the block, given its image P block. Both may be overwritten."""
        apply = partial(self._product(dtype).chebyshev, polynomial=polynomial)
        return self._by_columns(apply, block, image)

    def _by_columns(self, apply: Callable[..., Reals], block: Reals, *others: Reals) -> Reals:
        if block.shape[1] == self._columns:
            return apply(block, *others).astype(block.dtype, copy=False)
        result = np.empty_like(block)
        for first in range(0, block.shape[1], self._columns):
            columns = slice(first, first + self._columns)
            result[:, columns] = apply(*(each[:, columns] for each in (block, *others)))
        return result


def _is_large(propagator: FactoredPropagator, width: int) -> bool:
    return len(propagator.left) * width > LARGE_BLOCK


def sufficient_precision(propagator: FactoredPropagator, width: int, targets: Reals) -> type:
    """Single for a large block, if its rounding is well within the targets. It halves the cost."""
    allowed = FIRST_SINGLE_FRACTION * targets.min() * propagator.dtau
    is_enough = allowed > _single_rounding(propagator)
    return np.float32 if is_enough and _is_large(propagator, width) else np.float64


def _single_rounding(propagator: FactoredPropagator) -> float:
    """That of an eigenvalue, from the weights of each factor. All other rounding averages out."""
    return len(propagator.factors) * float(np.finfo(np.float32).eps) / 2


def subspace_iteration(propagator: FactoredPropagator, block: Reals, targets: Reals) -> RitzPairs:
    """Iterate until the error of each of the first energies is below its entry in `targets`.

    The block is overwritten. One in single precision stays so for as long as that will do.
    """
    size, asked_width = block.shape
    if size <= DENSE_UP_TO * asked_width:
        block = np.eye(size)
    width = block.shape[1]
    wanted = len(targets)
    product = BlockProduct(propagator, width)
    is_large = size > width and _is_large(propagator, width)
    highest_degree = FIRST_DEGREE

    for attempt in range(MOST_PASSES):
        values, block, image, residuals = _rayleigh_ritz(product, block)
        # An eigenvalue's error is its squared residual over the gap to what the block lacks.
        highest_missing = (
            values[max(wanted, width - UNSETTLED_VALUES)] if wanted < width else LOWER_BOUND
        )
        gaps = np.maximum(values - highest_missing, TINY)
        rounding = _single_rounding(propagator) if block.dtype == np.float32 else 0.0
        value_errors = np.minimum(residuals, 2 * residuals**2 / gaps) + rounding
        goals = np.maximum(targets * propagator.dtau * values[:wanted], 2 * np.finfo(float).eps)
        times_goal = value_errors[:wanted] / goals
        if width == size or (attempt and times_goal.max() <= 1):
            break

        # The filter damps all below its edge, and amplifies each value by exp(rate · degree).
        edge = max(values[-1], LOWEST_FILTER_EDGE * values[wanted - 1])
        rates = np.arccosh(np.maximum(1 + 2 * (values - edge) / (edge - LOWER_BOUND), 1 + NOISE))
        needed_degrees = np.log(OVERSHOOT * np.sqrt(np.maximum(times_goal, 1))) / rates[:wanted]
        safe_degrees = np.maximum(math.log(LARGEST_AMPLIFICATION) / rates, 2)
        # Deep levels, once exact, are locked. They would limit the degree for the rest.
        locked_count = count_leading((residuals < LOCKED_RESIDUAL * values)[: wanted - 1])
        degree = max(
            2, int(min(needed_degrees.max() + 1, safe_degrees[locked_count], highest_degree))
        )
        highest_degree = DEGREE_GROWTH * degree + FIRST_DEGREE
        if degree <= safe_degrees[0]:
            locked_count = 0

        # A filter only has to point the way, so that of any large block may be in single precision.
        single_will_do = is_large and (np.sqrt(goals * gaps[:wanted]) > LEAST_SINGLE_RESIDUAL).all()
        single_will_do &= 2 * (rates[0] - rates[wanted - 1]) < SINGLE_LOG_AMPLIFICATION
        highest_single_degree = max(2, int(SINGLE_LOG_AMPLIFICATION / rates[0]))
        if single_will_do and 0 < rounding < LATER_SINGLE_FRACTION * goals.min():
            degree = min(degree, highest_single_degree)
        else:
            block = block.astype(float, copy=False)
        dtype = np.float32 if single_will_do and degree <= highest_single_degree else np.float64

        locked = block[:, :locked_count].copy()
        peak = max(values[locked_count], edge * (1 + NOISE))
        polynomial = ChebyshevFilter(degree, LOWER_BOUND, edge, peak, locked, int(safe_degrees[0]))
        block = product.filtered(block, image, polynomial, dtype)
        del image  # before the next is made
        block[:, :locked_count] = locked

    values = np.maximum(values, TINY)
    energies = propagator.shift - np.log(values) / propagator.dtau
    with np.errstate(over="ignore"):
        errors = value_errors / (values * propagator.dtau)
    asked = slice(asked_width)
    return RitzPairs(energies[asked], errors[asked], (residuals / values)[asked], block[:, asked])


def _rayleigh_ritz(product: BlockProduct, block: Reals) -> tuple[Reals, Reals, Reals, Reals]:
    """The Ritz values, descending, the vectors of the block's span, their images and residuals.

    It works with P - 1, whose small eigenvalues lose no digits to the norms.
    """
    block = orthonormal(block)
    image = product(block)

    def project(rows: slice) -> Reals:
        image[rows] -= block[rows]
        return inner(block[rows], image[rows])

    values, rotation = np.linalg.eigh(sum(in_pieces(project, *block.shape)))
    values = values[::-1]
    rotation = np.ascontiguousarray(rotation[:, ::-1])

    def rotate(rows: slice) -> Reals:
        """Rotate these rows of both blocks, and return their part of the squared residuals."""
        vectors = block[rows] @ rotation
        changes = image[rows] @ rotation
        block[rows] = vectors
        image[rows] = vectors + changes
        changes -= vectors * values
        return np.asarray(np.einsum("ij,ij->j", changes, changes))

    residuals = np.sqrt(sum(in_pieces(rotate, *block.shape)))
    return values + 1, block, image, residuals
