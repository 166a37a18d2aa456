"""Walls at which the mass diverges or vanishes, and poles that ψ leaves as a high power."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import eval_legendre, jv

from itnumm import AccuracyWarning, InputError, System, load, solve
from known import assert_within_bars, radial

N = np.arange(4)


def sturm_liouville(p, q, low, high):
    """-(p ψ')' + q ψ = E ψ"""
    return System(q, mass=f"1/(2*({p}))", walls={"x": (low, high)})


def bessel_zeros(order, count):
    x = np.linspace(1e-3, order + 40, 2000)
    cells = np.flatnonzero(jv(order, x[1:]) * jv(order, x[:-1]) < 0)[:count]
    return np.array([brentq(lambda t: jv(order, t), x[n], x[n + 1], xtol=1e-15) for n in cells])


@pytest.mark.parametrize("m", [0, 0.01, 0.1, 0.5, 1, 7, 28])
def test_legendres_equation_has_its_regular_solutions(m):
    spectrum = solve(sturm_liouville("1 - x^2", f"{m**2}/(1 - x^2)", -1, 1), 4, 1e-7)
    assert_within_bars(spectrum, (N + m) * (N + m + 1), 1e-7)


def test_a_regular_solution_need_not_vanish_at_the_wall_even_once_it_is_stored(tmp_path):
    system = System(lambda x: 0 * x, mass=lambda x: 0.5 / (1 - x**2), walls={"x": (-1, 1)})
    solve(system, 4).save(tmp_path / "legendre.zarr")
    spectrum = load(tmp_path / "legendre.zarr")
    x = np.linspace(-1, 1, 21)
    exact = np.sqrt(3.5) * eval_legendre(3, x)
    np.testing.assert_allclose(np.abs(spectrum.wavefunction(x, 3)), np.abs(exact), atol=1e-8)
    assert not spectrum.wavefunction([-1.001, 1.001]).any()
    np.testing.assert_allclose(spectrum.density(0)[1], 0.5, atol=1e-8)
    assert abs(spectrum.matrix_elements("x")[0, 1]) == pytest.approx(3**-0.5, abs=1e-8)


@pytest.mark.parametrize("order", [0, 0.3, 4])
def test_bessels_equation(order):
    spectrum = solve(sturm_liouville("x", f"{order**2 / 4}/x", 0, 1), 4, 1e-8)
    assert_within_bars(spectrum, bessel_zeros(order, 4) ** 2 / 4, 1e-8)


@pytest.mark.parametrize("alpha", [0, 2.5])
def test_laguerres_equation_on_a_half_line(alpha):
    spectrum = solve(sturm_liouville("-x", f"-x/4 - {alpha**2 / 4}/x", None, 0), 4, 1e-8)
    assert_within_bars(spectrum, N + (alpha + 1) / 2, 1e-8)


@pytest.mark.parametrize("wall", [0, 1])
@pytest.mark.parametrize("power", [-2, -1, -0.5, 0.5, 0.9, 0.99, 1.1, 1.5])
def test_a_mass_that_goes_as_any_power_at_a_wall(power, wall):
    spectrum = solve(sturm_liouville(f"(x - {wall})^{power}", "0", wall, wall + 1), 3, 1e-6)
    exact = ((2 - power) / 2 * bessel_zeros(abs(1 - power) / (2 - power), 3)) ** 2
    assert_within_bars(spectrum, exact, 1e-6, 1e-11)


def test_a_wall_that_no_wave_reaches_has_a_threshold():
    """In t = ln x this is Morse's well, with the continuum from 1/4 on."""
    with pytest.warns(AccuracyWarning, match="only 3 of the 5"):
        spectrum = solve(sturm_liouville("x^2", "x^2 - 6.4*x", 0, None), 5, 1e-6)
    assert_within_bars(spectrum, 0.25 - (2.7 - N[:3]) ** 2, 1e-6)


@pytest.mark.parametrize(
    ("mass", "message"),
    [
        ("x^2", "vanishes at x = 0,"),
        ("abs(x)", "vanishes at x = 0,"),
        (lambda x: (x - 0.3) ** 2, "vanishes at x = 0.3,"),
        ("1/abs(x)", "diverges at x = 0,"),
        ("1/(x^2 - 2)^2", "diverges at x = -?1.41421,"),
    ],
)
def test_a_mass_that_is_singular_between_the_walls_is_refused(mass, message):
    with pytest.raises(InputError, match=message):
        solve(System("x^2", mass=mass))


def test_an_attractive_pole_where_the_mass_diverges_is_refused():
    with pytest.raises(InputError, match="falls in"):
        solve(sturm_liouville("x", "-0.1/x", 0, 1))


@pytest.mark.parametrize("momentum", [6, 7, 8, 15, 27, 28, 29, 30, 60])
def test_hydrogen_at_any_angular_momentum(momentum):
    spectrum = solve(radial(f"-1/r + {momentum * (momentum + 1)}/(2*r^2)"), 4, 1e-10)
    assert_within_bars(spectrum, -0.5 / (N + 1 + momentum) ** 2, 1e-10, 1e-16)


@pytest.mark.parametrize("mass", [20, 500, 1e4])
def test_kratzers_well_at_any_mass(mass):
    exact = -2 * mass / (N + 0.5 + np.sqrt(0.25 + 2 * mass)) ** 2
    assert_within_bars(solve(radial("-2/r + 1/r^2", mass=mass), 4, 1e-9), exact, 1e-9)
