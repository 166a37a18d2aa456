"""The sequence of ever finer perimetric meshes, and the error bars that it gives."""

import math
from dataclasses import replace

import numpy as np

from itnumm.convergence.geometric_tail import aged_steps, observed_contractions, tail_factor
from itnumm.convergence.refinement import KEPT_ESTIMATES
from itnumm.convergence.sector_solver import Levels, SectorSolver, is_down_to_rounding
from itnumm.convergence.task import Task
from itnumm.methods.perimetric.adaptation import Fit, best_fit, truncation_errors
from itnumm.methods.perimetric.axis import Axis
from itnumm.methods.perimetric.hamiltonian import MeshHamiltonian, MeshLevels
from itnumm.methods.perimetric.mesh import Mesh, interpolated, power_at_zero
from itnumm.methods.perimetric.states import PerimetricStates
from itnumm.model.cluster import Sector
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import NOISE, Reals
from itnumm.states.eigenstates import LOW_LYING_FRACTION
from itnumm.states.in_space.sector_states import SectorStates

# The first axes have this size and stretch, and reach this many times the greatest radius of a
# well.
FIRST_SIZE = 10
FIRST_STRETCH = 1.5
FIRST_EXTENT = 12
# With a hard core, smaller axes than this give levels that mean nothing.
FIRST_SIZE_WITH_CORE = 17
# A mesh is made again, at most so often, while the states ask for an extent that differs by more
# than this factor.
MOST_ADAPTATIONS = 5
SETTLED_FACTOR = 1.5
# The axis with the largest error grows by this fraction. Another grows less, and by one node only
# if its error is this many decades smaller.
GROWTH = 0.2
DECADES_TO_REST = 3
# From this many unknowns on a step takes seconds, and the growth is only this.
COSTLY_UNKNOWNS = 3000
COSTLY_GROWTH = 0.12
# An axis grows in extent while its end costs a level more than this fraction of its other errors.
END_FRACTION = 0.1
# After a confinement, the axes go back to this fraction of their size.
RELEASED_FRACTION = 0.55
# The shift lies this fraction of the wells' energy scale below the lowest level.
SHIFT_FRACTION = 0.05
# Under confinement it lies at most this many times ω below. The free levels are about ω apart, and
# the iteration tells them apart slowly from a shift that is much further off.
SHIFT_FREQUENCIES = 30
# The iteration may leave this fraction of the wanted accuracy in a level.
ITERATION_FRACTION = 0.01
# The changes still to come are summed as a geometric series, whose contraction is held between
# these, and multiplied by this factor. The levels may oscillate, so that one change is small by
# chance.
CONTRACTIONS = (0.1, 0.8)
TAIL_SAFETY = 2
# The levels are rounded to this fraction of their size.
LEVEL_ROUNDING = 20 * NOISE
# A step with this many unknowns takes about half a minute on two cores.
MOST_UNKNOWNS = 17_000
# From this size on, a search for levels that may not exist is not worth its time.
LARGE_UNKNOWNS = 6000
# Each entry of the matrix takes this many bytes, and each node this many for the sparse factors.
BYTES_PER_ENTRY = 4
BYTES_PER_NODE = 16_000


class PerimetricSolver(SectorSolver):
    """Each step fits the axes to the states, and adds nodes where those gain most."""

    may_skip_levels = False
    _mesh: Mesh
    _found: MeshLevels | None = None

    def __init__(self, sector: Sector, profile: ClusterProfile, task: Task) -> None:
        super().__init__(sector, profile, task)
        extent = FIRST_EXTENT * profile.radii[1]
        has_core = any(force.core_radius for force in profile.distinct)
        self._least_size = FIRST_SIZE_WITH_CORE if has_core else FIRST_SIZE
        self._next = [Axis(self._least_size, extent, FIRST_STRETCH, power_at_zero(sector))] * 3
        self._confinement = math.nan
        self._history: list[Reals] = []
        self._latest_states: list[tuple[Mesh, Reals]] = []
        # Identical bodies have the axis of the first of them.
        self._leaders = list(range(3))
        for group in sector.identical:
            for body in group.bodies:
                self._leaders[body] = group.bodies[0]

    def refine(self, count: int, accuracy: float, confinement: float = 0.0) -> Levels:
        axes = self._next
        if confinement != self._confinement:
            self._history = []
            if self._found and confinement:  # The step after this one comes back to this size.
                axes = self._shrunk(count, 1 / (1 + self._growth))
        self._confinement = confinement
        found, fits = self._solve_and_fit(axes, count, accuracy)

        energies = found.energies[:count]
        self._history.append(found.energies)
        kept = min(len(self._history), KEPT_ESTIMATES)
        self._latest_states = [(self._mesh, found.values), *self._latest_states][:kept]
        rounding = LEVEL_ROUNDING * (abs(energies[0]) + self.profile.energy_scale)
        noise = found.errors[:count] + rounding
        of_ends = [truncation_errors(self._mesh, found.values[..., :count], a) for a in range(3)]
        changes = self._remaining_changes(noise)
        errors = changes + sum(of_ends) + noise
        tolerated = END_FRACTION * np.maximum(changes, accuracy)
        self._next = self._grown(fits, [bool((each > tolerated).any()) for each in of_ends])
        self.is_costly = self.size > LARGE_UNKNOWNS
        self.reason_to_stop = self._reason_to_stop(errors, noise, accuracy)
        energies = energies + self.sector.cluster.constant
        return Levels(energies, errors, energies + errors)

    def _solve_and_fit(
        self, axes: list[Axis], count: int, accuracy: float
    ) -> tuple[MeshLevels, list[Fit]]:
        """The first mesh of a sequence is made again until its axes suit its states."""
        for _ in range(MOST_ADAPTATIONS):
            found = self._solve(axes, count, accuracy)
            fits = self._fits(count)
            fitted = [fit.with_size(axis.size) for fit, axis in zip(fits, axes, strict=True)]
            factors = [new.extent / old.extent for new, old in zip(fitted, axes, strict=True)]
            if self._history or np.abs(np.log(factors)).max() < math.log(SETTLED_FACTOR):
                break
            axes = fitted
        return found, fits

    def _solve(self, axes: list[Axis], count: int, accuracy: float) -> MeshLevels:
        mesh = Mesh(self.sector, axes)
        hamiltonian = MeshHamiltonian(mesh, self.profile, self._confinement)
        self.size = hamiltonian.size
        self.task.check_memory(_memory(self.size, mesh.weights.size), self.size)
        start = self._found
        margin = SHIFT_FRACTION * self.profile.energy_scale
        if self._confinement:
            margin = min(margin, SHIFT_FREQUENCIES * self._confinement)
        if start:
            values = interpolated(self._mesh.axes, start.values, mesh.triangles.axes)
            start = start._replace(values=values)
        self._found = hamiltonian.lowest_levels(count, ITERATION_FRACTION * accuracy, margin, start)
        self._mesh = mesh
        return self._found

    def _fits(self, count: int) -> list[Fit]:
        assert self._found
        values = self._found.values[..., :count]
        fits = {
            body: best_fit(self._mesh, values, body, self.profile) for body in set(self._leaders)
        }
        return [fits[leader] for leader in self._leaders]

    def _grown(self, fits: list[Fit], are_too_short: list[bool]) -> list[Axis]:
        worst = max(fit.error for fit in fits)
        axes = []
        for fit, axis, leader in zip(fits, self._mesh.axes, self._leaders, strict=True):
            share = 1 + math.log10(fit.error / worst) / DECADES_TO_REST
            size = axis.size + max(1, round(self._growth * share * axis.size))
            grown = fit.with_size(size)
            if are_too_short[leader]:  # A state that is pressed together fits its own axis well.
                grown = replace(grown, extent=max(grown.extent, axis.extent * size / axis.size))
            axes.append(grown)
        return axes

    @property
    def _growth(self) -> float:
        return GROWTH if self.size < COSTLY_UNKNOWNS else COSTLY_GROWTH

    def _shrunk(self, count: int, fraction: float) -> list[Axis]:
        sizes = (max(self._least_size, round(fraction * axis.size)) for axis in self._mesh.axes)
        return [fit.with_size(size) for fit, size in zip(self._fits(count), sizes, strict=True)]

    def _remaining_changes(self, noise: Reals) -> Reals:
        """For each level, an estimate of how much it would still change."""
        count = len(noise)
        steps_needed = 1 if self._confinement else 2
        history = [each[:count] for each in self._history[-5:] if len(each) >= count]
        if len(history) <= steps_needed:
            return np.full(count, np.inf)
        steps = np.abs(np.diff(history, axis=0))
        if self._confinement:
            return np.asarray(TAIL_SAFETY * steps[-1])
        observed = observed_contractions(steps, noise).max()
        if len(steps) == 4:  # Then two steps are held against the two before, which is steadier.
            pairs = np.maximum(steps[::2], steps[1::2])
            observed = math.sqrt(observed_contractions(pairs, noise)[0])
        contraction = float(np.clip(observed, *CONTRACTIONS))
        latest = aged_steps(steps[-2:], contraction).max(axis=0)
        return np.asarray(TAIL_SAFETY * tail_factor(contraction) * latest)

    def _reason_to_stop(self, errors: Reals, noise: Reals, accuracy: float) -> str:
        nodes = math.prod(axis.size for axis in self._next)
        size = math.ceil(self.size * nodes / self._mesh.weights.size)
        if not self.task.fits_in_memory(_memory(size, nodes)):
            return self.task.out_of_memory
        if size > MOST_UNKNOWNS:
            return (
                f"That is the best with {self.size} unknowns in perimetric coordinates, and more "
                "would take very long. Fewer states would be more accurate."
            )
        if is_down_to_rounding(errors, noise, accuracy):
            return "That is the best that double precision allows."
        return ""

    def release(self, count: int, threshold: float) -> None:
        self._next = self._shrunk(count, RELEASED_FRACTION)
        self.reason_to_stop = ""

    def level_after(self, count: int) -> float:
        assert self._found
        return float(self._found.energies[count]) + self.sector.cluster.constant

    def solver_errors(self, count: int) -> Reals:
        assert self._found
        return LOW_LYING_FRACTION * self._found.errors[:count]

    def states(self, count: int) -> list[SectorStates]:
        return [
            PerimetricStates.of(mesh, values[..., :count])
            for mesh, values in self._latest_states
            if values.shape[-1] >= count
        ]


def _memory(unknowns: int, nodes: int) -> float:
    return BYTES_PER_ENTRY * unknowns**2 + BYTES_PER_NODE * nodes
