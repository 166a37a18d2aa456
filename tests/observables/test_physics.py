"""Thermodynamics, melting, coherence and motion, against closed forms and the second solver."""

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from known import MASS, OMEGA, SOFT_COULOMB, solved_chain

OSCILLATOR = System("x**2 / 2")
TIMES = np.linspace(0, 7, 15)


@pytest.mark.parametrize(
    ("system", "states", "modes"),
    [(OSCILLATOR, 50, [1]), (Particles(2, "x**2 / 2", "3 * r**2 / 4"), 200, [1, 2])],
)
def test_oscillators_have_their_thermodynamics(system, states, modes):
    beta = np.array([0.8, 2, 5])
    table, x = solve(system, states, 1e-6).thermodynamics(beta), np.outer(beta, modes) / 2
    np.testing.assert_allclose(table.heat_capacity, ((x / np.sinh(x)) ** 2).sum(1), atol=1e-5)
    np.testing.assert_allclose(table.free_energy, np.log(2 * np.sinh(x)).sum(1) / beta, atol=1e-5)
    np.testing.assert_allclose(
        table.entropy, (x / np.tanh(x) - np.log(2 * np.sinh(x))).sum(1), atol=1e-5
    )


def test_the_missing_weight_is_estimated_and_warned_of():
    with pytest.warns(AccuracyWarning, match="missing states"):
        table = solve(OSCILLATOR, 10).thermodynamics([0.1, 0.3])
    np.testing.assert_allclose(table.missing_weight, np.exp([-1, -3]), rtol=0.02)
    assert not table.reliable.any()


@pytest.mark.parametrize("count", [2, 3])
def test_both_solvers_give_the_same_lindemann_ratio(count):
    one, other = (
        solved_chain(count, m).thermodynamics(np.array([2.8, 0.7]) / OMEGA)
        for m in ("itnumm", "dvr")
    )
    np.testing.assert_allclose(one.lindemann, other.lindemann, rtol=1e-3)


def test_two_free_bosons_have_a_half_normal_gap():
    spectrum = solve(Particles(2, "x**2 / 2", statistics="bose"), 6, 1e-6)
    assert spectrum.thermodynamics(30).lindemann[0] == pytest.approx(
        (np.pi / 2 - 1) ** 0.5, rel=1e-3
    )
    r, pair = spectrum.pair_distribution(30)
    np.testing.assert_allclose(pair, (2 / np.pi) ** 0.5 * np.exp(-(r**2) / 2), atol=1e-4)


def test_two_impenetrable_particles_have_a_maxwellian_gap():
    spectrum = solve(Particles(2, "x**2 / 2", impenetrable=True), 6, 1e-6)
    lindemann = spectrum.thermodynamics(30).lindemann[0]
    assert lindemann == pytest.approx((3 * np.pi / 8 - 1) ** 0.5, rel=1e-6)


def test_the_kinks_of_four_impenetrable_bosons_cost_their_occupations_little():
    bosons = solve(Particles(4, "x**2 / 2", impenetrable=True, statistics="bose"), 1, 1e-4)
    exact = [2.35897, 0.68113, 0.41800]  # from the determinant of Pezer and Buljan (2007)
    np.testing.assert_allclose(bosons.natural_orbitals()[0][:3], exact, atol=5e-4)


def test_tonks_girardeau_bosons_have_their_occupations():
    bosons = solve(Particles(2, "x**2 / 2", impenetrable=True, statistics="bose"), 1, 1e-6)
    # By quadrature of the closed-form state.
    np.testing.assert_allclose(
        bosons.natural_orbitals()[0][:3] / 2, [0.774424, 0.176744, 0.041391], atol=5e-5
    )
    np.testing.assert_allclose(
        bosons.with_statistics("fermi").natural_orbitals()[0][:3], [1, 1, 0], atol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistics", "state", "occupations"),
    [
        ("fermi", 0, [1, 1, 1, 0]),
        ("fermi", 1, [1, 1, 1, 0]),
        ("bose", 0, [3, 0]),
        ("bose", 1, [2, 1, 0]),
    ],
)
@pytest.mark.parametrize("trap", ["x**2 / 2", "x**4 / 4"])
def test_free_particles_have_whole_occupations(trap, statistics, state, occupations):
    found = solve(Particles(3, trap, statistics=statistics), 2, 1e-5).natural_orbitals(state)[0]
    np.testing.assert_allclose(found[: len(occupations)], occupations, atol=1e-5)


@pytest.mark.parametrize("statistics", ["bose", "fermi"])
def test_the_momenta_give_the_kinetic_energy(statistics):
    def solved(mass):
        return solve(
            Particles(3, "x**2 / 2", SOFT_COULOMB, mass=mass, statistics=statistics), 2, 1e-7
        )

    kinetic = (solved(0.99).energies - solved(1.01).energies) / 0.02  # Hellmann and Feynman
    for state in (0, 1):
        k, n = solved(1).momentum_distribution(state)
        assert np.trapezoid(n, k) == pytest.approx(3, abs=1e-6)
        assert np.trapezoid(n * k**2 / 2, k) == pytest.approx(kinetic[state], rel=1e-3)


def test_a_displaced_crystal_swings_rigidly():
    spectrum = solved_chain(3)
    (x, still), motion = spectrum.density(), spectrum.evolve(TIMES / OMEGA, displace=0.5, kick=0.4)
    centres = 0.5 * np.cos(TIMES) + 0.4 / (MASS * OMEGA) * np.sin(TIMES)
    for centre, density in zip(centres, motion.density, strict=True):
        np.testing.assert_allclose(density, np.interp(motion.x - centre, x, still), atol=2e-3)


def test_kohns_theorem_holds_where_the_solver_does_not_know_it():
    pair = System("(x**2 + y**2) / 2 + 1 / sqrt(1 + (x - y)**2)", ["x", "y"])
    motion = solve(pair, 45, 1e-4).evolve(TIMES, displace=0.5)
    centre = np.trapezoid(motion.density * motion.x, motion.x) / 2
    np.testing.assert_allclose(centre, 0.5 * np.cos(TIMES), atol=1e-4)
    np.testing.assert_allclose(motion.survival, np.exp(-0.5 * (1 - np.cos(TIMES))), atol=1e-4)


@pytest.mark.parametrize(
    ("after", "before", "count"),
    [
        (OSCILLATOR, System("2 * x**2"), 1),
        (
            Particles(2, "x**2 / 2", statistics="bose"),
            Particles(2, "2 * x**2", statistics="bose"),
            2,
        ),
        # A trace of x⁴ keeps the centre of mass from being separated, before or after.
        (Particles(2, "x**2 / 2"), Particles(2, "2 * x**2 + 1e-9 * x**4"), 2),
        (
            Particles(2, "x**2 / 2 + 1e-9 * x**4", statistics="bose"),
            Particles(2, "2 * x**2", statistics="bose"),
            2,
        ),
    ],
)
def test_a_quenched_width_follows_the_closed_form(after, before, count):
    motion = solve(after, 25 if count == 1 else 80, 1e-4).evolve(
        TIMES, initial=solve(before, 1, 1e-6)
    )
    width = np.trapezoid(motion.density * motion.x**2, motion.x) / count
    np.testing.assert_allclose(width, np.cos(TIMES) ** 2 / 4 + np.sin(TIMES) ** 2, atol=2e-3)


def test_a_quench_needs_a_trap_on_both_sides():
    free, held = (solve(Particles(2, trap, "-3 * exp(-r**2)"), 1, 1e-3) for trap in ("0", "x**2"))
    for after, before in ((free, held), (held, free)):
        with pytest.raises(InputError, match="without a trap"):
            after.evolve(TIMES, initial=before)


def test_too_few_states_for_a_kick_are_warned_of():
    with pytest.warns(AccuracyWarning, match="hold only"):
        motion = solve(OSCILLATOR, 2, 1e-9).evolve(TIMES, kick=2)
    assert motion.captured == pytest.approx(3 * np.exp(-2), abs=1e-6)
