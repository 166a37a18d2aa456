"""Systems on which the product basis could be misled as it chooses its axes."""

from dataclasses import replace

import numpy as np
import pytest

from general_cases import CASES
from itnumm import System, solve
from itnumm.methods.product.suitability import fills_a_box
from itnumm.potential.minima.general import find_general_wells
from known import assert_within_bars, lowest_sums


def test_levels_far_wider_than_their_well_are_found_to_be_bound():
    """Those of hydrogen at B = 1 (Kravchenko, Liberman and Johansson, Phys. Rev. A 54, 287)."""
    binding_energies = np.array([0.8311688967, 0.2600066159, 0.1604689826, 0.0902245113])
    spectrum = solve(CASES["hydrogen in a field"].system, 4, 1e-4)
    assert_within_bars(spectrum, 0.5 - binding_energies, 1e-4, precision=1e-9)


def test_barely_resolved_waves_in_a_box_are_not_taken_for_a_singular_wall():
    box = {"coordinates": ["x", "y"], "walls": {"x": (-1, 1), "y": (-1.5, 1)}}
    first, second = (
        solve(System("0", kinetic=kinetic, **box), 18, 1e-8)
        for kinetic in ("((k_x - 3*y)^2 + k_y^2)/2", "(k_x^2 + (k_y + 3*x)^2)/2")
    )
    assert_within_bars(first, second.energies, 1e-8, precision=second.errors.max())


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
@pytest.mark.parametrize("weakly_singular", ["3*sqrt(x)", "log(x)", "x^-1.5"])
def test_a_wall_at_which_v_is_weakly_singular_costs_no_digits(weakly_singular, tolerance):
    potential = f"{weakly_singular} + x^2/9"
    wall = {"x": (0, None)}
    along_x = solve(System(potential, walls=wall), 2, 1e-10).energies
    plane = System(f"{potential} + y^2/2", ["x", "y"], walls=wall)
    spectrum = solve(plane, 2, tolerance, method="product")
    exact = lowest_sums([along_x, np.arange(2) + 0.5], 2)
    assert_within_bars(spectrum, exact, tolerance, precision=1e-10)


def test_many_levels_in_a_strong_field_are_those_of_each_angular_momentum():
    kinetic = "((k_x + 2*y)^2 + (k_y - 2*x)^2)/2"
    spectrum = solve(System("0.05*(x^2 + y^2)^2", ["x", "y"], kinetic=kinetic), 18, 1e-6)
    # Within the lowest Landau level, the energy rises with the angular momentum m.
    radial = System(
        "0.05*r^4 + (m/r - 2*r)^2/2", ["r"], volume="r", walls={"r": (0, None)}, parameters={"m": 0}
    )
    exact = [solve(radial.with_parameters(m=m), 1, 1e-9).energies[0] for m in range(18)]
    assert_within_bars(spectrum, np.array(exact), 1e-6, precision=1e-9)


def test_the_search_of_a_smooth_formula_finds_wells_that_are_far_apart():
    centres = np.array([[0, 0], [900, -350], [-2100, 40], [870, 610], [-60, 1500]])
    potential = " * ".join(f"((x - {a})^2 + (y - {b})^2)" for a, b in centres) + " / 1e24"
    wells = find_general_wells(System(potential, ["x", "y"])._hamiltonian)
    assert np.linalg.norm(wells.points[:, None] - centres, axis=2).min(axis=0).max() < 1


def test_auto_keeps_a_leaking_well_from_the_product_basis_even_if_the_search_missed_the_leak():
    system = System("(x^2 + y^2)/2 + 0.1*(x^2*y - y^3/3)", ["x", "y"])._hamiltonian
    assert not fills_a_box(system, replace(find_general_wells(system), is_leaky=False))


def test_a_dot_in_a_wire_has_a_threshold_from_the_two_coordinates_across_it():
    """V is separable, and -sech² x has a single level, at -1/2."""
    dot = System("-sech(x)^2 + 5*y^2 + 5*z^2 + 4*y*z", ["x", "y", "z"])
    across = (np.sqrt(14) + np.sqrt(6)) / 2
    assert_within_bars(solve(dot, 1, 1e-7, method="product"), [across - 0.5], 1e-7)
