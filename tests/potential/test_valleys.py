"""Potentials whose classical minima, ridges or open channels could mislead a lattice."""

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Mixture, System, solve
from itnumm.methods.itnumm.refined import sequence
from known import assert_within_bars, radial

CROSSED = 0.6981368  # the ground state in x² y², from an independent solver


@pytest.mark.parametrize(
    ("potential", "mass", "exact"),
    [
        ("x^2*y^2", 1, CROSSED),
        ("(x^2 - y^2)^2/4", 1, CROSSED),
        ("(x - 100)^2*(y + 7)^2 + 3", 1, CROSSED + 3),
        (lambda x, y: (0.6 * x + 0.8 * y - 3) ** 2 * (0.8 * x - 0.6 * y + 11) ** 2, 1, CROSSED),
        ("x^2*y^2", [1, 1000], CROSSED / 10),
        ("x^2*y^2 + 1e-9*(x^2 + y^2)", 1, CROSSED),
        ("x^2*y^4", 1, 0.696545),
    ],
)
def test_flat_valleys_hold_a_state_where_they_cross(potential, mass, exact):
    spectrum = solve(System(potential, ["x", "y"], mass=mass), 1, 1e-3)
    assert_within_bars(spectrum, [exact], 1e-3, 1e-6)


@pytest.mark.parametrize("angle", [0, 0.4])
@pytest.mark.parametrize(
    ("floor", "exact"),  # The levels are from a sinc DVR on 200 × 200 points.
    [
        ("-0.1*U", 0.69068586),
        ("-0.5*U", 0.47765829),
        ("-0.1*(U + V)", 0.68339394),
        ("-0.05*log(1 + U^2 + V^2)", 0.66408296),
    ],
)
def test_so_they_do_if_their_floor_falls_more_slowly_than_they_narrow(floor, exact, angle):
    along = f"(cos({angle})*x + sin({angle})*y)"
    across = f"(cos({angle})*y - sin({angle})*x)"
    potential = f"U^2*V^2 + {floor}".replace("U", along).replace("V", across)
    assert_within_bars(solve(System(potential, ["x", "y"]), 1, 1e-3), [exact], 1e-3, 1e-8)


def test_so_they_do_in_space():
    system = System("x^2*y^2 + y^2*z^2 + z^2*x^2", ["x", "y", "z"], mass=0.5)
    assert_within_bars(solve(system, 1, 1e-3), [2.169857], 1e-3, 1e-6)


def test_a_valley_on_a_row_of_a_rings_sites_holds_no_false_level():
    on_a_row, between_rows = (
        solve(System("(1 - cos(x))*y^2", ["x", "y"], periodic={"x": ring}), 16, 1e-3)
        for ring in [(0, 2 * np.pi), (-1, 2 * np.pi - 1)]
    )
    assert_within_bars(on_a_row, between_rows.energies, 1e-3, between_rows.errors.max())


def test_a_wall_along_a_valley_leaves_the_odd_states():
    whole = solve(System("(x^2 - y^2)^2/4", ["x", "y"]), 2, 1e-4)
    half = solve(System("x^2*y^2", ["x", "y"], walls={"x": (0, None)}), 1, 1e-3)
    assert_within_bars(half, whole.energies[1:], 1e-3, 1e-4)


def test_a_channel_holds_a_state_where_it_widens():
    """The level lies between its adiabatic bound and the open channel's zero-point energy."""
    (level,) = solve(System("y^2/2*(1 - 0.9*exp(-x^2/4))", ["x", "y"]), 1, 1e-3).energies
    (adiabatic,) = solve(System("sqrt(1 - 0.9*exp(-x^2/4))/2"), 1).energies
    assert adiabatic < level < adiabatic + 0.03


@pytest.mark.parametrize("potential", ["y^2", "(x + y)^2"])
def test_an_even_channel_holds_none(potential):
    # Off the axes, rounding decides whether the search or the refinement finds that out.
    with pytest.raises(InputError, match=r"nothing is bound|no bound level was found.* It is free"):
        solve(System(potential, ["x", "y"]), 1, 1e-3)


def morse_channel(depth, frequency, angle):
    """A Morse bond along one direction and a parabola across it, with its bound levels."""
    along = f"(cos({angle})*x + sin({angle})*y)"
    across = f"(cos({angle})*y - sin({angle})*x)"
    system = System(f"{depth}*(1 - exp(-{along}))^2 + ({frequency}*{across})^2/2", ["x", "y"])
    bond = depth - np.arange(np.sqrt(2 * depth) - 0.5, 0, -1) ** 2 / 2
    levels = np.sort(np.add.outer(bond, frequency * (np.arange(40) + 0.5)), axis=None)
    return system, levels[levels < depth + frequency / 2]


@pytest.mark.parametrize("angle", [np.pi / 4, 0.9273, 4])
def test_the_floor_of_a_channel_between_the_axes_is_no_row_of_wells(angle):
    system, bound = morse_channel(5, 1, angle)
    assert_within_bars(solve(system, len(bound), 1e-3), bound, 1e-3)


def test_a_long_trough_that_ends_keeps_its_levels():
    def dot_and_wire(x, y):
        wire = f"2 + 4*({y} - 8)^2 + 4*max(abs({x} - 60) - 50, 0)^2"
        return System(f"min(4*({x}^2 + {y}^2), {wire})", ["x", "y"])

    along_an_axis = solve(dot_and_wire("x", "y"), 3, 1e-4)
    turned = solve(dot_and_wire("(0.6*x + 0.8*y)", "(0.8*x - 0.6*y)"), 3, 1e-4)
    assert along_an_axis.energies[1] == pytest.approx(2 + 2**0.5, abs=1e-3)
    assert_within_bars(turned, along_an_axis.energies, 1e-4, 1e-4)


@pytest.mark.parametrize("angle", [0, 0.9273])
def test_a_free_level_in_a_channel_is_not_passed_off_as_bound(angle):
    system, bound = morse_channel(2.0626146225164934, 0.5535939071896562, angle)
    with pytest.warns(AccuracyWarning, match="state 4 spreads|only 4 of the 5"):
        spectrum = solve(system, 5, 1e-3)
    assert_within_bars(spectrum, bound, 1e-3)


def test_the_far_side_of_a_ring_in_a_field_is_not_beyond_its_ridge():
    potential = "-20*exp(-(hypot(x, y) - 3)^2) - 0.02*(x + y/3)"
    boxed = solve(System(potential, ["x", "y"], walls={"x": (-8, 8), "y": (-8, 8)}), 3, 1e-4)
    assert_within_bars(solve(System(potential, ["x", "y"]), 3, 1e-3), boxed.energies, 1e-3, 1e-4)


def test_nor_is_that_of_a_ring_behind_a_barrier():
    ring = "(r^2 - 9)^2*(1 - r^2/40)"
    exact = solve(System(ring + " - 1/(8*r^2)", ["r"], walls={"r": (0, 5.4)}), 1, 1e-8).energies
    system = System(ring.replace("r", "hypot(x, y)"), ["x", "y"])
    assert_within_bars(solve(system, 1, 1e-3), exact, 1e-3, 1e-8)


@pytest.mark.slow
def test_a_repulsive_core_is_no_ridge_that_a_van_der_waals_complex_leaks_over():
    distances = [f"sqrt(x^2 + y^2 + (z - {z})^2)" for z in (-1.1, 1.1)]
    potential = " + ".join(f"15*((3.4/{s})^12 - 2*(3.4/{s})^6)" for s in distances)
    units = {"length": "Å", "energy": "cm^-1", "mass": "u"}
    spectrum = solve(System(potential, ["x", "y", "z"], mass=3.67, units=units), 1, 0.1)
    assert_within_bars(spectrum, [-10.24], 0.1, 5e-3)


@pytest.mark.slow
def test_a_free_level_just_above_those_asked_for_does_not_hold_up_a_heavy_mixture():
    """The levels are from the literature, in units of the binding energy of a pair."""
    species = {"h": {"count": 2, "statistics": "bose", "mass": 22.2}, "l": {"mass": 1}}
    spectrum = solve(Mixture(species, {"h-l": "-1.44571*delta(r)"}), 3, 1e-3)
    assert_within_bars(spectrum, [-2.7515, -1.3604, -1.0525], 1e-3, 1e-4)
    assert spectrum._states.refinement_steps[:, 1].max() < 100_000


def test_a_tolerance_below_rounding_gets_the_best_that_rounding_allows():
    with pytest.warns(AccuracyWarning, match="best within double precision"):
        spectrum = solve(System("x^2/2 + y^2/2", ["x", "y"]), 1, 1e-300)
    assert_within_bars(spectrum, np.ones(1), 1e-9)


def test_a_curved_wall_that_is_written_with_step_is_not_told_to_use_step(monkeypatch):
    monkeypatch.setattr(sequence, "COSTLY_SITES", 3000)  # so that it gives up soon
    monkeypatch.setattr(sequence, "MOST_SITES_IF_SLOW", 3000)
    with pytest.warns(AccuracyWarning, match="far higher than the levels") as caught:
        solve(System("1e7*step(x^2 + y^2 - 1)", ["x", "y"]), 1, 1e-6, memory_gb=0.1)
    assert "written with step" not in str(caught[0].message)


def test_excited_states_reach_far_into_valleys_that_lie_along_the_lattice():
    along, across = (solve(System(v, ["x", "y"]), 10, 1e-4) for v in ("x^2*y^2", "(x^2 - y^2)^2/4"))
    assert_within_bars(along, across.energies, 1e-4, across.errors.max())


@pytest.mark.parametrize(
    ("radial_form", "tolerance"),
    [("-3*r*exp(-r)", 1e-4), ("2*(r - 0.7)^2 + r^4/9", 1e-3), ("2*(r - 0.7)^2 + r^4/9", 1e-4)],
)
def test_the_cone_in_the_middle_of_a_circular_valley_is_in_the_error_bar(radial_form, tolerance):
    exact = solve(radial(radial_form + " - 1/(24*r^2)", mass=3), 1, 1e-10).energies
    system = System(radial_form.replace("r", "hypot(x, y)"), ["x", "y"], mass=3)
    assert_within_bars(solve(system, 1, tolerance), exact, tolerance)
