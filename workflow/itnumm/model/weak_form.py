"""Any system in general coordinates, as the coefficients of one quadratic form:

    ⟨φ|H|ψ⟩ = ∫ J [Σ_ab (k_a φ)* G_ab k_b ψ + Σ_a ½ (φ* b_a k_a ψ + (k_a φ)* b_a ψ) + φ* W ψ].

J is the volume element. G, b and W are Hermitian matrices over the channels, in the shape
(..., n, n) of `Operator.coefficient`. W is the potential, plus that part of the kinetic energy
which has no momentum in it. Each function here takes `q`, an array for each coordinate.
"""

import copy
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from itnumm.formulas.function import as_function
from itnumm.formulas.operators import Operator, OperatorTerm, matrix_sum
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import GeneralKinetic, MatrixPotential
from itnumm.runtime.arrays import Array, Reals


class WeakForm:
    """The coefficients of a system, whichever terms it was given by."""

    def __init__(self, system: Hamiltonian) -> None:
        self.system = system

    @cached_property
    def kinetic(self) -> Operator:
        """The kinetic energy, even if it was given by masses."""
        system = self.system
        for term in system.terms_of(GeneralKinetic):
            return term.operator
        if system.varying_mass:
            coefficients = [partial(_half_inverse_mass, system)]
        else:
            coefficients = (1 / (2 * system.masses)).tolist()
        terms = (
            OperatorTerm(as_function("mass", each, system.domain.names, {}), momenta=(a, a))
            for a, each in enumerate(coefficients)
        )
        return Operator("mass", tuple(terms))

    @cached_property
    def potential(self) -> Operator:
        """The potential, even if it is one function."""
        for term in self.system.terms_of(MatrixPotential):
            return term.operator
        return Operator("potential", (OperatorTerm(self.system.potential_functions[0]),))

    def with_potential(self, potential: Operator) -> "WeakForm":
        """The same form with a stand-in for the potential."""
        changed = copy.copy(self)
        changed.potential = potential
        return changed

    @cached_property
    def axes_with_linear_terms(self) -> list[int]:
        """The coordinates a that have a b_a."""
        return sorted(each[0] for each in self.kinetic.products_of_momenta if len(each) == 1)

    @cached_property
    def coupled_axes(self) -> list[tuple[int, ...]]:
        """The coordinates a < b that have a G_ab."""
        return sorted(each for each in self.kinetic.products_of_momenta if len(set(each)) == 2)

    def quadratic(self, a: int, b: int, q: Sequence[Reals]) -> Array:
        """G_ab. Off the diagonal, it is half the coefficient of k_a k_b."""
        values = self.kinetic.coefficient((min(a, b), max(a, b)), q)
        return values if a == b else values / 2

    def linear(self, a: int, q: Sequence[Reals]) -> Array:
        """b_a."""
        return self.kinetic.coefficient((a,), q)

    def without_momenta(self, q: Sequence[Reals]) -> Array:
        """W."""
        return matrix_sum(self.potential.coefficient((), q), self.kinetic.coefficient((), q))

    def mean_metric(self, q: Sequence[Reals]) -> Reals:
        """G, averaged over the channels, at N points. Shape (N, D, D)."""
        metric = np.zeros((len(q[0]), len(q), len(q)))
        for a, b in [*((a, a) for a in range(len(q))), *self.coupled_axes]:
            metric[:, a, b] = metric[:, b, a] = channel_mean(self.quadratic(a, b, q))
        return metric


def channel_mean(matrices: Array) -> Reals:
    """The mean of each matrix's eigenvalues."""
    return np.asarray(np.trace(matrices, axis1=-2, axis2=-1).real / matrices.shape[-1])


def _half_inverse_mass(system: Hamiltonian, x: Reals) -> Reals:
    return 1 / (2 * system.mass_at(x))
