"""The levels below an energy on one layout of the elements, which are first made smooth."""

from dataclasses import dataclass
from functools import cached_property, partial

from itnumm.methods.fedvr import thresholds
from itnumm.methods.fedvr.cost import memory_needed
from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.methods.fedvr.eigensolver.inverse_iteration import Levels, levels_below
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.error_budget import ErrorBudget, joined_budgets
from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.scheme import Scheme
from itnumm.methods.fedvr.splitting import split_until_smooth
from itnumm.methods.in_wells import TaskInWells
from itnumm.runtime.arrays import HUGE, Reals

# Weyl's count is rough, so the elements are laid out for this many more levels, and for this
# fraction more. Where that was too few, the count grows by the factor.
SPARE_QUANTA = 0.8
SPARE_FRACTION = 0.005
QUANTA_GROWTH = 1.4
# Before any level is known, V's misfit may shift the phase of a wave across an element by this.
PHASE_ERROR = 1e-4
# This stricter limit holds where the misfit decides whether one more level is bound at a
# threshold, or decides the digits of ψ itself on a table whose knots are too many to be edges.
STRICT_PHASE_ERROR = 1e-8


@dataclass(frozen=True)
class Solution:
    """The levels below the energy `ceiling`, in `slices` of the spectrum, on one layout."""

    scheme: Scheme
    layout: Layout
    hamiltonian: ShiftedHamiltonian
    slices: list[Levels]
    ceiling: float

    @property
    def count(self) -> int:
        return sum(len(levels.energies) for levels in self.slices)

    @cached_property
    def budget(self) -> ErrorBudget:
        budget_of = partial(self.scheme.budget, self.layout, self.hamiltonian)
        return joined_budgets([budget_of(levels) for levels in self.slices])


def first_solution(task: TaskInWells, scheme: Scheme) -> Solution:
    """A solution with all the levels that are wanted and exist, or are held behind a barrier."""
    profile = scheme.coefficients.profile
    limit = thresholds.highest_bound_energy(profile)
    takes_resonances = False
    # It stops short of the threshold if that may do, since the tails there are endless.
    halfway_to_threshold = (task.states - 1 / 2 + profile.weyl.count(min(limit, HUGE))) / 2
    with_spares = (1 + SPARE_FRACTION) * task.states + SPARE_QUANTA
    quanta = min(with_spares, max(halfway_to_threshold, task.states - 1 / 4))
    while True:
        energy = min(profile.weyl.energy(quanta), limit)
        count = 0
        if energy > profile.floors[0]:
            is_delicate = energy == limit or profile.knots.size
            phase_error = STRICT_PHASE_ERROR if is_delicate else PHASE_ERROR
            solution = solve_on_new_elements(task, scheme, energy, phase_error)
            count = solution.count
        if count >= task.states:
            break
        if energy < limit:
            quanta = QUANTA_GROWTH * quanta + 1
            continue
        if not takes_resonances:
            resonance_limit = thresholds.highest_resonance_energy(profile, count)
            if resonance_limit > limit:
                takes_resonances = True
                limit = resonance_limit
                continue
        if not count:
            raise thresholds.nothing_bound_error(profile)
        break
    return solution


def solve_on_new_elements(
    task: TaskInWells, scheme: Scheme, ceiling: float, phase_error: float
) -> Solution:
    layout, sampled = smooth_elements(task, scheme, scheme.first_layout(ceiling), phase_error)
    return solve(task, scheme, layout, sampled, ceiling)


def smooth_elements(
    task: TaskInWells, scheme: Scheme, layout: Layout, phase_error: float
) -> tuple[Layout, object]:
    return split_until_smooth(scheme, layout, phase_error, partial(sample, task, scheme))


def sample(task: TaskInWells, scheme: Scheme, layout: Layout) -> object:
    size = DEGREE * len(layout.elements) * task.system.channel_count
    task.check_memory(memory_needed(task.system, size, 0), size)
    return scheme.sample(layout)


def solve(
    task: TaskInWells,
    scheme: Scheme,
    layout: Layout,
    sampled: object,
    ceiling: float,
    guesses: Reals | None = None,
) -> Solution:
    hamiltonian = scheme.condensed(layout, sampled)

    def check_memory(count: int) -> None:
        columns = count * (2 if hamiltonian.dtype.kind == "c" else 1)
        task.check_memory(memory_needed(task.system, hamiltonian.size, columns), hamiltonian.size)

    floor = task.wells.floors[0]
    slices = levels_below(hamiltonian, floor, ceiling, task.states, task.rng, check_memory, guesses)
    return Solution(scheme, layout, hamiltonian, slices, ceiling)
