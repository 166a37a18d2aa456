"""Operations on a tall block of column vectors, done in pieces that fit the cache."""

import numpy as np

from itnumm.runtime.arrays import ROUNDING, TINY, Array, Reals
from itnumm.runtime.threads import in_pieces

# An entry is large from this fraction of its column's peak on. Any fraction will do that no ratio
# of two entries is likely to equal.
LARGE_ENTRY = 0.3719
# Each pass of orthonormalisation gains eight digits of independence. After these, only QR helps.
MOST_PASSES = 4
# From this least eigenvalue of the overlaps on, one pass is exact to rounding.
WELL_CONDITIONED = 0.1


def inner(left: Reals, right: Reals) -> Reals:
    """leftᵀ right, summed in double precision whatever the precision of the blocks."""

    def partial_sum(rows: slice) -> Reals:
        piece = left[rows].astype(float, copy=False)
        return np.asarray(np.dot(piece.T, piece if right is left else right[rows]))

    return np.asarray(sum(in_pieces(partial_sum, *left.shape)))


def _multiply_in_place(block: Reals, matrix: Reals) -> None:
    """Replace the block by block · matrix, for a square matrix, without a second block."""
    matrix = matrix.astype(block.dtype, copy=False)
    in_pieces(lambda rows: np.copyto(block[rows], block[rows] @ matrix), *block.shape)


def orthonormal(block: Reals) -> Reals:
    """The orthonormal columns nearest to the normalised ones (Löwdin's), in the block's place."""
    for _ in range(MOST_PASSES):
        overlaps = inner(block, block)
        scale = 1 / np.sqrt(np.maximum(overlaps.diagonal(), TINY))
        values, vectors = np.linalg.eigh(overlaps * scale * scale[:, None])
        inverse_root = scale[:, None] * vectors / np.sqrt(np.maximum(values, ROUNDING)) @ vectors.T
        _multiply_in_place(block, inverse_root)
        if values[0] > WELL_CONDITIONED:
            return block
    return np.ascontiguousarray(np.linalg.qr(block)[0])


def with_fixed_signs(columns: Array) -> Array:
    """The columns, each with its sign or phase set so that its last large entry is positive.

    The largest entry would not do: in an odd state, rounding picks which of two that is.
    """
    sizes = np.abs(columns)
    is_large = sizes > LARGE_ENTRY * sizes.max(axis=0)
    last_large = len(columns) - 1 - is_large[::-1].argmax(axis=0)
    phases = np.sign(columns[last_large, np.arange(columns.shape[1])])
    return np.asarray(columns * phases.conj())
