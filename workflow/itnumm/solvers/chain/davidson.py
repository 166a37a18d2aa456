"""The lowest eigenpairs of a symmetric operator, by block Davidson iteration."""

from collections.abc import Callable

import numpy as np

from itnumm.arrays import NOISE, Reals

BASIS_BLOCKS = 3  # the basis holds this many times the block before it restarts
HELD_BLOCKS = 2 * BASIS_BLOCKS + 6  # with the basis's images, and the temporaries of a step
MAX_ITERATIONS = 300  # far more than a chain takes. The bars show what is then left.
ROUGHNESS = 10  # how far the preconditioner may understate an error
LOOSELY = 1 / 20  # of the levels' spacing: enough to tell that a guard lies above the rest
INDEPENDENT = 1e-3  # the least eigenvalue of the overlaps at which one pass will do


def davidson(
    apply: Callable[[Reals], Reals],
    precondition: Callable[[Reals, float], Reals],
    start: Reals,
    wanted: int,
    target: float,
) -> tuple[Reals, Reals, Reals, Reals]:
    """Energies, vectors, residual norms and error estimates for the rows of `start`, (B, N).

    The first `wanted` are iterated until their errors are below `target`, the rest loosely.
    `precondition(r, E)` approximates the inverse of H - E, and is positive.
    """
    width, size = start.shape
    capacity = min(BASIS_BLOCKS * width, size)
    basis, images = np.empty((capacity, size)), np.empty((capacity, size))
    projected, filled, fresh = np.zeros((capacity, capacity)), 0, start
    for _ in range(MAX_ITERATIONS):
        fresh = _orthonormal_to(basis[:filled], fresh)[: capacity - filled]
        new = slice(filled, filled + len(fresh))
        basis[new], filled = fresh, new.stop
        for row in range(new.start, filled):
            images[row] = apply(basis[row])
        projected[new, :filled] = images[new] @ basis[:filled].T
        energies, rotation = np.linalg.eigh(projected[:filled, :filled], UPLO="L")
        energies, rotation = energies[:width], rotation[:, :width].T
        vectors, misses = rotation @ basis[:filled], rotation @ images[:filled]
        if filled + width > capacity and capacity < size:
            basis[:width], images[:width], filled = vectors, misses, width
            projected[:width, :width] = np.diag(energies)
        norms, errors, steps = np.zeros(width), np.zeros(width), []
        spacing = (energies[-1] - energies[0]) / width
        for n in range(width):
            miss = misses[n] - energies[n] * vectors[n]
            step = precondition(miss, energies[n])
            norms[n] = np.linalg.norm(miss)
            errors[n] = ROUGHNESS * abs(miss @ step)  # second-order perturbation theory
            if errors[n] > (target if n < wanted else max(target, LOOSELY * spacing)):
                steps.append(step)
        if not steps or not len(fresh) or filled == size:
            break
        fresh = np.array(steps)
    return energies, vectors, norms, errors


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
