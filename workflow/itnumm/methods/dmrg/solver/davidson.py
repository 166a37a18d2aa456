"""The lowest eigenpairs of a symmetric operator, by block Davidson iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import NOISE, Reals

BASIS_BLOCKS = 4  # the basis holds this many times the block before it restarts
HELD_BLOCKS = 2 * BASIS_BLOCKS + 8  # with the basis's images, and the temporaries of a step
ROUGHNESS = 10  # how far the preconditioner may understate an error
LOOSELY = 30  # times the others' error: enough to tell that a guard lies above them
INDEPENDENT = 1e-3  # the least eigenvalue of the overlaps at which one pass will do


class Eigenpairs(NamedTuple):
    energies: Reals  # (B,)
    vectors: Reals  # (B, N)
    residuals: Reals  # (B,): |Hu - Eu|
    errors: Reals  # (B,): of the energies
    products: int  # vectors that the operator was applied to


def davidson(
    apply: Callable[[Reals], Reals],
    precondition: Callable[[Reals], Reals],
    start: Reals,
    wanted: int,
    target: float,
    most_steps: int,
) -> Eigenpairs:
    """From the rows of `start`, (B, N), on which both functions act.

    The first `wanted` are iterated until their errors are below `target`, the rest loosely.
    `precondition` approximates the inverse of H - E, and is positive.
    """
    width, size = start.shape
    capacity = min(BASIS_BLOCKS * width, size)
    basis, images = np.empty((capacity, size)), np.empty((capacity, size))
    projected, filled, fresh = np.zeros((capacity, capacity)), 0, start
    before, products = np.zeros((0, 0)), 0
    for _ in range(most_steps + 1):
        fresh = _orthonormal_to(basis[:filled], fresh)[: capacity - filled]
        new = slice(filled, filled + len(fresh))
        basis[new], images[new], filled = fresh, apply(fresh), new.stop
        products += len(fresh)
        projected[new, :filled] = images[new] @ basis[:filled].T
        energies, rotation = np.linalg.eigh(projected[:filled, :filled], UPLO="L")
        energies, rotation = energies[:width], rotation[:, :width].T
        vectors, misses = rotation @ basis[:filled], rotation @ images[:filled]
        if filled + width > capacity and capacity < size:
            # The step before is kept as well, which converges like conjugate gradients.
            before = np.pad(before, ((0, 0), (0, filled - before.shape[1])))
            kept = np.linalg.qr(np.concatenate([rotation, before]).T)[0].T
            rotation, count = rotation @ kept.T, len(kept)
            basis[:count], images[:count] = kept @ basis[:filled], kept @ images[:filled]
            whole = np.tril(projected[:filled, :filled])
            projected[:count, :count] = kept @ (whole + np.tril(whole, -1).T) @ kept.T
            filled = count
        before = rotation
        misses -= energies[:, None] * vectors
        steps = precondition(misses)
        errors = ROUGHNESS * np.abs(np.vecdot(misses, steps))  # second-order perturbation theory
        open_ = errors > target * np.where(np.arange(len(errors)) < wanted, 1, LOOSELY)
        if not open_.any() or not len(fresh) or filled == size:
            break
        fresh = steps[open_]
    return Eigenpairs(energies, vectors, np.linalg.norm(misses, axis=1), errors, products)


def _orthonormal_to(basis: Reals, rows: Reals) -> Reals:
    """Orthonormal rows that span what `rows` add to the orthonormal `basis`."""
    rows = rows / np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
    for _ in range(2):
        rows -= (rows @ basis.T) @ basis
        values, vectors = np.linalg.eigh(rows @ rows.T)
        kept = values > NOISE
        rows = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
        if not kept.any() or values[0] > INDEPENDENT:
            break
    return rows
