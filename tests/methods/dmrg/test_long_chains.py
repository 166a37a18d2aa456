"""The chain's tensor train: its bars against independent levels, and what it will not solve."""

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Mixture, Particles, System, solve
from itnumm.methods.dmrg.solver import sequence
from itnumm.potential.minima.crystal import Crystal, find_crystal
from known import INTERNAL, OMEGA, assert_within_bars, calogero, calogero_levels, chain

# Internal levels for D, Λ and the trap's stiffness, from a DVR on the whole grid, and its bar
WHOLE_GRID = {
    (4, 0.09, 1.5): ([2.256741309, 2.787116496, 3.135274635, 3.286159188, 3.402038969], 1e-9),
    (4, 0.3, 0.05): ([0.044224819, 0.291880376, 0.390065068, 0.466906865, 0.489459133], 1e-8),
    (5, 0.23, 1.5): ([8.929504836, 9.922227864, 10.517417814, 10.87163412, 11.019094472], 1e-8),
    (5, 0.09, 0.05): ([-2.19161563, -1.92627482, -1.73793544], 1e-7),
    (6, 0.12, 1.0): ([7.1799638, 7.6966804, 8.0553434], 2e-6),
    (6, 0.23, 0.25): ([2.198519, 2.650735], 7e-5),
}


def with_centre(levels, omega):
    """The states up to the last of these internal levels."""
    energies = np.sort(np.add.outer(levels, omega * np.arange(200)), None)
    return energies[energies <= levels[-1]] + omega / 2


@pytest.mark.parametrize("count", [7, 8])
def test_the_papers_chain_of_seven_and_eight(count):
    exact = with_centre(INTERNAL[count], OMEGA)
    assert_within_bars(solve(chain(count), len(exact), 1e-4), exact, 1e-4, 1e-6)


@pytest.mark.parametrize("case", WHOLE_GRID, ids=str)
def test_other_masses_and_traps_agree_with_the_whole_grid(case):
    (levels, precision), (_, de_boer, stiffness) = WHOLE_GRID[case], case
    exact = with_centre(levels, de_boer * (stiffness / 2 ** (1 / 3)) ** 0.5)
    assert_within_bars(solve(chain(*case), len(exact), 1e-4), exact, 1e-4, precision)


@pytest.mark.parametrize(
    ("count", "trap", "pair", "mass", "exact"),
    [  # likewise from the whole grid, and good to 1e-8
        (5, 0.167, "11.89 * (1 - exp(-1.38 * (r - 1.5)))**2", 8.4, [70.81747884]),
        (4, 0.824, "2.008 / r**3", 1, [17.70230122, 18.98604574, 20.26979026, 20.43692539]),
        (4, 0.453, "1.104 / r", 1, [11.95670595, 12.90854627, 13.75427903]),
    ],
    ids=["Morse", "dipoles", "ions"],
)
def test_other_pairs_agree_with_the_whole_grid(count, trap, pair, mass, exact):
    system = Particles(count, f"{trap} * x**2", pair, mass=mass, impenetrable=True)
    assert_within_bars(solve(system, len(exact), 1e-6), exact, 1e-6, 2e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "nu", "states", "tolerance"), [(7, 1.5, 7, 1e-2), (8, 4, 12, 1e-2), (12, 20, 1, 1e-2)]
)
def test_none_of_calogeros_degenerate_levels_is_missed(count, nu, states, tolerance):
    spectrum = solve(calogero(count, nu), states, tolerance)
    assert_within_bars(spectrum, calogero_levels(count, nu, states), tolerance)


def test_the_ground_state_of_a_long_free_gas_is_that_of_fermions():
    assert_within_bars(solve(Particles(9, "x**2 / 2", impenetrable=True), 1, 1e-3), [40.5], 1e-3)


def test_a_long_range_pair_is_fitted_within_the_bar():
    count, stiffness = 9, 3.0  # springs between all pairs only stiffen Calogero's internal motion
    system = Particles(count, "x**2 / 2", f"20 / r**2 + {stiffness / count / 2} * r**2")
    internal = (1 + stiffness) ** 0.5 * (calogero_levels(count, 5, 1) - 0.5)
    assert_within_bars(solve(system, 1, 1e-5), internal + 0.5, 1e-5)


@pytest.mark.parametrize(("count", "nu"), [(3, 1.02), (2, 0.55)])
def test_a_weak_pole_that_no_grid_resolves_gets_a_true_bar_and_a_warning(count, nu):
    system = Particles(count, "x**2 / 2", f"{nu * (nu - 1)} / r**2", impenetrable=True)
    with pytest.warns(AccuracyWarning, match="weak pole"):
        spectrum = solve(system, 1, 1e-9, method="dvr")
    assert_within_bars(spectrum, calogero_levels(count, nu, 1), 0.2)


def test_an_attractive_pole_is_followed_to_contact():
    relative = solve(System("x**2 / 4 - 1 / x", mass=0.5, walls={"x": (0, None)}), 1, 1e-9)
    pair = solve(Particles(2, "x**2 / 2", "-1 / r", impenetrable=True), 1, 1e-5, method="dvr")
    assert_within_bars(pair, relative.energies + 0.5, 1e-5, 1e-9)


@pytest.mark.parametrize(
    ("pair", "cause"),
    [("r**-12 + 5 * abs(r - 1.2)", "kink"), ("r**-12 + 28 * exp(-(4 * (r - 1.66))**2)", "barrier")],
)
def test_a_pair_that_the_grids_may_miss_part_of_is_warned_of(pair, cause):
    with pytest.warns(AccuracyWarning) as caught:
        solve(Particles(3, "0.23 * x**2", pair, mass=20), 6, 1e-3, method="dvr")
    assert any(cause in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: chain(33), "up to 32 impenetrable"),
        (lambda: Particles(9, "x**4", "r**-12"), "not in a harmonic trap.* tenfold"),
        (lambda: Particles(9, "x**2", "exp(-r**2)"), "can pass each other"),
        (lambda: Particles(9, "x**2", "r**-12", walls=(-5, 5)), "between walls"),
        (lambda: Mixture({"li": {"count": 5}, "k": {"count": 4}}), "several species"),
        (lambda: solve(chain(9), method="itnumm"), "more than 8 particles. Use the method dvr"),
        (lambda: solve(chain(10, stiffness=1e-7)), "points on a gap.* stiffen the trap"),
        (lambda: solve(chain(12), 50, memory_gb=0.001), "raise memory_gb"),
    ],
)
def test_what_no_train_holds_is_refused_with_the_reason(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize("system", [chain(32), calogero(32, 3), chain(12)])
def test_too_many_states_are_refused_before_any_sweep_with_a_number_that_fits(system, monkeypatch):
    monkeypatch.setattr(sequence, "sweep", None)
    with pytest.raises(InputError, match=r"2000 states .* Lower states \(\d+ should fit\)"):
        solve(system, 2000)


def test_the_phonons_of_calogeros_chain_are_whole_multiples_of_the_traps_frequency():
    system = calogero(6, 300)._hamiltonian
    gaps = np.diff(find_crystal(system).points[0])
    np.testing.assert_allclose(Crystal(system).phonon_frequencies(gaps), np.arange(2, 7), rtol=1e-4)
