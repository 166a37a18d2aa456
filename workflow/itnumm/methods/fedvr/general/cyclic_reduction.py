"""Factorise H - σ on the edges of the elements by cyclic reduction, for S shifts σ at once.

Once its interior is eliminated, an element acts on the values u at its two edges as

    [[coupling + left, -coupling], [-coupling†, coupling† + right]].

`left` and `right` come from H - σ on a constant, so an element of any smallness costs no digits.
Two neighbours make one such element when the edge between them is eliminated.
"""

from typing import NamedTuple

import numpy as np

from itnumm.numerics.hermitian import adjoint
from itnumm.runtime.arrays import Array, Integers


class CondensedElements(NamedTuple):
    """Elements in the form above, for each shift. Each array has the shape (S, E, C, C)."""

    coupling: Array
    left: Array
    right: Array


class _Reduction(NamedTuple):
    """The elimination of every other edge.

    Its value is inverse · source + from_left · u_left + from_right · u_right.
    """

    inverse: Array
    from_left: Array
    from_right: Array


class CyclicReduction:
    """The factors of a row of elements.

    Attributes:
        negative_pivots: Their number for each shift.
    """

    def __init__(self, elements: CondensedElements, phase: complex | None) -> None:
        """On a ring, the last edge is the first one times the `phase`. On a line that is None."""
        self._reductions = []
        self.negative_pivots = np.zeros(len(elements.coupling), dtype=int)
        while elements.coupling.shape[1] > 1:
            elements, reduction, negative = _joined_in_pairs(elements)
            self._reductions.append(reduction)
            self.negative_pivots += negative
        last = CondensedElements(*(each[:, 0] for each in elements))
        self._last_inverse, negative = (
            _on_a_line(last) if phase is None else _on_a_ring(last, phase)
        )
        self.negative_pivots += negative

    def solve(self, sources: Array) -> Array:
        """The values on the edges for the sources there. Both have the shape (S, E + 1, C, 1)."""
        eliminated = []
        for _, from_left, from_right in self._reductions:
            pairs = from_left.shape[1]
            eliminated.append(sources[:, 1 : 2 * pairs : 2])
            sources = np.delete(sources, np.s_[1 : 2 * pairs : 2], axis=1)
            sources[:, :pairs] += adjoint(from_left) @ eliminated[-1]
            sources[:, 1 : pairs + 1] += adjoint(from_right) @ eliminated[-1]
        edges = (self._last_inverse @ sources.reshape(len(sources), -1, 1)).reshape(sources.shape)
        for inverse, from_left, from_right in reversed(self._reductions):
            pairs = from_left.shape[1]
            between = (
                inverse @ eliminated.pop()
                + from_left @ edges[:, :pairs]
                + from_right @ edges[:, 1 : pairs + 1]
            )
            edges = np.insert(edges, np.arange(1, pairs + 1), between, axis=1)
        return np.asarray(edges)


def _joined_in_pairs(elements: CondensedElements) -> tuple[CondensedElements, _Reduction, Integers]:
    """Half as many elements, how they were made, and the number of negative pivots in that."""
    count = elements.coupling.shape[1]
    first = CondensedElements(*(each[:, : count - 1 : 2] for each in elements))
    second = CondensedElements(*(each[:, 1::2] for each in elements))
    unpaired = CondensedElements(*(each[:, count - count % 2 :] for each in elements))

    onsite = first.right + second.left
    inverse, negative = _inverse(adjoint(first.coupling) + second.coupling + onsite)
    from_left = inverse @ adjoint(first.coupling)
    from_right = inverse @ second.coupling
    joined = CondensedElements(
        coupling=np.hstack([first.coupling @ from_right, unpaired.coupling]),
        left=np.hstack([first.left + adjoint(from_left) @ onsite, unpaired.left]),
        right=np.hstack([second.right + adjoint(from_right) @ onsite, unpaired.right]),
    )
    return joined, _Reduction(inverse, from_left, from_right), negative.sum(axis=1)


def _on_a_line(element: CondensedElements) -> tuple[Array, Integers]:
    """The inverse of a single element, shape (S, 2 C, 2 C), and its negative pivots."""
    of_left, first_pivots = _inverse(element.coupling + element.left)
    from_right = of_left @ element.coupling
    of_right, second_pivots = _inverse(element.right + adjoint(from_right) @ element.left)
    corner = from_right @ of_right
    inverse = np.block(
        [[of_left + corner @ adjoint(from_right), corner], [adjoint(corner), of_right]]
    )
    return inverse, first_pivots + second_pivots


def _on_a_ring(element: CondensedElements, phase: complex) -> tuple[Array, Integers]:
    """The same where its right edge is its left one, times the phase."""
    through = (1 - phase) * element.coupling
    inverse, pivots = _inverse(element.left + element.right + through + adjoint(through))
    return np.kron(np.outer([1, phase], [1, np.conj(phase)]), inverse), pivots


def _inverse(matrices: Array) -> tuple[Array, Integers]:
    """That of each Hermitian matrix, and its number of negative eigenvalues."""
    if matrices.shape[-1] == 1:
        return 1 / matrices.real, (matrices.real[..., 0, 0] < 0).astype(int)
    # A closed channel may be stiffer than an open one by many digits, which this scaling keeps.
    scales = 1 / np.sqrt(np.abs(matrices).max(axis=-1, keepdims=True))
    values, vectors = np.linalg.eigh(matrices * scales * scales.mT)
    vectors *= scales
    return vectors / values[..., None, :] @ adjoint(vectors), (values < 0).sum(axis=-1)
