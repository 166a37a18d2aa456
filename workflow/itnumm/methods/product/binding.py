"""Tell the bound levels from those that only the ends of the basis hold.

A level is bound if it lies below every threshold, and does not lean on a cut end. The first level
that is not gets ever more room. It is given up if it still is not bound with far more room than
the bound ones need.
"""

import math
from dataclasses import replace

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.error_bars.budget import ErrorBudget
from itnumm.methods.product.extent import Walls
from itnumm.methods.product.growth import extended
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.methods.product.thresholds import far_floors, leak_error, thresholds
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.potential.minima.wells import CONFINING_QUANTA
from itnumm.runtime.arrays import Mask, Reals, count_leading

# A level leans on the ends if they cost it this fraction of the energy of its own confinement.
LEANING_FRACTION = 0.3
# To count as bound, it must lie below the threshold by this fraction of the working tolerance. In a
# field it takes a whole one, since endlessly many levels crowd toward a Landau level.
LEAST_BINDING = 1e-3
# Its error bar is below this fraction of its distance from the threshold.
BINDING_FRACTION = 0.2
# The bound levels reach this many of their standard deviations.
DEVIATIONS = 4
# The next level's room grows by the first factor in each step, up to the second times that reach.
# In a field both are far less, since every state is as compact as a cyclotron orbit.
ROOM = (3.0, 60.0)
ROOM_IN_A_FIELD = (1.3, 1.5)
# Where no threshold is known, a level that has leant on the ends for this many steps is given up
# once the sought levels have so many amplitudes in all. It is given up in any case after the last
# number of steps.
LEANING_STEPS = 6
MANY_AMPLITUDES = 100_000
MOST_LEANING_STEPS = 18


class Binding:
    """What is known so far of which levels are bound.

    Attributes:
        is_settled: Whether all the wanted levels are, or the first that is not has been given up.
    """

    def __init__(self, task: TaskInWells, energy: ClassicalEnergy, first_axes: list[Axis]) -> None:
        far = far_floors(energy, task.wells)
        if far.way_down is not None:
            raise leak_error(task.system.domain.names, far.way_down)
        rises_without_end = bool((far.rises > CONFINING_QUANTA).all())
        self._is_confined = rises_without_end and not task.wells.has_open_channel
        self._task = task
        self._energy = energy
        self._most = task.states
        self._thresholds = np.full((len(first_axes), 2), math.inf)
        self._first_reaches = np.array([np.ptp(axis.ends) / 2 for axis in first_axes])
        self._ends = np.array([axis.ends for axis in first_axes])
        self._to_extend: Mask = np.zeros(self._ends.shape, dtype=bool)
        self._without_room: list[Axis] = []
        self._bound = 0
        self._leaning_steps: dict[int, int] = {}
        self.is_settled = False

    def find_thresholds(self, hamiltonian: ProductHamiltonian) -> None:
        """Call this for each new basis, before anything else."""
        self._thresholds = thresholds(self._task, self._energy, self._task.wells, hamiltonian)
        self._ends = np.array([basis.axis.ends for basis in hamiltonian.grid.bases])

    @property
    def _least_binding(self) -> float:
        return self._task.working_tolerance * (1 if self._energy.has_field else LEAST_BINDING)

    def _count_below_threshold(self, energies: Reals) -> int:
        return int((energies < self._thresholds.min() - self._least_binding).sum())

    def count_sought(self, energies: Reals) -> int:
        """How many levels to solve for: those below the threshold, and one that may yet be."""
        return max(1, min(self._most, self._count_below_threshold(energies) + 1))

    def goals(self, energies: Reals, goal: float) -> Reals:
        """The error that each level may have. Above the threshold, it need only be known to be."""
        distances = np.abs(energies - self._thresholds.min()) + self._least_binding
        goals = BINDING_FRACTION * distances
        below = self._count_below_threshold(energies)
        goals[:below] = np.minimum(goals[:below], goal)
        return goals

    def count_bound(self, energies: Reals, budget: ErrorBudget, size: int) -> int:
        """How many of the budget's levels are bound. It also decides what becomes of the next."""
        sought = len(budget.rounding)
        below = min(self._count_below_threshold(energies), sought)
        leans = (budget.domain.sum(axis=1) > LEANING_FRACTION * budget.confinement).any(axis=0)
        bound = min(below, count_leading(~leans))
        self._to_extend[:] = False
        if bound > self._bound:  # The room has served.
            self._without_room = []
        self._bound = bound
        if bound < min(self._most, sought):
            if bound < below:
                gives_up = self._has_leant_too_long(bound, size * sought)
            else:
                gives_up = not self._finds_more_room(energies[bound], budget, bound)
            if gives_up:
                self._most = bound
        self.is_settled = bound >= self._most
        return bound

    def _has_leant_too_long(self, level: int, amplitudes: int) -> bool:
        if self._is_confined or math.isfinite(self._thresholds.min()):
            return False
        steps = self._leaning_steps[level] = self._leaning_steps.get(level, 0) + 1
        return steps > (LEANING_STEPS if amplitudes > MANY_AMPLITUDES else MOST_LEANING_STEPS)

    def _finds_more_room(self, energy: float, budget: ErrorBudget, level: int) -> bool:
        """Choose the ends to extend. A level that is poorly resolved counts as having room."""
        reaches = np.maximum(
            self._first_reaches, DEVIATIONS * budget.spreads[:, :level].max(axis=1, initial=0)
        )
        _, most_room = ROOM_IN_A_FIELD if self._energy.has_field else ROOM
        distances = np.abs(self._ends - self._task.wells.points[0][:, None])
        is_open = self._thresholds - self._least_binding <= energy
        self._to_extend = is_open & (distances < most_room * reaches[:, None])
        error = self.without_open_ends(budget, np.full(level + 1, energy)).reducible[level]
        height = energy - self._thresholds.min() + self._least_binding
        return bool(self._to_extend.any() or error > height + self._least_binding)

    def without_open_ends(self, budget: ErrorBudget, energies: Reals) -> ErrorBudget:
        """The budget without what the ends cost a level that can leave by them."""
        energies = np.resize(energies, len(budget.rounding))
        can_leave = self._thresholds[..., None] - self._least_binding <= energies
        return budget._replace(domain=np.where(can_leave, 0, budget.domain))

    def with_room_for_next_level(self, axes: list[Axis], walls: list[Walls]) -> list[Axis]:
        """The axes, extended along each way out while the next level is in doubt.

        Once it has been given up, they are as they were before it came into doubt.
        """
        if not self._to_extend.any():
            if self.is_settled and self._without_room:
                axes, self._without_room = self._without_room, []
            return axes
        self._without_room = self._without_room or axes
        factor, _ = ROOM_IN_A_FIELD if self._energy.has_field else ROOM
        centre = self._task.wells.points[0][:, None]
        wider = centre + factor * (self._ends - centre)
        result = []
        for a, axis in enumerate(axes):
            if self._to_extend[a].any():
                low, high = np.where(self._to_extend[a], wider[a], axis.ends).tolist()
                if not (axis.scale or self._energy.has_field):
                    axis = replace(axis, centre=float(np.mean(axis.ends)), scale=axis.width / 2)
                axis = extended(axis, walls[a], min(low, axis.ends[0]), max(high, axis.ends[1]))
            result.append(axis)
        return result

    def next_level(self, energies: Reals, kept: int) -> float:
        """Roughly, the lowest level that is left out."""
        return float(min(energies[kept], self._thresholds.min()))

    def about_next_level(self) -> str:
        """A sentence on the first level that is not bound."""
        threshold = self._thresholds.min()
        if not self.is_settled:
            return "More may be, since the solve had to end before it could tell."
        if self._energy.has_field and math.isfinite(threshold):
            return (
                f"The next ones cannot be told from the Landau level at {threshold:.6g}, which is "
                "infinitely degenerate."
            )
        return Estimate.about_next_level

    def why_none_is_bound(self) -> str:
        """The message if not even the lowest level is."""
        if not self.is_settled:
            return "no bound level was found on the largest basis that the method takes."
        if self._energy.has_field and math.isfinite(self._thresholds.min()):
            return (
                f"no level can be told from the Landau level at {self._thresholds.min():.6g}, "
                "which is infinitely degenerate. Tighten the tolerance, or deepen the well."
            )
        return "no bound level was found: the lowest is free, or is bound too weakly to find."
