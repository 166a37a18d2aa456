"""The overlap and the Hamiltonian between symmetrised Gaussians, shared among the cores."""

import math
from typing import NamedTuple

import numpy as np

from itnumm.methods.gaussians import kernels
from itnumm.methods.gaussians.averages import tabulated_averages
from itnumm.methods.gaussians.basis import Basis, Projector, linear_factors
from itnumm.model.cluster import Sector
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import SIMD_WIDTH, Integers, Reals, aligned_copy
from itnumm.runtime.threads import equal_chunks, in_parallel

# Fewer elements than this take less time than waking a second thread.
THREADED_ELEMENTS = 8000


class Matrices(NamedTuple):
    """⟨φ| Y |φ'⟩ and ⟨φ| H Y |φ'⟩, without the cluster's constant."""

    overlap: Reals
    energy: Reals


class MatrixElements:
    """Those of one sector.

    Attributes:
        sector: The bodies, and their symmetry.
        projector: The images of each function.
        averages: The tables of the forces.
        work: The number of elements between two images that it has computed, as a measure of time.
    """

    def __init__(self, sector: Sector, profile: ClusterProfile) -> None:
        self.sector = sector
        self.projector = Projector.of(sector)
        self._to_images = _maps_to_images(self.projector)
        self._profile = profile
        self._inverse_masses = sector.cluster.inverse_mass_matrix
        self.averages = tabulated_averages(
            profile, sector.cluster.dimensions, linear_factors(sector) + 2
        )
        self.work = 0.0
        self.confine(0.0)

    def confine(self, frequency: float) -> None:
        """Add the `Cluster.confining_springs` of this frequency to H, and drop any others."""
        *of_forces, of_square = self.averages.coefficients
        springs = self.sector.cluster.confining_springs(frequency)
        tables: dict[tuple[int, float], Reals] = {}
        forces = []
        for pair, spring in springs.items():
            force = self._profile.forces.get(pair)
            key = id(force), spring
            if force or spring:
                own = of_forces[self._profile.distinct.index(force)] if force else 0
                tables.setdefault(key, own + spring * of_square)
                forces.append([*pair, list(tables).index(key)])
        self._problem = kernels.Problem(
            dimensions=self.sector.cluster.dimensions,
            bodies=self.sector.cluster.size,
            vectors=self.projector.vector_orders.shape[1],
            factors=linear_factors(self.sector),
            weights=self.projector.weights,
            forces=np.array(forces),
            averages=aligned_copy(np.array(list(tables.values()))),
            lowest=self.averages.lowest,
            highest=self.averages.highest,
        )

    def within(self, basis: Basis) -> Matrices:
        """The symmetric matrices of one basis."""
        last_blocks = np.arange(len(basis)) // SIMD_WIDTH
        lower = self._elements(basis, basis, 0 * last_blocks, last_blocks + 1)
        is_lower = np.tri(len(basis), dtype=bool)
        return Matrices(*(np.where(is_lower, each, each.T) for each in lower))

    def between(self, bras: Basis, kets: Basis) -> Matrices:
        """A row for each of the `bras`, and a column for each of the `kets`."""
        first_blocks = np.zeros(len(bras), dtype=int)
        return self._elements(bras, kets, first_blocks, first_blocks + _block_count(kets))

    def diagonal(self, basis: Basis) -> Matrices:
        """The diagonals alone."""
        blocks = np.arange(len(basis)) // SIMD_WIDTH
        return Matrices(*map(np.diagonal, self._elements(basis, basis, blocks, blocks + 1)))

    def _elements(self, bras: Basis, kets: Basis, first: Integers, stop: Integers) -> Matrices:
        images = self._images(bras)
        in_blocks = self._in_blocks(kets)
        blocks = np.column_stack([first, stop])
        overlap, energy = np.zeros((2, len(bras), SIMD_WIDTH * _block_count(kets)))

        def compute(rows: slice) -> None:
            own = kernels.Bras(images.exponents[rows], images.vectors[rows])
            scratch = kernels.Scratch.of(self._problem)
            kernels.matrix_elements(
                self._problem, own, in_blocks, blocks[rows], overlap[rows], energy[rows], scratch
            )

        in_parallel(compute, self._chunks(stop - first))
        norms = np.outer(self._norms(bras), self._norms(kets))
        return Matrices(norms * overlap[:, : len(kets)], norms * energy[:, : len(kets)])

    def gradient(self, basis: Basis, weights: Matrices) -> Basis:
        """The derivatives of Σ_ij (weights.overlap S + weights.energy H)_ij, at fixed norms.

        They are by the `factors` and the `directions`. The weights must be symmetric.
        """
        images = self._images(basis)
        in_blocks = self._in_blocks(basis)
        norms = self._norms(basis)
        padded = np.zeros((2, len(basis), SIMD_WIDTH * _block_count(basis)))
        for given, into in zip(weights, padded, strict=True):
            # Each function stands in as many kets as bras.
            np.multiply(given, np.outer(2 * norms, norms), out=into[:, : len(basis)])

        def compute(rows: slice) -> list[Reals]:
            own = kernels.Bras(images.exponents[rows], images.vectors[rows])
            slopes = kernels.Bras(
                *(aligned_copy(np.zeros((*each.shape, SIMD_WIDTH))) for each in own)
            )
            scratch = kernels.Scratch.of(self._problem)
            kernels.gradients(
                self._problem, own, in_blocks, padded[0, rows], padded[1, rows], slopes, scratch
            )
            return [np.einsum("igkv->igk", each).reshape(len(each), -1) for each in slopes]

        parts = in_parallel(compute, self._chunks(np.full(len(basis), 2 * _block_count(basis))))
        # This product is taken whole, so that its rounding does not depend on the chunks.
        by_exponents, by_vectors = (
            np.concatenate(by_images) @ matrix.T
            for *by_images, matrix in zip(*parts, self._to_images, strict=True)
        )
        by_exponents = by_exponents.reshape(basis.factors.shape)
        by_vectors = math.sqrt(2) * by_vectors.reshape(basis.directions.shape)
        by_factors = (by_exponents + by_exponents.mT) @ basis.factors
        return Basis(by_factors + by_vectors.mT @ basis.directions, by_vectors @ basis.factors)

    def _chunks(self, blocks_of_rows: Integers) -> list[slice]:
        elements = SIMD_WIDTH * len(self.projector.weights) * blocks_of_rows
        self.work += float(elements.sum())
        return equal_chunks(np.append(0, np.cumsum(elements)), THREADED_ELEMENTS)

    def _norms(self, basis: Basis) -> Reals:
        return basis.norms(self.sector.cluster.dimensions)

    def _images(self, basis: Basis) -> kernels.Bras:
        count = len(basis)
        images = len(self.projector.weights)
        own = basis.exponents, basis.global_vectors
        return kernels.Bras(
            *(
                (each.reshape(count, -1) @ matrix).reshape(count, images, -1)
                for each, matrix in zip(own, self._to_images, strict=True)
            )
        )

    def _in_blocks(self, basis: Basis) -> kernels.Kets:
        blocks = _block_count(basis)
        basis = basis[np.arange(SIMD_WIDTH * blocks) % len(basis)]
        exponents = basis.exponents
        vectors = basis.global_vectors
        velocities = self._inverse_masses @ exponents
        arrays = (
            _flat_matrices(exponents @ velocities),
            np.trace(velocities, axis1=1, axis2=2)[:, None],
            _flat_vectors(vectors),
            _flat_vectors(vectors @ velocities),
        )
        return kernels.Kets(
            *(
                aligned_copy(each.reshape(blocks, SIMD_WIDTH, each.shape[1]).mT)
                for each in (_flat_matrices(exponents), *arrays)
            )
        )


def _maps_to_images(projector: Projector) -> kernels.Bras:
    """The matrices from a function's flattened A and u to those of all its images."""
    matrices, orders, _ = projector
    n = matrices.shape[1]
    size = orders.shape[1] * n
    exponents = _flat_matrices(matrices.mT @ np.eye(n * n).reshape(-1, 1, n, n) @ matrices)
    vectors = _flat_vectors(np.eye(size).reshape(size, orders.shape[1], n)[:, orders] @ matrices)
    return kernels.Bras(
        *(each.reshape(len(each), math.prod(each.shape[1:])) for each in (exponents, vectors))
    )


def _block_count(basis: Basis) -> int:
    return math.ceil(len(basis) / SIMD_WIDTH)


def _flat_vectors(vectors: Reals) -> Reals:
    """(..., U, n) as (..., U m), with a zero for body 0."""
    *leading, count, n = vectors.shape
    padded = np.zeros((*leading, count, n + 1))
    padded[..., 1:] = vectors
    return padded.reshape(*leading, count * (n + 1))


def _flat_matrices(matrices: Reals) -> Reals:
    """(..., n, n) as (..., m²), with zeros for body 0."""
    *leading, n, _ = matrices.shape
    padded = np.zeros((*leading, n + 1, n + 1))
    padded[..., 1:, 1:] = matrices
    return padded.reshape(*leading, -1)
