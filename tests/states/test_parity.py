"""Levels that are closer than their bars, in wells with a mirror."""

import numpy as np
import pytest
from numpy import pi

from itnumm import AccuracyWarning, Particles, Spectrum, System, solve
from known import one_mesh

# system, a point in one well, and its mirror image
DOUBLETS = {
    "quartic": (System("(x^2 - 16)^2"), 4.1, -4.1),
    "off centre": (System(lambda x: ((x - 0.7) ** 2 - 16) ** 2), 4.8, -3.4),
    "box": (System("900 * step(0.5 - abs(x - 2))", walls={"x": (0, 4)}), 0.8, 3.2),
    "deltas": (System("-5 * delta(x - 1) - 5 * delta(x - 12)"), 1.1, 11.9),
    "ring": (System("300 * cos(2 * x - 1)", periodic={"x": (0, 2 * pi)}), 2.1, -1.1),
    "plane": (System("(x - 1)^2 + (y^2 - 9)^2", ["x", "y"]), [1.2, 3.1], [1.2, -3.1]),
    "diagonal": (
        System("((x + y)^2 - 16)^2 + 3 * (x - y)^2", ["x", "y"]),
        [2.1, 1.9],
        [-2.1, -1.9],
    ),
    "bound pair": (
        Particles(2, "(x^2 - 9)^2", "-6 * exp(-r^2)", statistics="bose"),
        [3.1, 2.9],
        [-3.1, -2.9],
    ),
}


def assert_even_then_odd(spectrum, point, image, precision):
    here, there = (spectrum.wavefunction(q, [0, 1]) for q in (point, image))
    assert (np.abs(here) > 0.1).all()
    assert there == pytest.approx(here * [1, -1], rel=precision)


@pytest.mark.parametrize("name", DOUBLETS)
def test_a_doublet_is_even_and_odd(name):
    system, point, image = DOUBLETS[name]
    spectrum = solve(system, 2, 1e-6)
    assert np.ptp(spectrum.energies) < spectrum.errors.sum()
    assert_even_then_odd(spectrum, point, image, 1e-3)


def test_so_it_is_on_a_lattice_and_on_one_mesh():
    system, point, image = DOUBLETS["quartic"]
    assert_even_then_odd(solve(system, 2, method="itnumm"), point, image, 1e-3)
    solved = one_mesh(system._hamiltonian, 400, 0.02, 2)
    assert_even_then_odd(Spectrum(solved, {}), point, image, 1e-3)


def test_half_of_a_doublet_is_even_too():
    system, point, image = DOUBLETS["quartic"]
    here, there = solve(system, 1).wavefunction([point, image])
    assert here == pytest.approx(there)


def test_a_tilt_that_the_bars_resolve_leaves_a_state_in_each_well():
    psi = solve(System("(x^2 - 16)^2 + 1e-6 * x"), 2, 1e-8).wavefunction([-4, 4], [0, 1])
    np.testing.assert_allclose(psi / psi.max(), np.eye(2), atol=1e-4)


def test_one_that_they_do_not_gets_a_warning():
    with pytest.warns(AccuracyWarning, match="Any mix"):
        solve(System("(x^2 - 16)^2 + y^2 + 1e-8 * x", ["x", "y"]), 2, 1e-3)
