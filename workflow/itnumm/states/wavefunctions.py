"""The questions that may be put to a solver's wavefunctions. Each way to hold them answers all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

from itnumm.arrays import Complexes, Integers, Reals
from itnumm.states.centre import Centre
from itnumm.systems.symmetry import Symmetry


class Marginal(Protocol):
    """How y = q · form is distributed, such as one coordinate, or the distance between two."""

    @property
    def span(self) -> tuple[float, float, float]:
        """The least and the greatest y that matter, and the highest wavenumber."""

    def transform(self, k: Reals) -> Complexes:
        """⟨exp(-iky)⟩ in each level or mixture, shape (K, C). The k step evenly from 0."""

    def transitions(self, k: Reals, levels: Integers, weights: Reals) -> Complexes:
        """⟨φ_l| exp(-iky) |φ_m⟩, shape (K, l, m), for a packet with these weights of all levels."""


class Wavefunctions(ABC):
    """Real functions φ_l(q), orthonormal over the representatives of their symmetry."""

    @property
    @abstractmethod
    def symmetry(self) -> Symmetry: ...

    @abstractmethod
    def values(self, points: Reals, levels: Integers) -> Reals:
        """φ_l at points of shape (M, D), whose groups are in order. Shape (M, len(levels))."""

    @abstractmethod
    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        """⟨φ_l|f|φ_l⟩, shape (L, F), with f from (N, D) to (N, F). `cusp`: f has one at contact."""

    @abstractmethod
    def quadrature(self) -> tuple[Reals, Reals]:
        """Points q, (N, D), and weights u, (N, L), such that ⟨φ_l|f⟩ = Σ_j u_jl f(q_j)."""

    @abstractmethod
    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        """For each form, (F, D), in each level, or else in each mixture of them, (C, L)."""

    @abstractmethod
    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, statistics: list[str]
    ) -> tuple[Reals, Reals]:
        """Even steps x, and γ(x, x') of each φ_l χ_k, shape (statistics, len(levels), X, X)."""
