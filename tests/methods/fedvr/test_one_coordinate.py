"""One coordinate as people really write it: jumps, rings, deltas, poles and thresholds."""

import math

import numpy as np
import pytest
from numpy import pi
from scipy.interpolate import CubicSpline, interp1d
from scipy.special import ai_zeros, jn_zeros, mathieu_a, mathieu_b

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from known import assert_within_bars

N = np.arange(4)
AROUND, BOX, RADIAL = {"x": (-pi, pi)}, {"x": (-1, 1)}, {"x": (0, None)}
MOLECULE = System("1081 * ((4.9 / x)^12 - 2 * (4.9 / x)^6)", mass=1.2867, walls=RADIAL)
# ħ² / m_e in eV nm², from CODATA 2018
KINETIC = (1.054571817e-34) ** 2 / 9.1093837015e-31 / 1.602176634e-19 * 1e18

# system, levels, and their own precision. Bare figures are from independent solvers.
KNOWN = {
    "transmon": (
        System("-10 * cos(x)", mass=1 / 3.04, periodic=AROUND),
        [-7.341882711, -2.240178029, 2.374320541, 6.578240504],
        1e-9,
    ),
    "offset charge, from scqubits' test data": (
        System("-30.02 * cos(x)", mass=1 / 9.6, periodic=AROUND, twist={"x": "0.6 * pi"}),
        [-21.84381856, -6.175185515, 8.013666946],
        1e-8,
    ),
    "Mathieu": (
        System("6 * cos(2 * x)", mass=0.5, periodic={"x": (1, 1 + 2 * pi)}),
        np.sort([*mathieu_a(N, 3), *mathieu_b(N[1:], 3)]),
        1e-11,
    ),
    "methyl rotor": (
        System("512 * (1 - cos(3 * x))", mass=1 / 21.4, periodic={"x": (0, "2 * pi")}),
        [150.7266458, 150.7321072, 150.7321072, 438.2247955, 438.2247955, 438.4508195],
        1e-7,
    ),
    "flux through a free ring": (
        System("0", periodic=AROUND, twist=0.6 * pi),
        np.array([0.3, 0.7, 1.3, 1.7]) ** 2 / 2,
        1e-13,
    ),
    "barrier, from Chebfun's example": (
        System("1.5 * step(0.25 - abs(x - 0.05))", mass=1 / 0.014, walls=BOX),
        [0.091480998228, 0.116757122005, 0.363909308598],
        1e-12,
    ),
    "step": (System("5 * step(x)", walls=BOX), [2.709776489, 8.108534041, 13.50987884], 1e-8),
    "infinite well": (
        System(lambda x: np.where(abs(x) < 1, 0, np.inf)),
        (N + 1) ** 2 * pi**2 / 8,
        1e-13,
    ),
    "infinite floor": (
        System(lambda x: np.where(x > 0.3, x - 0.3, np.inf)),
        -ai_zeros(4)[0] / 2 ** (1 / 3),
        1e-11,
    ),
    "delta": (
        System("x^2 / 2 + 2 * delta(x - 0.5)"),
        [0.867607845, 1.841243332, 2.589431155],
        1e-9,
    ),
    "delta alone": (System("-6 * delta(2 * x - 14)"), [-4.5], 1e-13),
    "GaAs well": (
        System(
            "0.24 * step(abs(x) - 5)",
            mass="(0.067 + 0.025 * step(abs(x) - 5)) / k",
            parameters={"k": KINETIC},
        ),
        [0.03020748512, 0.1185697239],
        2e-10,
    ),
    # With m = 1 / x², psi = sin(n pi ln x) / sqrt(x).
    "smooth mass": (
        System("0", mass=lambda x: x**-2, walls={"x": (1, np.e)}),
        ((N + 1) ** 2 * pi**2 + 1 / 4) / 2,
        1e-13,
    ),
    "critical oscillator": (
        System("x^2 - 0.25 / (2 * x^2)", walls=RADIAL),
        2**0.5 * (2 * N + 1),
        1e-13,
    ),
    "hydrogen in a plane": (
        System("-1 / x - 0.25 / (2 * x^2)", walls=RADIAL),
        -1 / (2 * (N + 0.5) ** 2),
        1e-13,
    ),
    "nearly critical": (
        System("x^2 / 2 + (0.1^2 - 0.25) / (2 * x^2)", walls=RADIAL),
        2 * N + 1.1,
        1e-13,
    ),
    "drum": (System("-1 / (8 * x^2)", walls={"x": (0, 1)}), jn_zeros(0, 4) ** 2 / 2, 1e-12),
    "round well": (System("5 * step(x - 1) - 1 / (8 * x^2)", walls=RADIAL), [1.616567240], 1e-9),
    "between poles": (System("tan(x)^2", bounds={"x": (-1.5, 1.5)}), (N + 2) ** 2 / 2 - 1, 1e-13),
    "Morse, by Python's arithmetic": (
        System(np.vectorize(lambda x: 12.5 * (1 - math.exp(-x)) ** 2)),
        5 * (N + 0.5) - (N + 0.5) ** 2 / 2,
        1e-13,
    ),
    "Rydberg": (System("-1 / x + 3 / x^2", walls=RADIAL), -0.5 / np.arange(3, 43) ** 2, 1e-13),
    "one particle": (Particles(1, "-2 * delta(x)"), [-2], 1e-13),
}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-8])
@pytest.mark.parametrize("name", KNOWN)
def test_known_levels(name, tolerance):
    system, exact, precision = KNOWN[name]
    assert_within_bars(solve(system, len(exact), tolerance), exact, tolerance, precision)


def test_a_molecule_has_every_level_up_to_its_halo():
    spectrum = solve(MOLECULE, 62, 1e-8)
    exact, precision = [-1056.07311952, -0.00766572419, -2.41245e-6], [1e-8, 1e-11, 1e-11]
    misses = np.abs(spectrum.energies[[0, -2, -1]] - exact)
    assert (misses < spectrum.errors[[0, -2, -1]] + precision).all()
    assert spectrum.errors.max() < 1e-8
    with pytest.warns(AccuracyWarning, match="only 62 of the 70 levels are bound"):
        more = solve(MOLECULE, 70, 1e-8)
    assert_within_bars(more, spectrum.energies, 1e-8, spectrum.errors)


def test_a_row_of_deep_wells_has_the_level_of_one():
    row = solve(System("2000 * sin(x)^2", walls={"x": (-pi / 2, 49.5 * pi)}), 2, 1e-8)
    assert_within_bars(row, [mathieu_a(0, 1000) / 2 + 1000] * 2, 1e-8, 1e-10)


def test_noise_is_not_taken_for_a_pole():
    def noisy(x):
        return x**2 / 2 + 1e-6 * np.random.default_rng(0).random(x.shape)

    with pytest.warns(AccuracyWarning, match="noisy"):
        assert_within_bars(solve(System(noisy), 2, 1e-8), N[:2] + 0.5 + 5e-7, 1e-5)


def test_ripples_converge_when_a_change_of_units_blurs_their_last_digits():
    def rippled(u):
        return 0.525 * u**2 - 7 * np.exp(-abs(u + 1.84) / 0.0225) - 1.16 * np.sin(u / 0.1206)

    plain = solve(System(rippled, mass=0.43), 16, 1e-8)
    moved = solve(System(lambda x: rippled(x / 262.44 - 1.82), mass=0.43 / 262.44**2), 16, 1e-8)
    assert_within_bars(moved, plain.energies, 1e-8, plain.errors)


def test_the_weakest_well_on_a_line_binds():
    # To second order in the depth g, kappa = g sqrt(pi) (1 - sqrt(2) g).
    kappa = 1e-5 * pi**0.5 * (1 - 2**0.5 * 1e-5)
    energy = solve(System("-1e-5 * exp(-x^2)"), 1, 1e-17).energies[0]
    assert energy == pytest.approx(-(kappa**2) / 2, rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "itnumm"])
@pytest.mark.parametrize("kind", ["cubic", "linear"])
def test_a_table_is_never_asked_beyond_its_walls(kind, method):
    x = np.linspace(0.5, 4, 30)
    values = 8 * (1 - np.exp(1.5 - x)) ** 2
    table = interp1d(x, values, kind)  # which raises an error there
    unending = CubicSpline(x, values) if kind == "cubic" else lambda q: np.interp(q, x, values)
    tolerance, walls = 1e-8 if method == "auto" else 1e-2, {"x": (0.5, 4)}
    spectrum = solve(System(table, walls=walls), 3, tolerance, method=method)
    other = solve(System(unending, walls=walls), 3, 1e-9)
    assert_within_bars(spectrum, other.energies, tolerance, other.errors)
    assert spectrum.wavefunction([0.0, 5.0]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (System("-1 / abs(x)"), "pole.*near x = 0"),
        (System("-1 / abs(x - 0.3)^1.5 + x^2"), "pole.*near x = 0.3"),
        (System("x^2 - 0.13 / x^2", walls=RADIAL), "pole at x = 0.*falls in"),
        (System("-0.5 * step(1 - x)", walls=RADIAL), "no level is bound"),
        (System("-10 * cos(x)"), "give periodic"),
        (System("tan(x)^2"), "give periodic"),
        (System("x^2", mass="x"), "mass is not a finite number above zero"),
    ],
)
def test_what_has_no_levels_is_refused_for_its_cause(system, cause):
    with pytest.raises(InputError, match=cause):
        solve(system, 1)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("delta", "a delta"),
        ("flux through a free ring", "a twist"),
        ("GaAs well", "varying mass"),
        ("critical oscillator", "pole at x = 0.*method dvr"),
    ],
)
def test_the_lattice_says_what_only_the_elements_can_do(system, cause):
    with pytest.raises(InputError, match=cause):
        solve(KNOWN[system][0], 1, method="itnumm")


@pytest.mark.parametrize("mass", [1e-6, 1, 1e6])
@pytest.mark.parametrize("states", range(1, 8))
def test_the_error_bar_of_a_level_at_exactly_zero_covers_its_rounding(states, mass):
    spectrum = solve(System("0", mass=mass, periodic=AROUND), states)
    assert abs(spectrum.energies[0]) <= spectrum.errors[0] < 1e-20 / mass


@pytest.mark.parametrize("offset", np.linspace(0, 1e9, 30)[1::4])
def test_a_large_constant_in_the_potential_only_shifts_the_levels(offset):
    spectrum = solve(System("x^2 / 2 + c", parameters={"c": offset}), 2, 1e-3)
    assert (abs(spectrum.energies - offset - [0.5, 1.5]) <= spectrum.errors).all()
