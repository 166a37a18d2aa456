"""Wavefunctions, statistics and densities."""

import itertools

import numpy as np
import pytest

from itnumm import InputError, Particles, Spectrum, System, solve
from itnumm.observables.structure import contrast
from known import OMEGA, SOFT_COULOMB, one_mesh, paper_chain, solved_chain

BETAS = np.array([2.8, 0.7, 0.4]) / OMEGA


@pytest.fixture(scope="module", params=["one mesh", "itnumm", "dvr"])
def two(request):
    if request.param == "one mesh":
        return Spectrum(one_mesh(paper_chain(2), 8000, 1.0, 10, core=0.63), {})
    return solved_chain(2, request.param)


@pytest.mark.slow
@pytest.mark.parametrize("statistics", ["distinguishable", "bose", "fermi"])
def test_states_are_orthonormal_over_the_whole_plane(two, statistics):
    x = np.linspace(-4, 4, 201)
    psi = two.with_statistics(statistics).wavefunction(np.stack(np.meshgrid(x, x), -1), range(10))
    np.testing.assert_allclose(np.einsum("aij,bij->ab", psi, psi) * 0.04**2, np.eye(10), atol=1e-3)


@pytest.mark.parametrize(("statistics", "sign"), [("bose", 1), ("fermi", -1)])
def test_an_exchange_costs_its_sign(statistics, sign):
    points = np.random.default_rng(0).normal([-1.1, 0, 1.1], 0.15, (20, 3))
    soft = solve(Particles(3, "x**4", SOFT_COULOMB, statistics=statistics), 2, 1e-3)
    for spectrum in (soft, solved_chain(3).with_statistics(statistics)):
        psi = spectrum.wavefunction(points, 1)
        assert np.abs(psi).max() > 0.01
        for a, b in itertools.combinations(range(3), 2):
            swapped = points.copy()
            swapped[:, [a, b]] = points[:, [b, a]]
            np.testing.assert_allclose(spectrum.wavefunction(swapped, 1), sign * psi)


def test_particles_that_pass_cannot_change_statistics():
    with pytest.raises(InputError, match="pass through"):
        solve(Particles(2, "x**2", SOFT_COULOMB), 1).with_statistics("fermi")


def test_the_oscillator_has_its_closed_forms():
    spectrum, x = solve(System("x**2 / 2"), 30, 1e-6), np.linspace(-4, 4, 33)
    ground = np.exp(-(x**2) / 2) / np.pi**0.25
    np.testing.assert_allclose(
        spectrum.wavefunction(x, [0, 1]), [ground, 2**0.5 * x * ground], atol=1e-7
    )
    x, density = spectrum.thermal_density(0.7)
    variance = 0.5 / np.tanh(0.35)
    np.testing.assert_allclose(
        density, np.exp(-(x**2) / (2 * variance)) / (2 * np.pi * variance) ** 0.5, atol=1e-6
    )


def test_coordinates_of_unlike_size_each_keep_their_density():
    x, each = solve(System("(x - 500)**2 / 2 + 50 * y**2", ["x", "y"], mass=[1, 100]), 1).density(
        each=True
    )
    np.testing.assert_allclose(np.trapezoid(each, x), 1, atol=1e-4)
    np.testing.assert_allclose(each.max(axis=1), np.sqrt(np.array([1, 100]) / np.pi), rtol=1e-3)


@pytest.mark.filterwarnings("ignore::itnumm.AccuracyWarning")
def test_the_papers_mesh_leaves_no_comb_and_no_dips():
    spectrum = Spectrum(one_mesh(paper_chain(4), 36517, 1.5, 50, core=0.756), {})
    (x, states), (y, thermal) = spectrum.density(range(50)), spectrum.thermal_density(BETAS)
    for grid, rows in ((x, states), (y, thermal)):
        np.testing.assert_allclose(np.trapezoid(rows, grid), 4, atol=1e-3)
        assert (rows.min(axis=1) > -0.01 * rows.max(axis=1)).all()
    assert [contrast(row)[0] for row in (states[0], *thermal)] == [4, 4, 4, 4]


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 4])
def test_both_solvers_give_the_same_densities(count):
    first, second = solved_chain(count), solved_chain(count, "dvr")
    asked = [
        ("density", 0),
        *itertools.product(
            ["thermal_density", "pair_distribution", "centre_of_mass_density"], BETAS
        ),
    ]
    for name, argument in asked:
        (x, one), (y, other) = (getattr(spectrum, name)(argument) for spectrum in (first, second))
        assert np.abs(np.interp(y, x, one) - other).max() < 0.01 * other.max()
        total = count * (count - 1) / 2 if name == "pair_distribution" else count
        assert np.trapezoid(one, x) == pytest.approx(total, abs=1e-3)


def test_a_long_tail_and_a_narrow_ground_state_share_one_grid():
    spectrum = solve(System("-1 / sqrt(1 + x**2)"), 20, 1e-5)
    x, densities = spectrum.density([0, 19])
    np.testing.assert_allclose(densities, spectrum.wavefunction(x, [0, 19]) ** 2, atol=1e-4)
