"""A new term and a new method each take one module, and one line in a registry.

In a harmonic well, (α p + b) σ_x gives E = n + 1/2 - α²/2 ± b, and the lowest spinor is
(1, -1) exp(iαx - x²/2) / (4π)^(1/4).
"""

import pickle

import numpy as np
import pytest

import itnumm
from itnumm.errors import Unavailable
from itnumm.methods.registry import METHODS
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.input.optional_terms import OPTIONAL_TERMS
from itnumm.systems import SystemDefinition
from methods.stand_in_method import HermiteBasis
from methods.stand_in_term import read_spin_orbit

ALPHA, B = 0.7, 0.2
EXACT = np.array([0.5 - B, 0.5 + B, 1.5 - B, 1.5 + B]) - ALPHA**2 / 2


@pytest.fixture
def term(monkeypatch):
    monkeypatch.setitem(OPTIONAL_TERMS, "spin_orbit", read_spin_orbit)


@pytest.fixture
def method():
    METHODS.append(HermiteBasis)
    yield
    METHODS.remove(HermiteBasis)


@pytest.fixture
def system(term, method):
    return SystemDefinition(potential="x^2 / 2", spin_orbit=[ALPHA, B])


@pytest.fixture
def spectrum(system):
    return itnumm.solve(system, 4, 1e-9)


def test_the_one_method_that_knows_the_term_is_chosen(spectrum):
    assert (np.abs(spectrum.energies - EXACT) <= spectrum.errors).all()
    assert spectrum.errors.max() <= 1e-9
    assert not spectrum.warnings


@pytest.mark.parametrize("name", ["itnumm", "dvr"])
def test_the_other_methods_decline_the_term(system, name):
    refusal = "cannot solve a system with spin-orbit coupling.* Use the method hermite"
    with pytest.raises(itnumm.InputError, match=refusal):
        itnumm.solve(system, method=name)


def test_a_term_that_no_method_knows_is_not_ignored(term):
    with pytest.raises(itnumm.InputError, match=r"no method can solve .* spin-orbit coupling"):
        SystemDefinition(potential="x^2 / 2", spin_orbit=[ALPHA, B])


def test_the_new_method_can_be_asked_for_by_name_and_declines_other_terms(method):
    with pytest.warns(itnumm.AccuracyWarning, match="may be mixed"):  # Each level has two spins.
        plain = itnumm.solve(itnumm.System("x^2 / 2"), 4, method="hermite")
    assert plain.energies == pytest.approx([0.5, 0.5, 1.5, 1.5])
    with pytest.raises(itnumm.InputError, match="Hermite basis cannot solve a system with a delta"):
        itnumm.solve(itnumm.System("x^2 / 2 + delta(x)"), method="hermite")


def test_the_wavefunction_is_a_complex_spinor(spectrum):
    x = np.linspace(-2, 2, 5)
    exact = np.outer(np.exp(1j * ALPHA * x - x**2 / 2), [1, -1]) / (4 * np.pi) ** 0.25
    found = spectrum.wavefunction(x)
    phase = found[2, 0] / exact[2, 0]
    np.testing.assert_allclose(found, phase / abs(phase) * exact, atol=1e-7)
    assert spectrum.wavefunction(x, [0, 1, 2]).shape == (3, 5, 2)
    np.testing.assert_allclose(spectrum.wavefunction(x, [2, 0])[1], found)


def test_matrix_elements_sum_over_the_channels(spectrum):
    dipoles = np.abs(spectrum.matrix_elements("x"))
    np.testing.assert_allclose(dipoles[0], [0, 0, 0.5**0.5, 0], atol=1e-7)


def test_the_states_survive_a_store_and_a_pickle(spectrum, tmp_path):
    spectrum.save(tmp_path / "spinors.zarr")
    for copy in (itnumm.load(tmp_path / "spinors.zarr"), pickle.loads(pickle.dumps(spectrum))):
        assert copy._states.system.terms[-1] == spectrum._states.system.terms[-1]
        np.testing.assert_array_equal(copy.energies, spectrum.energies)
        np.testing.assert_array_equal(copy.wavefunction(0.3, 1), spectrum.wavefunction(0.3, 1))


def test_what_needs_only_levels_works_and_the_rest_is_refused_by_name(spectrum):
    assert len(spectrum.plot("levels").axes) >= 1
    assert list(spectrum.to_frame().state) == [0, 1, 2, 3]
    with pytest.raises(Unavailable, match="a density"):
        spectrum.density()


def test_a_method_can_start_from_a_neighbouring_problem(spectrum):
    problem = spectrum._states.system, 4, 1e-9, "auto", 1, print
    cold = solve_to_tolerance(*problem)
    warm = solve_to_tolerance(*problem, start=cold.warm_start)
    assert len(warm.states.refinement_steps) == 2 < len(cold.states.refinement_steps)
