"""The largest eigenvalues of a propagator, by Arnoldi iteration.

The propagator is symmetric, so this is the Lanczos iteration, with the thick restart of Wu and
Simon, SIAM J. Matrix Anal. Appl. 22, 602 (2000). SciPy's ARPACK holds Python's lock, and so takes
longer than all the products do on two threads.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.fixed_mesh.krylov import KrylovBasis
from itnumm.runtime.arrays import NOISE, ROUNDING, Reals

# The relative residual that is asked for. It is far below any mesh's own error.
TOLERANCE = 1e-9
# A loss of orthogonality δ adds up to δ times the largest eigenvalue to every residual. That may
# come to this fraction of the smallest eigenvalue that is wanted.
ORTHOGONALITY_TOLERANCE = TOLERANCE / 30
# An eigenvalue below this fraction of the largest is rounding.
NEGLIGIBLE_EIGENVALUE = 1e-12
# The Ritz values are checked after at least this many steps. For a count of many eigenvalues, they
# are checked this many times in that count of steps.
CHECK_INTERVAL = 8
# Only a hopeless spectrum uses up so many checks.
MOST_CHECKS = 10_000
# With this many basis vectors for each eigenvalue, the paper's meshes need no restart.
VECTORS_PER_EIGENVALUE = 4
# With a smaller basis than this, the restarts would take most of the time.
SMALLEST_BASIS = 40
# So many missed eigenvalues are looked for at a time.
MISSED_AT_A_TIME = 4
# The search for a missed eigenvalue ends when the odds against it are this many to one.
CERTAIN_ODDS = 1e8
# It takes at most this many times the size in steps, as Lanczos vectors lose their orthogonality.
LONGEST_SEARCH = 20

Multiply = Callable[[Reals], Reals]


class Eigenpairs(NamedTuple):
    """L descending `values` λ, their `vectors` u as columns, and the `residuals` |Pu - λu|."""

    values: Reals
    vectors: Reals
    residuals: Reals


def largest_eigenpairs(
    blocks: Sequence[tuple[Multiply, int]],
    count: int,
    seed: int = 0,
    for_each_block: Callable[[Callable[[int], Any]], list[Any]] | None = None,
) -> list[Eigenpairs]:
    """The `count` largest eigenvalues of a block-diagonal operator, by the block that has them.

    Args:
        blocks: The product with each block, and its size.
        count: How many eigenvalues are wanted in all.
        seed: For the random start vectors.
        for_each_block: Calls a function with the number of each block, and lists the results. By
            default it does so in turn.
    """
    for_each_block = for_each_block or (lambda work: list(map(work, range(len(blocks)))))
    rngs = np.random.default_rng(seed).spawn(len(blocks))
    count_per_block = count if len(blocks) == 1 else count // len(blocks) + 2
    found = for_each_block(lambda b: _arnoldi(*blocks[b], count_per_block, rngs[b]))

    def all_values() -> Reals:
        return np.concatenate([values for values, _ in found])

    def is_complete(b: int, least: float) -> bool:
        """One start vector sees one state of a degenerate level, so look for more with another."""
        multiply, size = blocks[b]
        values, vectors = found[b]
        deflated = _deflated(multiply, values, vectors)
        if least < NEGLIGIBLE_EIGENVALUE * values.max():
            return True
        if not _has_eigenvalue_above(deflated, size, least, rngs[b]):
            return True
        more_values, more_vectors = _arnoldi(deflated, size, MISSED_AT_A_TIME, rngs[b])
        found[b] = np.append(values, more_values), np.hstack([vectors, more_vectors])
        return False

    while True:
        least_wanted = float(np.sort(all_values())[-count])
        if all(for_each_block(partial(is_complete, least=least_wanted))):
            break
    block_of_value = np.concatenate(
        [np.full(len(values), b) for b, (values, _) in enumerate(found)]
    )
    wanted = np.argsort(-all_values(), kind="stable")[:count]
    counts = np.bincount(block_of_value[wanted], minlength=len(blocks))

    def with_residuals(b: int) -> Eigenpairs:
        multiply, _ = blocks[b]
        values, vectors = found[b]
        order = np.argsort(-values)[: counts[b]]
        values = values[order]
        vectors = vectors[:, order]
        pairs = zip(values, vectors.T, strict=True)
        residuals = [np.linalg.norm(multiply(u) - value * u) for value, u in pairs]
        return Eigenpairs(values, vectors, np.array(residuals))

    return for_each_block(with_residuals)


def _arnoldi(
    multiply: Multiply, size: int, count: int, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    """The largest eigenvalues that one start vector sees, and their eigenvectors."""
    if size < 2 * max(2 * count + 1, SMALLEST_BASIS):  # A basis would be much of the whole space.
        values, vectors = np.linalg.eigh(np.stack([multiply(e) for e in np.eye(size)]))
        return values[::-1][:count], vectors[:, ::-1][:, :count]
    largest_basis = min(max(VECTORS_PER_EIGENVALUE * count, SMALLEST_BASIS), size // 2)
    basis = KrylovBasis(largest_basis + 1, size, rng)
    projected = np.zeros((largest_basis + 1, largest_basis + 1))  # Its lower triangle is used.
    allowed_overlap = 0.0  # until the Ritz values show how small the wanted ones are
    n = 0
    for _ in range(MOST_CHECKS):
        steps = max(CHECK_INTERVAL, count // CHECK_INTERVAL)
        until = min(largest_basis, max(n + steps, count + CHECK_INTERVAL))
        for k in range(n, until):
            image = multiply(basis.rows[k])
            projected[k, k] = basis.rows[k] @ image
            # Only the last two rows couple to the image, except just after a restart.
            first_coupled = int((projected[k, : k + 1] != 0).argmax())
            image -= projected[k, first_coupled : k + 1] @ basis.rows[first_coupled:]
            projected[k + 1, k] = basis.extend(image, allowed_overlap)
        n = until

        values, rotation = np.linalg.eigh(projected[:n, :n])
        values = values[::-1]
        rotation = rotation[:, ::-1]
        residuals = projected[n, n - 1] * rotation[-1]
        has_converged = np.abs(residuals) <= TOLERANCE * np.abs(values) + ROUNDING * values[0]
        if has_converged[:count].all():
            return values[:count], basis.combined(rotation[:, :count]).T
        allowed_overlap = ORTHOGONALITY_TOLERANCE * values[count - 1] / values[0]
        if n == largest_basis:  # Restart from the best Ritz vectors.
            n = (largest_basis + 2 * count) // 3
            basis.restart(rotation[:, :n])
            projected[:] = 0
            projected[range(n), range(n)] = values[:n]
            projected[n, :n] = residuals[:n]
    raise InputError(
        "the Arnoldi iteration did not converge: the propagator's eigenvalues are too "
        "close together. Raise dtau, or ask for fewer states."
    )


def _deflated(multiply: Multiply, values: Reals, vectors: Reals) -> Multiply:
    """The operator with these eigenvalues moved to zero."""
    return lambda x: multiply(x) - vectors @ (values * np.dot(x, vectors))


def _has_eigenvalue_above(
    multiply: Multiply, size: int, threshold: float, rng: np.random.Generator
) -> bool:
    """Decide this by the Lanczos iteration from a random start.

    The Lanczos polynomials, at the threshold, bound the start vector's weight above it (the
    Chebyshev-Markov-Stieltjes inequality). An eigenvector there would hold about 1/size.
    """
    threshold *= 1 + TOLERANCE  # A degenerate partner of the last level is not wanted.
    vector = rng.standard_normal(size)
    vector /= np.linalg.norm(vector)
    previous_vector = np.zeros(size)
    beta = 0.0
    polynomial = 1.0
    previous_polynomial = 0.0
    sum_of_squares = 1.0
    for _ in range(LONGEST_SEARCH * size):
        if sum_of_squares >= CERTAIN_ODDS * size:
            break
        image = multiply(vector) - beta * previous_vector
        alpha = float(vector @ image)
        image -= alpha * vector
        unscaled = (threshold - alpha) * polynomial - beta * previous_polynomial
        if unscaled <= 0:  # A Sturm sequence changes sign when a Ritz value passes the threshold.
            return True
        beta = float(np.linalg.norm(image))
        if beta < NOISE * threshold:
            break
        previous_vector = vector
        vector = image / beta
        previous_polynomial = polynomial
        polynomial = unscaled / beta
        sum_of_squares += polynomial**2
    return False
