"""A method that the library does not have: spinors in Hermite functions, with no mesh."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.hermite import hermgauss, hermvander
from scipy.special import factorial

from itnumm.convergence.cost import Cost
from itnumm.convergence.method import Method
from itnumm.convergence.task import Estimate
from itnumm.model.symmetry import Symmetry
from itnumm.model.terms import ConstantMass, GeneralPotential
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import Integrals
from itnumm.states.store_layout import StoreLayout
from itnumm.states.wavefunctions import Wavefunctions
from methods.stand_in_term import SpinOrbit

NODES, WEIGHTS = hermgauss(120)
WEIGHTS = WEIGHTS * np.exp(NODES**2)
SIGMA_X = np.array([[0, 1], [1, 0]])


def hermite_functions(x, size):
    n = np.arange(size)
    norms = np.sqrt(2.0**n * factorial(n) * np.sqrt(np.pi))
    return hermvander(x, size - 1) * np.exp(-(x[:, None] ** 2) / 2) / norms


@dataclass(frozen=True)
class Spinors(Wavefunctions):
    coefficients: np.ndarray  # (basis function, channel, level)
    own_symmetry: Symmetry

    channel_shape = (2,)

    @property
    def symmetry(self):
        return self.own_symmetry

    def values(self, points, levels):
        basis = hermite_functions(points[:, 0], len(self.coefficients))
        return np.einsum("jn,ncl->jlc", basis, self.coefficients[..., levels])

    def matrix_elements(self, bra, ket, operator, contact=None):
        left = bra.psi(NODES[:, None], np.arange(bra.count))
        right = ket.psi(NODES[:, None], np.arange(ket.count))
        values = np.einsum("j,jnc,jmc->nm", WEIGHTS * operator(NODES), left.conj(), right)
        return Integrals(values)

    def store_layout(self):
        arrays = {"coefficients": ("basis channel level", self.coefficients)}
        return StoreLayout(arrays, {"kind": "spinors"})


class HermiteBasis(Method):
    name = "hermite"
    title = "The Hermite basis"
    supported_terms = (ConstantMass, GeneralPotential, SpinOrbit)
    stored_kinds = ("spinors",)
    energy_scale = 1.0
    has_warm_start = True

    def estimates(self, task):
        first_size = self.start - 8 if self.start else 8
        previous = np.inf
        for size in range(first_size, 90, 8):
            levels, vectors = np.linalg.eigh(self._matrix(size))
            levels = levels[: task.states]
            errors = np.abs(levels - previous) + 1e-12
            previous = levels
            spinors = Spinors(vectors[:, : task.states].reshape(size, 2, -1), self.system.symmetry)
            finish = partial(
                Eigenstates,
                system=self.system,
                wavefunctions=spinors,
                levels=levels,
                level_errors=errors,
                residuals=np.zeros(task.states),
                count=task.states,
            )
            error = task.largest_error(levels, errors)
            yield Estimate(
                error=error, ground_level=levels[0], size=size, finish=finish, warm_start=size
            )

    def _matrix(self, size):
        lowering = np.diag(np.sqrt(np.arange(1, size + 1)), 1)
        p = 1j * (lowering.T - lowering) / np.sqrt(2)
        basis = hermite_functions(NODES, size)
        potential = basis.T * (WEIGHTS * self.system.potential(NODES[:, None])) @ basis
        scalar = (p @ p)[:size, :size] / (2 * self.system.masses[0]) + potential
        matrix = np.kron(scalar, np.eye(2))
        for term in self.system.terms:
            if isinstance(term, SpinOrbit):
                matrix += np.kron(term.alpha * p[:size, :size] + term.b * np.eye(size), SIGMA_X)
        return matrix

    def cost(self, states, tolerance):
        return Cost(size=180, levels=states, memory=1e6)

    @staticmethod
    def read_wavefunctions(stored):
        return Spinors(stored.arrays["coefficients"], stored.system.symmetry)
