"""The interface between a method's wavefunctions and everything that reads them.

A representation must give its values at points and its matrix elements. It may be complex, have
several channels, and have no mesh. Every other question is an optional ability. Where it is
lacking, the user gets an `Unavailable` error that says what cannot be had.

L is the number of levels, D that of the coordinates, and a set of points has the shape (N, D).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from itnumm.errors import Unavailable
from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.model.symmetry import Symmetry
from itnumm.numerics.fourier import Window
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Complexes, Integers, Mask, Reals, squared_modulus
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.matrix_elements import Integrals
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import StoreLayout

# Rounding may take this fraction of ⟨q²⟩ from a variance.
VARIANCE_ROUNDING = 1e-12
# Where only this much of a state's probability lies further out, the state is about to be cut off.
TAIL_WEIGHT = 1e-16


class Marginal(Protocol):
    """The distribution of a linear form y = q · form, such as one coordinate or a distance.

    It may also have a `grid_error`. That is roughly the fraction of its peak by which its own
    points or its own quadrature put it off.
    """

    @property
    def span(self) -> tuple[float, float, float]:
        """The least and the greatest y that matter, and the highest wavenumber."""

    def window(self, low: float, high: float, cutoff: float) -> Window:
        """The points and the wavenumbers that serve such a span."""

    def transform(self, k: Reals) -> Complexes:
        """⟨exp(-iky)⟩ in each of C levels or mixtures, at the window's k. Shape (K, C)."""

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        """The same for y plus the centre of mass, in Σ c[t, l, n] φ_l χ_n. Shape (K, T)."""


class ChannelMarginal(Marginal, Protocol):
    """That of a wavefunction with channels."""

    def in_channel(self, channel: int) -> Marginal:
        """The part of the distribution that lies in one channel."""


class DensityMatrices(NamedTuple):
    """The one-body density matrices γ(x, x') of some species in some states.

    Attributes:
        x: Equally spaced points, shape (X,).
        matrices: Shape (species, state, X, X).
        errors: Their rough relative errors from the kinks of ψ at its nodes, (species, state).
        thinned: Whether x has only some of the sites of a lattice.
        momenta: k and each state's n(k), for a single particle whose x is too coarse to give them.
    """

    x: Reals
    matrices: Reals
    errors: Reals
    thinned: bool = False
    momenta: tuple[Reals, Reals] | None = None


class Quanta(NamedTuple):
    """For each state, the index of its `level` and the quantum number of its `centre` of mass."""

    level: Integers
    centre: Integers


class States(Protocol):
    """What a matrix element needs of `Eigenstates`, which describes each member."""

    @property
    def system(self) -> Hamiltonian: ...

    @property
    def wavefunctions(self) -> "Wavefunctions": ...

    @property
    def count(self) -> int: ...

    @property
    def centre(self) -> CentreOfMass: ...

    @property
    def quanta(self) -> Quanta: ...

    @property
    def symmetry(self) -> Symmetry: ...

    @property
    def walls(self) -> Reals: ...

    def psi(self, points: Reals, which: Integers) -> Array: ...

    def ordered_psi(self, points: Reals, which: Integers) -> Array: ...

    def slopes(self, points: Reals, which: Integers, axis: int) -> Array: ...


class Wavefunctions(ABC):
    """The functions φ_l(q) of the levels, orthonormal over the representatives of a symmetry."""

    @property
    @abstractmethod
    def symmetry(self) -> Symmetry:
        """The symmetry whose representatives they are given on."""

    @abstractmethod
    def values(self, points: Reals, levels: Integers) -> Array:
        """φ_l at points whose groups are in order. Shape (N, len(levels), *channel_shape)."""

    @abstractmethod
    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        """⟨ψ_n| f |ψ'_m⟩, summed over any channels. The bra's wavefunctions are these.

        With a `contact` (a, b), the operator is f δ(q_a - q_b).
        """

    # Facts whose defaults suit most representations

    @property
    def channel_shape(self) -> tuple[int, ...]:
        """(channels,) if the functions have several components, and () if they are scalar."""
        return ()

    @property
    def level_count_powers(self) -> tuple[float, float, float]:
        """The least, the usual and the greatest p with which the number of levels grows as E^p.

        By default they are those of a box on a line, of a parabola and of a soft trap.
        """
        freedom = self.symmetry.degrees_of_freedom
        return 0.5, freedom, 2 * freedom

    @property
    def total_spins(self) -> Reals | None:
        """The total spin of each level, if each was solved with a definite one. Shape (L,)."""
        return None

    def support(self, walls: Reals, points: Reals) -> Mask:
        """Whether the functions may differ from 0 at each point, given the walls, shape (D, 2)."""
        return np.asarray(((walls[:, 0] < points) & (points < walls[:, 1])).all(axis=1))

    def polynomial_edges(self) -> Reals | None:
        """In one coordinate, the points between which each function is a polynomial, if it is."""
        return None

    @property
    def tail_weights(self) -> Reals:
        """In one coordinate, the probability at each end that cutting off a tail there disturbs."""
        return np.full(2, TAIL_WEIGHT)

    def cut_off_part(self, other: "Wavefunctions") -> tuple[Reals, Reals]:
        """The points of the `other`'s mesh that lie beyond their own, and those points' weights.

        It is for several coordinates. By default the functions go on for ever.
        """
        return np.zeros((0, self.symmetry.dimension)), np.zeros(0)

    def unresolved_fractions(self, levels: Integers) -> Reals:
        """The part of each level's probability in features as fine as its mesh, if it has one."""
        return np.zeros(len(levels))

    # Optional abilities

    def populations(self) -> Reals:
        """The probability in each channel, shape (L, C)."""
        raise Unavailable("the populations of the channels")

    def term_elements(self, bra: States, ket: States, term: OperatorTerm) -> Integrals:
        """As `matrix_elements`, for a term with momenta or in one entry of a matrix.

        The term's factor is left out.
        """
        raise Unavailable("the matrix elements of a momentum")

    def slopes(self, points: Reals, levels: Integers, axis: int) -> Array:
        """∂φ_l/∂q_a, in the shape of `values`."""
        raise Unavailable("the slope of a wavefunction")

    def averages(self, function: Callable[[Reals], Reals], *, has_cusp: bool = False) -> Reals:
        """⟨φ_l| f |φ_l⟩, shape (L, F), for an f from (N, D) to (N, F). It may have a cusp at
        contact.
        """
        raise Unavailable("the average of a function in each level")

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        """Points q and weights u, (N, L, *channel_shape), such that ⟨φ_l|f⟩ = Σ_j u_jl f(q_j).

        `cusps` are those of f at contact, in the form of `Hamiltonian.cusps`.
        """
        raise Unavailable("an overlap with another function")

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        """The distribution of each linear form, shape (F, D), in each level.

        With `mixtures`, which are C rows of the levels' weights, it is in each of those instead.
        """
        raise Unavailable("a density")

    def cusped_marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        """The same with any cusp kept, for when no motion of the centre of mass will blur it."""
        return self.marginals(forms, mixtures)

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: CentreOfMass, species: Sequence[Species]
    ) -> DensityMatrices:
        """γ of each species in each state φ_l χ_k, whose l and k are the `levels` and `quanta`."""
        raise Unavailable("a density matrix")

    def exchange_matrix(self, pairs: Sequence[tuple[int, ...]]) -> Reals:
        """⟨φ_l| Σ P |φ_m⟩, summed over the exchanges P of these pairs of coordinates. (L, L)."""
        raise Unavailable("the total spin")

    def linear_combinations(self, matrix: Reals) -> "Wavefunctions":
        """The functions Σ_l φ_l matrix[l, m], for an orthogonal matrix of shape (L, L)."""
        raise Unavailable("a linear combination of levels")

    def on_mesh(self, *, fine: bool = False) -> "MeshWavefunctions":
        """The same functions on a mesh. With `fine`, it is as fine a one as is cheap."""
        raise Unavailable("values on a mesh")

    def points_where(self, select: Callable[[Reals], Mask]) -> tuple[Reals, Reals]:
        """Some points of their mesh, shape (N, D), and those points' weights.

        With a separated centre of mass there are none, since the mesh does not span that.
        """
        if self.symmetry.relative:
            return np.zeros((0, self.symmetry.dimension)), np.zeros(0)
        mesh = self.on_mesh().mesh
        is_selected = select(mesh.points)
        return mesh.points[is_selected], mesh.weights[is_selected]

    def for_parity(self) -> "MeshWavefunctions | None":
        """The functions in which to look for reflections, or None if no parity is promised."""
        raise Unavailable("a definite parity")

    def store_layout(self) -> StoreLayout:
        """The arrays that a store holds them in. Their method must be able to read those back."""
        raise Unavailable("a store")

    # What follows from `averages`, unless a representation has a better way

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> Reals | None:
        """⟨min(V, ceiling)⟩, shape (L,), or None if it would cost too much.

        The ceiling keeps the last digits of ψ in a steep core from counting.
        """

        def capped_potential(points: Reals) -> Reals:
            return np.fmin(system.potential(points), ceiling)[:, None]

        return self.averages(capped_potential)[:, 0]

    def least_kinetic_energies(self, system: Hamiltonian) -> Reals:
        """The uncertainty principle's bound 1 / (8 m ⟨Δq²⟩), along the narrowest axis. Shape (L,).

        A ring sets no bound. It is NaN where ψ reaches a wall at which the mass diverges.
        """
        origin = self.averages(lambda points: points)[0]
        if system.particle_count:  # They count from one place, so that their moments can be pooled.
            origin = origin.mean(keepdims=True)

        def mass_weighted_powers(points: Reals) -> Reals:
            masses = system.masses_at(points)
            return np.hstack([masses * (points - origin) ** power for power in range(3)])

        moments = self.averages(mass_weighted_powers).reshape(-1, 3, system.dimension)
        # A mesh holds like particles in order, but the bound is for any one of them.
        for group in set(map(self.symmetry.group_of, range(system.dimension))):
            moments[..., group] = moments[..., group].mean(axis=-1, keepdims=True)
        mass, first, second = moments.swapaxes(0, 1)
        mass_times_variance = (1 + VARIANCE_ROUNDING) * second - first**2 / mass
        # Where the centre of mass is held still, a particle moves by only this part of its step.
        mobility = np.diag(self.symmetry.centred(np.eye(system.dimension)))
        bounds = np.where(np.isinf(system.domain.periods), mobility / (8 * mass_times_variance), 0)
        return np.asarray(bounds.max(axis=1))

    def gap_moments(self, period: float) -> Reals:
        """⟨r⟩ of each gap between neighbours, followed by each ⟨r²⟩. Shape (L, 2 × gaps).

        On a ring of this `period` no gap is the first, so their mean stands for all of them.
        """

        def powers_of_gaps(points: Reals) -> Reals:
            ordered = np.sort(points, axis=1)
            gaps = np.diff(ordered, axis=1, append=ordered[:, :1] + period)
            if np.isinf(period):
                return np.hstack([gaps[:, :-1], gaps[:, :-1] ** 2])
            return np.column_stack([gaps.mean(axis=1), (gaps**2).mean(axis=1)])

        return self.averages(powers_of_gaps, has_cusp=True)


@dataclass(frozen=True)
class MeshWavefunctions(Wavefunctions):
    """Scalar functions as the amplitudes √w_j φ_l(q_j) on a mesh, in L orthonormal columns."""

    mesh: Mesh
    amplitudes: Array

    @property
    def symmetry(self) -> Symmetry:
        return self.mesh.symmetry

    @property
    def all_levels(self) -> Integers:
        """The indices 0 to L - 1."""
        return np.arange(self.amplitudes.shape[1])

    def averages(self, function: Callable[[Reals], Reals], *, has_cusp: bool = False) -> Reals:
        return np.asarray(squared_modulus(self.amplitudes).T @ function(self.mesh.points))

    def linear_combinations(self, matrix: Reals) -> Self:
        return replace(self, amplitudes=with_fixed_signs(self.amplitudes @ matrix))

    def on_mesh(self, *, fine: bool = False) -> "MeshWavefunctions":
        return self

    def for_parity(self) -> "MeshWavefunctions | None":
        # A twist that makes the functions complex also breaks the reflection symmetry.
        return None if np.iscomplexobj(self.amplitudes) else self

    def store_layout(self) -> StoreLayout:
        arrays, description = self.mesh.store_layout()
        return StoreLayout({**arrays, "amplitudes": ("point level", self.amplitudes)}, description)
