import numpy as np
import pytest

from itnumm import InputError
from itnumm.methods.itnumm.refined.convergence_order import leading_order
from itnumm.potential.minima.search import find_wells
from known import HENON_HEILES, LENNARD_JONES, SOFT_COULOMB, in_coordinates, particles


def test_all_four_wells_of_a_product_of_double_wells_are_found():
    wells = find_wells(in_coordinates("(x**2 - 100)**2 + (y**2 - 9)**2", ["x", "y"]))
    assert sorted(wells.points.round(3).tolist()) == [[-10, -3], [-10, 3], [10, -3], [10, 3]]


def test_a_long_chain_is_found_with_no_particle_inside_a_core():
    gaps = np.diff(find_wells(particles(8, "x**2 / 8", LENNARD_JONES, mass=49.2)).points[0])
    assert gaps == pytest.approx(1, abs=0.05)


def test_only_a_well_that_falls_away_is_leaky():
    assert find_wells(in_coordinates(HENON_HEILES, ["x", "y"])).is_leaky
    assert not find_wells(in_coordinates("-5 * exp(-x**2 - y**2)", ["x", "y"])).is_leaky


@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        ("x", "no well"),
        ("0", "no well"),
        ("-x**2", "no well"),
        ("-1 / abs(x)", "without bound"),
        ("sqrt(x) + x**2", "NaN at x ="),
    ],
)
def test_a_potential_without_a_well_gets_a_message(potential, cause):
    with pytest.raises(InputError, match=cause):
        find_wells(in_coordinates(potential))


def test_a_trap_is_harmonic_however_it_is_written():
    trap = particles(2, "3 * x * (x - 8) + 1", mass=1.5).harmonic_trap
    assert (trap.omega, trap.centre, trap.floor) == pytest.approx((2, 4, -47))
    for other in ("x**2 + 1e-9 * x**4", "x**2 + 1e-6 * exp(-(x - 2)**2)", "abs(x)"):
        assert particles(2, other).harmonic_trap is None


@pytest.mark.parametrize(
    ("pair", "impenetrable"),
    [
        (LENNARD_JONES, True),
        ("1 / r", True),
        ("1e-9 / r**2", True),
        (SOFT_COULOMB, False),
        ("1e6 * exp(-r)", False),
    ],
)
def test_only_a_divergent_repulsion_is_impenetrable(pair, impenetrable):
    assert particles(2, "x**2", pair).symmetry.ordered == impenetrable


@pytest.mark.parametrize(
    ("pair", "order"),
    [
        ("2 / r**2", 1.5),
        ("1 / r", 1),
        ("exp(-r)", 1),
        (SOFT_COULOMB, np.inf),
        (LENNARD_JONES, np.inf),
    ],
)
def test_contact_sets_the_order_in_dtau(pair, order):
    system = particles(2, "x**2 / 2", pair, statistics="bose")
    assert leading_order(system, find_wells(system)) == pytest.approx(order, abs=0.01)
