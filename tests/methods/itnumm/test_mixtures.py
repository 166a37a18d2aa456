"""Several species, and spin."""

import pickle

import numpy as np
import pytest

from bethe import TRAP, bosons, busch_order, fermions
from itnumm import AccuracyWarning, InputError, Mixture, Particles, System, load, solve
from known import SOFT_COULOMB, assert_within_bars, lowest_sums


def trapped(mass, omega=1, centre=0, **more):
    return {"mass": mass, "trap": f"{mass * omega**2} * (x - {centre})^2 / 2", **more}


@pytest.mark.parametrize(
    ("masses", "omegas", "separates"),
    [([1, 7, 0.3], [1, 1, 1], True), ([1, 1000], [2, 2], True), ([1, 5], [1, 2], False)],
)
def test_springs_between_unlike_particles_have_their_normal_modes(masses, omegas, separates):
    species = {f"s{n}": trapped(m, w) for n, (m, w) in enumerate(zip(masses, omegas, strict=True))}
    mixture, count = Mixture(species, "0.3 * r^2 / 2"), len(masses)
    stiffness = np.diag(np.multiply(masses, np.square(omegas))) + 0.3 * (count * np.eye(count) - 1)
    modes = np.linalg.eigvalsh(stiffness / np.sqrt(np.outer(masses, masses))) ** 0.5
    exact = lowest_sums(np.outer(modes, np.arange(6) + 0.5), 6)
    assert_within_bars(solve(mixture, 6, 1e-6), exact, 1e-6)
    assert mixture._hamiltonian.symmetry.relative == separates


def test_traps_in_different_places_still_separate():
    mixture = Mixture({"a": trapped(1, centre=1), "b": trapped(3, centre=-0.2)}, "2 * delta(r)")
    gap = solve(System("0.75 * (x - 1.2)^2 / 2 + 2 * delta(x)", mass=0.75), 4, 1e-10).energies
    spectrum = solve(mixture, 4, 1e-7)
    assert_within_bars(spectrum, lowest_sums([gap, np.arange(4) + 0.5], 4), 1e-7, 1e-10)
    means = [spectrum.matrix_elements(x)[0, 0] for x in ("x1", "x2")]
    assert (means[0] + 3 * means[1]) / 4 == pytest.approx(0.1, abs=1e-8)


def test_pairs_that_are_left_out_do_not_interact():
    species = {"b": trapped(1, count=2, statistics="bose"), "spectator": trapped(2.5)}
    ladders = [busch_order(3, n) + 1 for n in range(2)], np.arange(5), np.arange(5) + 0.5
    spectrum = solve(Mixture(species, {"b-b": "3 * delta(r)"}), 6, 1e-6)
    assert_within_bars(spectrum, lowest_sums(ladders, 6), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("pair", ["delta(r)", lambda r: 1 / r**2])
def test_identical_particles_are_a_mixture_of_one(pair, tmp_path):
    one = solve(Mixture({"rb": trapped(1, count=3, statistics="bose")}, pair), 3, 1e-5)
    plain = solve(Particles(3, TRAP, pair, statistics="bose"), 3, 1e-5)
    np.testing.assert_allclose(one.energies, plain.energies, atol=1e-9)
    one.save(tmp_path / "one.zarr")
    found = load(tmp_path / "one.zarr").natural_orbitals(species="rb")[0]
    np.testing.assert_allclose(found[:3], plain.natural_orbitals()[0][:3], atol=1e-7)


def test_a_molecule_is_bound_without_a_classical_well():
    """The electron in between holds the protons only because it spreads."""
    protons = {"count": 2, "mass": 1836, "statistics": "fermi"}
    pair = {"p-p": "1 / sqrt(0.03 + r^2)", "e-p": "-1 / sqrt(1 + r^2)"}
    distances = np.linspace(1.2, 5, 20)
    wells = "-1 / sqrt(1 + (x - R/2)^2) - 1 / sqrt(1 + (x + R/2)^2) + 1 / sqrt(0.03 + R^2)"
    curve = [solve(System(wells, parameters={"R": R}), 1).energies[0] for R in distances]
    vibration = System("V(x)", mass=918, curves={"V": (distances, curve)})
    found = solve(Mixture({"p": protons, "e": {}}, pair), 2, 1e-5).energies
    np.testing.assert_allclose(found, solve(vibration, 2, 1e-4).energies, atol=1e-4)  # adiabatic


@pytest.mark.slow
def test_a_particle_that_leaves_along_a_valley_is_not_bound():
    held = Mixture({"a": trapped(1), "free": {}}, "-2 * delta(r)")
    with pytest.warns(AccuracyWarning, match="only 2 of the 3 levels"):
        assert solve(held, 3, 1e-3).energies.max() < 0.5


def test_free_levels_within_a_loose_tolerance_of_their_threshold_are_named():
    with pytest.warns(AccuracyWarning, match="state 2 spreads over the whole mesh"):
        solve(System("x^2 / 2 - 2 * exp(-x^2 - y^2)", ["x", "y"]), 3, 3e-3)


# Helium's is from an independent solver. Lithium's is quoted from arXiv:2603.23897.
@pytest.mark.parametrize(
    ("spins", "level", "tolerance", "precision"),
    [("ud", -2.2382578, 1e-6, 1e-7), ("uud", -4.210532, 1e-4, 1e-6)],
)
def test_atoms_on_a_line(spins, level, tolerance, precision):
    count = len(spins)
    atom = solve(
        Particles(count, f"-{count} / sqrt(1 + x^2)", SOFT_COULOMB, spins=spins), 1, tolerance
    )
    assert_within_bars(atom, [level], tolerance, precision)
    assert atom.spins[0] == count % 2 / 2


def test_each_state_has_its_total_spin():
    spectrum = solve(fermions("uud", 2), 4)
    assert spectrum.spins.tolist() == spectrum.to_frame().spin.tolist() == [0.5, 0.5, 0.5, 1.5]
    assert repr(spectrum).endswith("1.5")
    assert solve(fermions("ddd", 2), 2).spins.tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    ("system", "level", "spins"),
    [
        (fermions("uud", 0), 4.5, [0.5, 0.5, 0.5, 1.5]),
        (fermions("uud", 1e-12), 4.5, [0.5, 0.5, 0.5, 1.5]),
        (fermions("uud", 1e12), 4.5, [0.5, 0.5, 1.5]),
        (Particles(3, TRAP, spins="uud", impenetrable=True), 4.5, [0.5, 0.5, 1.5]),
        (Particles(2, TRAP, "2 / r^2", spins="ud"), 3, [0, 1]),
        (Particles(4, TRAP, spins="uudd"), 6, [0, 0, 0, 1, 1]),
    ],
)
def test_levels_that_coincide_get_a_spin_each(system, level, spins):
    spectrum = solve(system, 8, 1e-4)
    own = np.flatnonzero(np.abs(spectrum.energies - level) < spectrum.errors + 1e-10)
    assert sorted(spectrum.spins[own]) == spins
    if (
        spins[-1] == len(system._hamiltonian.domain.names) / 2
    ):  # then it is odd under every exchange
        highest = own[spectrum.spins[own].argmax()]
        points = np.random.default_rng(0).normal(size=(20, len(system._hamiltonian.domain.names)))
        psi = [spectrum.wavefunction(q, highest) for q in (points, points[:, ::-1])]
        np.testing.assert_allclose(psi[0], -psi[1], atol=1e-3)


def test_spins_go_with_their_levels_however_close_those_are():
    spectrum = solve(fermions("uud", 1e7), 3, 1e-8)
    assert spectrum.spins.tolist() == [0.5, 0.5, 1.5]
    shifts = 4.5 - spectrum.energies  # as in a Heisenberg chain of three
    np.testing.assert_allclose(shifts / shifts[0], [1, 1 / 3, 0], atol=0.02)


def test_two_spins_are_the_bosons_and_the_fermions():
    spectrum, singlets = (
        solve(fermions("ud", 1.5, "x^4"), 6, 1e-5),
        solve(bosons(2, 1.5, "x^4"), 3, 1e-5),
    )
    np.testing.assert_allclose(
        spectrum.energies[spectrum.spins == 0][:3], singlets.energies, atol=2e-5
    )


def test_each_coordinate_has_the_spin_that_was_typed():
    first, second = (solve(fermions(spins, 2), 1) for spins in ("uud", "U↓u"))
    points = np.random.default_rng(0).normal(size=(9, 3))
    np.testing.assert_allclose(
        second.wavefunction(points), first.wavefunction(points[:, [0, 2, 1]])
    )
    down = first.matrix_elements("x3^2")
    for operator in ("x2^2", lambda a, b, c: b**2):
        np.testing.assert_allclose(second.matrix_elements(operator), down)
    np.testing.assert_allclose(second.density(each=True)[1][1], first.density(species="down")[1])


def test_a_mixture_survives_a_store_and_a_pickle(tmp_path):
    species = {
        "z": {"mass": 2, "trap": lambda x: x**2},
        "a": trapped(1, count=2, statistics="bose"),
    }
    spectrum = solve(
        Mixture(species, {"a-z": "delta(r)", "a-a": lambda r: np.exp(-(r**2))}), 3, 1e-4
    )
    spectrum.save(tmp_path / "mixture.zarr")
    points = np.random.default_rng(0).normal(size=(9, 3))
    for again in (load(tmp_path / "mixture.zarr"), pickle.loads(pickle.dumps(spectrum))):
        assert again.to_frame().equals(spectrum.to_frame())
        np.testing.assert_array_equal(again.wavefunction(points), spectrum.wavefunction(points))
        np.testing.assert_array_equal(again.density(species="z"), spectrum.density(species="z"))


TWO = {"li": trapped(1, count=2, statistics="fermi"), "k": trapped(6)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Particles(3, TRAP, spins="ud"), "names 2 particle"),
        (lambda: Particles(2, TRAP, spins="up"), "Give u or d"),
        (lambda: Particles(2, TRAP, spins="ud", statistics="bose"), "spins are for fermions"),
        (lambda: Particles(2, TRAP, "delta(r - 1)"), "pair: .* only at contact"),
        (lambda: Particles(2, TRAP, "delta(abs(r))"), r"pair: .* as in 2 \* delta\(r\)"),
        (lambda: Particles(2, TRAP, "delta(r)^2"), "pair: a delta can only be added"),
        (lambda: Particles(2, TRAP, "delta(r) / r"), "pair: .* must be finite"),
        (lambda: Particles(2, "delta(x)"), "trap: delta"),
        (lambda: Particles(2, TRAP, {"a-b": "r"}), "goes with species"),
        (lambda: Particles(2, TRAP, "-1 / r", spins="ud"), "Soften it"),
        (lambda: Mixture({}), "give each a name"),
        (lambda: Mixture({"li-6": {}}), "A hyphen joins"),
        (lambda: Mixture({"li": 2}), "species.li: give a set of keys"),
        (lambda: Mixture({"li": {"cont": 2}}), 'species.li: .* Did you mean "count"'),
        (lambda: Mixture({"li": {"count": 1.5}}), "species.li: count"),
        (lambda: Mixture({"li": {"mass": -1}}), "species.li: mass"),
        (lambda: Mixture({"li": {"trap": "y"}}), "species.li.trap: unknown variable"),
        (lambda: Mixture({"li": {"count": 5}, "k": {"count": 4}}), "1 to 8 particles, not 9"),
        (lambda: Mixture(TWO, {"li-na": "r"}), 'pair: unknown species "na"'),
        (lambda: Mixture(TWO, {"li": "r"}), 'as "li-k" does'),
        (lambda: Mixture(TWO, {"li-k": "r", "k-li": "r"}), "given twice"),
        (lambda: Mixture(TWO, {"k-li": "x"}), "pair.k-li: unknown variable"),
        (lambda: solve(bosons(2, 1), method="dvr"), "Use the method itnumm"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_parameter_may_be_called_delta():
    pair = Particles(2, TRAP, "delta * delta(r)", statistics="bose", parameters={"delta": 5})
    assert_within_bars(solve(pair, 1, 1e-8), [busch_order(5) + 1], 1e-8)
