"""Solve on a product basis that grows, axis by axis, until no level pays too much for it.

Only the axes that cost too much grow, until the budget is nearly met. Then a step enlarges all of
them, so that the change of each level checks the budget. Only such a step can be the last.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from itnumm.convergence.refinement import TWO_MORE_DIGITS
from itnumm.convergence.task import Estimate
from itnumm.errors import InputError
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.binding import Binding
from itnumm.methods.product.cost import block_width
from itnumm.methods.product.eigensolver.iteration import Eigensolver
from itnumm.methods.product.error_bars.budget import ErrorBudget
from itnumm.methods.product.extent import walls_of
from itnumm.methods.product.first_basis import first_axes
from itnumm.methods.product.growth import covering_wells, next_axis
from itnumm.methods.product.step import Step, hamiltonian_on, solve_step
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.potential.rounding import potential_rounding
from itnumm.runtime.arrays import Reals, count_leading

MOST_STEPS = 60
# One axis may have this many nodes, and one of its elements so many.
MOST_NODES = 1500
MOST_NODES_OF_A_POLYNOMIAL = 500
# Until it is known which levels are bound, the goal is no tighter than this fraction of the well's
# frequency.
ROUGH_GOAL = 1e-3
# If that goal does not settle the matter, it is tightened by this factor.
TIGHTENING = 0.03
# The eigensolver aims at this fraction of the goal. On a basis that is still far from that, the
# goal counts as no less than the second fraction of the last step's error.
SOLVER_FRACTION = 0.02
GOAL_FROM_LAST_ERROR = 1e-3
# Up to this fraction of the eigensolver's error is ripple, which looks like an error of the basis.
SOLVER_RIPPLE = 2e-2
# Once the budget is within this many goals, the next step is a check.
NEAR_THE_GOAL = 100
# The basis before a check may cost this many times its part, since the check enlarges it further.
SLACK_BEFORE_A_CHECK = 4
# From this contraction on, the change of a level says more of its present error than of its last.
SLOW_CONTRACTION = 0.3
# A further level is kept if it is within this many tolerances, so that no doublet is cut in two.
CLOSE_TOLERANCES = 30
# A further step is cheap below this many unknowns. It is of use until the error bars are this
# fraction of the frequency.
CHEAP_UNKNOWNS = 1500
ACCURATE_ENOUGH = 1e-9
# Error bars within this many times the rounding cannot be improved.
NEAR_ROUNDING = 8
# From this many unknowns on, the solve ends if the last steps show that the tolerance would take
# more than the second number.
SLOW_FROM = 30_000
HOPELESS_SIZE = 1e7
STEPS_THAT_SHOW_THE_RATE = 3

NOT_SMOOTH = (
    "The Hamiltonian may have a narrow feature, or a jump, a kink or a pole that does not lie "
    "across one coordinate. Smooth it, or use coordinates that follow it."
)


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    """An estimate for each basis."""
    sequence = _Sequence(task)
    for _ in range(MOST_STEPS):
        estimate = sequence.take_step()
        yield estimate
        if estimate.reason_to_stop:
            return


class _Sequence:
    """The steps so far, and the plan for the next: its axes, its goal, and if it is a check."""

    def __init__(self, task: TaskInWells) -> None:
        self._task = task
        self._energy = ClassicalEnergy(task.system)
        self._walls = walls_of(self._energy.form)
        self._axes = first_axes(self._energy, task.wells, self._walls, block_width(task.states))
        self._rough_goal = ROUGH_GOAL * task.wells.frequency
        self._goal = self._rough_goal
        self._is_a_check = False
        self._binding = Binding(task, self._energy, self._axes)
        self._solver = Eigensolver(task, task.wells.frequency)
        self._potential_noise = potential_rounding(task.system, task.wells)
        self._previous: Step | None = None
        # The size of each basis, and by what factor it missed the tolerance.
        self._progress: list[tuple[int, float]] = []

    def take_step(self) -> Estimate:
        task = self._task
        binding = self._binding
        hamiltonian = hamiltonian_on(task, self._energy.form, self._axes, self._previous)
        binding.find_thresholds(hamiltonian)
        step = solve_step(
            task,
            self._solver,
            hamiltonian,
            self._previous,
            self._solver_goals,
            self._potential_noise,
        )
        size = step.grid.size
        kept = binding.count_bound(step.energies, step.budget, size)
        energies = step.energies[:kept]
        errors = (step.own_errors + step.errors_from_changes)[:kept]
        error = task.largest_error(energies, errors) if kept else math.inf
        if kept and binding.is_settled:
            known_error = error if self._is_a_check else step.own_errors[:kept].max()
            self._progress.append((size, known_error / task.working_tolerance))

        is_checked = (
            self._is_a_check
            and binding.is_settled
            and self._covering(self._axes, step) == self._axes
        )
        is_complete = is_checked and (errors <= binding.goals(energies, math.inf)).all()
        is_cheap = size < CHEAP_UNKNOWNS and error > ACCURATE_ENOUGH * task.wells.frequency
        wants_more_digits = is_cheap and step.own_errors.max() < task.working_tolerance
        self._plan(step, task.working_tolerance * (TWO_MORE_DIGITS if wants_more_digits else 1))
        self._previous = step

        reason_to_stop = self._reason_to_stop()
        if is_checked and kept and errors.max() < NEAR_ROUNDING * step.budget.rounding.max():
            is_noisy = self._potential_noise > step.budget.rounding.max() / 2
            cause = "the rounding errors of the potential" if is_noisy else "double precision"
            reason_to_stop = f"That is the best within {cause}."
        if not kept and (reason_to_stop or binding.is_settled):
            raise InputError(binding.why_none_is_bound())
        return Estimate(
            error=error,
            ground_level=float(step.energies[0]),
            size=size,
            finish=partial(
                step.eigenstates, task, errors, binding.next_level(step.levels.energies, kept)
            ),
            next_is_cheap=is_cheap,
            reason_to_stop=reason_to_stop,
            may_lack_levels=not (is_complete or reason_to_stop),
            about_next_level=binding.about_next_level(),
        )

    def _solver_goals(self, energies: Reals) -> Reals:
        wanted = self._binding.count_sought(energies)
        if wanted == self._task.states:
            gaps = np.diff(energies[wanted - 1 : -2])
            wanted += count_leading(gaps < CLOSE_TOLERANCES * self._task.working_tolerance)
        return SOLVER_FRACTION * self._binding.goals(energies[:wanted], self._goal)

    def _plan(self, step: Step, goal: float) -> None:
        """Choose the next step's axes and goal, and whether it is a check."""
        binding = self._binding
        if not binding.is_settled:
            goal = max(goal, self._rough_goal)
        goals = np.maximum(binding.goals(step.energies, goal), step.budget.rounding)
        budget = binding.without_open_ends(step.budget, step.energies)

        was_a_check = self._is_a_check
        is_near_the_goal = bool((budget.reducible < NEAR_THE_GOAL * goals).all())
        is_a_check = binding.is_settled and (is_near_the_goal or was_a_check)
        if is_a_check and was_a_check:
            budget = _with_unexplained_changes(budget, step)
        elif is_a_check:
            self._progress.clear()  # From here on it has the whole error bars.
        else:
            goal = max(goal, GOAL_FROM_LAST_ERROR * float(step.own_errors.min()))

        # Each axis has an equal part for its resolution and for its ends. No basis need be better
        # than the eigensolver will be on it.
        solver_errors = step.levels.errors[: len(goals)]
        next_solver_errors = solver_errors * min(1, goal / self._goal)
        parts = np.maximum(goals / (2 * len(self._axes)), next_solver_errors)
        if binding.is_settled and not is_a_check:
            parts = parts * SLACK_BEFORE_A_CHECK
        budget = budget.above(SOLVER_RIPPLE * solver_errors)
        grown = [
            next_axis(
                axis,
                a,
                walls,
                budget,
                parts,
                order=float(step.orders[:, a].max()),
                checks_density=is_a_check,
                checks_ends=is_a_check and not was_a_check,
            )
            for a, (axis, walls) in enumerate(zip(self._axes, self._walls, strict=True))
        ]
        axes = binding.with_room_for_next_level(self._covering(grown, step), self._walls)
        if axes == self._axes:  # The rough goal is met, and yet some level is still in doubt.
            self._rough_goal *= TIGHTENING
        self._axes = axes
        self._goal = goal
        self._is_a_check = is_a_check and axes == grown

    def _covering(self, axes: list[Axis], step: Step) -> list[Axis]:
        """The axes, with every well that lies below the step's levels."""
        return [
            covering_wells(axis, a, walls, self._task.wells, float(step.energies[-1]))
            for a, (axis, walls) in enumerate(zip(axes, self._walls, strict=True))
        ]

    def _reason_to_stop(self) -> str:
        for name, axis in zip(self._task.system.domain.names, self._axes, strict=True):
            most = MOST_NODES_OF_A_POLYNOMIAL if axis.is_polynomial else MOST_NODES
            if axis.size > MOST_NODES or max(axis.sizes) > most:
                return f"That is the best within the most points that {name} can have. {NOT_SMOOTH}"
        if len(self._progress) > STEPS_THAT_SHOW_THE_RATE:
            old_size, old_miss = self._progress[-1 - STEPS_THAT_SHOW_THE_RATE]
            size, miss = self._progress[-1]
            if size > max(SLOW_FROM, old_size):
                power = math.log(old_miss / miss) / math.log(size / old_size)
                if power * math.log(HOPELESS_SIZE / size) < math.log(miss):
                    return f"That is the best within reasonable time. {NOT_SMOOTH}"
        return ""


def _with_unexplained_changes(budget: ErrorBudget, step: Step) -> ErrorBudget:
    """If a level still moves far more than its budget allows for, all the axes are to blame."""
    is_unexplained = (step.contractions > SLOW_CONTRACTION) & (step.changes > step.own_errors)
    unexplained = np.where(is_unexplained, step.errors_from_changes, 0)
    return budget._replace(quadrature=budget.quadrature + unexplained / len(budget.quadrature))
