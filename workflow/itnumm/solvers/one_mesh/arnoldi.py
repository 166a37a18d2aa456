"""The largest eigenvalues of a propagator, by ARPACK."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from itnumm.arrays import NOISE, Reals
from itnumm.errors import InputError
from itnumm.machine import in_parallel

TOLERANCE = 1e-9  # of a residual: far below any mesh's own error
NEGLIGIBLE = 1e-12  # of the largest eigenvalue: below that, one is rounding
MAX_RESTARTS = 3000  # so many that only a hopeless spectrum uses them up
KRYLOV = 40  # the fewest vectors in the basis, below which restarts take over
PARTNERS = 4  # that are looked for at a time
CERTAIN = 1e8  # to one: the odds against a missed eigenvalue, at which the search for it ends
LONGEST_SEARCH = 20  # times the size, since Lanczos vectors lose their orthogonality

Multiply = Callable[[Reals], Reals]


def largest_eigenpairs(
    blocks: Sequence[tuple[Multiply, int]], count: int, seed: int = 0
) -> list[tuple[Reals, Reals]]:
    """The `count` largest eigenvalues of a block-diagonal operator, each block on a thread.

    A block is its product and its size. For each, the result holds its share of the
    eigenvalues, descending, and their eigenvectors as columns.
    """
    rngs = np.random.default_rng(seed).spawn(len(blocks))
    each = count if len(blocks) == 1 else count // len(blocks) + 2
    found = in_parallel(lambda b: _arpack(*blocks[b], each, rngs[b]), range(len(blocks)))

    def bar() -> float:
        return float(np.sort(np.concatenate([values for values, _ in found]))[-count])

    def completed(b: int, least: float) -> bool:
        """One start vector sees one state of a degenerate level. Look for more with another."""
        (multiply, size), (values, vectors) = blocks[b], found[b]
        rest = _deflated(multiply, values, vectors)
        if least < NEGLIGIBLE * values.max() or not _exceeds(rest, size, least, rngs[b]):
            return True
        more, partners = _arpack(rest, size, PARTNERS, rngs[b])
        found[b] = np.append(values, more), np.hstack([vectors, partners])
        return False

    while not all(in_parallel(partial(completed, least=bar()), range(len(blocks)))):
        pass
    owners = np.concatenate([np.full(len(values), b) for b, (values, _) in enumerate(found)])
    lowest = np.argsort(-np.concatenate([values for values, _ in found]), kind="stable")[:count]
    shares = np.bincount(owners[lowest], minlength=len(blocks))
    orders = [np.argsort(-values)[:n] for (values, _), n in zip(found, shares, strict=True)]
    return [(v[order], u[:, order]) for (v, u), order in zip(found, orders, strict=True)]


def _arpack(
    multiply: Multiply, size: int, count: int, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    if size < 2 * (basis := max(2 * count + 1, KRYLOV)):  # that is much of the whole space
        values, vectors = np.linalg.eigh(np.stack([multiply(e) for e in np.eye(size)]))
        return values[: -count - 1 : -1], vectors[:, : -count - 1 : -1]
    operator = LinearOperator((size, size), multiply, dtype=float)
    try:
        values, vectors = eigsh(
            operator,
            count,
            which="LA",
            v0=rng.standard_normal(size),
            tol=TOLERANCE,
            ncv=basis,
            maxiter=MAX_RESTARTS,
            rng=rng,
        )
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
    bar *= 1 + TOLERANCE  # a partner of the last level is not among the lowest `count`
    vector, before = rng.standard_normal(size), np.zeros(size)
    vector /= np.linalg.norm(vector)
    diagonal: list[float] = []
    couplings = [0.0]
    polynomial, earlier, total = 1.0, 0.0, 1.0
    while total < CERTAIN * size and len(diagonal) < LONGEST_SEARCH * size:
        image = multiply(vector) - couplings[-1] * before
        diagonal.append(float(vector @ image))
        image -= diagonal[-1] * vector
        following = (bar - diagonal[-1]) * polynomial - couplings[-1] * earlier
        if following <= 0:  # a Sturm sequence changes sign when a Ritz value passes the bar
            return True
        couplings.append(float(np.linalg.norm(image)))
        if couplings[-1] < NOISE * bar:
            break
        vector, before = image / couplings[-1], vector
        polynomial, earlier = following / couplings[-1], polynomial
        total += polynomial**2
    return False
