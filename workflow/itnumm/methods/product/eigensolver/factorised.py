"""An inverse of H - σ that is exact along some axes, and takes the mean field along the others.

The mean field fails where a coefficient of k² varies strongly, as 1/r² does. So the axes that it
varies along are factorised whole, once for each mode of the others. With all of them, it is exact.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy import linalg

from itnumm.methods.product.basis.grid import LEADING_AXES, along
from itnumm.methods.product.eigensolver.mean_field import MeanField
from itnumm.methods.product.hamiltonian import ProductHamiltonian, ProductTerm
from itnumm.runtime.arrays import Array, squared_modulus

# A shift that proves to lie above the lowest level is moved this many times further down.
LOWERING_FACTOR = 4
# A coefficient varies strongly along an axis if it changes by more than this ratio.
STRONG_VARIATION = 30


class Factorised:
    """It takes a block of the shape (B, size).

    Attributes:
        shift: σ. For the lowest group of levels, Cholesky's factorisation proves it to lie below
            those of each block.
    """

    def __init__(
        self,
        hamiltonian: ProductHamiltonian,
        mean_field: MeanField,
        exact_axes: list[int],
        lowest: float,
        *,
        is_lowest_group: bool,
    ) -> None:
        """`exact_axes` may have -1 for the channels. The levels start at about `lowest`."""
        self._shape = hamiltonian.grid.shape
        self._modes = {a: modes for a, modes in mean_field.modes.items() if a not in exact_axes}
        self._exact = [LEADING_AXES + a for a in exact_axes]
        self._is_definite = is_lowest_group
        blocks = _blocks(hamiltonian, mean_field, exact_axes)
        self.shift = mean_field.shift
        while True:
            try:
                self._factors = [self._factorised(block) for block in blocks]
                return
            except np.linalg.LinAlgError:
                if not math.isfinite(self.shift):
                    raise
                self.shift = lowest - LOWERING_FACTOR * (lowest - self.shift)

    def _factorised(self, block: Array) -> Any:
        shifted = block.copy().T  # This is LAPACK's order, in which it is the complex conjugate.
        shifted[np.diag_indices(len(block))] -= self.shift
        if self._is_definite:
            return linalg.cho_factor(shifted, overwrite_a=True, check_finite=False)
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            return linalg.lu_factor(shifted, overwrite_a=True, check_finite=False)

    def __call__(self, rows: Array) -> Array:
        block = rows.reshape(-1, *self._shape)
        for axis, modes in self._modes.items():
            block = along(modes.conj().T, block, axis)
        # The modes come first, then the functions, and then the exact axes.
        last = range(-len(self._exact) - 1, 0)
        block = np.moveaxis(block, [0, *self._exact], last)
        solve = linalg.cho_solve if self._is_definite else linalg.lu_solve
        sources = block.reshape(len(self._factors), len(rows), -1).conj()
        solved = [
            solve(f, each.T, check_finite=False).T
            for f, each in zip(self._factors, sources, strict=True)
        ]
        block = np.moveaxis(np.reshape(solved, block.shape).conj(), last, [0, *self._exact])
        for axis, modes in self._modes.items():
            block = along(modes, block, axis)
        return block.reshape(rows.shape)


def _blocks(hamiltonian: ProductHamiltonian, mean_field: MeanField, exact_axes: list[int]) -> Array:
    """H along the exact axes, in each mode of the others. Shape (modes, n, n)."""
    grid = hamiltonian.grid
    modes = {a: each for a, each in mean_field.scaled_modes.items() if a not in exact_axes}
    positions = [a + 1 for a in exact_axes]
    others = [p for p in range(len(grid.shape)) if p not in positions]
    size = math.prod(grid.shape[p] for p in positions)
    terms = [*hamiltonian.terms, ProductTerm(hamiltonian.potential * grid.volume, {}, {})]
    blocks = np.zeros([grid.shape[p] for p in (*others, *positions, *positions)], hamiltonian.dtype)
    for term in terms:
        _add_to_blocks(blocks, others, positions, _in_modes(term, modes))
    norms = _in_modes(ProductTerm(grid.volume, {}, {}), modes).coefficient[0].real
    factors = (
        np.broadcast_to(norms**-0.5, grid.shape).transpose(*others, *positions).reshape(-1, size)
    )
    blocks = blocks.reshape(-1, size, size)
    blocks *= factors[:, None]
    blocks *= factors[..., None]
    return blocks


def _add_to_blocks(
    blocks: Array, others: list[int], positions: list[int], term: ProductTerm
) -> None:
    """Add a term to an array with the axes `others`, and then the `positions` of rows and columns.

    Here the position 0 is that of the channels. The term is diagonal wherever it does not act.
    """
    rank = len(others) + len(positions)
    columns = {position: position for position in positions}
    values = term.coefficient
    labels = list(range(rank))
    if len(values) > 1 and 0 in positions:
        columns[0] = rank
        labels.insert(1, rank)
    else:
        values = np.einsum("cc...->c...", values)
    for axis in term.right:
        row = axis + 1
        columns[row] = rank + row
        values = term.matrices_along(axis, np.moveaxis(values, labels.index(row), -1))
        labels.remove(row)
        labels += [row, columns[row]]
    view = np.einsum(blocks, [*others, *positions, *columns.values()], labels)
    view += values


def _in_modes(term: ProductTerm, modes: dict[int, Array]) -> ProductTerm:
    """The term's expectation value in each mode of some axes, as a coefficient along those."""
    values = term.coefficient
    for axis, columns in modes.items():
        if axis == -1:
            if len(values) > 1:
                values = np.einsum(
                    "cm,cd...,dn->mn...", columns.conj(), values, columns, optimize=True
                )
            continue
        right = term.right[axis] @ columns if axis in term.right else columns
        left = term.left[axis] @ columns if axis in term.left else columns
        weights = (left.conj() * right).T if axis in term.right else squared_modulus(columns).T
        if values.shape[LEADING_AXES + axis] == 1:
            weights = weights.sum(axis=1, keepdims=True)
        values = along(weights, values, axis)
    return ProductTerm(
        values,
        {a: matrix for a, matrix in term.left.items() if a not in modes},
        {a: matrix for a, matrix in term.right.items() if a not in modes},
    )


def strongly_varying_axes(hamiltonian: ProductHamiltonian) -> list[int]:
    """Those along which the G_aa of some other axis varies strongly."""
    q = hamiltonian.grid.points()
    found = set()
    for a in range(len(q)):
        metric = np.abs(hamiltonian.form.quadratic(a, a, q)).max(axis=(-2, -1))
        for b in range(len(q)):
            if b != a and (metric.max(axis=b) > STRONG_VARIATION * metric.min(axis=b)).any():
                found.add(b)
    return sorted(found)
