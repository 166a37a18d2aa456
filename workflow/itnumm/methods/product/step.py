"""One refinement step: the levels on one basis, and their error bars."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.convergence.geometric_tail import tail_factor
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.grid import Grid
from itnumm.methods.product.basis.one_axis import BAND_FRACTION, AxisBasis
from itnumm.methods.product.cost import block_width, memory_needed
from itnumm.methods.product.eigensolver.iteration import Eigensolver, Levels
from itnumm.methods.product.error_bars.budget import ErrorBudget, error_budget
from itnumm.methods.product.error_bars.rough_potentials import (
    subgrid_errors,
    with_oblique_jumps_spread,
)
from itnumm.methods.product.first_basis import first_functions
from itnumm.methods.product.growth import LEAST_REFINEMENT
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.methods.product.wavefunctions import ProductWavefunctions
from itnumm.model.weak_form import WeakForm
from itnumm.runtime.arrays import TINY, Reals
from itnumm.states.eigenstates import LOW_LYING_FRACTION, Eigenstates

# This many times the well's frequency stands in for an infinite V.
WALL_HEIGHT = 1e12
# The change of a level in the last step counts this many times. It is followed by steps that are
# each at most this fraction of the one before.
CHANGE_SAFETY = 2
SLOWEST_CONTRACTION = 0.85


@dataclass(frozen=True)
class Step:
    """The levels on one basis.

    Attributes:
        grid: That basis.
        levels: The whole block.
        budget: That of the levels that are sought.
        changes: By how much each of those has moved since the last step, or ∞ if there was none.
        contractions: The fraction of that by which each is expected to move in the next.
        orders: The power of its density with which the error of each axis fell, in the step before
            and in this one. It is ∞ where that was not seen. Shape (2, D).
    """

    grid: Grid
    levels: Levels
    budget: ErrorBudget
    changes: Reals
    contractions: Reals
    orders: Reals

    @property
    def energies(self) -> Reals:
        """Those of the sought levels."""
        return self.levels.energies[: len(self.budget.rounding)]

    @cached_property
    def own_errors(self) -> Reals:
        """The error of each of those, as far as this step alone can tell."""
        of_eigensolver = self.levels.errors[: len(self.energies)]
        return np.asarray(self.budget.reducible + self.budget.rounding + of_eigensolver)

    @property
    def errors_from_changes(self) -> Reals:
        """What the change of each level since the last step implies for the steps to come."""
        return np.asarray(CHANGE_SAFETY * self.changes * tail_factor(self.contractions))

    def eigenstates(self, task: TaskInWells, errors: Reals, next_level: float) -> Eigenstates:
        """Those of as many levels as there are `errors`."""
        kept = len(errors)
        return Eigenstates(
            system=task.system,
            wavefunctions=ProductWavefunctions.on(self.grid, self.levels.vectors[:kept].T),
            levels=self.energies[:kept],
            level_errors=errors,
            residuals=self.levels.residuals[:kept],
            solver_errors=LOW_LYING_FRACTION * self.levels.errors[:kept],
            count=task.states,
            next_level=next_level,
        )


def hamiltonian_on(
    task: TaskInWells, form: WeakForm, axes: list[Axis], previous: Step | None
) -> ProductHamiltonian:
    """H on these axes, if a solve on them fits the memory."""
    system = task.system
    size = system.channel_count * math.prod(axis.size for axis in axes)
    vectors = previous.levels.vectors if previous else np.zeros((block_width(task.states), 0))
    task.check_memory(memory_needed(size, len(vectors), np.iscomplexobj(vectors)), size)

    old_bases = {basis.axis: basis for basis in previous.grid.bases} if previous else {}
    grid = Grid(system, [old_bases.get(axis) or AxisBasis(axis) for axis in axes])
    wall_height = abs(task.wells.floors[0]) + WALL_HEIGHT * task.wells.frequency
    return ProductHamiltonian(with_oblique_jumps_spread(form, grid, task.wells), grid, wall_height)


def solve_step(
    task: TaskInWells,
    solver: Eigensolver,
    hamiltonian: ProductHamiltonian,
    previous: Step | None,
    goals: Callable[[Reals], Reals],
    potential_noise: float,
) -> Step:
    """Solve from the last step's functions.

    `goals` is as for the `Eigensolver`, and `potential_noise` is the rounding error of V.
    """
    grid = hamiltonian.grid
    wells = task.wells
    if previous:
        # One gives way to a random function, for a level that the last basis could not hold.
        vectors = previous.levels.vectors[:-1].reshape(-1, *previous.grid.shape)
        start = previous.grid.transferred(vectors, grid).reshape(len(vectors), -1)
        levels = solver.solve(hamiltonian, start, previous.levels.energies[:-1], 1, goals)
    else:
        guess = wells.floors[:1] + wells.frequencies[0].sum() / 2
        fresh = block_width(task.states) - 1
        levels = solver.solve(hamiltonian, first_functions(grid, wells), guess, fresh, goals)

    sought = len(goals(levels.energies))
    vectors = levels.vectors[:sought]
    budget = error_budget(hamiltonian, levels.energies[:sought], vectors)
    spikes = subgrid_errors(hamiltonian.form, grid, vectors, task.rng)
    budget = budget._replace(
        quadrature=budget.quadrature + spikes, rounding=budget.rounding + potential_noise
    )

    changes = np.full(sought, math.inf)
    if previous and len(previous.levels.energies) >= sought:
        changes = np.abs(levels.energies[:sought] - previous.levels.energies[:sought])
    contractions = _contractions(levels, budget, changes, previous)
    return Step(grid, levels, budget, changes, contractions, _orders(grid, budget, previous))


def _orders(grid: Grid, budget: ErrorBudget, previous: Step | None) -> Reals:
    """The `orders` of a step: p in error ∝ density^-p, for each axis that was only refined."""
    orders = np.full((2, len(grid.bases)), math.inf)
    if previous is None:
        return orders
    orders[0] = previous.orders[1]
    gains = (previous.budget.resolution.max(axis=1) + TINY) / (budget.resolution.max(axis=1) + TINY)
    for a, (old, new) in enumerate(zip(previous.grid.bases, grid.bases, strict=True)):
        if new.axis.density > old.axis.density and new.axis.grading == old.axis.grading:
            orders[1, a] = math.log(gains[a]) / math.log(new.axis.density / old.axis.density)
    return orders


def _contractions(
    levels: Levels, budget: ErrorBudget, changes: Reals, previous: Step | None
) -> Reals:
    """The slowest of three rates: those at which the modes, the budget and the changes fall.

    Each counts only where it stands clear of the eigensolver's own error.
    """
    sought = len(changes)
    noise = levels.errors[:sought] + budget.rounding
    # If the energy in the n-th mode falls as 1/n^s, the error falls as 1/N^(s - 1).
    powers = np.log(budget.decay + TINY) / math.log(1 - BAND_FRACTION)
    by_axis = np.where(budget.truncation > noise, LEAST_REFINEMENT ** (1 - powers), 0)
    contractions = by_axis[budget.truncation.argmax(axis=0), np.arange(sought)]
    if previous:
        shared = slice(min(sought, len(previous.energies)))
        of_budget = (budget.reducible - noise)[shared] / previous.own_errors[shared]
        of_changes = (changes - noise)[shared] / (previous.changes[shared] + noise[shared])
        contractions[shared] = np.fmax(contractions[shared], np.fmax(of_budget, of_changes))
    return np.minimum(contractions, SLOWEST_CONTRACTION)
