"""The distribution of one distance between two sums of Gaussians, in closed form.

Each two functions give the distance the distribution

    Σ_j b_j · 2 s^(d/2 + j) exp(-s) / (r Γ(d/2 + j)),    s = r² / 2σ²,

where b_j is the coefficient of t^j in Π_k (γ_k - q_k + t q_k). The names are those of `kernels.py`.
That is smooth in ln σ², so all the pairs of functions are first gathered on a grid of it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.methods.gaussians.basis import Basis, Projector, linear_factors
from itnumm.model.cluster import Sector
from itnumm.model.symmetriser import Symmetriser, symmetriser
from itnumm.runtime.arrays import Reals, batches
from itnumm.states.in_space.sector_states import DistanceDensity

# A polynomial through this many points of the grid, at this spacing in ln σ², is good to rounding.
STENCIL = np.arange(8)
SPACING = 0.04
# Forms that agree to this many decimals are the same.
FORM_DECIMALS = 12


class Expansion(NamedTuple):
    """Some states: their `sector`, their `basis`, and `coefficients` of the shape (K, L)."""

    sector: Sector
    basis: Basis
    coefficients: Reals


def distance_density(bra: Expansion, ket: Expansion, forms: Reals) -> DistanceDensity:
    """As `SectorStates.distance_density`. The two may differ in their exchange symmetry."""
    dimensions = bra.sector.cluster.dimensions
    exchanges, forms, form_weights = _moved_to_the_bra(bra.sector, ket.sector, forms)
    projector = Projector.with_exchanges(bra.sector, exchanges)
    form_weights = np.tile(form_weights, (len(projector.weights) // len(form_weights), 1))
    form_weights *= projector.weights[:, None]
    grid = _grid(bra.basis, ket.basis, forms)

    orders = linear_factors(bra.sector) + 1
    ket_coefficients = ket.coefficients * ket.basis.norms(dimensions)[:, None]
    of_each_bra = np.zeros((len(bra.basis), orders * len(grid), ket_coefficients.shape[1]))
    for i in range(len(bra.basis)):
        exponents, vectors = (each[0] for each in bra.basis[i : i + 1].images(projector))
        variances, series = _terms(exponents, vectors, ket, forms)
        gathered = _gathered(grid, np.log(variances), series * form_weights[:, None])
        of_each_bra[i] = gathered @ ket_coefficients
    bra_coefficients = bra.coefficients * bra.basis.norms(dimensions)[:, None]
    weights = np.einsum("il,ibm->blm", bra_coefficients, of_each_bra, optimize=True)
    return partial(_density, dimensions, grid, weights)


def _moved_to_the_bra(bra: Sector, ket: Sector, forms: Reals) -> tuple[Symmetriser, Reals, Reals]:
    """Undo each of the ket's permutations, in the bra and in the distance.

    Returns:
        The G permutations of the bra that this leaves, each with the weight 1. The F distinct
        forms. The weight of each permutation with each form, shape (G, F).
    """
    left = symmetriser(bra.cluster.size, bra.identical)
    right = symmetriser(ket.cluster.size, ket.identical)
    undone = Symmetriser(np.argsort(right.permutations, axis=1), right.weights)
    products = undone.permutations[:, left.permutations].reshape(-1, bra.cluster.size)
    keys = products @ bra.cluster.size ** np.arange(bra.cluster.size)
    _, first, of_product = np.unique(keys, return_index=True, return_inverse=True)
    by_permutation = np.zeros((len(undone.weights), len(first)))
    np.put_along_axis(by_permutation, of_product.reshape(len(undone.weights), -1), left.weights, 1)

    moved = (forms @ undone.matrices).reshape(-1, forms.shape[1])
    # A form and its negative are one distance.
    squares = (moved[:, :, None] * moved[:, None]).reshape(len(moved), -1).round(FORM_DECIMALS) + 0
    _, distinct, of_form = np.unique(squares, axis=0, return_index=True, return_inverse=True)
    by_form = np.eye(len(distinct))[of_form.reshape(len(undone.weights), -1)].mean(axis=1)
    weights = by_permutation.T @ (undone.weights[:, None] * by_form)
    return Symmetriser(products[first], np.ones(len(first))), moved[distinct], weights


def _grid(bra: Basis, ket: Basis, forms: Reals) -> Reals:
    """Values of ln σ² that cover every pair of functions."""
    roots = np.linalg.svd((bra + ket).factors, compute_uv=False)
    sizes = (forms**2).sum(axis=1)
    # A permutation changes the eigenvalues of A by less than the square of the number of bodies.
    spare = 2 * math.log(forms.shape[1] + 1) + SPACING * len(STENCIL)
    low = math.log(sizes.min() / (2 * roots.max() ** 2)) - spare
    high = math.log(sizes.max() / (2 * roots.min() ** 2)) + spare
    return np.arange(low, high, SPACING)


def _terms(exponents: Reals, vectors: Reals, ket: Expansion, forms: Reals) -> tuple[Reals, Reals]:
    """For one bra's images: σ², shape (G, K, F), and b_j det(B)^(d/2), shape (R + 1, G, K, F)."""
    inverses = np.linalg.inv(exponents[:, None] + ket.basis.exponents)
    pulled = inverses @ forms.T
    variances = (pulled * forms.T).sum(axis=-2)
    common = np.linalg.det(inverses) ** (ket.sector.cluster.dimensions / 2)
    series = np.zeros((linear_factors(ket.sector) + 1, *variances.shape))
    series[0] = common[..., None]
    ket_vectors = ket.basis.global_vectors
    for factor in range(len(series) - 1):
        k = min(factor, vectors.shape[1] - 1)
        u = vectors[:, None, k : k + 1]
        ket_u = ket_vectors[:, k : k + 1]
        gamma = (u @ inverses * ket_u).sum(axis=-1)
        q = (u @ pulled * (ket_u @ pulled))[..., 0, :] / variances
        series = (gamma - q) * series + q * np.roll(series, 1, axis=0)
    return variances, series


def _gathered(grid: Reals, places: Reals, series: Reals) -> Reals:
    """Share each term among the points around its place. Shape ((R + 1) × grid, K)."""
    kets = places.shape[1]
    steps = (places - grid[0]) / SPACING
    first = steps.astype(int) - len(STENCIL) // 2 + 1
    offsets = [steps - first - point for point in STENCIL]
    size = len(grid) * kets
    gathered = np.zeros((len(series), size))
    for point in STENCIL:
        others = STENCIL[point != STENCIL]
        lagrange = math.prod(offsets[other] for other in others) / (point - others).prod()
        cells = ((first + point) * kets + np.arange(kets)[:, None]).ravel()
        for j, terms in enumerate(series):
            gathered[j] += np.bincount(cells, (lagrange * terms).ravel(), size)
    return gathered.reshape(-1, kets)


def _density(dimensions: int, grid: Reals, weights: Reals, r: Reals) -> Reals:
    powers = dimensions / 2 + np.arange(len(weights) // len(grid))
    gammas = np.array([math.gamma(power) for power in powers])
    parts = []
    for rows in batches(len(r), len(weights)):
        distances = r[rows, None, None]
        s = distances**2 * np.exp(-grid) / 2
        # One power of s is written out, so that r = 0 gives no 0/0.
        shapes = s ** (powers[:, None] - 1) * np.exp(-s - grid) * distances / gammas[:, None]
        parts.append(np.tensordot(shapes.reshape(len(s), -1), weights, axes=1))
    return np.concatenate(parts)
