"""Levels with a contact interaction, against closed forms and Bethe's equations."""

import numpy as np
import pytest

import bethe
from bethe import TRAP, bosons, fermions
from itnumm import AccuracyWarning, InputError, Mixture, Particles, solve
from itnumm.methods.itnumm.contact import scheme
from itnumm.methods.itnumm.propagators.finite_difference import finite_difference_propagator
from known import assert_within_bars, lowest_sums

RING, BOX = {"periodic": (0, 1)}, {"walls": (0, 1)}
PAIR_BINDING = 2.2 / 3.2 / 2  # μg²/2, for masses of 2.2 and 1 at g = -1


def impurity(mass, pair="2 * delta(r)"):
    light = {"count": 2, "statistics": "fermi", "trap": TRAP}
    return Mixture({"li": light, "k": {"mass": mass, "trap": f"{mass} * {TRAP}"}}, pair)


def heavy_pair(statistics):
    heavy = {"count": 2, "mass": 2.2, "statistics": statistics}
    return Mixture({"heavy": heavy, "light": {}}, {"heavy-light": "-delta(r)"})


# From independent lattice and Bethe solvers. The last two are Happ and others', Phys. Rev. A 100,
# 012709. Each row ends in the tolerance, and in how well its values are known.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "levels", "tolerance", "precision"),
    [
        (bosons(2, -1), [0.4703549363], 1e-9, 1e-10),
        (bosons(2, 1), [1.3067455412], 1e-9, 1e-10),
        (bosons(2, 5), [1.7267803606], 1e-9, 1e-10),
        (bosons(3, 1), [2.389003609, 3.389003609, 4.241663116], 1e-7, 2e-9),
        (bosons(3, 20), [4.24008887], 1e-7, 1e-8),
        (bosons(3, -1.5), [-1.5881549], 1e-7, 1e-7),
        (bosons(4, 2), [4.704821], 1e-5, 1e-6),
        (fermions("uud", 2), [3.325529367, 4.02675486, 4.325529367, 4.5], 1e-7, 1e-8),
        (fermions("uudd", 2), [5.539327, 6.097974], 1e-5, 1e-6),
        (impurity(40 / 6), [3.163463838], 1e-7, 1e-9),
        (bosons(4, 5, "0", **BOX), [51.66272320], 1e-5, 1e-8),
        (bosons(3, 10, "0", **RING), [16.99287967], 1e-7, 1e-8),
        (heavy_pair("bose"), [-2.1966 * PAIR_BINDING], 1e-5, 2e-5),
        (heavy_pair("fermi"), [-1.0520 * PAIR_BINDING], 1e-5, 2e-5),
    ],
)
def test_known_levels(system, levels, tolerance, precision):
    assert_within_bars(solve(system, len(levels), tolerance), levels, tolerance, precision)


@pytest.mark.parametrize(
    ("count", "g", "tolerance"), [(2, -0.3, 1e-9), (3, -1, 1e-7), (4, -2, 3e-3)]
)
def test_free_bosons_bind_as_mcguire_found(count, g, tolerance):
    exact = -(g**2) * count * (count**2 - 1) / 24
    assert_within_bars(solve(bosons(count, g, "0"), 1, tolerance), [exact], tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_level_leaves_its_bar_at_any_coupling(seed):
    rng = np.random.default_rng(seed)
    couplings = [-3, 1000] if seed == 0 else [-rng.uniform(0, 3), 10 ** rng.uniform(-3, 3)]
    for g in couplings:
        tolerance, count = 10 ** rng.uniform(-8, -3), int(rng.integers(2, 4))
        assert_within_bars(solve(bosons(2, g), 12, tolerance), bethe.busch_levels(g, 12), tolerance)
        tolerance = max(tolerance, 1e-4)
        if g < 0:
            known = [(RING, [bethe.attracting_ring_ground(count, g)])]
        else:
            known = [
                (RING, bethe.lieb_liniger_levels(count, g, 5)),
                (BOX, bethe.gaudin_levels(count, g, 4)),
            ]
        for ends, exact in known:
            spectrum = solve(bosons(count, g, "0", **ends), len(exact), tolerance)
            assert_within_bars(spectrum, exact, tolerance, 1e-10)


def test_a_strong_repulsion_approaches_the_impenetrable_gas_as_one_over_g():
    limit = solve(Particles(3, TRAP, statistics="bose", impenetrable=True), 4, 1e-7).energies
    short = [limit - solve(bosons(3, g), 4, 1e-7).energies for g in (1e2, 1e3, 1e4, 1e12)]
    assert (np.array(short[:3]) > 0).all() and np.abs(short[3]).max() < 2e-7
    np.testing.assert_allclose(short[1] / short[2], 10, rtol=2e-3)
    np.testing.assert_allclose(short[0] / short[1], 10, rtol=2e-2)


def test_levels_that_the_lattice_mixes_are_still_found():
    """Without a contact, four bosons have two levels with four internal quanta."""
    g, free = 1e-3, solve(Particles(4, TRAP, statistics="bose"), 12, 1e-6)
    contacts = 6 * free.matrix_elements("delta(x1 - x2)")
    shells = np.round(free.energies)
    first_order = np.linalg.eigvalsh(np.diag(shells) + g * contacts * (shells[:, None] == shells))
    assert_within_bars(solve(bosons(4, g), 12, 1e-4), first_order, 1e-4, 3 * g**2)


@pytest.mark.parametrize("g", [-2, 3])
def test_a_smooth_part_may_stand_beside_the_contact(g):
    """A spring only changes the pair's frequency, to 2."""
    spring = Particles(
        2, TRAP, f"3 * r^2 / 4 + {2 * g} * exp(-r) * delta(2 * r)", statistics="bose"
    )
    relative = [2 * bethe.busch_order(g / 2**0.5, n) + 1 for n in range(3)]
    assert_within_bars(solve(spring, 6, 1e-8), lowest_sums([relative, np.arange(6) + 0.5], 6), 1e-8)


def test_a_trap_that_does_not_separate_gives_the_same_levels():
    walled = bosons(2, -1.3, walls=(-8, 9))
    assert_within_bars(solve(walled, 5, 1e-6), bethe.busch_levels(-1.3, 5), 1e-6)


@pytest.mark.parametrize(
    ("trap", "tolerance"), [("abs(x)", 1e-6), ("6 * step(abs(x) - 1.3)", 1e-2)]
)
def test_a_rough_trap_has_bars_that_hold(trap, tolerance):
    """The triplet does not feel the contact, so it is two of one particle's levels."""
    single, pair = solve(Particles(1, trap), 2), solve(fermions("ud", 4, trap), 2, tolerance)
    assert pair.spins.tolist() == [0, 1] and pair.errors.max() <= tolerance
    assert abs(pair.energies[1] - single.energies.sum()) < pair.errors[1]


def test_fermions_without_spin_feel_no_contact():
    spectrum = solve(Particles(3, TRAP, "-50 * delta(r)", statistics="fermi"), 2, 1e-6)
    assert_within_bars(spectrum, [4.5, 5.5], 1e-6)


@pytest.mark.slow
def test_a_level_at_its_threshold_is_not_taken_for_bound():
    """Three bosons have one, which every lattice binds."""
    with pytest.warns(AccuracyWarning, match="only 1 of the 2 levels"):
        assert_within_bars(solve(bosons(3, -1, "0"), 2, 1e-3), [-1], 1e-3)


@pytest.mark.parametrize(
    ("system", "states", "advice"),
    [
        (bosons(6, 2), 10, r"\([\d.e-]+ should fit\)"),
        (fermions("uuuudddd", 2), 1, "About 6 such particles would fit"),
    ],
)
def test_what_cannot_fit_is_refused_from_small_meshes(system, states, advice, monkeypatch):
    sizes = []
    monkeypatch.setattr(
        scheme,
        "finite_difference_propagator",
        lambda *a: sizes.append(len(a[1])) or finite_difference_propagator(*a),
    )
    with pytest.raises(InputError, match=advice) as refusal:
        solve(system, states, 1e-7)
    assert not refusal.typename.startswith("_")
    assert max(sizes, default=0) < 50_000


def test_the_tolerance_that_a_refusal_suggests_is_reached():
    with pytest.raises(InputError, match="should fit") as refusal:
        solve(bosons(5, 2), 1, 1e-7, memory_gb=0.06)
    looser = float(str(refusal.value).split("(")[1].split()[0])
    assert solve(bosons(5, 2), 1, looser, memory_gb=0.06).errors.max() <= looser
