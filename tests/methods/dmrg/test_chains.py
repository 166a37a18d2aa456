"""The Lennard-Jones chain: each solver against known levels, and the bars against each other."""

import math

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from itnumm.io.stores.store import read_attributes
from itnumm.methods.itnumm.refined.extrapolation import extrapolate
from known import (
    OMEGA,
    SOFT_COULOMB,
    assert_within_bars,
    calogero,
    calogero_levels,
    chain,
    chain_levels,
    solved_chain,
)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 4])
def test_itnumm_has_fifty_levels(count):
    assert_within_bars(solved_chain(count), chain_levels(count), 1e-4, 1e-7)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_dvr_has_fifty_levels(count):
    assert_within_bars(solved_chain(count, "dvr"), chain_levels(count), 1e-6, 1e-7)


def test_six_particles_are_solved_by_default():
    spectrum = solve(chain(6), 8, 1e-2, memory_gb=1)
    exact = np.sort(np.add.outer([0.871763, 1.261759], OMEGA * (np.arange(8) + 0.5)), None)[:8]
    assert_within_bars(spectrum, exact, 1e-2, 1e-6)


@pytest.mark.parametrize(
    ("count", "pair", "exact"),
    [(2, None, [2, 3, 4, 4]), (3, None, [4.5, 5.5, 6.5, 6.5]), (3, SOFT_COULOMB, [6.0779335])],
)
def test_the_dvr_follows_a_finite_pair_potential_to_contact(count, pair, exact):
    gas = Particles(count, "x**2 / 2", pair, impenetrable=True)  # with the levels of fermions
    assert_within_bars(solve(gas, len(exact), 1e-4, method="dvr"), exact, 1e-4, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "method"),
    [
        (chain(3), "dvr"),
        (Particles(2, "x**2", "1 / r"), "dvr"),
        (Particles(2, "x**2", "r**-12 + exp(-((r - 1.5) / 0.01)**2)"), "itnumm"),
        (Particles(2, "x**2", "r**-12 + 1e4 / r + exp(-((r - 21.5) / 0.05)**2)"), "itnumm"),
        (Particles(2, "x**2", "r**-12 + abs(r - 1.5)"), "itnumm"),
        (Particles(2, "x**2 / 200", "0.024 / r**4 - 1 / r**2", mass=0.57), "itnumm"),
        (Particles(2, "x**2", "r**-12 + 9 * exp(-((r - 3) / 2)**2)"), "itnumm"),
        (Particles(2, "x**2", impenetrable=True), "itnumm"),
        (Particles(2, "x**2", "400 * exp(-r**2)", impenetrable=True), "dvr"),
        (Particles(2, "x**4", "r**-12"), "itnumm"),
        (System("x**20"), "dvr"),
    ],
)
def test_auto_takes_the_dvr_for_one_coordinate_or_a_smooth_core(system, method, tmp_path):
    spectrum = solve(system, 2, 1e-3)
    spectrum.save(tmp_path / "s.zarr")
    assert read_attributes(tmp_path / "s.zarr")["settings"]["method"] == method
    assert (spectrum.energies == solve(system, 2, 1e-3, method=method).energies).all()


@pytest.mark.parametrize("method", ["itnumm", "dvr"])
@pytest.mark.parametrize("size", [1e-4, 1e-3, 6e-3, 1.1e-2])
def test_a_core_far_smaller_than_the_cloud_counts(size, method):
    # To first order in the scattering length of this r^-12, from ψ' of two free fermions.
    length = size * 10**-0.2 * math.gamma(0.9) / math.gamma(1.1)
    spectrum = solve(Particles(2, "x**2 / 2", f"{size**10} / r**12"), 1, 1e-2, method=method)
    assert_within_bars(spectrum, [2 + length * (2 / np.pi) ** 0.5], 1e-2, size**2)


@pytest.mark.parametrize(("count", "nu"), [(2, 1.01), (2, 1.05), (3, 1.1), (3, 30)])
def test_the_dvrs_bars_hold_for_calogeros_particles_however_weak_or_strong(count, nu):
    spectrum = solve(calogero(count, nu), 1, 2e-6, method="dvr")
    assert_within_bars(spectrum, calogero_levels(count, nu, 1), 2e-6)


@pytest.mark.parametrize("pair", ["1 / r**2 - 1 / r", "r**-30 - r**-28"])
def test_a_core_that_overflows_to_nan_is_a_core(pair):
    one, other = (solve(Particles(2, "x**2", pair), 3, 1e-3, method=m) for m in ("dvr", "itnumm"))
    assert_within_bars(one, other.energies, 1e-3, other.errors)


@pytest.mark.slow
@pytest.mark.parametrize("stiffness", [0.05, 0.25, 1.5])
@pytest.mark.parametrize("de_boer", [0.09, 0.16, 0.23, 0.3])
@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-5), (3, 1e-3), (3, 1e-4)])
def test_bars_hold_and_are_not_idle(count, tolerance, de_boer, stiffness):
    system = chain(count, de_boer, stiffness)
    exact, found = (
        solve(system, 30, 1e-9, method="dvr"),
        solve(system, 30, tolerance, method="itnumm"),
    )
    assert_within_bars(found, exact.energies, tolerance, exact.errors)
    bar, error = np.median(found.errors), np.median(np.abs(found.energies - exact.energies))
    assert bar < max(30 * error, tolerance / 100)


@pytest.mark.parametrize("de_boer", [0.09, 0.3])
def test_the_dvrs_own_bars_hold(de_boer):
    exact = solve(chain(3, de_boer), 30, 1e-9, method="dvr")
    for tolerance in (1e-3, 1e-5, 1e-7):
        found = solve(chain(3, de_boer), 30, tolerance, method="dvr")
        assert_within_bars(found, exact.energies, tolerance, exact.errors)


@pytest.mark.parametrize(("method", "memory_gb"), [("itnumm", 0.015), ("dvr", 0.0008)])
def test_too_little_memory_gives_a_true_bar_and_a_warning(method, memory_gb):
    with pytest.warns(AccuracyWarning, match="Raise memory_gb"):
        spectrum = solve(chain(3), 50, 1e-9, method=method, memory_gb=memory_gb)
    assert spectrum.errors.max() > 1e-9
    assert_within_bars(spectrum, chain_levels(3), 1, 1e-7)


@pytest.mark.parametrize("method", ["itnumm", "dvr"])
def test_what_cannot_fit_at_all_is_refused(method):
    with pytest.raises(InputError, match="Lower states, or raise memory_gb"):
        solve(chain(5), 50, 1e-3, method=method, memory_gb=0.001)


def test_the_dvr_refuses_what_it_cannot_solve():
    with pytest.raises(InputError, match="Use the method itnumm"):
        solve(Particles(2, "x**2", SOFT_COULOMB), method="dvr")


@pytest.mark.parametrize("powers", [(4, 6), (3, 4), (2, 3), (1, 2)])
def test_extrapolation_covers_whatever_order_it_meets(powers):
    dtau = 0.5 * 0.7 ** np.arange(12)[:, None]
    energies = 1 + dtau ** powers[0] + np.array([0.5, 2]) * dtau ** powers[1]
    for steps in range(4, 13):
        limit = extrapolate(energies[:steps], np.zeros((steps, 2)), 0.7)
        assert (np.abs(limit.values - 1) <= limit.errors + 1e-15).all()
    assert (np.abs(limit.values - 1) < np.abs(energies[-1] - 1) / 2).all()
