"""The basis functions, before they are projected on the exchange symmetry.

    φ(x) = P(x) exp(-Σ_ab A_ab x_a · x_b / 2)

With the angular momentum L, the prefactor P is (v_x + i v_y)^L for one global vector v = Σ_a u_a
x_a. In an axial sector it is v_x w_y for two such vectors, and is made antisymmetric in them along
with the exchange symmetry. So P is always a product of R linear factors, from U distinct vectors.

K is the number of functions, n that of the vectors x, and d that of the dimensions.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itnumm.model.cluster import Sector
from itnumm.model.symmetriser import Symmetriser, symmetriser
from itnumm.runtime.arrays import Array, Integers, Reals


class Projector(NamedTuple):
    """The G terms that make an image of each function. Their weighted sum has a sector's symmetry.

    Attributes:
        matrices: The T in φ(Tx), shape (G, n, n).
        vector_orders: The order in which each image takes the global vectors, shape (G, U).
        weights: Shape (G,).
    """

    matrices: Reals
    vector_orders: Integers
    weights: Reals

    @staticmethod
    def of(sector: Sector) -> "Projector":
        return Projector.with_exchanges(sector, symmetriser(sector.cluster.size, sector.identical))

    @staticmethod
    def with_exchanges(sector: Sector, exchanges: Symmetriser) -> "Projector":
        """That for the sector's prefactor, and for any sum of permutations."""
        orders = [[0, 1], [1, 0]] if sector.is_axial else [[0] * bool(sector.angular_momentum)]
        signs = [0.5, -0.5] if sector.is_axial else [1.0]
        return Projector(
            np.tile(exchanges.matrices, (len(orders), 1, 1)),
            np.repeat(np.array(orders, dtype=int), len(exchanges.weights), axis=0),
            np.outer(signs, exchanges.weights).ravel(),
        )


def linear_factors(sector: Sector) -> int:
    """R."""
    return 2 if sector.is_axial else sector.angular_momentum


@dataclass(frozen=True)
class Basis:
    """K functions.

    Attributes:
        factors: Lower triangular matrices F with A = F Fᵀ, shape (K, n, n).
        directions: Unit vectors e with u = √2 F e, shape (K, U, n). Then P does not change the
        norm.
    """

    factors: Reals
    directions: Reals

    def __len__(self) -> int:
        return len(self.factors)

    def __getitem__(self, which: Array | slice) -> "Basis":
        return Basis(self.factors[which], self.directions[which])

    def __add__(self, other: "Basis") -> "Basis":
        return Basis(
            np.concatenate([self.factors, other.factors]),
            np.concatenate([self.directions, other.directions]),
        )

    @property
    def exponents(self) -> Reals:
        """A, shape (K, n, n)."""
        return self.factors @ self.factors.mT

    @property
    def global_vectors(self) -> Reals:
        """u, shape (K, U, n)."""
        return math.sqrt(2) * self.directions @ self.factors.mT

    def norms(self, dimensions: int) -> Reals:
        """det(2A)^(d/4), by which each function is multiplied. Shape (K,)."""
        diagonals = math.sqrt(2) * np.diagonal(self.factors, axis1=1, axis2=2)
        return np.asarray((diagonals ** (dimensions / 2)).prod(axis=1))

    def images(self, projector: Projector) -> tuple[Reals, Reals]:
        """A and u of each image, with the shapes (K, G, n, n) and (K, G, U, n)."""
        moved = projector.matrices.mT @ self.factors[:, None]
        vectors = self.global_vectors[:, projector.vector_orders] @ projector.matrices
        return moved @ moved.mT, vectors


def unit_vectors(vectors: Reals) -> Reals:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
