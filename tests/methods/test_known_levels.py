"""Through the public interface, with no word about meshes."""

import itertools

import numpy as np
import pytest
from scipy.special import ai_zeros

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from known import HENON_HEILES, LENNARD_JONES, MASS, SOFT_COULOMB, assert_within_bars, lowest_sums

DIMER = System(LENNARD_JONES, ["r"], mass=MASS / 2, bounds={"r": (0.5, 80)})
RANGES = np.array([0.2041241, 0.18371169, 0.16329928])
MORSE = " + ".join(f"12 * (exp(-{a} * {q}) - 1)**2" for a, q in zip(RANGES, "xyz", strict=True))
HBAR, PROTON = 1.054571817e-34, 1.67262192e-27


def morse_levels():
    quanta = np.outer(RANGES * 24**0.5, np.arange(6) + 0.5)
    return lowest_sums(quanta - quanta**2 / 48, 10)


def fermions(count):
    return Particles(count, "x**2 / 2", SOFT_COULOMB, statistics="fermi")


# system, levels from the literature or a closed form, tolerance, the levels' own precision
ONE_COORDINATE = {
    "quartic": (System("x**4", mass=0.5), [1.060362090, 3.799673030, 7.455697938], 1e-6, 1e-9),
    "double well": (
        System("x**4 - 6 * x**2"),
        [-6.6427270, -6.6406282, -2.4511861, -2.3155705, 0.4156128, 1.6784965],
        1e-6,
        1e-7,
    ),
    "dimer": (DIMER, [-0.34633103], 1e-6, 1e-8),
    "box": (System("0", walls={"x": (2, 3)}), np.pi**2 / 2 * np.arange(1, 5) ** 2, 1e-6, 1e-12),
    "bouncer": (System("x", walls={"x": (0, None)}), -ai_zeros(3)[0] / 2 ** (1 / 3), 1e-6, 1e-11),
    "hydrogen": (System("-1 / r", ["r"], walls={"r": (0, None)}), [-1 / 2, -1 / 8], 1e-3, 1e-12),
    "radial": (
        System("r**2 / 2 + 1 / r**2", ["r"], bounds={"r": (0.1, 9)}),
        [2.5, 4.5],
        1e-3,
        1e-12,
    ),
    "kink": (
        System("abs(x - 0.3)"),
        np.sort(-np.concatenate(ai_zeros(2)[:2])) / 2 ** (1 / 3),
        1e-3,
        1e-11,
    ),
    "far and deep": (System("50 * (x - 1e4)**2 - 1e5"), 10 * np.arange(4) + 5 - 1e5, 1e-6, 1e-10),
    "SI": (
        System("250 * (x - 1e-10)**2", mass=PROTON / HBAR**2),
        HBAR * (500 / PROTON) ** 0.5 * (np.arange(3) + 0.5),
        1e-26,
        1e-33,
    ),
}
SEVERAL = {
    "Henon-Heiles": (
        System(HENON_HEILES, ["x", "y"], bounds={"x": (-7, 7), "y": (-7, 7)}),
        [0.998594773, 1.990076760, 1.990076760, 2.956242989, 2.985326428, 2.985326428],
        1e-6,
        1e-9,
    ),
    "Morse": (System(MORSE, ["x", "y", "z"]), morse_levels(), 1e-6, 1e-12),
    "four coordinates": (
        System("(w**2 + x**2 + y**2 + z**2) / 2", ["w", "x", "y", "z"]),
        [2, 3, 3, 3, 3],
        1e-3,
        1e-12,
    ),
    "2 fermions": (fermions(2), [2.553831714, 3.553831714, 4.450680224], 1e-6, 1e-9),
    "3 fermions": (fermions(3), [6.0779335], 1e-6, 1e-7),
    "4 fermions": (fermions(4), [11.023076], 1e-5, 1e-6),
    "helium": (
        Particles(2, "-2 / sqrt(1 + x**2)", SOFT_COULOMB, statistics="bose"),
        [-2.2382578],
        1e-6,
        1e-7,
    ),
    "Coulomb pair": (
        Particles(2, "x**2 / 2", "sqrt(2) / r"),
        [3],
        1e-4,
        1e-12,
    ),  # Taut's closed form
    "fermions in a box": (
        Particles(3, "0", walls=(0, 1), statistics="fermi"),
        np.pi**2 / 2 * np.array([14, 21, 26]),
        1e-6,
        1e-12,
    ),
    # A harmonic pair leaves one mode at 1 and the rest at w = sqrt(1 + D/4).
    "4 bosons": (
        Particles(4, "x**2 / 2", "r**2 / 8", statistics="bose"),
        0.5 + 1.5 * 2**0.5 + np.array([0, 1, 2, 2 * 2**0.5]),
        1e-6,
        1e-12,
    ),
    "5 fermions": (
        Particles(5, "x**2 / 2", "r**2 / 8", statistics="fermi"),
        [0.5 + 12 * 1.5],
        1e-5,
        1e-12,
    ),
    **{
        f"Calogero {count} {nu}": (
            Particles(count, "x**2 / 2", f"{nu * (nu - 1)} / r**2"),
            count / 2 + nu * count * (count - 1) / 2 + np.array([0, 1, 2, 2]),
            1e-3,
            1e-12,
        )
        for count, nu in [(2, 1.2), (2, 2), (3, 1.5), (3, 2), (3, 3), (4, 2)]
    },
}


@pytest.mark.parametrize("method", ["itnumm", "dvr"])
@pytest.mark.parametrize("name", ONE_COORDINATE)
def test_one_coordinate(name, method):
    system, exact, tolerance, precision = ONE_COORDINATE[name]
    assert_within_bars(
        solve(system, len(exact), tolerance, method=method), exact, tolerance, precision
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "itnumm") for name in SEVERAL]
    + [(name, "auto") for name in SEVERAL if name.startswith(("Calogero", "Coulomb"))],
)
def test_several_coordinates(name, method):
    system, exact, tolerance, precision = SEVERAL[name]
    assert_within_bars(
        solve(system, len(exact), tolerance, method=method), exact, tolerance, precision
    )


@pytest.mark.parametrize("method", ["itnumm", "dvr"])
def test_only_the_bound_levels_come_back_and_the_halo_is_one(method):
    with pytest.warns(AccuracyWarning, match="only 2 of the 5 levels are bound"):
        spectrum = solve(DIMER, 5, 1e-6, method=method)
    np.testing.assert_allclose(spectrum.energies, [-0.34633103, -2.01e-4], atol=5e-7)


@pytest.mark.parametrize("seed", range(6))
def test_coupled_oscillators_have_their_normal_modes(seed):
    rng = np.random.default_rng(seed)
    size = 2 + seed % 2
    root, masses, centre = (
        rng.normal(size=(size, size)),
        rng.uniform(0.5, 2, size),
        rng.normal(size=size) * 20,
    )
    hessian = root @ root.T / 3 + np.eye(size)

    def potential(*q):
        offset = np.stack(q, axis=1) - centre
        return (offset @ hessian * offset).sum(axis=1) / 2

    frequencies = np.sqrt(np.linalg.eigvalsh(hessian / np.sqrt(np.outer(masses, masses))))
    exact = lowest_sums(np.outer(frequencies, np.arange(6) + 0.5), 6)
    assert_within_bars(
        solve(System(potential, list("xyz"[:size]), mass=masses), 6, 1e-5), exact, 1e-5
    )


@pytest.mark.parametrize("seed", range(8))
def test_levels_follow_a_scaling_and_a_shift(seed):
    rng = np.random.default_rng(seed)
    length, energy = 10 ** rng.uniform(-9, 5), 10 ** rng.uniform(-20, 10)
    place, offset = length * rng.uniform(-300, 300), energy * rng.uniform(-100, 100)
    plain = solve(System("x**4 - 3 * x**2 + x / 2"), 4, 1e-6)

    def moved(x):
        u = (x - place) / length
        return energy * (u**4 - 3 * u**2 + u / 2) + offset

    scaled = solve(System(moved, mass=1 / (energy * length**2)), 4, 1e-6 * energy)
    assert_within_bars(
        scaled, energy * plain.energies + offset, 1e-6 * energy, energy * plain.errors
    )


@pytest.mark.parametrize("depth", np.linspace(8, 200, 10))
def test_neither_half_of_a_doublet_is_missed(depth):
    ground, partner, above, _ = solve(System(f"x**4 - {depth} * x**2"), 4, 1e-6).energies
    assert partner - ground < 1e-3 < 1 < above - partner


def test_a_narrow_spike_between_the_points_is_not_overlooked():
    system = System("x**2 / 2 + 5 * exp(-((x - 0.37) / 0.02)**2)")
    other = solve(system, 2, 1e-6, method="dvr")
    assert other.energies[0] > 0.57
    assert_within_bars(solve(system, 2, 1e-4), other.energies, 1e-4, other.errors)


def test_impenetrable_particles_in_an_anharmonic_trap_fill_its_levels():
    single = solve(System("x**4 + x"), 4, 1e-7, method="dvr").energies
    exact = np.sort([sum(three) for three in itertools.combinations(single, 3)])[:2]
    assert_within_bars(
        solve(Particles(3, "x**4 + x", impenetrable=True), 2, 1e-5), exact, 1e-5, 1e-7
    )


def test_a_level_that_leaks_has_a_warning_and_a_wide_bar():
    with pytest.warns(AccuracyWarning, match="leak"):
        spectrum = solve(System("x**2 / 2 - 0.08 * x**3"), 2, 1e-10)
    assert spectrum.errors[1] > 1e-10


def test_a_potential_that_is_nan_where_the_states_reach_is_refused():
    with pytest.raises(InputError, match="NaN at x = -"):
        solve(System("(x - 1)**2 + 0 * sqrt(x)"), 2, 1e-4)


def test_two_free_particles_have_the_dimers_levels():
    spectrum = solve(Particles(2, "0", LENNARD_JONES, mass=MASS), 2, 1e-6)
    np.testing.assert_allclose(spectrum.energies, [-0.34633103, -2.01e-4], atol=5e-7)


def test_the_hydrogen_anion_binds_its_second_electron():
    atom = solve(System("-1 / sqrt(1 + x**2)"), 1, 1e-6)
    anion = solve(Particles(2, "-1 / sqrt(1 + x**2)", SOFT_COULOMB, statistics="bose"), 1, 1e-4)
    assert anion.energies[0] < atom.energies[0] - 0.01


def test_thousands_of_levels_in_four_coordinates_are_refused_before_any_solve():
    with pytest.raises(InputError, match="Lower states"):
        solve(System("w**2 + x**2 + y**2 + z**2", list("wxyz")), 2000, 1e-6)
