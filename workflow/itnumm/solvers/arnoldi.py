"""The largest eigenvalues of a propagator, by ARPACK."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from itnumm.arrays import Reals
from itnumm.errors import InputError

TOLERANCE = 1e-10
MAX_RESTARTS = 3000

Multiply = Callable[[Reals], Reals]


def largest_eigenpairs(
    multiply: Multiply, size: int, count: int, seed: int = 0
) -> tuple[Reals, Reals]:
    """The `count` largest eigenvalues, descending, and their eigenvectors, shape (size, count)."""
    if size < max(3 * count, 64):  # a Krylov space would be the whole space
        values, vectors = np.linalg.eigh(np.stack([multiply(e) for e in np.eye(size)]))
        return values[: -count - 1 : -1], vectors[:, : -count - 1 : -1]
    rng = np.random.default_rng(seed)
    values, vectors = _arpack(multiply, size, count, rng)
    # One start vector sees one state of a degenerate level. Look for partners with another.
    while _exceeds(rest := _deflated(multiply, values, vectors), size, values[count - 1], rng):
        more, partners = _arpack(rest, size, min(count, 4), rng)
        values, vectors = np.append(values, more), np.hstack([vectors, partners])
        order = np.argsort(-values)[:count]
        values, vectors = values[order], vectors[:, order]
    return values, vectors


def _arpack(
    multiply: Multiply, size: int, count: int, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    operator = LinearOperator((size, size), multiply, dtype=float)
    try:
        values, vectors = eigsh(
            operator, count, which="LA", v0=rng.standard_normal(size), tol=TOLERANCE,
            ncv=min(size, max(2 * count + 1, 40)), maxiter=MAX_RESTARTS, rng=rng,
        )  # fmt: skip
    except ArpackError:
        raise InputError(
            "the Arnoldi iteration did not converge: the propagator's eigenvalues are too "
            "close together. Raise dtau, or ask for fewer states."
        ) from None
    return values[::-1], np.asfortranarray(vectors[:, ::-1])


def _deflated(multiply: Multiply, values: Reals, vectors: Reals) -> Multiply:
    return lambda x: multiply(x) - vectors @ (values * (x @ vectors))


def _exceeds(multiply: Multiply, size: int, bar: float, rng: np.random.Generator) -> bool:
    """Whether the operator has an eigenvalue above `bar`, by Lanczos from a random start.

    The Lanczos polynomials, at `bar`, bound the start vector's weight above it (the
    Chebyshev-Markov-Stieltjes inequality). An eigenvector there would hold about 1/size.
    """
    bar *= 1 + 1e-9  # a partner of the last level is not among the lowest `count`
    vector, before = rng.standard_normal(size), np.zeros(size)
    vector /= np.linalg.norm(vector)
    diagonal: list[float] = []
    couplings = [0.0]
    polynomial, earlier, total = 1.0, 0.0, 1.0
    while total < 1e8 * size and len(diagonal) < 20 * size:
        image = multiply(vector) - couplings[-1] * before
        diagonal.append(float(vector @ image))
        image -= diagonal[-1] * vector
        following = (bar - diagonal[-1]) * polynomial - couplings[-1] * earlier
        if following <= 0:  # a Sturm sequence changes sign when a Ritz value passes the bar
            return True
        couplings.append(float(np.linalg.norm(image)))
        if couplings[-1] < 1e-14 * bar:
            break
        vector, before = image / couplings[-1], vector
        polynomial, earlier = following / couplings[-1], polynomial
        total += polynomial**2
    return False
