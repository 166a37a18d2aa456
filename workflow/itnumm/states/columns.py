"""Bring a block of eigenvectors to its standard form."""

import numpy as np

from itnumm.arrays import ROUNDING, TINY, Array, Reals

LARGE = 0.3719  # of a column's peak: any share will do that no ratio of two entries is likely to be
PASSES = 4  # each gains eight digits of independence. After so many, only QR can help.
CONDITIONED = 0.1  # the least eigenvalue of the overlaps at which one pass is exact to rounding


def orthonormal(block: Reals) -> Reals:
    """The orthonormal columns nearest to the block's normalised ones (Löwdin's)."""
    for _ in range(PASSES):
        gram = block.T @ block
        scale = 1 / np.sqrt(np.maximum(np.diag(gram), TINY))
        values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
        block = block @ (
            scale[:, None] * vectors / np.sqrt(np.maximum(values, ROUNDING)) @ vectors.T
        )
        if values[0] > CONDITIONED:
            return block
    return np.linalg.qr(block)[0]


def with_fixed_signs(amplitudes: Array) -> Array:
    """Each column's sign, or phase, set so that its last large entry is positive.

    The largest entry would not do: in an odd state, rounding picks which of two it is.
    """
    size = np.abs(amplitudes)
    large = size > LARGE * size.max(axis=0)
    last = len(amplitudes) - 1 - large[::-1].argmax(axis=0)
    return np.asarray(amplitudes * np.sign(amplitudes[last, np.arange(amplitudes.shape[1])]).conj())
