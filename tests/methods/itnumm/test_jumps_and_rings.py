"""Jumps, rings, poles and distant wells on ITNUMM's lattice."""

import itertools

import numpy as np
import pytest
from numpy import pi

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from known import assert_within_bars, lowest_sums, one_mesh

XY, AROUND = ["x", "y"], {"x": (-pi, pi)}
DISC = System(lambda x, y: np.where(x**2 + y**2 < 1, 0, np.inf), XY)
TRANSMON = [-7.341882711, -2.240178029, 2.374320541, 6.578240504]
WAVES = np.arange(-4, 5)


def free(choose, count, shift=0.0):
    """The lowest levels of free particles on a ring of length 2 pi."""
    return np.sort([np.square(ks).sum() / 2 for ks in choose(WAVES + shift, count)])[:5]


def ring(count, pair=None, **options):
    return Particles(count, "0", pair, periodic=(0, 2 * pi), **options)


KNOWN = {
    "round well": (System("5 * step(hypot(x, y) - 1)", XY), [1.616567240], 1e-9),
    "barrier": (
        System("step(0.1 - abs(x - 0.3))", XY, walls={"x": (-1, 1), "y": (-1, 1)}),
        [2.617496455],
        1e-9,
    ),
    "distant well": (
        System("-5 * exp(-x^2 - y^2) - 6 * exp(-(x - 100)^2 - y^2)", XY),
        [-3.05436, -2.35781],
        1e-5,
    ),
    "distant well, askew": (
        System("-5 * exp(-x^2 - y^2) - 6 * exp(-((x + y - 700)^2 + (x - y + 90)^2) / 2)", XY),
        [-3.05436, -2.35781],
        1e-5,
    ),
    "transmon and resonator": (
        System("y^2 / 2 + 10 * cos(x)", XY, mass=[1 / 3.04, 1], periodic=AROUND),
        lowest_sums([TRANSMON, np.arange(8) + 0.5], 8),
        1e-9,
    ),
    "torus": (
        System("0", XY, periodic={**AROUND, "y": (0, pi)}),
        lowest_sums([WAVES**2 / 2, 2 * WAVES**2], 9),
        1e-12,
    ),
    "fermions": (ring(3, statistics="fermi"), free(itertools.combinations, 3), 1e-12),
    "bosons": (ring(3, statistics="bose"), free(itertools.combinations_with_replacement, 3), 1e-12),
    "distinguishable": (ring(2), lowest_sums([WAVES**2 / 2] * 2, 5), 1e-12),
    **{
        f"Girardeau {count}": (
            ring(count, statistics="bose", impenetrable=True),
            free(itertools.combinations, count, (count + 1) / 2 % 1),
            1e-12,
        )
        for count in (2, 3)
    },
    # E = nu² D (D² - 1) / 24, for the strength nu (nu - 1)
    "Sutherland": (ring(3, "6 / (2 * sin(r / 2))^2", statistics="bose"), [9], 1e-12),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_levels(name):
    system, exact, precision = KNOWN[name]
    assert_within_bars(solve(system, len(exact), 1e-4), exact, 1e-4, precision)


@pytest.mark.parametrize("line", ["5 * step(x)", "3 * x"])
def test_a_jump_where_a_ring_is_joined_converges_too(line):
    around = solve(System(line, periodic={"x": (-1, 1)}), 1, 1e-9)
    plane = solve(System(f"{line} + 2 * y^2", XY, periodic={"x": (-1, 1)}), 1, 1e-3)
    assert_within_bars(plane, around.energies + 1, 1e-3, around.errors)


def test_hard_rods_on_a_ring_have_the_room_that_they_leave():
    rods = ring(2, lambda r: np.where(r < 1, np.inf, 0), statistics="bose")
    assert_within_bars(solve(rods, 1, 0.2), [(pi / (2 * pi - 2)) ** 2], 0.2)


def test_a_pair_on_a_ring_meets_its_nearest_image():
    # At rest, two bosons have the even levels of their distance, on a ring of its own.
    apart = solve(System("abs(x) + 2 * step(1 - abs(x))", mass=0.5, periodic=AROUND), 1, 1e-9)
    pair = solve(ring(2, "r + 2 * step(1 - r)", statistics="bose"), 1, 1e-4)
    assert_within_bars(pair, apart.energies, 1e-4, apart.errors)


@pytest.mark.slow
@pytest.mark.parametrize("as_callable", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_random_jumps_at_an_angle_lie_within_their_bars(seed, as_callable):
    rng = np.random.default_rng(seed)
    lines = [
        f"x^2 / 2 + {rng.uniform(-2, 6)} * step({rng.uniform(0.2, 1)} - abs(x - {rng.normal()}))",
        f"x^2 + {rng.uniform(-2, 2)} * sign(x - {rng.uniform(-1, 1)})",
    ]
    exact = lowest_sums([solve(System(line), 2, 1e-9).energies for line in lines], 2)
    c, s = np.cos(angle := rng.uniform(0, 1)), np.sin(angle)
    turned = f"({c} * x + {s} * y)", f"({c} * y - {s} * x)"
    system = System(" + ".join(map(str.replace, lines, "xx", turned)), XY)
    if as_callable:
        function = system._hamiltonian.potential_functions[0]
        system = System(lambda x, y: function(x, y), XY)
    tolerance = 0.3 if as_callable else 3e-3
    spectrum = solve(system, 2, tolerance)
    assert_within_bars(spectrum, exact, tolerance, 1e-9)


def test_a_well_behind_a_wide_barrier_is_not_missed():
    line = "0.8 * x^2 + 32 * step(0.68 - abs(x - 0.4))"
    exact = lowest_sums([solve(System(line), 3, 1e-9).energies, 2 * np.arange(3) + 1], 3)
    assert_within_bars(solve(System(f"{line} + 2 * y^2", XY), 3, 0.02), exact, 0.02, 1e-9)


@pytest.mark.slow
def test_an_infinite_region_has_a_bar_that_holds():
    assert_within_bars(solve(DISC, 1, 0.1), [2.891592981], 0.1)
    with pytest.warns(AccuracyWarning, match="not reached.*jump in a callable"):
        assert_within_bars(solve(DISC, 1, 0.01), [2.891592981], 0.3)


@pytest.mark.parametrize(
    ("potential", "place"),
    [
        ("-1 / sqrt(x^2 + y^2)", "x = 0, y = 0"),
        ("-1 / hypot(x - 0.3, y + 2)^3", "x = 0.3, y = -2"),
        ("log(x^2 + y^2)", "x = 0, y = 0"),
    ],
)
def test_a_pole_is_refused_with_its_radial_form(potential, place):
    with pytest.raises(InputError, match=f"pole.*near {place}\\..*radial form"):
        solve(System(potential, XY), 1)


def test_a_repulsive_pole_has_a_bar_that_holds():
    # Hooke's atom about its centre of mass, where psi = (1 + r / 2) exp(-r² / 8)
    atom = System("1 / sqrt(x^2 + y^2 + z^2) + (x^2 + y^2 + z^2) / 16", list("xyz"), mass=0.5)
    assert_within_bars(solve(atom, 1, 0.01), [1.25], 0.01)


def test_a_level_too_weak_to_find_is_not_said_to_be_unbound():
    with pytest.raises(InputError, match=r"^no bound level was found.*too weakly"):
        solve(System("-0.05 * exp(-x^2 - y^2)", XY), 1)


@pytest.mark.parametrize("method", ["dvr", "itnumm"])
def test_a_periodic_potential_between_bounds_gets_a_warning(method):
    with pytest.warns(AccuracyWarning) as caught:
        solve(System("-30 * cos(x)", bounds=AROUND), 1, 1e-3, method=method)
    assert "give periodic: {x: [low, high]}" in str(caught[0].message)


def test_a_periodic_potential_is_noticed_in_a_plane_and_on_one_mesh():
    with pytest.raises(InputError, match=r"along y.*give periodic"):
        solve(System("x^2 + cos(y)", XY))
    solved = one_mesh(System("-30 * cos(x)", bounds=AROUND)._hamiltonian, 200, 0.02, 1)
    assert "give periodic" in solved.warnings[-1]
