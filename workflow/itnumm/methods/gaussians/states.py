"""States as sums of symmetrised Gaussians."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from itnumm.methods.gaussians.basis import Basis, Projector, linear_factors
from itnumm.methods.gaussians.distances import Expansion, distance_density
from itnumm.model.cluster import Sector
from itnumm.runtime.arrays import LARGEST_EXPONENT, Array, Reals, batches
from itnumm.runtime.threads import in_parallel, own_threads
from itnumm.states.in_space.sector_states import DistanceDensity, SectorStates
from itnumm.states.store_layout import Variables

# At this many standard deviations of its widest function, no state has any weight left.
REACH_IN_DEVIATIONS = 6
# A function with a smaller coefficient than this sets no length.
NEGLIGIBLE_COEFFICIENT = 1e-6
# The finest length that counts is that of this fraction of the other functions.
NARROW_FRACTION = 0.25
# A state's sign is fixed from its values at so many points.
POINTS_FOR_THE_SIGN = 200
# Values are computed for so many pairs of a point and a function at a time, which fit the cache.
PAIRS_AT_ONCE = 2**15


@dataclass(frozen=True)
class GaussianStates(SectorStates):
    """ψ_l = Σ_i c_il Y φ_i, with the `basis` of the φ_i and `coefficients` of the shape (K, L)."""

    kind = "gaussians"
    basis: Basis
    coefficients: Reals

    @classmethod
    def of(cls, sector: Sector, basis: Basis, coefficients: Reals) -> Self:
        """The states, each with the sign that makes it positive where it is largest."""
        unsigned = cls(sector.without_forces(), basis, coefficients)
        x, _ = unsigned.samples(np.random.default_rng(0), POINTS_FOR_THE_SIGN)
        values = unsigned.values(x).real
        signs = np.where(values.max(axis=0) < -values.min(axis=0), -1, 1)
        return cls(unsigned.sector, basis, coefficients * signs)

    @property
    def count(self) -> int:
        return self.coefficients.shape[1]

    @cached_property
    def lengths(self) -> tuple[float, float]:
        matters = np.abs(self.coefficients).max(axis=1) > NEGLIGIBLE_COEFFICIENT
        deviations = 1 / np.linalg.svd(self.basis.factors[matters], compute_uv=False)
        finest = np.quantile(deviations[:, 0], NARROW_FRACTION)
        return float(finest), float(REACH_IN_DEVIATIONS * deviations.max())

    @cached_property
    def _images(self) -> tuple[Reals, Reals, Reals]:
        """A, u and the weight of each of the K G images."""
        projector = Projector.of(self.sector)
        exponents, vectors = self.basis.images(projector)
        count = len(self.basis) * len(projector.weights)
        norms = self.basis.norms(self.sector.cluster.dimensions)
        weights = np.outer(norms, projector.weights).ravel()
        return exponents.reshape(count, -1), vectors.reshape(count, *vectors.shape[2:]), weights

    def _gaussians(self, x: Reals) -> Reals:
        """exp(-x A x / 2) of each image. Shape (P, K G)."""
        products = (x @ x.mT).reshape(len(x), -1)
        exponents = products @ (self._images[0].T / -2)
        # An exponential that underflows is very slow.
        return np.exp(np.maximum(exponents, -LARGEST_EXPONENT, out=exponents), out=exponents)

    def values(self, x: Reals) -> Array:
        _, vectors, weights = self._images
        momentum = self.sector.angular_momentum
        repeated = np.repeat(self.coefficients, len(weights) // len(self.basis), axis=0)
        # Without these constants, the overlap is that of `kernels.py`.
        squared_norm = (2 * np.pi) ** (x[0].size / 2) * 2**momentum * math.factorial(momentum)
        coefficients = repeated * weights[:, None] / math.sqrt(squared_norm)

        def values_at(rows: slice) -> Array:
            terms = self._gaussians(x[rows])
            first, second = x[rows, :, 0], x[rows, :, 1]
            if self.sector.is_axial:
                terms *= (first @ vectors[:, 0].T) * (second @ vectors[:, 1].T)
            elif momentum:
                linear = (first + 1j * second) @ vectors[:, 0].T
                terms = math.prod([linear] * momentum, start=terms)
            return np.asarray(terms @ coefficients)

        with own_threads():
            return np.concatenate(
                in_parallel(values_at, batches(len(x), len(weights), PAIRS_AT_ONCE))
            )

    def samples(self, rng: np.random.Generator, count: int) -> tuple[Reals, Reals]:
        """They come from an equal mix of the images, each with twice the σ² of its |φ|²."""
        n = self.sector.cluster.size - 1
        dimensions = self.sector.cluster.dimensions
        exponents = self._images[0].reshape(-1, n, n)
        chosen = np.linalg.cholesky(exponents[rng.integers(len(exponents), size=count)])
        x = np.linalg.solve(chosen.mT, rng.normal(size=(count, n, dimensions)))
        heights = np.linalg.det(exponents / (2 * np.pi)) ** (dimensions / 2) / len(exponents)
        parts = batches(count, len(exponents), PAIRS_AT_ONCE)
        return x, np.concatenate([self._gaussians(x[rows]) @ heights for rows in parts])

    def distance_density(self, ket: SectorStates, forms: Reals) -> DistanceDensity | None:
        if not isinstance(ket, GaussianStates):
            return None
        bra_expansion, ket_expansion = (
            Expansion(each.sector, each.basis, each.coefficients) for each in (self, ket)
        )
        return distance_density(bra_expansion, ket_expansion, forms)

    def stored_arrays(self) -> Variables:
        arrays = {
            "factors": ("function vector other_vector", self.basis.factors),
            "coefficients": ("function level", self.coefficients),
        }
        if linear_factors(self.sector):
            arrays["directions"] = ("function global_vector vector", self.basis.directions)
        return arrays

    @classmethod
    def from_arrays(cls, sector: Sector, arrays: Mapping[str, Array]) -> Self:
        factors = arrays["factors"]
        directions = arrays.get("directions", factors[:, :0])
        return cls(sector, Basis(factors, directions), arrays["coefficients"])
