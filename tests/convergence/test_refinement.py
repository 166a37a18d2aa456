"""The one loop, fed by a stand-in for a solver."""

import math
from dataclasses import replace

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from itnumm.convergence.refinement import refine
from itnumm.convergence.task import Estimate, Task
from itnumm.convergence.verification import failed_check
from itnumm.methods.registry import choose_method
from itnumm.potential.minima import valleys

FOUND = solve(System("x**2 / 2"), 2)._states
TASK = Task(
    system=FOUND.system,
    states=2,
    tolerance=1e-3,
    working_tolerance=1e-3,
    memory_gb=1.0,
    progress=lambda message: None,
)
TOO_LARGE = None


def estimates(steps):
    for size, step in enumerate(steps):
        if step is TOO_LARGE:
            TASK.check_memory(2e9, size)
        error, options = step if isinstance(step, tuple) else (step, {})
        states = replace(FOUND, level_errors=np.full(2, error))
        yield Estimate(
            error=error,
            size=size,
            **{"ground_level": 0.5, "finish": lambda s=states: s, **options},
        )


def refined(steps):
    return refine(TASK, estimates(steps), lowest_potential=0.0).states


def test_the_two_estimates_before_the_last_are_kept():
    found = refined([1.0, 1e-1, 1e-2, 1e-4, 1e-6])
    assert found.errors.max() == pytest.approx(1e-4)
    assert [each.errors.max() for each in found.other_steps.states] == pytest.approx([1e-2, 1e-1])


@pytest.mark.parametrize(
    ("steps", "taken", "warning"),
    [
        ([math.inf, 1e-2, 1e-4, 1e-6], 3, ""),
        ([(1e-4, {"next_is_cheap": True}), (1e-6, {"next_is_cheap": True}), 1e-8], 2, ""),
        ([(1e-4, {"may_lack_levels": True}), 1e-5, 1e-6], 2, ""),
        ([(1e-4, {"next_is_cheap": True}), TOO_LARGE], 1, ""),
        ([1e-1, 1e-2, TOO_LARGE], 2, "up to 1.0e-02. That is the best within 1 GB"),
        ([1e-1, (1e-2, {"reason_to_stop": "It is rounding."}), 1e-6], 2, "It is rounding."),
        ([1e-1, 1e-2], 2, "best within the finest mesh"),
    ],
)
def test_it_stops_where_it_should_and_says_why(steps, taken, warning):
    found = refined(steps)
    assert len(found.refinement_steps) == taken
    assert found.errors.max() == pytest.approx(found.refinement_steps[-1, 2])
    assert len(found.warnings) == bool(warning) and warning in "".join(found.warnings)


@pytest.mark.parametrize(
    ("steps", "message"), [([math.inf, TOO_LARGE], "raise memory_gb"), ([math.inf], "not settle")]
)
def test_with_no_bar_there_is_no_result(steps, message):
    with pytest.raises(InputError, match=message):
        refined(steps)


@pytest.mark.parametrize(
    "steps",
    [
        [(error, {"next_is_cheap": True}) for error in (2e-3, 4e-3, 6e-3, 9e-3)],
        [(9e-4, {"next_is_cheap": True, "ground_level": 0.5 + 1e-3 * 2**n}) for n in range(5)],
    ],
    ids=["the bars grow", "the steps grow"],
)
def test_a_result_that_drifts_away_is_not_given_as_converged(steps):
    found = refined(steps)
    assert "have not converged. Their error grew" in found.warnings[0]
    assert np.isnan(found.errors).all()


def test_a_result_that_fails_the_last_check_is_refined_further():
    too_low = replace(FOUND, levels=FOUND.levels - 0.2)
    found = refined([(1e-4, {"finish": lambda: too_low}), 1e-5])
    assert not found.warnings
    assert len(found.refinement_steps) == 2


@pytest.mark.parametrize(
    ("system", "method", "tolerance", "lowered_by"),
    [
        (System("x^2/2"), "dvr", 1e-6, 0.3),
        (System("x^2/2", mass="1 + x^2/10"), "dvr", 1e-6, 0.3),
        (System("x^2/2 + 50*y^2", ["x", "y"]), "itnumm", 1e-4, 0.35),
        (Particles(3, "x^2/2", statistics="bose"), "itnumm", 1e-3, 0.45),
        (Particles(7, "x^2/8", "r^-12 - 2*r^-6", mass=49), "dvr", 1e-2, 0.98),
    ],
)
def test_a_level_below_the_uncertainty_principles_bound_is_caught(
    system, method, tolerance, lowered_by
):
    states = solve(system, 1, tolerance, method=method)._states
    floor = choose_method(states.system, method).lowest_potential
    assert not failed_check(states, floor, [], [])
    too_low = replace(states, levels=states.levels - lowered_by * (states.levels - floor))
    assert "uncertainty principle" in failed_check(too_low, floor, [], [])


@pytest.mark.parametrize("method", ["dvr", "itnumm"])
def test_a_state_that_changes_sign_from_point_to_point_is_caught(method):
    states = solve(System("x^2/2"), 1, method=method)._states
    held = states.wavefunctions
    signs = (-1.0) ** np.arange(len(held.amplitudes))[:, None]
    jagged = replace(states, wavefunctions=replace(held, amplitudes=signs * held.amplitudes))
    assert "does not resolve state 0" in failed_check(jagged, 0.0, [], [])


def test_the_last_check_catches_a_search_that_settles_far_out_in_a_valley(monkeypatch):
    monkeypatch.setattr(valleys, "with_wave_packets", lambda _, *minima: minima[:2])
    with pytest.warns(AccuracyWarning, match="have not converged. The mesh does not resolve"):
        spectrum = solve(System("x^2*y^2", ["x", "y"]), 1, 1e-3)
    assert np.isnan(spectrum.errors).all()
