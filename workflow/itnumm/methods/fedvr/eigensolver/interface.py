"""What the eigensolver needs of a Hamiltonian on elements. Levels are a vector's last axis."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from itnumm.runtime.arrays import Array, Integers, Reals


class ShiftedHamiltonian(ABC):
    """H, ready to be shifted and inverted.

    Attributes:
        size: The number of unknowns.
        dtype: That of a vector, which is complex if H is.
    """

    size: int
    dtype: np.dtype[np.inexact]

    @property
    @abstractmethod
    def lower_bound(self) -> float:
        """No level lies below this."""

    @abstractmethod
    def count_below(self, shifts: Reals) -> Integers:
        """How many levels lie below each shift."""

    @abstractmethod
    def random_vectors(self, count: int, rng: np.random.Generator) -> Array:
        """Vectors to start an inverse iteration from."""

    @abstractmethod
    def resolvent(self, shifts: Reals) -> Callable[[Array], Array]:
        """The function that applies (H - σ)⁻¹ to vectors, with one shift for each."""

    @abstractmethod
    def dots(self, left: Array, right: Array) -> Reals:
        """The real part of ⟨left_l|right_l⟩ for each l."""

    @abstractmethod
    def at_nodes(self, sources: Array, vectors: Array, shifts: Reals) -> tuple[Array, Array]:
        """The values and the slopes of the functions, for vectors = (H - σ)⁻¹ sources."""

    @abstractmethod
    def projections(self, psi: Array, slopes: Array) -> tuple[Array, Array]:
        """The matrices of H and of the overlaps, between functions as `at_nodes` gives them."""
