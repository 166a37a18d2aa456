"""Solve one coordinate on finite elements, which are split wherever they cost a level too much."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.convergence.refinement import refine
from itnumm.convergence.task import Estimate
from itnumm.errors import OutOfMemory
from itnumm.methods.fedvr import thresholds
from itnumm.methods.fedvr.eigensolver.solution import (
    PHASE_ERROR,
    Solution,
    first_solution,
    sample,
    smooth_elements,
    solve,
    solve_on_new_elements,
)
from itnumm.methods.fedvr.error_budget import ErrorBudget
from itnumm.methods.fedvr.layout import Layout, inherited_layout
from itnumm.methods.fedvr.resonances.joined_levels import joined
from itnumm.methods.fedvr.scheme import Scheme
from itnumm.methods.fedvr.splitting import split_elements
from itnumm.methods.fedvr.warm_start import WarmStart
from itnumm.methods.in_wells import TaskInWells
from itnumm.potential.minima.profile import ProbedPotential, Profile
from itnumm.potential.minima.similarity import Reference
from itnumm.runtime.arrays import Mask, Reals, count_leading
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.parity import doublets

# The most rounds of splitting, and the most elements, at which a round takes about a second.
MOST_ROUNDS = 60
MOST_ELEMENTS = 8000
# Splitting aims at this fraction of the working tolerance, since two halves gain far more than
# that.
GOAL_FRACTION = 1 / 200
# However loose the tolerance, a level's error bar is below this fraction of its binding energy.
BINDING_FRACTION = 1e-3
# A further level is kept if it is within this many error bars, so that no doublet is cut in two.
CLOSE_ERROR_BARS = 100
# A further round is cheap below this many unknowns. It is of use until the error bars are this
# fraction of the frequency, which leaves ψ itself accurate.
CHEAP_UNKNOWNS = 3000
ACCURATE_ENOUGH = 1e-8
# A barrier that levels leak through is cut at this fraction of the gap above the top level. That
# lowers the level, so it is done up to this many times.
CUT_ABOVE_TOP_LEVEL = 0.02
MOST_CUTS = 3


def estimates(
    task: TaskInWells, scheme: Scheme, probed: ProbedPotential, start: WarmStart | None
) -> Iterator[Estimate]:
    """An estimate for each round of splitting, on elements that are laid out for this problem."""
    solution = first_solution(task, scheme)
    layout = solution.layout
    reference = None
    # Near a threshold, the slightest change decides how far the levels reach and which are bound.
    is_below_threshold = solution.ceiling < thresholds.highest_bound_energy(
        scheme.coefficients.profile
    )
    if layout.can_be_inherited and is_below_threshold:
        low, high = layout.elements.edges[[0, -1]]
        reference = Reference(
            scheme.coefficients.system,
            scheme.coefficients.profile,
            probed,
            low,
            high,
            solution.ceiling,
        )
    handed_on = WarmStart(reference, layout, start.recent_levels if start else ())
    return _rounds_of_splitting(task, scheme, solution, handed_on)


def estimates_on_inherited_elements(
    task: TaskInWells, scheme: Scheme, start: WarmStart
) -> Iterator[Estimate] | None:
    """The same on a neighbour's elements, or None if those lack a level or cut off its tail."""
    assert start.reference
    layout = inherited_layout(scheme.coefficients.system, scheme.coefficients.profile, start.layout)
    layout, sampled = smooth_elements(task, scheme, layout, PHASE_ERROR)
    solution = solve(task, scheme, layout, sampled, start.reference.ceiling, start.expected_levels)
    if solution.count < task.states:
        return None
    if (solution.budget.domain > solution.budget.rounding).any():
        return None
    return _rounds_of_splitting(task, scheme, solution, start)


def _rounds_of_splitting(
    task: TaskInWells,
    scheme: Scheme,
    solution: Solution,
    handed_on: WarmStart,
) -> Iterator[Estimate]:
    profile = scheme.coefficients.profile
    goal = GOAL_FRACTION * task.working_tolerance
    level_beyond_cut = None  # one that was cut off together with the barrier that it leaks through
    cuts = 0

    for _ in range(MOST_ROUNDS):
        budget = solution.budget
        kept = _levels_to_keep(task, profile, budget)
        top = budget.energies[kept - 1]
        next_level = np.append(budget.energies, solution.slices[-1].next_level)[kept]
        if cuts < MOST_CUTS and budget.domain[:kept].max() > goal:
            # Elements that are laid out for a lower energy take in more of the barrier.
            cuts += 1
            level_beyond_cut = next_level if level_beyond_cut is None else level_beyond_cut
            ceiling = top + CUT_ABOVE_TOP_LEVEL * (min(next_level, solution.ceiling) - top)
            solution = solve_on_new_elements(task, scheme, ceiling, PHASE_ERROR)
            continue
        if level_beyond_cut is not None:
            next_level = level_beyond_cut

        energies = budget.energies[:kept]
        by_element = budget.by_element[:, :kept]
        reducible = by_element.sum(axis=0)
        irreducible = (budget.rounding + budget.domain)[:kept]
        errors = reducible + irreducible
        binding_limit = BINDING_FRACTION * np.abs(profile.threshold - energies)
        goals = np.maximum(np.minimum(goal, binding_limit), irreducible / 2)
        misses_goal = reducible > goals
        # An element is split if it takes more than an equal part of some level's goal.
        fractions_of_goal = by_element / goals
        to_split = (fractions_of_goal[:, misses_goal] > 1 / len(by_element)).any(axis=1)

        error = task.largest_error(energies, errors)
        size = solution.hamiltonian.size
        reason_to_stop = _reason_to_stop(budget, kept, to_split)
        is_barely_bound = bool((misses_goal & (errors > binding_limit)).any())
        yield Estimate(
            error=error,
            ground_level=float(budget.energies.min()),
            size=size,
            finish=partial(_finish, task, solution, energies, errors, next_level),
            other_steps=partial(
                _on_halved_elements, task, scheme, solution.layout, solution.ceiling, kept
            ),
            next_is_cheap=size < CHEAP_UNKNOWNS and error > ACCURATE_ENOUGH * profile.frequency,
            reason_to_stop=reason_to_stop,
            may_lack_levels=is_barely_bound and not reason_to_stop,
            about_next_level=_about_next_level(profile, top),
            warm_start=handed_on.with_levels(energies),
        )

        worst_levels = fractions_of_goal.argmax(axis=1)
        layout = split_elements(
            scheme.coefficients, solution.layout, budget, to_split, worst_levels
        )
        if np.array_equal(layout.elements.exponents, solution.layout.elements.exponents):
            return  # No element could be split any further.
        ceiling = min(top + 2 * errors[-1], thresholds.highest_bound_energy(profile))
        sampled = sample(task, scheme, layout)
        solution = solve(task, scheme, layout, sampled, max(solution.ceiling, ceiling))


def _levels_to_keep(task: TaskInWells, profile: Profile, budget: ErrorBudget) -> int:
    """The wanted levels, and any further ones that lie close to the last."""
    errors = budget.rounding + budget.by_element.sum(axis=0)
    is_close_to_next = np.diff(budget.energies) < CLOSE_ERROR_BARS * errors[1:]
    is_close_to_next |= doublets(budget.energies, errors, profile.frequency)
    wanted = min(task.states, len(budget.energies))
    return wanted + count_leading(is_close_to_next[wanted - 1 :])


def _about_next_level(profile: Profile, top: float) -> str:
    if not profile.is_leaky:
        return Estimate.about_next_level
    if top > profile.threshold:
        return "The next one leaks away too fast, or lies above the barrier."
    return f"{Estimate.about_next_level} Use itnumm.resonances for those behind the barrier."


def _reason_to_stop(budget: ErrorBudget, kept: int, to_split: Mask) -> str:
    if len(to_split) + to_split.sum() > MOST_ELEMENTS and to_split.any():
        return (
            "That is the best within reasonable time. The potential is noisy, or has many pieces."
        )
    if to_split.any():
        return ""
    if budget.domain[:kept].max() > budget.rounding[:kept].max():
        return "These levels leak away through the barrier, so they are no sharper than that."
    return "That is the best within double precision."


def _finish(
    task: TaskInWells, solution: Solution, energies: Reals, errors: Reals, next_level: float
) -> Eigenstates:
    order = np.argsort(energies, kind="stable")
    wavefunctions = solution.scheme.wavefunctions(
        solution.layout, solution.hamiltonian, solution.slices, order
    )
    states = Eigenstates(
        system=task.system,
        wavefunctions=wavefunctions,
        levels=energies[order],
        level_errors=errors[order],
        residuals=np.concatenate([levels.residuals for levels in solution.slices])[order],
        # Inverse iteration leaves nothing but the nearest states.
        solver_errors=np.concatenate([levels.errors for levels in solution.slices])[order],
        count=task.states,
        next_level=float(next_level),
    )
    # The elements end where the top level leaves the barrier. A lower level has more barrier to
    # decay in, so it is solved again, just as if it were the highest that is wanted.
    is_cut_short = (solution.budget.domain > solution.budget.rounding)[order]
    if len(order) < task.states and is_cut_short.any():
        alone = _solved_alone(task, solution.scheme, len(order))
        return alone if len(alone.levels) == len(order) else states
    lower_count = min(len(order), task.states) - 1
    if not is_cut_short[:lower_count].any():
        return states
    return _with_lower_levels(task, solution, states, lower_count)


def _on_halved_elements(
    task: TaskInWells, scheme: Scheme, layout: Layout, ceiling: float, count: int
) -> list[Eigenstates]:
    """The lowest so many levels, once every element is split in two.

    An earlier round would not show their errors, since it differs in only a few elements.
    """
    task = replace(task, rng=np.random.default_rng(0))
    elements = layout.elements
    middles = elements.edges[:-1] + elements.widths / 2
    layout = layout.with_edges(scheme.coefficients.system, middles, np.zeros(0))
    try:
        solution = solve(task, scheme, layout, sample(task, scheme, layout), ceiling)
    except OutOfMemory:
        return []
    if not solution.count:
        return []
    budget = solution.budget
    errors = budget.by_element.sum(axis=0) + budget.rounding + budget.domain
    return [_finish(task, solution, budget.energies[:count], errors[:count], np.nan)]


def _solved_alone(task: TaskInWells, scheme: Scheme, count: int) -> Eigenstates:
    """The lowest levels, as a task for only so many gives them. It warns only of a failed check."""
    task = replace(task, states=count, rng=np.random.default_rng(0))
    solution = first_solution(task, scheme)
    rounds = _rounds_of_splitting(task, scheme, solution, WarmStart(None, solution.layout, ()))
    found = refine(task, rounds, task.wells.floors[0])
    warnings = tuple(each for each in found.states.warnings if each not in found.shortfalls)
    return replace(found.states, warnings=warnings)


def _with_lower_levels(
    task: TaskInWells, solution: Solution, states: Eigenstates, count: int
) -> Eigenstates:
    """The states, with the lowest so many from a solve of their own."""
    scheme = solution.scheme
    lower = _solved_alone(task, scheme, count)
    if len(lower.levels) >= len(states.levels):  # They are a doublet, which shares its barrier.
        return states

    # The lowest level is solved on the elements of both, for a mesh on which all can be given.
    edges = lower.wavefunctions.polynomial_edges()
    assert edges is not None
    layout = solution.layout.extended(edges, solution.layout.cuts_a_tail)
    layout = layout.with_edges(scheme.coefficients.system, edges, np.zeros(0))
    on_both = solve(task, scheme, layout, sample(task, scheme, layout), states.levels[1])
    common = scheme.wavefunctions(layout, on_both.hamiltonian, on_both.slices, np.arange(1))
    return joined(lower, states, common.on_mesh(), task.memory_gb)
