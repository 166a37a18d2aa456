"""Several functions of many indices as one matrix product state, also called a block tensor train.

φ_l(i_1, ..., i_G) = [A_1(i_1) A_2(i_2) ... A_G(i_G)]_l is a product of matrices, whose first row
index is the level, and whose last column index has one value (Dolgov, Khoromskij, Oseledets and
Savostyanov, Comput. Phys. Commun. 185, 2014). A site tensor A has the shape (point, left bond,
right bond).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from itnumm.runtime.arrays import Reals

Tensors = list[Reals]

# A smaller weight than this does not survive squaring a matrix, which is faster than its SVD.
LEAST_SQUARABLE_WEIGHT = 1e-13


def dominant_columns(matrix: Reals, discarded: float) -> Reals:
    """The fewest orthonormal columns that hold all of the matrix but the `discarded` weight."""
    if discarded < LEAST_SQUARABLE_WEIGHT:
        columns, singular_values, _ = np.linalg.svd(matrix, full_matrices=False)
        return columns[:, : _bond_dimension(singular_values**2, discarded)]
    is_tall = matrix.shape[0] > matrix.shape[1]
    weights, vectors = np.linalg.eigh(matrix.T @ matrix if is_tall else matrix @ matrix.T)
    kept = vectors[:, ::-1][:, : _bond_dimension(weights[::-1], discarded)]
    return np.linalg.qr(matrix @ kept)[0] if is_tall else np.ascontiguousarray(kept)


def _bond_dimension(descending_weights: Reals, discarded: float) -> int:
    return max(1, int((np.cumsum(descending_weights[::-1]) > discarded).sum()))


def transformed(tensors: Tensors, matrices: Sequence[Reals]) -> Tensors:
    """The tensors with a matrix applied to the points of each."""
    pairs = zip(matrices, tensors, strict=True)
    return [np.tensordot(matrix, tensor, 1) for matrix, tensor in pairs]


def right_canonical(tensors: Tensors) -> Tensors:
    """The same functions, with orthonormal rows in every tensor but the first."""
    tensors = list(tensors)
    for a in range(len(tensors) - 1, 0, -1):
        size, left, right = tensors[a].shape
        rows, factor = np.linalg.qr(tensors[a].transpose(0, 2, 1).reshape(-1, left))
        tensors[a] = np.ascontiguousarray(rows.reshape(size, right, -1).transpose(0, 2, 1))
        tensors[a - 1] = tensors[a - 1] @ factor.T
    return tensors


def compressed(tensors: Tensors, discarded: float) -> Tensors:
    """The right-canonical tensors with the smallest bonds that each discard at most this weight."""
    tensors = right_canonical(tensors)
    for a in range(len(tensors) - 1):
        matrix = tensors[a].reshape(-1, tensors[a].shape[2])
        columns = dominant_columns(matrix, discarded)
        tensors[a] = columns.reshape(*tensors[a].shape[:2], -1)
        tensors[a + 1] = (columns.T @ matrix) @ tensors[a + 1]
    return right_canonical(tensors)


def bond_densities(tensors: Tensors, mixtures: Reals) -> Iterator[Reals]:
    """For right-canonical tensors, the density matrices on the left bond of each, (C, left, left).

    `mixtures` are C rows of the levels' weights.
    """
    densities = mixtures[:, :, None] * np.eye(mixtures.shape[1])
    for tensor in tensors:
        yield densities
        flat = tensor.reshape(-1, tensor.shape[2])
        densities = np.array([flat.T @ (each @ tensor).reshape(flat.shape) for each in densities])


def site_densities(tensors: Tensors, mixtures: Reals) -> Iterator[Reals]:
    """The same over the points of each tensor. Shape (C, point, point)."""
    for tensor, densities in zip(tensors, bond_densities(tensors, mixtures), strict=True):
        flat = tensor.reshape(len(tensor), -1)
        yield np.array([(each @ tensor).reshape(flat.shape) @ flat.T for each in densities])


def on_whole_grid(tensors: Tensors, level: int) -> Reals:
    """One function as a full array, with an axis for each tensor."""
    values = tensors[0][:, level]
    for tensor in tensors[1:]:
        values = np.tensordot(values, tensor, (-1, 1))
    return values[..., 0]
