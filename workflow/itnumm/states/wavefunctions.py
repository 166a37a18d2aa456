"""The questions that may be put to a solver's wavefunctions. Each way to hold them answers all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import Mesh
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.model.symmetry import Symmetry
from itnumm.numerics.fourier import Window
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Complexes, Integers, Mask, Reals
from itnumm.states.centre_of_mass import Centre

ROUNDED_SPREAD = 1e-12  # of ⟨q²⟩: what rounding may take from a variance


class Marginal(Protocol):
    """How y = q · form is distributed, such as one coordinate, or the distance between two."""

    @property
    def span(self) -> tuple[float, float, float]:
        """The least and the greatest y that matter, and the highest wavenumber."""

    def window(self, low: float, high: float, cutoff: float) -> Window:
        """The points and wavenumbers that serve such a span."""

    def transform(self, k: Reals) -> Complexes:
        """⟨exp(-iky)⟩ in each level or mixture, at its window's k. Shape (K, C)."""

    def packet(self, k: Reals, coefficients: Complexes, centre: Centre) -> Complexes:
        """The same for y plus the centre's shift, in Σ c[t, l, k] φ_l χ_k. Shape (K, T)."""


class DensityMatrices(NamedTuple):
    """γ(x, x') of some species in some states."""

    x: Reals  # (X,), in even steps
    matrices: Reals  # (species, state, X, X)
    errors: Reals  # (species, state): relative, roughly, from the kinks of ψ at its nodes
    thinned: bool = False  # whether x has only some of a lattice's sites
    # k and each state's n(k), (state, K), for a single particle whose x is too coarse to give them
    momenta: tuple[Reals, Reals] | None = None


class Wavefunctions(ABC):
    """Functions φ_l(q), orthonormal over the representatives of their symmetry.

    They are real, except on a twisted ring.
    """

    @property
    @abstractmethod
    def symmetry(self) -> Symmetry: ...

    @property
    def level_powers(self) -> tuple[float, float, float]:
        """Of E, as which levels grow in number: in a box on a line, a parabola, and a soft trap."""
        return 0.5, self.symmetry.freedom, 2 * self.symmetry.freedom

    @abstractmethod
    def values(self, points: Reals, levels: Integers) -> Array:
        """φ_l at points of shape (M, D), whose groups are in order. Shape (M, len(levels))."""

    @abstractmethod
    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        """⟨φ_l|f|φ_l⟩, shape (L, F), with f from (N, D) to (N, F). `cusp`: f has one at contact."""

    def unresolved_shares(self) -> Reals:
        """The share of each one's probability in features as fine as its mesh. Shape (L,).

        The states of every solver that works to a tolerance must answer this.
        """
        raise NotImplementedError

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> Reals | None:
        """⟨min(V, ceiling)⟩, shape (L,), or None if it cannot be had.

        The ceiling keeps the last digits of ψ in a steep core from counting.
        """

        def capped(points: Reals) -> Reals:
            return np.fmin(system.potential(points), ceiling)[:, None]

        return self.averages(capped)[:, 0]

    def least_kinetic_energies(self, system: Hamiltonian) -> Reals:
        """The uncertainty principle's bound 1 / (8 m ⟨Δq²⟩), along the narrowest axis. Shape (L,).

        A ring sets no bound. It is NaN where ψ reaches a wall at which the mass diverges.
        """
        origin = self.averages(lambda points: points)[0]
        if system.particles:  # They count from one place, so that their moments can be pooled.
            origin = origin.mean(keepdims=True)

        def weighted_powers(points: Reals) -> Reals:
            masses = system.mass_at(points) if system.varying_mass else system.masses
            return np.hstack([masses * (points - origin) ** power for power in range(3)])

        moments = self.averages(weighted_powers).reshape(-1, 3, system.dimension)
        # A mesh holds like particles in order, but the bound is for any one of them.
        for group in set(map(self.symmetry.group_of, range(system.dimension))):
            moments[..., group] = moments[..., group].mean(axis=-1, keepdims=True)
        spreads = (1 + ROUNDED_SPREAD) * moments[:, 2] - moments[:, 1] ** 2 / moments[:, 0]
        # Where the centre of mass is held still, a particle moves by only this share of its step.
        mobility = np.diag(self.symmetry.centred(np.eye(system.dimension)))
        bounds = np.where(np.isinf(system.periods), mobility / (8 * spreads), 0)
        return np.asarray(bounds.max(axis=1))

    def gap_moments(self, period: float) -> Reals:
        """⟨r⟩ of each gap between neighbours, and then ⟨r²⟩. Shape (L, 2 gaps).

        On a ring no gap is the first, so their mean stands for all.
        """

        def powers(points: Reals) -> Reals:
            ordered = np.sort(points, axis=1)
            gaps = np.diff(ordered, axis=1, append=ordered[:, :1] + period)
            if np.isinf(period):
                return np.hstack([gaps[:, :-1], gaps[:, :-1] ** 2])
            return np.column_stack([gaps.mean(axis=1), (gaps**2).mean(axis=1)])

        return self.averages(powers, cusp=True)

    @abstractmethod
    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        """Points q, (N, D), and weights u, (N, L), such that ⟨φ_l|f⟩ = Σ_j u_jl f(q_j).

        `cusps` are those of f at contact, as a Hamiltonian gives them.
        """

    @abstractmethod
    def meshed(self, *, fine: bool = False) -> "OnMesh":
        """The same functions on a mesh. `fine`: on as fine a one as is cheap."""

    def support(self, walls: Reals, points: Reals) -> Mask:
        """Whether they may differ from 0 at each point, (M, D), given the walls, (D, 2)."""
        return np.asarray(((walls[:, 0] < points) & (points < walls[:, 1])).all(axis=1))

    def pieces(self) -> Reals | None:
        """In one coordinate, the edges between which each is a polynomial, if it is one."""
        return None

    @abstractmethod
    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        """For each form, (F, D), in each level, or else in each mixture of them, (C, L)."""

    def unblurred(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        """The same where no motion of the centre will be added, so that a cusp would show."""
        return self.marginals(forms, mixtures)

    @abstractmethod
    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, movers: Sequence[Species]
    ) -> DensityMatrices:
        """γ of each of these species in each φ_l χ_k."""


@dataclass(frozen=True)
class OnMesh(Wavefunctions):
    """As amplitudes √w_j φ_l(q_j), which is how a store holds them."""

    mesh: Mesh
    amplitudes: Array  # (N, L), in orthonormal columns

    @property
    def symmetry(self) -> Symmetry:
        return self.mesh.symmetry

    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        return np.asarray(np.abs(self.amplitudes.T) ** 2 @ function(self.mesh.points))

    def meshed(self, *, fine: bool = False) -> "OnMesh":
        return self

    def combined(self, matrix: Reals) -> Self:
        """The functions Σ_l φ_l matrix[l, m], for an orthogonal matrix."""
        return replace(self, amplitudes=with_fixed_signs(self.amplitudes @ matrix))
