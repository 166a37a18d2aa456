"""General Hamiltonians with known levels, and those that are hard for either method."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros, jv

from general_cases import CASES, POLAR, RADIAL, SPHERICAL, TURN, dot, fock_darwin
from itnumm import AccuracyWarning, InputError, System, solve
from known import assert_within_bars

XY = ["x", "y"]
LEGENDRE = [0, 2, 6, 12]
COSINE = {"coordinates": ["u"], "kinetic": "(1 - u^2)*k_u^2", "walls": {"u": (-1, 1)}}
ANGLE = {"coordinates": ["t"], "kinetic": "k_t^2", "volume": "sin(t)", "walls": {"t": (0, np.pi)}}
SPIN_ORBIT = [["k_x^2/2", "-2*i*k_x"], ["2*i*k_x", "k_x^2/2"]]
MORSE_POINTS = np.linspace(0.5, 8, 400)


def radial(potential, volume=None, **options):
    return System(potential, ["r"], volume=volume, walls=RADIAL, **options)


def mixed(first, second):
    """Two curves that are not coupled, in a basis in which they seem to be."""
    coupling = f"0.48*(({first}) - ({second}))"
    return [
        [f"0.64*({first}) + 0.36*({second})", coupling],
        [coupling, f"0.36*({first}) + 0.64*({second})"],
    ]


@pytest.mark.parametrize("name", CASES)
def test_known_levels(name):
    system, levels, last_digit = CASES[name]
    assert_within_bars(solve(system, len(levels), 1e-7), levels, 1e-7, precision=2 * last_digit)


@pytest.mark.parametrize("name", ["fluxonium", "transmon", "Rabi", "two curves"])
def test_the_product_basis_solves_one_coordinate_too(name):
    system, levels, last_digit = CASES[name]
    spectrum = solve(system, len(levels), 1e-7, method="product")
    assert_within_bars(spectrum, levels, 1e-7, precision=2 * last_digit)


ONE_COORDINATE = {
    "hydrogen": (radial("-1/r", "r^2"), -0.5 / np.arange(1, 9) ** 2),
    "in a plane": (radial("-1/r", "r"), -0.5 / (np.arange(4) + 0.5) ** 2),
    "with a flux": (radial("-1/r + 0.3^2/(2*r^2)", "r"), -0.5 / (np.arange(4) + 0.8) ** 2),
    "with a tiny flux": (radial("r^2/2 + 1e-8/(2*r^2)", "r"), [1.0001, 3.0001]),
    "with a small flux": (radial("r^2/2 + 1e-4/(2*r^2)", "r"), [1.01, 3.01]),
    "divergent ψ": (radial("r^2/2 - 0.1/r^2", "r^2"), 2 * np.arange(3) + 1 + 0.05**0.5),
    "critical pole": (radial("r^2/2 - 1/(8*r^2)", "r^2"), [1, 3, 5]),
    "nine dimensions": (radial("r^2/2", "r^8"), [4.5, 6.5, 8.5]),
    "fractional dimension": (radial("r^2/2", "r^0.5"), [0.75, 2.75, 4.75]),
    "Legendre": (System("0", **COSINE), LEGENDRE),
    "associated Legendre": (System("1/(1 - u^2)", **COSINE), LEGENDRE[1:]),
    "polar angle": (System("0", **ANGLE), LEGENDRE),
    "Chebyshev": (System("0", volume="1/sqrt(1 - u^2)", **COSINE), [0, 1, 4, 9]),
    "Hermite": (System("0", kinetic="k_x^2", volume="exp(-x^2)"), [0, 2, 4, 6]),
    "Laguerre": (radial("0", "exp(-r)", kinetic="r*k_r^2"), [0, 1, 2, 3]),
    "steep gauge": (System("x^2/2", kinetic="(k_x - 50 - x^3)^2/2"), np.arange(6) + 0.5),
    "delta in a gauge": (System("-delta(x)", kinetic="(k_x - 3*sin(x))^2/2"), [-0.5]),
    "half a flux quantum": (
        System("0", kinetic="(k_x - 40.5)^2", periodic={"x": TURN}),
        [0.25, 0.25, 2.25, 2.25],
    ),
    "critical pole in a channel": (
        radial(mixed("r^2/2 - 1/(8*r^2)", "r^2/2 + 3/(8*r^2)")),
        [1, 2, 3, 4],
    ),
    "a node inside": (System(mixed("x^2/2 + 1/x^2", "x^2/2 + 1/x^2 + 1")), [2.5, 2.5, 3.5, 3.5]),
    "unlike masses": (
        System("x^2/2", kinetic=[["k_x^2/2", 0], [0, "k_x^2/2000"]]),
        (np.arange(12) + 0.5) / 1000**0.5,
    ),
    "32 channels": (
        System([[f"x^2/2 + {a / 10}" if a == b else 0 for a in range(32)] for b in range(32)]),
        [0.5, 0.6, 0.7],
    ),
}


@pytest.mark.parametrize("name", ONE_COORDINATE)
def test_singular_ends_gauges_and_channels_in_one_coordinate(name):
    system, levels = ONE_COORDINATE[name]
    assert_within_bars(solve(system, len(levels), 1e-8), levels, 1e-8)


@pytest.mark.filterwarnings("ignore:the points of V")
@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("9*step(abs(x) - 1)", "12*step(abs(x - 0.3) - 1.5) - 1", {}),
        ("1e9*step(abs(x) - 1)", "1 + 1e9*step(abs(x) - 1)", {}),
        ("sqrt(abs(x))", "abs(x - 1)", {}),
        ("x^4", "x^2/4 - 2*delta(x - 1)", {}),
        ("-1/x + 0.1/x^2", "-1/x + 0.7/x^2", {"walls": {"x": (0, None)}}),
        (
            "V(x)",
            "V(x) + 1",
            {"mass": 30, "curves": {"V": (MORSE_POINTS, 10 * (1 - np.exp(2 - MORSE_POINTS)) ** 2)}},
        ),
    ],
)
def test_jumps_poles_and_tables_keep_their_accuracy_with_channels(first, second, options):
    alone = [solve(System(each, **options), 2, 1e-9).energies for each in (first, second)]
    exact = np.sort(np.concatenate(alone))[:2]
    coupled = solve(System(mixed(first, second), **options), 2, 1e-8)
    assert_within_bars(coupled, exact, 1e-8, precision=1e-9)


@pytest.mark.parametrize(
    ("system", "levels"),
    [
        (System("-3*sech(x)^2", kinetic=SPIN_ORBIT), [-4, -4, -2.5, -2.5]),
        (System([[0, "3*sech(x)^2"], ["3*sech(x)^2", 0]]), [-2, -0.5]),
        (System([["-3*sech(x)^2", 0, 0], [0, "x^2", 1], [0, 1, "x^4 + 9"]]), [-2, -0.5]),
        (System("-3*sech(x)^2", XY, walls={"y": (0, np.pi)}, volume=1), [-1.5, 0, 0]),
    ],
    ids=["spin-orbit", "coupling alone", "closed channels", "waveguide"],
)
def test_only_the_levels_below_the_threshold_are_bound(system, levels):
    with pytest.warns(AccuracyWarning, match=f"only {len(levels)} of the 6 levels are bound"):
        spectrum = solve(system, 6, 1e-7)
    assert_within_bars(spectrum, levels, 1e-7)


def first_zero(order):
    return brentq(lambda x: jv(order, x), order + 2, order + 3.6, xtol=1e-14)


SEVERAL_COORDINATES = {
    "hydrogen": (System("-1/r", **SPHERICAL), -0.5 / np.repeat([1, 2, 3], [1, 2, 3]) ** 2),
    "with m = 1": (System("-1/r + 1/(2*r^2*(1 - u^2))", **SPHERICAL), [-1 / 8, -1 / 18, -1 / 18]),
    "in a plane": (System("-1/r", walls=RADIAL, **POLAR), [-2, *[-2 / 9] * 3]),
    "disc": (
        System("0", walls={"r": (0, 1)}, **POLAR),
        [jn_zeros(m, 1)[0] ** 2 / 2 for m in (0, 1, 1, 2, 2)],
    ),
    "Aharonov-Bohm": (
        System("0", walls={"r": (0, 1)}, twist=0.6 * np.pi, **POLAR),
        [first_zero(order) ** 2 / 2 for order in (0.3, 0.7)],
    ),
    "sphere": (
        System(
            "0",
            ["t", "phi"],
            kinetic="k_t^2 + k_phi^2/sin(t)^2",
            volume="sin(t)",
            walls={"t": (0, np.pi)},
            periodic={"phi": TURN},
        ),
        [0, 2, 2, 2, 6, 6, 6, 6, 6],
    ),
    "strong field": (dot(field=4), fock_darwin(5, field=4)),
    "far from the gauge's origin": (dot("((x - 100)^2 + (y + 50)^2)/8"), fock_darwin(4)),
    "a distant second well": (
        System("min(x^2, (x - 60)^2 + 0.1)/2 + y^2/2", XY, volume=1),
        [1, 1.05, 2, 2, 2.05, 2.05],
    ),
    "twisted torus": (
        System("0", XY, periodic={"x": TURN, "y": TURN}, twist={"x": 0.4 * np.pi, "y": np.pi}),
        [0.145, 0.145, 0.445, 0.445],
    ),
    "four coordinates": (
        System(
            "(a^2 + b^2 + c^2 + d^2)/2",
            list("abcd"),
            kinetic="(k_a^2 + k_b^2 + k_c^2 + k_d^2)/2 + 0.6*k_a*k_d",
        ),
        [1 + (1.6**0.5 + 0.4**0.5) / 2],
    ),
}


@pytest.mark.parametrize("name", SEVERAL_COORDINATES)
def test_singular_ends_gauges_and_twists_in_several_coordinates(name):
    system, levels = SEVERAL_COORDINATES[name]
    assert_within_bars(solve(system, len(levels), 1e-6), levels, 1e-6)


def test_a_smooth_state_is_not_taken_for_singular_at_the_origin():
    potential = "(X^2 + Y^2)^2/7.48075 - 0.628167*X^2 + 0.346735*Y"
    cartesian = dot(potential.replace("X", "x").replace("Y", "y"), field=0.87025)
    polar = System(
        potential.replace("X", "(r*cos(phi))").replace("Y", "(r*sin(phi))"),
        walls=RADIAL,
        **{**POLAR, "kinetic": "(k_r^2 + (k_phi/r + 0.435125*r)^2)/2"},
    )
    assert_within_bars(solve(polar, 2, 5.2e-7), solve(cartesian, 2, 1e-10).energies, 5.2e-7, 1e-10)


def around_a_flux_line(flux):
    return System("r^2/2", walls=RADIAL, twist=2 * np.pi * flux, **POLAR)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("flux", "tolerance"), [(0.1, 1e-3), (0.3, 1e-6), (0.5, 1e-7)])
def test_a_flux_line_gives_a_fractional_power_at_the_origin(flux, tolerance):
    exact = [1 + flux, 2 - flux]
    assert_within_bars(solve(around_a_flux_line(flux), 2, tolerance), exact, tolerance)


@pytest.mark.slow
def test_a_power_that_no_basis_can_follow_keeps_its_error_bar():
    with pytest.warns(AccuracyWarning, match="was not reached"):
        spectrum = solve(around_a_flux_line(0.02), 1, 1e-3)
    assert abs(spectrum.energies[0] - 1.02) < spectrum.errors[0]


def test_the_levels_do_not_depend_on_the_units():
    mass, hbar, charge, frequency = 9e-31, 1e-34, 1.6e-19, 1e13
    kinetic = f"(({hbar}*k_x - {charge}*B*y)^2 + ({hbar}*k_y)^2)/(2*{mass})"
    system = dot(f"{mass * frequency**2}*(x^2 + y^2)/2", kinetic, field=5)
    exact = hbar * frequency * np.array(fock_darwin(3, 5 * charge / mass / frequency, 1))
    assert_within_bars(solve(system, 3, 1e-28), exact, 1e-28, precision=1e-34)


def test_jumps_across_the_axes_cost_no_digits():
    potential = "10*step(abs({0}) - 1)"
    kinetic = "k_{0}^2/(2*(1 + step(abs({0}) - 1)))"
    one = solve(System(potential.format("x"), mass="1 + step(abs(x) - 1)"), 2, 1e-10).energies
    both = System(
        " + ".join(map(potential.format, XY)), XY, kinetic=" + ".join(map(kinetic.format, XY))
    )
    assert_within_bars(solve(both, 3, 1e-7), [2 * one[0], one.sum(), one.sum()], 1e-7, 1e-10)


def test_an_oblique_jump_keeps_its_error_bars():
    in_polar = {**POLAR, "kinetic": "(k_r^2 + (k_phi/r + r/2)^2)/2", "walls": RADIAL}
    exact = solve(System("10*step(r - 1)", **in_polar), 2, 1e-6).energies
    assert_within_bars(solve(dot("10*step(hypot(x, y) - 1)"), 2, 0.03), exact, 0.03)


def test_a_spike_between_the_nodes_counts_in_the_error_bar():
    spike = "30*exp(-((x - 0.3)^2 + (y + 0.2)^2)/0.02^2)"
    spectrum = solve(System(f"(x^2 + y^2)/2 + {spike}", XY, volume=1), 1, 0.1)
    first_order = 30 * 0.02**2 * np.exp(-0.13)
    assert_within_bars(spectrum, [1 + first_order], 0.1, precision=0.05 * first_order)


def test_a_weakly_bound_level_is_found_in_a_plane():
    exact = solve(radial("-0.4*exp(-r^2)", "r"), 1, 1e-10).energies
    with pytest.warns(AccuracyWarning, match="only 1 of the 3 levels are bound"):
        spectrum = solve(System("-0.4*exp(-r^2)", walls=RADIAL, **POLAR), 3, 1e-7)
    assert_within_bars(spectrum, exact, 1e-7, precision=1e-10)


def test_levels_that_crowd_to_a_landau_level_are_cut_off_there():
    with pytest.warns(AccuracyWarning, match="Landau level at 0.5, which is infinitely degenerate"):
        spectrum = solve(dot("-0.5*exp(-x^2 - y^2)"), 10, 0.01)
    assert 2 <= len(spectrum) < 10 and spectrum.energies.max() < 0.5


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (dot("exp(-x^2 - y^2)"), "infinitely degenerate"),
        (dot("x^2"), "no well"),
        (dot("(x^2 + y^2)/2 + 0.1*(x^2*y - y^3/3)"), "drops below the bottom of the well"),
        (
            System("-exp(-r^2 - z^2)", ["r", "z"], volume="r", walls=RADIAL),
            "no bound level was found",
        ),
        (radial("r^2/2 - 0.2/r^2", "r^2"), "falls in"),
    ],
)
def test_a_system_without_bound_levels_is_refused(system, message):
    with pytest.raises(InputError, match=message):
        solve(system, 2, 1e-4)


def test_a_tolerance_below_rounding_gives_what_rounding_allows():
    with pytest.warns(AccuracyWarning, match="double precision"):
        spectrum = solve(dot(), 2, 1e-300)
    assert_within_bars(spectrum, fock_darwin(2), 1e-11, precision=1e-15)


def test_a_solve_that_runs_out_of_memory_keeps_its_error_bars():
    system, levels, _ = CASES["three modes"]
    with pytest.warns(AccuracyWarning, match="best within 0.025 GB"):
        spectrum = solve(system, 4, 1e-12, memory_gb=0.025)
    assert_within_bars(spectrum, levels, 1, precision=1e-8)


@pytest.mark.parametrize(
    ("potential", "states", "method"),
    [
        ("x^4 - 2*x^2 + y^2", 10, "product"),
        ("-1/sqrt(1 + x^2 + y^2)", 3, "product"),
        ("x^4 - 2*x^2 + y^2", 60, "itnumm"),
        ("20*(x + y)^2 + (x - y)^2/20", 3, "itnumm"),
        ("x^2 + y^2 + step(x)", 3, "itnumm"),
        ("x^2 + y^2 + 3*exp(-((x - y)/0.1)^2)", 3, "itnumm"),
    ],
)
def test_auto_takes_the_product_basis_for_a_few_levels_of_a_smooth_well(potential, states, method):
    assert solve(System(potential, XY), states, 1e-2)._states.method == method
