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
from itnumm.potential.central import value_far_away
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

    @property
    def is_complete(self) -> bool:
        """Whether no level that it has not found can be among the wanted ones."""
        return all(sector.is_complete for sector in self._sectors)

    def steps(self, resolution: float) -> Iterator[str]:
        """Search for levels that are bound by the resolution or more, and report on each step."""
        for frequency in self._frequencies(resolution):
            pending = [sector for sector in self._sectors if not sector.is_complete]
            while pending:
                for sector in pending:
                    self._refine(sector, frequency)
                    yield (
                        f"{sector.solver.size} basis functions, {sum(self.counts)} bound level(s) "
                        f"in a search down to a binding of {self._visible_binding(frequency):.0e}"
                    )
                pending = [sector for sector in pending if not self._is_settled(sector, frequency)]
                for sector in pending:
                    self.reason_to_stop = sector.solver.reason_to_stop
                    if self.reason_to_stop or self._is_fruitless(sector, frequency):
                        return
            self.least_binding = self._visible_binding(frequency) + self._threshold.error
            if self.is_complete:
                return

    def _frequencies(self, resolution: float) -> Iterator[float]:
        scale = self._sectors[0].solver.profile.energy_scale
        last = min(resolution / BINDING_PER_FREQUENCY, math.sqrt(resolution / self._stiffness))
        if self._threshold.ends_a_series:
            last *= SERIES_DEPTH
        frequency = min(FIRST_FREQUENCY * scale, math.sqrt(FIRST_STRETCH * scale / self._stiffness))
        while frequency > last:
            yield frequency
            frequency *= FREQUENCY_RATIO
        yield last

    def _is_fruitless(self, sector: _SectorSearch, frequency: float) -> bool:
        """Whether further steps are costly, and nothing hints at a further level."""
        if self._threshold.ends_a_series or math.isinf(self.least_binding):
            return False
        if self._may_have_efimov_levels(frequency):
            return False
        is_late = frequency < FREQUENCY_RATIO * self._last_fruitful_frequency
        free_level = sector.solver.sector.cluster.dimensions / 2 * frequency
        is_lowered = sector.levels.energies[-1] - self._cut < HINTING_FRACTION * free_level
        return sector.solver.is_costly and is_late and not is_lowered

    def _may_have_efimov_levels(self, frequency: float) -> bool:
        """Whether there are three bodies, of which no pair is bound by enough to show at this ω.

        The springs then raise each pair too, so that a weakly bound level gives no hint of itself.
        """
        cluster = self._sectors[0].solver.sector.cluster
        if cluster.size != 3:
            return False
        energy_all_apart = cluster.constant + value_far_away(cluster.forces.values())
        pair_binding = energy_all_apart - self._threshold.energy
        return pair_binding < self._visible_binding(frequency)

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
        if len(bound) < self._wanted:
            return self._threshold.energy
        return min(float(np.sort(bound)[self._wanted - 1]), self._threshold.energy)

    def _largest_shift(self, sector: _SectorSearch, frequency: float) -> float:
        """The most by which the springs raise the first level beyond the sector's bound ones."""
        quanta = 2 * sector.bound + sector.solver.sector.angular_momentum + 3
        return SHIFT_SAFETY * (quanta * frequency + self._stiffness * frequency**2)

    def _is_settled(self, sector: _SectorSearch, frequency: float) -> bool:
        """Whether a sector has told all that it can at this ω. This plans its next step too."""
        energies, errors, _ = sector.levels
        cut = self._cut
        is_ground_state = self._wanted == 1 and sector.solver.sector.is_nodeless
        if sector.bound > self._wanted or (is_ground_state and sector.bound):
            sector.is_complete = True
            return True
        if sector.bound == sector.count:
            sector.count = min(2 * sector.bound, self._wanted + 1)
            return False

        # The first level that is not bound tells of all those above it.
        sector.count = sector.bound + 1
        gap = energies[sector.bound] - cut
        error = errors[sector.bound]
        is_clear = gap > max(self._largest_shift(sector, frequency) + error, CLEAR_GAP * error)
        # A solver looks into every channel only once the springs have been weakened.
        has_looked = math.isfinite(self.least_binding)
        must_have_more = self._threshold.ends_a_series and cut == self._threshold.energy
        sector.is_complete = is_clear and has_looked and not must_have_more
        return is_clear or error < frequency * (1 if gap > error else 1 / CLEAR_GAP)
