"""Observables where ψ has a cusp at contact, and by species."""

import functools

import numpy as np
import pytest
from scipy.integrate import quad

from bethe import TRAP, bosons, busch_state, fermions
from itnumm import InputError, Mixture, Particles, solve

COLD = 500.0
HEAVY = 6.67


def impurity(g, mass=HEAVY, omega=1):
    light = {"count": 2, "statistics": "bose", "trap": TRAP}
    heavy = {"mass": mass, "trap": f"{mass * omega**2} * {TRAP}"}
    return Mixture({"b": light, "k": heavy}, {"b-k": f"{g} * delta(r)"})


@functools.cache
def solved(make, *arguments, states=3):
    return solve(make(*arguments), states)


def gaussian(x, variance):
    return np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def overlap(f, g):
    return 2 * quad(lambda r: f(r) * g(r), 0, 20)[0]


@pytest.mark.parametrize("g", [-3, 1, 1000])
def test_a_pair_has_its_closed_form(g):
    pair, phi = solved(bosons, 2, g), busch_state(g)

    def psi(a, b):
        return phi(a - b) * gaussian((a + b) / 2, 1 / 4) ** 0.5

    points = np.random.default_rng(0).normal(size=(100, 2))
    points[:10, 0] = points[:10, 1]
    np.testing.assert_allclose(pair.wavefunction(points), psi(*points.T), atol=2e-5)
    r, distances = pair.pair_distribution(COLD)
    np.testing.assert_allclose(distances, 2 * phi(r) ** 2, atol=1e-4)
    assert distances[0] == pytest.approx(2 * phi(0) ** 2, rel=1e-4)
    x, about_centre = pair.centre_of_mass_density(COLD)
    np.testing.assert_allclose(about_centre, 4 * phi(2 * x) ** 2, atol=2e-4)
    x, gamma = pair.density_matrix()
    for a, b in np.searchsorted(x, [[0, 0], [-0.3, 0.4], [0.5, 0.6]]):
        exact = (
            2
            * quad(lambda y, u, v: psi(u, y) * psi(v, y), -9, 9, (x[a], x[b]), points=x[[a, b]])[0]
        )
        assert gamma[a, b] == pytest.approx(exact, abs=1e-5)
    assert np.interp(x[a], *pair.density()) == pytest.approx(gamma[a, a], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "species", "operator", "reduced"),
    [
        (lambda g: bosons(3, g), None, "3 * delta(x1 - x2)", 1 / 2),
        (lambda g: bosons(3, 20 * g), None, "3 * delta(x3 - x1)", 1 / 2),
        (lambda g: bosons(3, g, "0", periodic=(0, 3)), None, "6 * delta(2*x1 - 2*x2)", 1 / 2),
        (lambda g: fermions("udu", g), "up-down", "delta(x1 - x2) + delta(x2 - x3)", 1 / 2),
        (impurity, "k-b", "2 * delta(x1 - x3)", HEAVY / (1 + HEAVY)),
    ],
)
def test_the_contact_is_the_slope_of_the_energy_and_sets_the_tail(make, species, operator, reduced):
    below, spectrum, above = (solve(make(g), 1, 1e-7) for g in (1.99, 2, 2.01))
    g = make(2)._hamiltonian.contacts[0].strength
    slope = (above.energies[0] - below.energies[0]) / (g / 100)
    assert spectrum.matrix_elements(operator)[0, 0] == pytest.approx(slope, rel=2e-4)
    assert spectrum.pair_distribution(COLD, species=species)[1][0] == pytest.approx(
        2 * slope, rel=2e-4
    )
    k, n = spectrum.momentum_distribution()
    assert n.sum() * (k[1] - k[0]) == pytest.approx(3, abs=1e-3)
    assert (k > 40).sum() > 2
    np.testing.assert_allclose(
        (k**4 * n)[k > 40], (2 * reduced * g) ** 2 * slope / np.pi, rtol=0.02
    )


def test_a_free_pair_decays_from_its_cusp():
    x, density = solve(bosons(2, -2, "0"), 1).density(each=True)
    np.testing.assert_allclose(density.sum(axis=0), 4 * np.exp(-4 * np.abs(x)), atol=1e-3)
    assert not density[0, x > 1e-9].any()


@pytest.mark.filterwarnings("ignore:the computed states hold only")
@pytest.mark.parametrize(("before", "after"), [(0, 5), (5, 0), (1, 1000), (-1, 2)])
def test_a_quench_of_the_coupling_has_the_closed_form_overlap(before, after):
    first, last = solved(bosons, 2, before), solved(bosons, 2, after, states=1)
    exact = overlap(*(busch_state(g or 1e-12) for g in (before, after)))
    assert last.matrix_elements("1", first)[0, 0] == pytest.approx(exact, abs=2e-5)
    assert last.evolve([0], initial=first).captured == pytest.approx(exact**2, abs=4e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("mass", "omega"), [(HEAVY, 1), (1000, 1), (2, 1.5)])
def test_each_species_has_its_own_oscillator_if_they_do_not_interact(mass, omega):
    spectrum = solve(impurity(1e-9, mass, omega), 8, 1e-4)
    for name, count, variance in (("b", 2, 1 / 2), ("k", 1, 1 / (2 * mass * omega))):
        for (x, found), spread in (
            (spectrum.density(species=name), variance),
            (spectrum.thermal_density(COLD, species=name), variance),
            (spectrum.momentum_distribution(species=name), 1 / (4 * variance)),
        ):
            np.testing.assert_allclose(found, count * gaussian(x, spread), atol=1e-3 * found.max())
        assert spectrum.natural_orbitals(species=name)[0][0] == pytest.approx(count, abs=1e-4)
    r, distances = spectrum.pair_distribution(COLD, species="b-k")
    np.testing.assert_allclose(distances, 4 * gaussian(r, 1 / 2 + variance), atol=1e-3)


def test_the_centre_of_mass_is_weighted():
    spectrum = solved(impurity, 2)
    x, density = spectrum.centre_of_mass_density(COLD, species="k")
    square = spectrum.matrix_elements("x3^2")[0, 0] - 1 / (2 * (2 + HEAVY))
    assert np.trapezoid(x**2 * density, x) == pytest.approx(square, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["displace", "kick"])
def test_one_species_can_be_set_moving(start):
    """It swings by itself if nothing couples it, and else only their centre of mass does."""
    times, amount = np.linspace(0, 3, 4), {start: {"k": 0.2 * (HEAVY if start == "kick" else 1)}}
    swing = 0.2 * (np.sin if start == "kick" else np.cos)(times)
    for g in (1e-9, 1):
        spectrum, means = solved(impurity, g, states=30), {}
        for name in "bk":
            motion = spectrum.evolve(times, species=name, **amount)
            means[name] = np.trapezoid(motion.x * motion.density, motion.x)
        np.testing.assert_allclose(means["b"] / HEAVY + means["k"], swing, atol=2e-3)
        assert (np.abs(means["b"]).max() < 1e-3) == (g < 1)


def test_the_spins_add_up():
    spectrum = solved(fermions, "uud", 2)
    for name in ("thermal_density", "centre_of_mass_density"):
        (x, total), *parts = (getattr(spectrum, name)(20, species=s) for s in (None, "up", "down"))
        np.testing.assert_allclose(parts[0][1] + parts[1][1], total, atol=1e-12)
        np.testing.assert_allclose([np.trapezoid(part, x) for _, part in parts], [2, 1], atol=1e-5)
    r, alike = spectrum.pair_distribution(20, species="up-up")
    assert alike[0] == 0 and np.trapezoid(alike, r) == pytest.approx(1, abs=1e-5)
    occupations = spectrum.natural_orbitals()[0]
    assert occupations.sum() == pytest.approx(3) and occupations[0] > 1.5


def test_a_multiplet_counts_once_in_the_partition_function():
    """Two spins that do not interact are then two distinguishable oscillators."""
    table = solve(Particles(2, TRAP, spins="ud"), 120).thermodynamics(2.0)
    assert table.free_energy[0] == pytest.approx(np.log(2 * np.sinh(1)), abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.natural_orbitals(), "Give species, from: b, k"),
        (lambda s: s.density(species="c"), "unknown species"),
        (lambda s: s.pair_distribution(COLD, species="k-k"), "makes no pair with itself"),
        (lambda s: s.pair_distribution(COLD, species="b"), "does not name two"),
        (lambda s: s.spins, "have no spin"),
        (lambda s: s.with_statistics("fermi"), "keeps the statistics"),
        (lambda s: s.matrix_elements("delta(x1 - 1)"), "must be of a contact"),
        (lambda s: s.evolve([0], kick={"c": 1}), "kick: unknown"),
        (lambda s: s.evolve([0], initial=solved(bosons, 3, 1)), "as many like particles"),
        (lambda s: s.evolve([0], initial=solved(impurity, 2, 3)), "same ratios of masses"),
        (lambda s: solved(bosons, 2, 1).density(species="b"), "has no species"),
        (lambda s: solved(bosons, 2, 1).pair_distribution(COLD, species="b"), "has no species"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(solved(impurity, 2))
