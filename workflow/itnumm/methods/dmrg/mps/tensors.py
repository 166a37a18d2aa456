"""Several functions of many indices as one block tensor train.

φ_l(i_1, ..., i_G) = [A_1(i_1) A_2(i_2) ... A_G(i_G)]_l, a product of matrices whose first row
index is the level, and whose last column index has one value (Dolgov, Khoromskij, Oseledets and
Savostyanov, Comput. Phys. Commun. 185, 2014). A core A has shape (point, left, right).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from itnumm.runtime.arrays import Reals

Tensors = list[Reals]

SQUARABLE = 1e-13  # the least weight that survives squaring a matrix, which is the faster way


def leading_columns(matrix: Reals, dropped: float) -> Reals:
    """The fewest orthonormal columns that hold all of the matrix's weight but `dropped`."""
    tall = matrix.shape[0] > matrix.shape[1]
    if dropped < SQUARABLE:
        columns, values, _ = np.linalg.svd(matrix, full_matrices=False)
        return columns[:, : _rank(values**2, dropped)]
    weights, vectors = np.linalg.eigh(matrix.T @ matrix if tall else matrix @ matrix.T)
    kept = vectors[:, ::-1][:, : _rank(weights[::-1], dropped)]
    return np.linalg.qr(matrix @ kept)[0] if tall else np.ascontiguousarray(kept)


def _rank(weights: Reals, dropped: float) -> int:
    return max(1, int((np.cumsum(weights[::-1]) > dropped).sum()))


def transformed(cores: Tensors, matrices: Sequence[Reals]) -> Tensors:
    """With a matrix applied to each core's points."""
    return [np.tensordot(matrix, core, 1) for matrix, core in zip(matrices, cores, strict=True)]


def canonical(cores: Tensors) -> Tensors:
    """The same functions, with orthonormal rows in every core but the first."""
    cores = list(cores)
    for a in range(len(cores) - 1, 0, -1):
        size, left, right = cores[a].shape
        rows, factor = np.linalg.qr(cores[a].transpose(0, 2, 1).reshape(-1, left))
        cores[a] = np.ascontiguousarray(rows.reshape(size, right, -1).transpose(0, 2, 1))
        cores[a - 1] = cores[a - 1] @ factor.T
    return cores


def compressed(cores: Tensors, dropped: float) -> Tensors:
    """Canonical, and with the lowest ranks that lose at most this weight at each bond."""
    cores = canonical(cores)
    for a in range(len(cores) - 1):
        matrix = cores[a].reshape(-1, cores[a].shape[2])
        columns = leading_columns(matrix, dropped)
        cores[a] = columns.reshape(*cores[a].shape[:2], -1)
        cores[a + 1] = (columns.T @ matrix) @ cores[a + 1]
    return canonical(cores)


def left_densities(cores: Tensors, mixtures: Reals) -> Iterator[Reals]:
    """Of canonical cores, the density matrix on the left of each, (C, left, left).

    `mixtures`, (C, L), are the levels' weights.
    """
    density = mixtures[:, :, None] * np.eye(mixtures.shape[1])
    for core in cores:
        yield density
        flat = core.reshape(-1, core.shape[2])
        density = np.array([flat.T @ (each @ core).reshape(flat.shape) for each in density])


def site_densities(cores: Tensors, mixtures: Reals) -> Iterator[Reals]:
    """Likewise that over each core's points, (C, point, point)."""
    for core, density in zip(cores, left_densities(cores, mixtures), strict=True):
        flat = core.reshape(len(core), -1)
        yield np.array([(each @ core).reshape(flat.shape) @ flat.T for each in density])


def whole(cores: Tensors, level: int) -> Reals:
    """One function on the whole grid, with an axis for each core."""
    values = cores[0][:, level]
    for core in cores[1:]:
        values = np.tensordot(values, core, (-1, 1))
    return values[..., 0]
