"""Clusters in a plane and in space, against known levels and thresholds."""

import math

import numpy as np
import pytest

import itnumm
from cluster_cases import CASES, LENNARD_JONES, VOLKOV, atom, bosons, charges
from harmonic_clusters import harmonic_levels
from itnumm import AccuracyWarning, InputError, Mixture, Particles, solve


def assert_within_error_bars(spectrum, levels, last_digit=0.0):
    assert len(spectrum) == len(levels)
    assert (np.abs(spectrum.energies - levels) <= spectrum.errors + last_digit).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_known_levels_and_thresholds(name):
    system, levels, last_digit, _, tolerance, threshold = CASES[name]
    spectrum = solve(system, len(levels), tolerance)
    assert_within_error_bars(spectrum, levels, last_digit)
    assert spectrum.errors.max() <= tolerance
    if threshold is not None:
        assert spectrum.threshold == pytest.approx(threshold, abs=tolerance / 2 + last_digit)
        assert spectrum.binding_energies == pytest.approx(spectrum.threshold - spectrum.energies)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("momentum", [0, 1, 2, 7])
def test_hydrogen(dimensions, momentum):
    hydrogen = Particles(1, "3 - 1/r", dimensions=dimensions, angular_momentum=momentum)
    spectrum = solve(hydrogen, 4, 1e-9)
    principal = np.arange(4) + momentum + (dimensions - 1) / 2
    assert_within_error_bars(spectrum, 3 - 0.5 / principal**2, 1e-15)
    assert spectrum.threshold == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["H⁻", "Ps⁻"])
def test_the_negative_ions_have_one_level(name):
    system, levels, *_, threshold = CASES[name]
    with pytest.warns(AccuracyWarning, match=f"only 1 of the 3 levels are bound.* at {threshold}"):
        spectrum = solve(system, 3, 1e-3)
    assert_within_error_bars(spectrum, levels)


def test_a_tolerance_far_above_its_binding_does_not_lose_the_efimov_state():
    system, levels, *_ = CASES["a trimer with an Efimov state"]
    with pytest.warns(AccuracyWarning, match="only 2 of the 5 levels are bound"):
        spectrum = solve(system, 5, 0.1)
    assert_within_error_bars(spectrum, levels, 1e-7)
    assert (spectrum.binding_energies > 0).all()


def test_three_bosons_at_resonance_have_efimov_s_ratio():
    first, second = solve(bosons(3, "-2.684 * exp(-r^2)", 1), 2, 1e-5).energies
    assert first / second == pytest.approx(515, rel=0.1)


def test_a_costly_search_goes_on_while_an_efimov_state_may_hide(monkeypatch):
    monkeypatch.setattr("itnumm.methods.gaussians.solver.COSTLY_WORK", 0)
    with pytest.warns(AccuracyWarning, match="only 1 of the 2 .* bound by less than 1.0e-05"):
        solve(bosons(3, "-2.5 * exp(-r^2)", 1), 2, 1e-5)


def test_a_borromean_trimer_breaks_up_into_three():
    force = "-2.4 * exp(-r^2)"
    with pytest.raises(InputError, match="no bound level was found"):
        solve(bosons(2, force, 1))
    trimer = solve(bosons(3, force, 1), 1, 1e-3)
    assert trimer.threshold == 0 and trimer.binding_energies[0] > 0.08
    assert "three or more fragments" in repr(trimer)


def test_twin_fragments_cannot_both_be_in_their_ground_states_with_an_odd_momentum():
    """So the P state of Ps₂ is bound. Its level is Varga, Usukura and Suzuki's, PRL 80, 1876."""
    spectrum = solve(charges(2, 2, angular_momentum=1), 1, 3e-3)
    assert spectrum.threshold == pytest.approx(-1 / 4 - 1 / 16)
    assert_within_error_bars(spectrum, [-0.334408], 1e-6)


def test_spins_give_the_levels_of_every_total_spin_with_their_labels():
    spectrum = solve(atom(2, 2, spins="ud"), 3, 1e-4)
    assert_within_error_bars(spectrum, [-2.903724377, -2.175229378, -2.145974046], 1e-9)
    assert spectrum.spins.tolist() == [0, 1, 0]
    assert list(spectrum.to_frame())[3:] == ["spin", "threshold", "binding_energy", "binding_error"]


def test_three_parallel_spins_in_a_dot_fill_a_shell_whose_state_is_odd_in_a_mirror():
    spectrum = solve(Particles(3, "r^2 / 2", dimensions=2, statistics="fermi"), 1, 1e-3)
    assert_within_error_bars(spectrum, [1 + 2 + 2])
    points = np.random.default_rng(0).normal(size=(4, 3, 2))
    assert spectrum.wavefunction(points * [1, -1]) == pytest.approx(-spectrum.wavefunction(points))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("momentum", [0, 1, 3])
def test_a_trapped_pair_has_every_state_of_its_centre_of_mass(dimensions, momentum):
    pair = Particles(2, "r^2 / 2", "0.11 * r^2", dimensions=dimensions, angular_momentum=momentum)
    exact = harmonic_levels(2, dimensions, momentum, inner=1.2, centre=1, most=20)
    assert_within_error_bars(solve(pair, 20, 1e-8), exact[:20], 1e-13)


def test_the_error_bar_of_the_hydrogen_molecule_holds_although_gaussians_stall():
    """Its level without the Born-Oppenheimer approximation is Bubin and Adamowicz's."""
    spectrum = solve(charges(2, 2, masses=(1, 1836.15267247)), 1, 1.0)
    assert_within_error_bars(spectrum, [-1.164025031])


def test_too_little_memory_is_named_as_the_reason():
    with pytest.raises(InputError, match="memory"):
        solve(atom(2, 2, total_spin=0), 1, 1e-7, memory_gb=0.05)


def test_a_faint_attraction_in_a_trap_sets_no_scale():
    faint = Particles(3, "r^2 / 2", "-1e-9 * exp(-r^2)", dimensions=3, statistics="bose")
    assert_within_error_bars(solve(faint, 1, 1e-3), [4.5], 1e-8)


def test_a_narrow_feature_of_a_force_is_integrated_or_warned_of():
    """In first order, it raises helium by its volume times the density at the nucleus, 3.62086."""
    bump = Particles(2, "-2/r + 100 * exp(-(r/0.01)^2)", "1/r", dimensions=3, total_spin=0)
    shift = 100 * (math.sqrt(math.pi) * 0.01) ** 3 * 3.62086
    assert solve(bump, 1, 1e-4).energies[0] + 2.903724 == pytest.approx(shift, rel=0.1)
    with pytest.warns(AccuracyWarning, match="trap has a feature that is far narrower"):
        solve(bump, 1, 0.05, method="product")


def test_the_refusal_of_a_trapped_trimer_gives_a_way_that_works():
    with pytest.raises(InputError, match=r"Add m1 m2 ω² r² / 2M .* at least 1.5 ħω"):
        solve(Particles(3, "r^2 / 2", LENNARD_JONES, dimensions=3, statistics="bose"))
    soft = "3 * exp(-r^2)"
    trapped = solve(Particles(3, "r^2 / 2", soft, dimensions=3, statistics="bose"), 1, 1e-4)
    internal = solve(bosons(3, f"{soft} + r^2 / 6", 1), 1, 1e-4, method="product")
    assert trapped.energies == pytest.approx(internal.energies + 1.5, abs=2e-4)


def test_five_bosons_on_springs():
    spectrum = solve(bosons(5, "r^2 / 10", 1), 1, 1e-2)
    assert_within_error_bars(spectrum, [6])


def test_a_result_is_the_same_in_every_run_and_on_any_number_of_threads(monkeypatch):
    system = CASES["four such bosons"].system
    first = solve(system, 1, 0.3).energies
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert solve(system, 1, 0.3).energies.tolist() == first.tolist()


def test_physical_units_and_callables_give_the_same_helium():
    units = {"length": "Å", "energy": "eV", "mass": "m_e"}
    coulomb = 14.3996454784
    helium = Particles(
        2,
        lambda r: -2 * coulomb / r,
        lambda r: coulomb / r,
        dimensions=3,
        total_spin=0,
        units=units,
    )
    assert solve(helium, 1, 1e-4).energies[0] == pytest.approx(-79.01436, abs=1e-4)


def test_a_table_gives_the_levels_of_its_formula_and_warns_if_it_is_too_short():
    r = np.linspace(0, 8, 161)
    values = 144.86 * np.exp(-((r / 0.82) ** 2)) - 83.34 * np.exp(-((r / 1.6) ** 2))
    tabulated = bosons(3, "V(r)", 1 / 41.47, curves={"V": (r, values)})
    assert_within_error_bars(solve(tabulated, 1, 1e-2), [-8.46489], 1e-4)
    short = bosons(2, "V(r)", 1 / 41.47, curves={"V": (r[:90], values[:90])})
    with pytest.warns(AccuracyWarning, match="reach beyond the table of V"):
        solve(short, 1, 1e-3)


def test_a_scan_gives_the_binding_energies():
    ion = Particles(2, "-Z / r", "1 / r", dimensions=3, total_spin=0, parameters={"Z": 1})
    found = itnumm.scan(ion, {"Z": [1, 2]}, 1, 1e-4, operators={"size": "r12"})
    assert found.binding_energies.ravel() == pytest.approx([0.027751, 0.903724], abs=1e-4)
    assert found.matrix_elements["size"][1, 0, 0] == pytest.approx(1.42207, abs=1e-3)
    assert found.plot("binding").axes[0].get_ylabel().startswith("binding energy")
    for kind in ("states", "levels", "potential"):
        assert found[0].plot(kind).axes


@pytest.mark.parametrize(("spin", "levels"), [(0, [1, 2, 3, 3]), (1, [2, 3, 4, 4])])
def test_total_spin_picks_its_levels_on_a_line(spin, levels):
    spectrum = solve(Particles(2, "x^2 / 2", total_spin=spin), 4, 1e-5)
    assert_within_error_bars(spectrum, levels, 1e-12)
    assert (spectrum.spins == spin).all()
    mixture = Mixture({"e": {"count": 2, "trap": "x^2 / 2", "total_spin": spin}})
    assert_within_error_bars(solve(mixture, 4, 1e-5), levels, 1e-12)


def test_total_spin_picks_among_the_levels_of_three_spins_on_a_line():
    arguments = 3, "x^2 / 2", "1 / sqrt(1 + r^2)"
    every = solve(Particles(*arguments, spins="uud"), 8, 1e-3)
    doublets = solve(Particles(*arguments, total_spin=0.5), 3, 1e-3)
    assert doublets.energies == pytest.approx(every.energies[every.spins == 0.5][:3], abs=2e-3)
    assert doublets.matrix_elements("1") == pytest.approx(np.eye(3), abs=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bosons(4, LENNARD_JONES, 49), "three particles without a trap.*hard core of pair"),
        (lambda: bosons(4, f"min({LENNARD_JONES}, 200)", 49), "hard core"),
        (lambda: bosons(3, LENNARD_JONES, 49, angular_momentum=2), "no angular momentum"),
        (lambda: bosons(7, VOLKOV, 1 / 41.47), "1 to 6 particles, not 7"),
        (lambda: bosons(3, "-1 / r^2", 1), "no lower bound"),
        (lambda: bosons(3, "sqrt(4 - r)", 1), "pair: it is NaN"),
        (lambda: solve(bosons(3, "1 / r", 1)), "feel no attraction"),
        (lambda: solve(Particles(1, "0", dimensions=2)), "feel no attraction"),
        (lambda: solve(bosons(2, "-1 / r", 1, angular_momentum=1)), "no state with the angular"),
        (lambda: solve(Particles(2, "r^2", "-3 * r^2", dimensions=3)), "falls without end"),
        (lambda: solve(atom(2, 2), method="dvr"), "Use the method product"),
        (lambda: solve(Particles(2, "x^2"), method="gaussians"), "only particles in a plane"),
        (lambda: Particles(2, "x^2", dimensions=3), "trap: .* in the distance r"),
        (lambda: Particles(2, "r^2", "delta(r)", dimensions=2), "only for particles on a line"),
        (lambda: Particles(2, "r^2", dimensions=3, walls=(0, 1)), "walls: it is only for"),
        (lambda: Particles(2, "r^2", dimensions=4), "dimensions: it is 4"),
        (lambda: Particles(2, "x^2", angular_momentum=1), "on a line have none"),
        (lambda: atom(2, 2, angular_momentum=0.5), "a whole number"),
        (lambda: atom(3, 3, total_spin=1), "cannot have 1. Choose from: 0.5, 1.5"),
        (lambda: atom(2, 2, spins="uu", total_spin=0), 'the spins "uu" cannot have 0'),
        (lambda: atom(2, 2, statistics="bose", total_spin=0), "for fermions"),
        (lambda: Mixture({"e": {"count": 3, "total_spin": 0.5}}), "two species of fermions"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_reason(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_keldysh_potential_is_its_integral():
    from scipy.integrate import quad

    from itnumm.formulas.parser import Formula

    r = np.geomspace(1e-6, 1e6, 25)
    exact = [
        quad(
            lambda t, x=x: math.exp(-x * math.sinh(t)),
            0,
            math.asinh(50 / x),
            epsabs=0,
            epsrel=1e-13,
        )[0]
        / 2
        for x in r / 2
    ]
    assert Formula("keldysh(r, 2)", ["r"], {})(r) == pytest.approx(exact, rel=1e-12, abs=0)
    assert Formula("keldysh(r, 0)", ["r"], {})(r) == pytest.approx(1 / r, rel=1e-13)
