"""The largest eigenvalues of a propagator, by Arnoldi iteration.

SciPy's ARPACK holds Python's lock, and so took longer than all the products on two threads.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.fixed_mesh.krylov import Basis
from itnumm.runtime.arrays import NOISE, ROUNDING, Reals

TOLERANCE = 1e-9  # of a residual: far below any mesh's own error
# A loss of orthogonality δ adds up to δ times the largest eigenvalue to every residual. That may
# come to this share of the smallest eigenvalue that is wanted.
DRIFT = TOLERANCE / 30
NEGLIGIBLE = 1e-12  # of the largest eigenvalue: below that, one is rounding
LOOK = 8  # steps between looks at the Ritz values, and as many looks to each `count` steps at most
MAX_LOOKS = 10_000  # so many that only a hopeless spectrum uses them up
BASIS = 4  # vectors for each eigenvalue, with which the paper's meshes need no restart
KRYLOV = 40  # the fewest vectors in the basis, below which restarts take over
PARTNERS = 4  # that are looked for at a time
CERTAIN = 1e8  # to one: the odds against a missed eigenvalue, at which the search for it ends
LONGEST_SEARCH = 20  # times the size, since Lanczos vectors lose their orthogonality

Multiply = Callable[[Reals], Reals]


class Largest(NamedTuple):
    values: Reals  # (L,), descending
    vectors: Reals  # (N, L)
    misses: Reals  # (L,): |Pu - λu|


def largest_eigenpairs(
    blocks: Sequence[tuple[Multiply, int]],
    count: int,
    seed: int = 0,
    each: Callable[[Callable[[int], Any]], list[Any]] | None = None,
) -> list[Largest]:
    """The `count` largest eigenvalues of a block-diagonal operator, by the block that has them.

    A block is its product and its size. `each(work)` calls `work(b)` for every block b,
    which by default is done in turn.
    """
    each = each or (lambda work: list(map(work, range(len(blocks)))))
    rngs = np.random.default_rng(seed).spawn(len(blocks))
    share = count if len(blocks) == 1 else count // len(blocks) + 2
    found = each(lambda b: _arnoldi(*blocks[b], share, rngs[b]))

    def bar() -> float:
        return float(np.sort(np.concatenate([values for values, _ in found]))[-count])

    def completed(b: int, least: float) -> bool:
        """One start vector sees one state of a degenerate level. Look for more with another."""
        (multiply, size), (values, vectors) = blocks[b], found[b]
        rest = _deflated(multiply, values, vectors)
        if least < NEGLIGIBLE * values.max() or not _exceeds(rest, size, least, rngs[b]):
            return True
        more, partners = _arnoldi(rest, size, PARTNERS, rngs[b])
        found[b] = np.append(values, more), np.hstack([vectors, partners])
        return False

    while not all(each(partial(completed, least=bar()))):
        pass
    owners = np.concatenate([np.full(len(values), b) for b, (values, _) in enumerate(found)])
    lowest = np.argsort(-np.concatenate([values for values, _ in found]), kind="stable")[:count]
    shares = np.bincount(owners[lowest], minlength=len(blocks))

    def checked(b: int) -> Largest:
        order = np.argsort(-found[b][0])[: shares[b]]
        values, vectors = found[b][0][order], found[b][1][:, order]
        misses = (blocks[b][0](u) - value * u for value, u in zip(values, vectors.T, strict=True))
        return Largest(values, vectors, np.array(list(map(np.linalg.norm, misses))))

    return each(checked)


def _arnoldi(
    multiply: Multiply, size: int, count: int, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    """Arnoldi's iteration, restarted from its best Ritz vectors (Wu and Simon's thick restart)."""
    if size < 2 * max(2 * count + 1, KRYLOV):  # that is much of the whole space
        values, vectors = np.linalg.eigh(np.stack([multiply(e) for e in np.eye(size)]))
        return values[: -count - 1 : -1], vectors[:, : -count - 1 : -1]
    most = min(max(BASIS * count, KRYLOV), size // 2)
    basis, matrix, n = Basis(most + 1, size, rng), np.zeros((most + 1, most + 1)), 0
    drift = 0.0  # none is allowed until the Ritz values show how faint the wanted ones are
    for _ in range(MAX_LOOKS):
        until = min(most, max(n + max(LOOK, count // LOOK), count + LOOK))
        for k in range(n, until):
            image = multiply(basis.rows[k])
            matrix[k, k] = basis.rows[k] @ image
            coupled = int((matrix[k, : k + 1] != 0).argmax())  # the last two, unless just restarted
            image -= matrix[k, coupled : k + 1] @ basis.rows[coupled:]
            matrix[k + 1, k] = basis.extend(image, drift)
        n = until
        values, rotation = (a[..., ::-1] for a in np.linalg.eigh(matrix[:n, :n]))
        misses = matrix[n, n - 1] * rotation[-1]
        if (np.abs(misses) <= TOLERANCE * np.abs(values) + ROUNDING * values[0])[:count].all():
            return values[:count], basis.combined(rotation[:, :count]).T
        drift = DRIFT * values[count - 1] / values[0]
        if n == most:
            n = (most + 2 * count) // 3
            basis.restart(rotation[:, :n])
            matrix[:] = 0
            matrix[range(n), range(n)], matrix[n, :n] = values[:n], misses[:n]
    raise InputError(
        "the Arnoldi iteration did not converge: the propagator's eigenvalues are too "
        "close together. Raise dtau, or ask for fewer states."
    )


def _deflated(multiply: Multiply, values: Reals, vectors: Reals) -> Multiply:
    return lambda x: multiply(x) - vectors @ (values * np.dot(x, vectors))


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
