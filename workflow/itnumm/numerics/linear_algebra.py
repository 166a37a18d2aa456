"""Bring a block of eigenvectors to its standard form."""

import numpy as np

from itnumm.runtime.arrays import ROUNDING, TINY, Array, Reals
from itnumm.runtime.threads import in_pieces

LARGE = 0.3719  # of a column's peak: any share will do that no ratio of two entries is likely to be
PASSES = 4  # each gains eight digits of independence. After so many, only QR can help.
CONDITIONED = 0.1  # the least eigenvalue of the overlaps at which one pass is exact to rounding


def inner(left: Reals, right: Reals) -> Reals:
    """leftᵀ right, summed in double precision whatever the blocks' own."""

    def part(rows: slice) -> Reals:
        own = left[rows].astype(float, copy=False)
        return np.asarray(np.dot(own.T, own if right is left else right[rows]))

    return np.asarray(sum(in_pieces(part, *left.shape)))


def rotate(block: Reals, matrix: Reals) -> None:
    """block ← block · matrix, for a square matrix, with no second block."""
    matrix = matrix.astype(block.dtype, copy=False)
    in_pieces(lambda rows: np.copyto(block[rows], block[rows] @ matrix), *block.shape)


def orthonormal(block: Reals) -> Reals:
    """The orthonormal columns nearest to the block's normalised ones (Löwdin's), in its place."""
    for _ in range(PASSES):
        gram = inner(block, block)
        scale = 1 / np.sqrt(np.maximum(gram.diagonal(), TINY))
        values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
        rotate(block, scale[:, None] * vectors / np.sqrt(np.maximum(values, ROUNDING)) @ vectors.T)
        if values[0] > CONDITIONED:
            return block
    return np.ascontiguousarray(np.linalg.qr(block)[0])


def with_fixed_signs(amplitudes: Array) -> Array:
    """Each column's sign, or phase, set so that its last large entry is positive.

    The largest entry would not do: in an odd state, rounding picks which of two it is.
    """
    size = np.abs(amplitudes)
    large = size > LARGE * size.max(axis=0)
    last = len(amplitudes) - 1 - large[::-1].argmax(axis=0)
    return np.asarray(amplitudes * np.sign(amplitudes[last, np.arange(amplitudes.shape[1])]).conj())
