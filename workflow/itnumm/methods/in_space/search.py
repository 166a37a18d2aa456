"""Count the levels that lie below the threshold, without missing one that is weakly bound.

A basis that is fitted to a free level spreads without end, and then has no means to find a bound
one. So the bodies are held together by weak springs, which make every level discrete and raise
each. A level that is below the threshold even so is bound. The springs are weakened step by step. A
level that is bound by B appears once their frequency ω is about B.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from itnumm.convergence.sector_solver import NO_LEVELS, Levels, SectorSolver
from itnumm.states.eigenstates import Threshold

# The first ω is this fraction of the wells' energy scale, and each is this fraction of the last.
FIRST_FREQUENCY = 0.03
FREQUENCY_RATIO = 1 / 4
# At first, the springs' energy at a distance of `RADII_APART` is at most this fraction of that
# scale.
FIRST_STRETCH = 0.3
# A level that is bound by this many times ω has appeared, with a margin.
BINDING_PER_FREQUENCY = 2
# Below the limit of an endless series, the search goes on to this fraction of its resolution.
SERIES_DEPTH = 1e-4
# The springs raise the k-th level of angular momentum L by about (2k + L + 3/2) ω at most. This is
# the factor of safety on that.
SHIFT_SAFETY = 2
# Heavy bodies are further apart than their zero-point motion alone would put them. The springs'
# energy with each pair at this many times the widest well's radius is allowed for too.
RADII_APART = 3
# Two free fragments have their lowest level at dω/2. One that is bound too weakly to appear yet
# pulls that down to below this fraction.
HINTING_FRACTION = 0.7
# A level counts as surely above another if the gap is this many times its error bar.
CLEAR_GAP = 4


@dataclass
class _SectorSearch:
    """The progress in one sector.

    Attributes:
        solver: The sector's.
        count: The number of levels that it follows.
        levels: Their last estimates.
        bound: How many of those are surely bound.
        is_complete: Whether no further level of it can be among the wanted ones.
    """

    solver: SectorSolver
    count: int = 1
    levels: Levels = NO_LEVELS
    bound: int = 0
    is_complete: bool = False


class BoundLevelSearch:
    """The search in several sectors for their lowest `wanted` levels in all.

    Attributes:
        least_binding: Any level that is bound by more than this has been found, or is not wanted.
        reason_to_stop: Why the search ended before it reached its resolution, if it did.
    """

    def __init__(self, solvers: Sequence[SectorSolver], wanted: int, threshold: Threshold) -> None:
        self._sectors = [_SectorSearch(solver) for solver in solvers]
        self._wanted = wanted
        self._threshold = threshold
        cluster = solvers[0].sector.cluster
        distance = RADII_APART * solvers[0].profile.radii[1]
        self._stiffness = sum(cluster.confining_springs(1.0).values()) * distance**2
        self._last_fruitful_frequency = math.inf
        self.least_binding = math.inf
        self.reason_to_stop = ""

    @property
    def counts(self) -> list[int]:
        """The number of levels in each sector that are known to be bound."""
        return [sector.bound for sector in self._sectors]

    def steps(self, resolution: float) -> Iterator[str]:
        """Search for levels that are bound by the resolution or more, and report on each step."""
        last_frequency = resolution / BINDING_PER_FREQUENCY
        scale = self._sectors[0].solver.profile.energy_scale
        last_frequency = min(last_frequency, math.sqrt(resolution / self._stiffness))
        if self._threshold.ends_a_series:
            last_frequency *= SERIES_DEPTH
        frequency = max(
            min(FIRST_FREQUENCY * scale, math.sqrt(FIRST_STRETCH * scale / self._stiffness)),
            last_frequency,
        )
        while True:
            pending = [sector for sector in self._sectors if not sector.is_complete]
            while pending:
                for sector in pending:
                    self._refine(sector, frequency)
                    yield (
                        f"{sector.solver.size} basis functions, {sum(self.counts)} bound level(s) "
                        f"in a search down to a binding of {self._visible_binding(frequency):.0e}"
                    )
                pending = [sector for sector in pending if not self._is_settled(sector, frequency)]
                solvers = [sector.solver for sector in pending]
                reasons = (solver.reason_to_stop for solver in solvers if solver.reason_to_stop)
                self.reason_to_stop = next(reasons, "")
                if self.reason_to_stop or (
                    any(self._is_fruitless(sector, frequency) for sector in pending)
                ):
                    return
            self.least_binding = self._visible_binding(frequency) + self._threshold.error
            if frequency <= last_frequency or all(each.is_complete for each in self._sectors):
                return
            frequency = max(FREQUENCY_RATIO * frequency, last_frequency)

    def _is_fruitless(self, sector: _SectorSearch, frequency: float) -> bool:
        """Whether further steps are costly, and nothing hints at a further level."""
        if self._threshold.ends_a_series or math.isinf(self.least_binding):
            return False
        is_late = frequency < FREQUENCY_RATIO * self._last_fruitful_frequency
        free_level = sector.solver.sector.cluster.dimensions / 2 * frequency
        is_lowered = sector.levels.energies[-1] - self._cut < HINTING_FRACTION * free_level
        return sector.solver.is_costly and is_late and not is_lowered

    def _visible_binding(self, frequency: float) -> float:
        """The least binding with which a level shows at this ω."""
        return max(BINDING_PER_FREQUENCY * frequency, self._stiffness * frequency**2)

    def _refine(self, sector: _SectorSearch, frequency: float) -> None:
        sector.levels = sector.solver.refine(sector.count, frequency, frequency)
        is_bound = sector.levels.ceilings < self._threshold.energy - self._threshold.error
        bound = int(np.flatnonzero(is_bound).max(initial=-1)) + 1
        if bound > sector.bound:
            sector.bound = bound
            self._last_fruitful_frequency = frequency

    @property
    def _cut(self) -> float:
        """The energy above which no level is wanted."""
        bound = np.concatenate([each.levels.ceilings[: each.bound] for each in self._sectors])
        highest_wanted = (
            np.sort(bound)[self._wanted - 1] if len(bound) >= self._wanted else math.inf
        )
        return min(float(highest_wanted), self._threshold.energy)

    def _is_settled(self, sector: _SectorSearch, frequency: float) -> bool:
        """Whether a sector has told all that it can at this ω. This plans its next step too."""
        energies, errors, _ = sector.levels
        cut = self._cut
        if sector.bound == sector.count:
            is_ground_state = self._wanted == 1 and sector.solver.sector.is_nodeless
            sector.is_complete = (
                is_ground_state or sector.bound > self._wanted or energies[-1] > cut
            )
            if not sector.is_complete:
                sector.count = min(2 * sector.bound, self._wanted + 1)
            return sector.is_complete

        # The first level that is not bound tells of all those above it.
        sector.count = sector.bound + 1
        gap = energies[sector.bound] - cut
        error = errors[sector.bound]
        quanta = 2 * sector.bound + sector.solver.sector.angular_momentum + 3
        shift = SHIFT_SAFETY * (quanta * frequency + self._stiffness * frequency**2)
        # A solver looks into every channel only as the springs weaken.
        may_end = math.isfinite(self.least_binding) and not (
            self._threshold.ends_a_series and cut == self._threshold.energy
        )
        is_clear = gap > max(shift + error, CLEAR_GAP * error)
        sector.is_complete = is_clear and may_end
        return is_clear or error < frequency * (1 if gap > error else 1 / CLEAR_GAP)
