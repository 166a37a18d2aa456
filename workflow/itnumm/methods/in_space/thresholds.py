"""The lowest energy at which a sector breaks up, from solving its fragments.

Every channel is first solved roughly. Only those that may be the lowest are solved again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from itnumm.convergence.sector_solver import SectorSolver
from itnumm.convergence.task import Task
from itnumm.methods.in_space.channels import Channel, crossing_pairs, open_channels, splits
from itnumm.methods.in_space.lowest_levels import LowestLevels
from itnumm.methods.in_space.radial import radial_levels
from itnumm.methods.in_space.search import BoundLevelSearch
from itnumm.methods.in_space.suitability import (
    beyond_gaussians,
    beyond_perimetric,
    suits_perimetric,
)
from itnumm.model.cluster import Cluster, Sector
from itnumm.potential.central import ClusterProfile
from itnumm.states.eigenstates import Threshold

# The first accuracy is this fraction of the wells' energy scale, and each is this fraction of the
# last.
FIRST_ACCURACY = 0.02
ACCURACY_RATIO = 0.1
# Two bodies cost so little that they are solved at once to this fraction of that scale.
RADIAL_ACCURACY = 1e-11
# No search for bound levels goes below this fraction of it.
FINEST_RESOLUTION = 1e-6


class _Bottom(NamedTuple):
    """The bottom of a fragment's spectrum, which was solved with an `accuracy` in mind."""

    energy: float
    error: float
    accuracy: float = 0.0
    is_bound: bool = True


def cannot_bind(cluster: Cluster, profile: ClusterProfile) -> bool:
    """Whether some part of it feels no attraction to the rest."""
    return any(
        not any(profile.forces[pair].is_attractive for pair in crossing_pairs(cluster, leaving))
        for _, leaving in splits(cluster)
    )


class Fragments:
    """Solves the fragments of one cluster, and remembers them."""

    def __init__(self, task: Task, scale: float) -> None:
        self._task = task
        self._scale = scale
        self._known: dict[object, _Bottom] = {}

    def threshold(self, sectors: Sequence[Sector], accuracy: float) -> Threshold:
        """The lowest of any of these sectors."""
        channels = [channel for sector in sectors for channel in open_channels(sector)]
        present = max(accuracy, FIRST_ACCURACY * self._scale)
        while channels:
            found = [self._energy_of(channel, present) for channel in channels]
            lowest = min(found)
            rivals = [
                (channel, each)
                for channel, each in zip(channels, found, strict=True)
                if each.energy - each.error <= lowest.energy + lowest.error
            ]
            floor = min(each.energy - each.error for _, each in rivals)
            if present == accuracy or lowest.energy - floor <= accuracy:
                return lowest._replace(error=max(lowest.error, lowest.energy - floor))
            channels = [channel for channel, _ in rivals]
            present = max(accuracy, ACCURACY_RATIO * present) if len(rivals) > 1 else accuracy
        return Threshold(math.inf)

    def _energy_of(self, channel: Channel, accuracy: float) -> Threshold:
        first, second = (self._bottom(each, accuracy / 2) for each in channel.fragments)
        energy = first.energy + second.energy + channel.between
        error = float(first.error + second.error)
        if first.is_bound and second.is_bound:
            return Threshold(float(energy), error, channel.description, channel.attracts_far_out)
        return Threshold(float(energy), error, "three or more fragments")

    def _bottom(self, sector: Sector, accuracy: float) -> _Bottom:
        key = sector.cluster.names, sector.identical, sector.angular_momentum, sector.is_axial
        if key not in self._known or self._known[key].accuracy > accuracy:
            self._known[key] = self._solved(sector, accuracy)
        return self._known[key]

    def _solved(self, sector: Sector, accuracy: float) -> _Bottom:
        cluster = sector.cluster
        if cluster.size == 1:
            return _Bottom(0.0, 0.0)
        if not sector.has_states:
            return _Bottom(math.inf, 0.0)
        profile = ClusterProfile(cluster)
        threshold = self.threshold([sector], accuracy / 2)
        needed = accuracy if threshold.error > RADIAL_ACCURACY * self._scale else 0.0
        continuum = _Bottom(threshold.energy, threshold.error, needed, is_bound=False)
        if cannot_bind(cluster, profile):
            return continuum
        if cluster.size > 2:
            return self._by_search(_best_solver(sector, profile, self._task), threshold, accuracy)
        found = radial_levels(sector, 1, RADIAL_ACCURACY * profile.energy_scale, self._task)
        if not found.energies.size or found.energies[0] >= threshold.energy:
            return continuum
        return _Bottom(float(found.energies[0]), float(found.errors[0]))

    def _by_search(self, solver: SectorSolver, threshold: Threshold, accuracy: float) -> _Bottom:
        names = " + ".join(solver.sector.cluster.names)
        available = math.inf
        if math.isfinite(threshold.energy):
            search = BoundLevelSearch([solver], 1, threshold)
            for report in search.steps(max(accuracy / 2, FINEST_RESOLUTION * self._scale)):
                self._task.progress(f"the fragment {names}: {report}")
            (available,) = search.counts
            if not available:
                return _Bottom(threshold.energy, search.least_binding, accuracy, is_bound=False)
        levels = LowestLevels([solver], [available], 1, accuracy, threshold.energy)
        while not levels.is_finished and (levels.may_lack_levels or not levels.reason_to_stop):
            levels.step()
            self._task.progress(f"the fragment {names}: {levels.size} basis functions")
        return _Bottom(float(levels.energies[0]), float(levels.errors[0]), accuracy)


def _best_solver(sector: Sector, profile: ClusterProfile, task: Task) -> SectorSolver:
    if not beyond_perimetric(sector, profile) and (
        suits_perimetric(sector, profile) or beyond_gaussians(sector, profile)
    ):
        from itnumm.methods.perimetric.solver import PerimetricSolver

        return PerimetricSolver(sector, profile, task)
    from itnumm.methods.gaussians.solver import GaussianSolver

    return GaussianSolver(sector, profile, task)
