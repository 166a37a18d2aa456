"""Solve on a product basis that grows, axis by axis, until no level pays too much for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from itnumm.convergence.geometric_tail import tail_factor
from itnumm.convergence.refinement import TWO_MORE_DIGITS
from itnumm.convergence.task import Estimate
from itnumm.errors import InputError
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.product import growth
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.grid import Grid
from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.methods.product.binding import Binding
from itnumm.methods.product.cost import block_width, memory_needed
from itnumm.methods.product.eigensolver.iteration import Eigensolver, Levels
from itnumm.methods.product.error_budget import ErrorBudget, error_budget
from itnumm.methods.product.extent import limits_of
from itnumm.methods.product.first_basis import first_axes, first_functions
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.methods.product.subgrid_error import subgrid_errors
from itnumm.methods.product.wavefunctions import ProductWavefunctions
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.runtime.arrays import Reals, count_leading
from itnumm.states.eigenstates import Eigenstates

MOST_STEPS = 60
# One axis may have this many nodes, and one of its elements so many.
MOST_NODES = 1500
MOST_NODES_OF_A_POLYNOMIAL = 500
# This many times the well's frequency stands in for an infinite V.
WALL_HEIGHT = 1e12
# The eigensolver aims at this fraction of the goal. On a basis that is far from that, it aims at the
# second fraction of the last step's error, and on the first basis at the third of the frequency.
SOLVER_FRACTION = 0.02
SOLVER_FRACTION_OF_LAST_ERROR = 1e-4
FIRST_ACCURACY = 1e-4
# Once the budget is within this many goals, all axes grow, so that the step checks the one before.
NEAR_THE_GOAL = 100
# The change of a level in the last step counts this many times. It is followed by steps that are
# each at most this fraction of the one before.
CHANGE_SAFETY = 2
SLOWEST_CONTRACTION = 0.85
# A further level is kept if it is within this many tolerances, so that no doublet is cut in two.
CLOSE_TOLERANCES = 30
# A further step is cheap below this many unknowns. It is of use until the error bars are this
# fraction of the frequency.
CHEAP_UNKNOWNS = 1500
ACCURATE_ENOUGH = 1e-9
# From this many unknowns on, the solve ends if the last steps show that the tolerance would take
# more than the second number.
SLOW_FROM = 30_000
HOPELESS_SIZE = 1e7
STEPS_THAT_SHOW_THE_RATE = 3


@dataclass(frozen=True)
class _Step:
    """The levels on one basis, of which the `budget` covers those that are sought."""

    hamiltonian: ProductHamiltonian
    levels: Levels
    budget: ErrorBudget

    @property
    def axes(self) -> list[Axis]:
        return [basis.axis for basis in self.hamiltonian.grid.bases]

    @cached_property
    def own_errors(self) -> Reals:
        """The error of each level, as far as this step alone can tell."""
        budget = self.budget
        return np.asarray(
            budget.reducible + budget.rounding + self.levels.errors[: len(budget.rounding)]
        )


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    """An estimate for each basis."""
    energy = ClassicalEnergy(task.system)
    limits = limits_of(energy.form)
    wells = task.wells
    axes = first_axes(energy, wells, limits, block_width(task.states))
    binding = Binding(task, energy, axes)
    solver = Eigensolver(task, wells.frequency)
    accuracy = FIRST_ACCURACY * wells.frequency
    previous: _Step | None = None
    is_a_check = False
    progress: list[tuple[int, float]] = []

    for _ in range(MOST_STEPS):
        step = _solve(task, energy, binding, solver, axes, previous, accuracy)
        budget = step.budget
        energies = step.levels.energies
        size = step.hamiltonian.grid.size
        kept = binding.count_bound(energies, budget, size)
        errors = _error_bars(step, previous)[:kept]
        error = task.largest_error(energies[:kept], errors) if kept else math.inf

        is_cheap = size < CHEAP_UNKNOWNS and error > ACCURATE_ENOUGH * wells.frequency
        goal = task.working_tolerance * (TWO_MORE_DIGITS if is_cheap else 1)
        goals = np.maximum(binding.goals(energies[: len(budget.rounding)], goal), budget.rounding)
        growing = binding.without_open_ends(budget, energies)
        was_a_check = is_a_check
        is_a_check = bool((growing.reducible < NEAR_THE_GOAL * goals).all()) and binding.is_settled
        parts = 2 * len(axes)
        top = float(energies[len(goals) - 1])
        covered = [
            growth.covering_wells(axis, a, limits, wells, top) for a, axis in enumerate(axes)
        ]
        lacks_a_well = covered != axes
        axes = [
            growth.next_axis(axis, a, limits, growing, goals / parts, is_a_check=is_a_check)
            for a, axis in enumerate(covered)
        ]
        axes = binding.with_room_for_next_level(axes, limits)

        progress.append((size, float((growing.reducible / goals).max())))
        reason_to_stop = _reason_to_stop(step, errors, axes, progress, was_a_check)
        if not kept and (reason_to_stop or binding.is_settled):
            raise InputError(binding.why_none_is_bound())
        is_binding_clear = bool((errors <= binding.goals(energies[:kept], math.inf)).all())
        is_complete = was_a_check and binding.is_settled and is_binding_clear and not lacks_a_well
        yield Estimate(
            error=error,
            ground_level=float(energies[0]),
            size=size,
            finish=partial(_finish, task, step, errors, binding.next_level(energies, kept)),
            next_is_cheap=is_cheap,
            reason_to_stop=reason_to_stop,
            may_lack_levels=not (is_complete or reason_to_stop),
            about_next_level=binding.about_next_level(energies, kept),
        )
        if reason_to_stop:
            return
        previous = step
        accuracy = SOLVER_FRACTION * goal
        if not is_a_check:
            accuracy = max(accuracy, SOLVER_FRACTION_OF_LAST_ERROR * float(step.own_errors.min()))


def _solve(
    task: TaskInWells,
    energy: ClassicalEnergy,
    binding: Binding,
    solver: Eigensolver,
    axes: list[Axis],
    previous: _Step | None,
    accuracy: float,
) -> _Step:
    system = task.system
    wells = task.wells
    width = len(previous.levels.energies) if previous else block_width(task.states)
    size = system.channel_count * math.prod(axis.size for axis in axes)
    is_complex = previous is not None and previous.hamiltonian.dtype is complex
    task.check_memory(memory_needed(size, width, is_complex), size)

    old_bases = {basis.axis: basis for basis in previous.hamiltonian.grid.bases} if previous else {}
    grid = Grid(system, [old_bases.get(axis) or AxisBasis(axis) for axis in axes])
    wall_height = abs(wells.floors[0]) + WALL_HEIGHT * wells.frequency
    hamiltonian = ProductHamiltonian(energy.form, grid, wall_height)
    binding.find_thresholds(hamiltonian)

    def goals(energies: Reals) -> Reals:
        wanted = binding.count_sought(energies)
        gaps = np.diff(energies[wanted - 1 : -2])
        wanted += count_leading(gaps < CLOSE_TOLERANCES * task.working_tolerance) * (
            wanted == task.states
        )
        return binding.goals(energies[:wanted], accuracy / SOLVER_FRACTION) * SOLVER_FRACTION

    if previous:  # A random function joins them, for any level that the last basis could not hold.
        old_grid = previous.hamiltonian.grid
        vectors = previous.levels.vectors[:-1].reshape(-1, *old_grid.shape)
        start = old_grid.transferred(vectors, grid).reshape(len(vectors), -1)
        guesses = previous.levels.energies[:-1]
    else:
        start = first_functions(grid, wells)
        guesses = wells.floors[:1] + wells.frequencies[0].sum() / 2
    levels = solver.solve(hamiltonian, start, guesses, width - len(start), goals)

    sought = len(goals(levels.energies))
    vectors = levels.vectors[:sought]
    budget = error_budget(hamiltonian, levels.energies[:sought], vectors)
    spikes = subgrid_errors(energy.form, grid, vectors, task.rng)
    return _Step(hamiltonian, levels, budget._replace(quadrature=budget.quadrature + spikes))


def _error_bars(step: _Step, previous: _Step | None) -> Reals:
    """The step's own estimate, plus what the change of each level since the last step implies."""
    count = len(step.own_errors)
    if previous is None or len(previous.levels.energies) < count:
        return np.full(count, math.inf)
    changes = np.abs(step.levels.energies[:count] - previous.levels.energies[:count])
    shared = min(count, len(previous.own_errors))
    contraction = step.budget.reducible[:shared].max() / previous.own_errors[:shared].max()
    return (
        step.own_errors
        + CHANGE_SAFETY * tail_factor(min(contraction, SLOWEST_CONTRACTION)) * changes
    )


def _reason_to_stop(
    step: _Step,
    errors: Reals,
    axes: list[Axis],
    progress: list[tuple[int, float]],
    was_a_check: bool,
) -> str:
    """`progress` has the size of each basis so far, and by what factor it missed the goal."""
    names = step.hamiltonian.grid.system.domain.names
    rounding = step.budget.rounding[: len(errors)]
    if was_a_check and len(errors) and (errors < 4 * CHANGE_SAFETY * rounding.max()).all():
        return "That is the best within double precision."
    advice = (
        "The Hamiltonian has a narrow feature, or a jump, a kink or a pole that does not lie across "
        "one coordinate. Smooth it, or use coordinates that follow it."
    )
    for name, axis in zip(names, axes, strict=True):
        if axis.size > MOST_NODES or (
            axis.is_polynomial and max(axis.sizes) > MOST_NODES_OF_A_POLYNOMIAL
        ):
            return f"That is the best within the most points that {name} can have. {advice}"
    if len(progress) > STEPS_THAT_SHOW_THE_RATE and progress[-1][0] > SLOW_FROM and len(errors):
        (old_size, old_miss), (size, miss) = progress[-1 - STEPS_THAT_SHOW_THE_RATE], progress[-1]
        reachable = (old_miss / miss) ** (
            math.log(HOPELESS_SIZE / size) / math.log(size / old_size)
        )
        if old_size > SLOW_FROM / 10 and reachable < miss:
            return (
                f"That is the best within reasonable time, as the levels converge slowly. {advice}"
            )
    return ""


def _finish(task: TaskInWells, step: _Step, errors: Reals, next_level: float) -> Eigenstates:
    kept = len(errors)
    return Eigenstates(
        system=task.system,
        wavefunctions=ProductWavefunctions.on(step.hamiltonian.grid, step.levels.vectors[:kept].T),
        levels=step.levels.energies[:kept],
        level_errors=errors,
        residuals=step.levels.residuals[:kept],
        count=task.states,
        next_level=next_level,
    )
