"""What makes the iteration on a product basis fast: a real form, and local mean fields."""

import numpy as np
import pytest

from general_cases import CASES
from itnumm import System
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.grid import Grid
from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.methods.product.eigensolver.local_mean_fields import LocalMeanFields
from itnumm.methods.product.eigensolver.mean_field import MeanField
from itnumm.methods.product.eigensolver.real_form import real_form
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.model.weak_form import WeakForm

TURN = (-np.pi, np.pi)


def ring(size, carrier):
    return Axis(ends=TURN, density=size / (2 * np.pi), is_ring=True, carrier=carrier)


def on_axes(system, *axes):
    grid = Grid(system._hamiltonian, list(map(AxisBasis, axes)))
    return ProductHamiltonian(WeakForm(system._hamiltonian), grid, np.inf)


def on_two_rings(potential, kinetic, twist=0.0):
    periodic = {"a": TURN, "b": TURN}
    system = System(potential, ["a", "b"], kinetic=kinetic, periodic=periodic, twist={"a": twist})
    return on_axes(system, ring(9, twist / (2 * np.pi) - 1), ring(7, 0.0))


def whole(apply, size, dtype):
    return apply(np.eye(size, dtype=dtype)).T


@pytest.mark.parametrize(
    ("potential", "kinetic", "twist"),
    [
        ("cos(a)*cos(b)", "(k_a - 0.3)^2 + k_b^2", 0.0),
        ("cos(a) + sin(b)", "k_a^2 + k_b^2", 1.1),
        ("cos(a) + cos(2*b)", "(k_a - 0.3)^2 + (k_b + 0.2)^2 + k_a*k_b/2", -2.0),
        ("cos(a)", "(k_a - 0.3*sin(b))^2 + k_b^2", 0.0),
    ],
)
def test_the_real_form_has_the_eigenvectors_of_the_complex_matrix(potential, kinetic, twist):
    hamiltonian = on_two_rings(potential, kinetic, twist)
    real = real_form(hamiltonian)
    matrix = whole(real.hamiltonian.apply, hamiltonian.grid.size, float)
    assert matrix.dtype == float
    energies, vectors = np.linalg.eigh(matrix)
    states = real.from_real(vectors.T)
    assert np.abs(hamiltonian.apply(states) - energies[:, None] * states).max() < 1e-11
    assert np.abs(real.to_real(states) - vectors.T).max() < 1e-12


@pytest.mark.parametrize(
    ("potential", "kinetic"),
    [
        ("cos(a) + 1e-9*sin(2*a)", "(k_a - 0.3)^2 + k_b^2"),
        ("cos(a) + sin(b)", "(k_a - 0.3)^2 + (k_b + 0.2)^2"),
        ("cos(a) + sin(b)", "(k_a - 0.3)^2 + k_b^2 + k_a*k_b/2"),
    ],
)
def test_without_the_symmetry_there_is_no_real_form(potential, kinetic):
    assert real_form(on_two_rings(potential, kinetic)) is None


def test_local_mean_fields_are_nearer_to_the_inverse_for_the_wells_of_the_0_pi_qubit():
    flux = Axis(ends=(-18, 18), density=0.8, is_cut=(True, True))
    hamiltonian = real_form(on_axes(CASES["0-π qubit"].system, flux, ring(25, 0.0))).hamiltonian
    size = hamiltonian.grid.size
    energies, vectors = np.linalg.eigh(whole(hamiltonian.apply, size, float))

    def condition_number(kind):
        inverse = kind(hamiltonian, vectors[:, :9].T, energies[0], 1.5)
        root = vectors * np.sqrt(energies - inverse.shift)
        return np.linalg.cond(root.T @ whole(inverse, size, float) @ root)

    assert condition_number(LocalMeanFields) < condition_number(MeanField) / 2
