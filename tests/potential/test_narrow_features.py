"""Wells and barriers that are far narrower than the states, wherever a formula puts them."""

import math

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from known import assert_within_bars


def test_two_wells_at_the_zeros_of_a_quadratic():
    spectrum = solve(System("x^2/2 - exp(-((x^2 - 0.5)/3e-4)^2)/3e-4"), 2, 1e-8)
    assert_within_bars(spectrum, [-0.723589419, 0.078666853], 1e-8, 1e-9)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("argument", "places", "slope"),
    [
        ("x^2 - 0.5", [-(0.5**0.5), 0.5**0.5], 2**0.5),
        ("exp(x) - 2", [math.log(2)], 2),
        ("log(hypot(x, 1)/2)", [-(3**0.5), 3**0.5], 3**0.5 / 4),
        ("cos(x)", math.pi * np.arange(-2.5, 3), 1),
    ],
)
def test_a_spike_acts_as_a_delta_wherever_its_argument_vanishes(argument, places, slope, sign):
    width = 1e-6
    spike = f"x^2/2 + {sign}*exp(-(({argument})/{width})^2)/{width}"
    deltas = "".join(f" + {sign * math.pi**0.5 / slope}*delta(x - {at})" for at in places)
    exact = solve(System("x^2/2" + deltas), 3, 1e-8).energies
    found = solve(System(spike, walls={"x": (-9, 9)}), 3, 1e-6)
    np.testing.assert_allclose(found.energies, exact, atol=300 * width)


def test_each_peak_of_a_high_power_acts_as_a_delta():
    strength = 1e4 * math.sqrt(2 * math.pi / 1e8)  # cosⁿ u tends to exp(-n u² / 2)
    places = 0.3 + math.pi * np.arange(-2, 3)
    deltas = "".join(f" - {strength}*delta(x - {at})" for at in places)
    exact = solve(System("x^2/2" + deltas), 3, 1e-8).energies
    found = solve(System("x^2/2 - 1e4*cos(x - 0.3)^1e8"), 3, 1e-5)
    np.testing.assert_allclose(found.energies, exact, atol=5e-3)


def test_a_well_whose_argument_only_touches_zero():
    exact = solve(System("x^2/2 - 1e4*exp(-1e8*(x - 0.7)^2)"), 2, 1e-8).energies
    found = solve(System("x^2/2 - 1e4*exp(-1e8*(x^2 - 1.4*x + 0.49))"), 2, 1e-5)
    assert_within_bars(found, exact, 1e-5, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("argument", ["x^2 + y^2 - 0.5", "x + y/3 - 0.5"])
def test_a_thin_ridge_that_every_lattice_misses_is_in_the_error_bar(argument):
    system = System(f"(x^2 + y^2)/2 + 1e6*exp(-(({argument})/1e-6)^2)", ["x", "y"])
    with pytest.warns(AccuracyWarning, match="narrower than the mesh"):
        spectrum = solve(system, 1, 1e-3)
    assert spectrum.errors[0] > 0.7  # what the ridge adds, to first order, is 0.7 to 1.1


@pytest.mark.slow
def test_so_is_one_in_a_pair_potential():
    pair = Particles(3, "x^2/2", "1e6*exp(-((r^2 - 0.5)/1e-6)^2)", statistics="bose")
    with pytest.warns(AccuracyWarning, match="not reached"):
        assert solve(pair, 1, 1e-3).errors[0] > 1


def test_a_deep_pit_in_a_plane_is_not_overlooked():
    system = System("(x^2 + y^2)/2 - 1e5*exp(-1e5*((x^2 - 0.5)^2 + (y^3 - 0.2)^2))", ["x", "y"])
    with pytest.raises(InputError, match="needs about"):
        solve(system, 1, 0.1, memory_gb=0.1)
