"""The sequence of ever larger bases of Gaussians, and the error bars that it gives.

The levels are upper bounds, and fall as the basis grows. A level's error bar is its fall over the
last doubling of the basis. It is widened if that fall is not well below the one before, or if the
terms of its state cancel.
"""

import math

import numpy as np

from itnumm.convergence.refinement import KEPT_ESTIMATES
from itnumm.convergence.sector_solver import Levels, SectorSolver, is_down_to_rounding
from itnumm.convergence.task import Task
from itnumm.methods.gaussians.basis import Basis
from itnumm.methods.gaussians.growing_basis import GrowingBasis
from itnumm.methods.gaussians.states import GaussianStates
from itnumm.model.cluster import Sector
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.threads import own_threads
from itnumm.states.in_space.sector_states import SectorStates

# The basis doubles in this many steps.
STEPS_PER_DOUBLING = 3
# The first basis has this many functions for each level, and so many more.
FIRST_SIZE_PER_LEVEL = 3
FIRST_SPARE_SIZE = 3
# After it has grown, the basis is moved by so many runs of so many steps.
RUNS = 2
STEPS_PER_RUN = 20
# The falls still to come are summed as a geometric series, and multiplied by this.
TAIL_SAFETY = 2
# That series is never taken to shrink more slowly than by this factor in a doubling.
SLOWEST_CONTRACTION = 0.9
# The optimiser may stall for a while. So the last fall counts as at least this fraction of the one
# before it.
FASTEST_CONTRACTION = 1 / 8
# A state that lies on a shell, as heavy particles or a ring make it, or that has a jump to follow,
# is a small difference of large terms. The optimiser then stalls, and the first falls promise too
# much. So where the squares of a state's terms add up to more than this, its fall is multiplied by
# at least that. In H₂ and on a narrow ring, the error was up to 6 times the fall.
HEAVY_CANCELLATION = 100
CANCELLATION_SAFETY = 12
# Until a level has been followed for two doublings, its fall over one is multiplied by this.
EARLY_SAFETY = 8
# Under confinement, the fall in the last step is multiplied by this. It is about as large as all
# the falls to come.
ROUGH_SAFETY = 4
# A basis that is cut back must keep this fraction of each level's binding energy.
KEPT_BINDING = 0.7
# The steps end at this many functions, or once this many elements between two images have been
# computed, times the number of bodies. Either is reached after some minutes on two cores.
MOST_FUNCTIONS = 1200
MOST_WORK = 3e10
# From this much work on, a search for levels that may not exist is not worth its time.
COSTLY_WORK = MOST_WORK / 5
# So many matrices of the size of H are in memory.
MATRICES_IN_MEMORY = 16


class GaussianSolver(SectorSolver):
    """Each step adds a quarter to the basis, and then moves all of its functions."""

    may_skip_levels = True

    def __init__(self, sector: Sector, profile: ClusterProfile, task: Task) -> None:
        super().__init__(sector, profile, task)
        self._growing = GrowingBasis(sector, profile, task.rng)
        self._confinement = 0.0
        self._history: list[Reals] = []
        self._bases: list[tuple[Basis, Reals]] = []  # with the coefficients, for the same steps

    def refine(self, count: int, accuracy: float, confinement: float = 0.0) -> Levels:
        growing = self._growing
        with own_threads():
            if confinement != self._confinement:
                self._weaken_springs(count, confinement)
            size = self._next_size() if self._history else len(growing.basis)
            growing.grow(max(size, _first_size(count)), count)
            for _ in range(RUNS):
                growing.optimise(STEPS_PER_RUN)
        self.size = len(growing.basis)
        self.is_costly = growing.elements.work * self.sector.cluster.size > COSTLY_WORK

        energies, coefficients, _ = growing.solution
        self._history.append(energies)
        self._bases.append((growing.basis, coefficients))
        rounding = 2 * growing.margins @ coefficients**2
        of_tables = growing.elements.averages.relative_error * growing.potential_size
        errors = self._remaining_falls(rounding) + rounding + of_tables
        self.reason_to_stop = self._reason_to_stop(errors, rounding + of_tables, accuracy)
        energies = energies + self.sector.cluster.constant
        return Levels(energies, errors, energies + of_tables)

    def _weaken_springs(self, count: int, frequency: float) -> None:
        growing = self._growing
        # The step after this one then comes back to the present size.
        smaller = round(len(growing.basis) / 2 ** (1 / STEPS_PER_DOUBLING))
        self._confine(frequency)
        if smaller > 1:
            growing.add_separated_fragments(frequency, count)
            growing.prune(growing.solution.energies + frequency, max(smaller, _first_size(count)))

    def _confine(self, frequency: float) -> None:
        self._growing.confine(frequency)
        self._confinement = frequency
        self._history = []
        self._bases = []

    def _next_size(self) -> int:
        return math.ceil(len(self._growing.basis) * 2 ** (1 / STEPS_PER_DOUBLING))

    def _remaining_falls(self, noise: Reals) -> Reals:
        """For each level, an estimate of how much further it would fall."""
        now = self._history[-1]
        if self._confinement:
            return np.nan_to_num(ROUGH_SAFETY * np.abs(self._earlier(1) - now), nan=np.inf)
        last = np.abs(self._earlier(STEPS_PER_DOUBLING) - now)
        before = np.abs(self._earlier(2 * STEPS_PER_DOUBLING) - self._earlier(STEPS_PER_DOUBLING))
        contraction = np.minimum((last - noise).clip(0) / (before + noise), SLOWEST_CONTRACTION)
        least = np.where(self._growing.cancellations > HEAVY_CANCELLATION, CANCELLATION_SAFETY, 1)
        tail = np.maximum(least, TAIL_SAFETY * contraction / (1 - contraction))
        falls = tail * np.maximum(last, FASTEST_CONTRACTION * before)
        return np.nan_to_num(
            np.where(np.isnan(before), np.maximum(least, EARLY_SAFETY) * last, falls), nan=np.inf
        )

    def _earlier(self, steps: int) -> Reals:
        """The present levels as they were so many steps ago, or NaN if they were not followed."""
        levels = np.full(len(self._history[-1]), np.nan)
        if steps < len(self._history):
            then = self._history[-1 - steps][: len(levels)]
            levels[: len(then)] = then
        return levels

    def _reason_to_stop(self, errors: Reals, floors: Reals, accuracy: float) -> str:
        size = self._next_size()
        if not self.task.fits_in_memory(MATRICES_IN_MEMORY * FLOAT_BYTES * size**2):
            return self.task.out_of_memory
        work = self._growing.elements.work * self.sector.cluster.size
        if size > MOST_FUNCTIONS or work > MOST_WORK:
            return (
                f"That is the best with {self.size} Gaussians, and more would take very long. "
                "Fewer states would be more accurate."
            )
        if is_down_to_rounding(errors, floors, accuracy):
            return "That is the best that double precision allows with Gaussians."
        return ""

    def release(self, count: int, threshold: float) -> None:
        self._confine(0.0)
        threshold -= self.sector.cluster.constant
        bindings = threshold - self._growing.solution.energies[:count]
        self._growing.prune(threshold - KEPT_BINDING * bindings, _first_size(count))
        self.reason_to_stop = ""

    def level_after(self, count: int) -> float:
        return self._growing.level(count) + self.sector.cluster.constant

    def states(self, count: int) -> list[SectorStates]:
        """The earlier steps have a half and a quarter of the functions. Nearer ones share more."""
        return [
            GaussianStates.of(self.sector, basis, coefficients[:, :count])
            for basis, coefficients in self._bases[::-STEPS_PER_DOUBLING][:KEPT_ESTIMATES]
            if coefficients.shape[1] >= count
        ]


def _first_size(count: int) -> int:
    return FIRST_SIZE_PER_LEVEL * count + FIRST_SPARE_SIZE
