"""The modes of each element with both of its edges at zero, and how they couple to the edges.

A closed channel may lie so high that its rounding would swamp the open ones. So each edge's
function first takes in what it drives at an energy below the modes, and the modes come from the
inverse there (Craig and Bampton, 1968). An element has M = (P - 2) C modes.
"""

from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.general.element_basis import CONSTANT, INNER, LEFT, RIGHT
from itnumm.methods.fedvr.general.sampling import GeneralSampled
from itnumm.numerics.hermitian import adjoint, diagonals, lowest_eigenvalues
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals

# The energy below an element's modes is at least this fraction below its floor, which outweighs
# rounding.
BELOW_THE_FLOOR = 1e-10


class InteriorModes(NamedTuple):
    """Those of all the elements. The 3 C columns are the functions LEFT, RIGHT and CONSTANT.

    Attributes:
        below: An energy below all the modes of each element, shape (E, 1, 1).
        energies: Those of the modes, shape (E, M).
        vectors: The modes in the inner functions, shape (E, M, M).
        driven: What the two edges' functions have taken in of the inner ones, shape (E, M, 2 C).
        overlaps: Those of the modes with the edges' functions, shape (E, M, 3 C).
        edge_energies: H - below between the edges' functions, shape (E, 2 C, 3 C).
        edge_overlaps: Their overlaps, in the same shape.
    """

    below: Reals
    energies: Reals
    vectors: Array
    driven: Array
    overlaps: Array
    edge_energies: Array
    edge_overlaps: Array


def interior_modes(
    sampled: GeneralSampled, widths: Reals, hamiltonian: Array, overlaps: Reals
) -> InteriorModes:
    """From the two matrices of an `ElementBasis`."""
    channels = hamiltonian.shape[2]
    of_both_edges = slice(2 * channels)
    below = _below_modes(sampled, widths)[:, None, None]
    overlaps = overlaps[:, :, None, :, None] * np.eye(channels)[:, None]
    shifted = hamiltonian - below[..., None, None] * overlaps
    inner_energies, edge_energies = _columns_of_edges(shifted)
    inner_overlaps, edge_overlaps = _columns_of_edges(overlaps)

    size = inner_energies.shape[1]
    interior = shifted[:, INNER, :, INNER].reshape(-1, size, size)
    scales = diagonals(interior)[..., None] ** -0.5
    balanced = interior * scales * scales.mT
    reciprocals, vectors = np.linalg.eigh(np.linalg.inv(balanced) * scales * scales.mT)
    reciprocals = np.maximum(reciprocals, NOISE * reciprocals[:, -1:])

    driven = -scales * np.linalg.solve(balanced, scales * inner_energies)
    edge_energies = edge_energies + adjoint(inner_energies[..., of_both_edges]) @ driven
    edge_overlaps = edge_overlaps + adjoint(inner_overlaps[..., of_both_edges]) @ driven
    edge_overlaps += adjoint(driven[..., of_both_edges]) @ (inner_overlaps + driven)
    return InteriorModes(
        below=below,
        energies=below[..., 0] + 1 / reciprocals,
        vectors=vectors,
        driven=driven[..., of_both_edges],
        overlaps=adjoint(vectors) @ (inner_overlaps + driven),
        edge_energies=edge_energies,
        edge_overlaps=edge_overlaps,
    )


def _columns_of_edges(matrix: Array) -> tuple[Array, Array]:
    """The columns LEFT, RIGHT and CONSTANT, in the inner rows and in the rows LEFT and RIGHT."""
    columns = matrix[:, :, :, [LEFT, RIGHT, CONSTANT]]
    shape = len(matrix), -1, 3 * matrix.shape[2]
    return columns[:, INNER].reshape(shape), columns[:, [LEFT, RIGHT]].reshape(shape)


def _below_modes(sampled: GeneralSampled, widths: Reals) -> Reals:
    """The least of G k² + b k + V over k and over each element, less one kinetic energy."""
    *_, metric, linear, potential = sampled.values
    least_metric = lowest_eigenvalues(metric)
    largest_linear = np.abs(linear).sum(axis=-1).max(axis=-1)
    floors = lowest_eigenvalues(potential, errs_upward=False)
    floor = (floors - largest_linear**2 / (4 * least_metric + TINY)).min(axis=1)
    kinetic = least_metric.max(axis=1) / widths**2
    return np.asarray(floor - BELOW_THE_FLOOR * np.abs(floor) - kinetic)
