"""The points at which a density on finite elements is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.methods.fedvr.elements import DEGREE
from itnumm.runtime.arrays import Array, Reals, squared_modulus
from itnumm.states.mesh import Mesh
from itnumm.states.pointwise_marginal import PointwiseMarginal

# This much of a level's probability may lie beyond the points of a density, on each side.
OMITTED_PROBABILITY = 1e-13
# A density has equal steps: at least so many, which integrate a kink to 1e-6, and at most so many.
FEWEST_STEPS = 4000
MOST_STEPS = 40_000
# A step times the local wavenumber stays below this.
LARGEST_PHASE_STEP = 0.2
# Where equal steps will not do, this many are shared out among the elements.
UNEQUAL_STEPS = 20_000


@dataclass(frozen=True)
class DensityPoints:
    """Those for some levels, whose `amplitudes` on the `nodes` have the shape (C, N, L)."""

    edges: Reals
    is_on_a_ring: bool
    nodes: Mesh
    amplitudes: Array

    @property
    def occupied_range(self) -> tuple[float, float]:
        """The two ends beyond which the levels have next to no probability."""
        x = np.concatenate([self.edges[:1], self.nodes.points[:, 0], self.edges[-1:]])
        if self.is_on_a_ring:
            return x[0], x[-1]
        probabilities = (np.abs(self.amplitudes) ** 2).sum(axis=0).max(axis=1)
        skipped_below = np.searchsorted(np.cumsum(probabilities), OMITTED_PROBABILITY)
        skipped_above = np.searchsorted(np.cumsum(probabilities[::-1]), OMITTED_PROBABILITY)
        return x[skipped_below], x[-1 - skipped_above]

    def equal_steps(self, fewest: int, most: int) -> Reals | None:
        """Points that resolve the fastest of the levels, or None if `most` steps do not."""
        low, high = self.occupied_range
        psi = self.amplitudes / np.sqrt(self.nodes.weights)[:, None]
        gaps = np.maximum(np.diff(self.nodes.points[:, 0]), (high - low) / most**2)
        mean_k_squared = (1 / gaps) @ (np.abs(np.diff(psi, axis=1)) ** 2).sum(axis=0)
        steps = math.ceil((high - low) * math.sqrt(2 * mean_k_squared.max()) / LARGEST_PHASE_STEP)
        return np.linspace(low, high, max(steps, fewest) + 1) if steps <= most else None

    def for_density(self) -> Reals:
        """Equal steps if they will do, or else equally many on each element that levels reach."""
        x = self.equal_steps(FEWEST_STEPS, MOST_STEPS)
        if x is not None:
            return x
        low, high = self.occupied_range
        first = np.searchsorted(self.edges, low, "right") - 1
        edges = self.edges[first : np.searchsorted(self.edges, high) + 1]
        count = max(UNEQUAL_STEPS // len(edges), 2 * (DEGREE + 1))
        return np.unique(np.linspace(edges[:-1], edges[1:], count))

    def marginal(
        self, values: Callable[[Reals], Array], mixtures: Reals | None
    ) -> PointwiseMarginal:
        """The distribution, from what gives √J ψ in the shape (X, L, C).

        Each level is normalised on the points `for_density`.
        """
        x = self.for_density()
        at_own_points = values(x)
        norms = np.trapezoid(squared_modulus(at_own_points).sum(axis=2), x, axis=0)

        def amplitudes(points: Reals) -> Array:
            first = np.searchsorted(x, points[0])
            own = slice(first, first + len(points))
            found = at_own_points[own] if np.array_equal(x[own], points) else values(points)
            return np.asarray(found / np.sqrt(norms)[:, None]).swapaxes(1, 2)[:, :, None]

        grid_error = float(np.abs(norms - 1).max())
        return PointwiseMarginal(
            x, amplitudes, at_own_points[0].size, mixtures, grid_error=grid_error
        )
