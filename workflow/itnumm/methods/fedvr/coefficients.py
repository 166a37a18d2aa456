"""The two coefficients of H = -d/dx (1/2m) d/dx + V, and how rounding affects their values."""

from dataclasses import dataclass

import numpy as np

from itnumm.methods.fedvr.layout import SAME_EDGE
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.profile import Profile
from itnumm.runtime.arrays import NOISE, Reals

# This many times the well's frequency stands in for an infinite V.
WALL_HEIGHT = 1e40
# The probes on all elements together. A formula needs fewer, since its spikes sit on edges.
FORMULA_PROBES = 2**10
CALLABLE_PROBES = 2**14
FEWEST_PROBES_PER_ELEMENT = 64
# No probe is closer to an edge than this fraction of the coordinate, since a jump there is rounded.
EDGE_MARGIN = 2 * SAME_EDGE
# The relative rounding of a coordinate.
COORDINATE_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Coefficients:
    """V and 1/2m of a system, whose `profile` sets the scales."""

    system: Hamiltonian
    profile: Profile

    @property
    def wall_height(self) -> float:
        return WALL_HEIGHT * self.profile.frequency

    def __call__(self, x: Reals) -> Reals:
        """V and, if it varies, 1/2m, along a new first axis. V is NaN where either is undefined."""
        potential = self.system.potential(x.reshape(-1, 1)).reshape(x.shape)
        potential = np.minimum(potential, self.wall_height)
        potential[potential == -np.inf] = np.nan
        if self.system.varying_mass is None:
            return potential[None]
        kinetic = 1 / (2 * self.system.mass_at(x))
        potential[~np.isfinite(kinetic)] = np.nan
        return np.stack([potential, np.nan_to_num(kinetic)])

    def probes_per_element(self, elements: int) -> int:
        """At how many points each of so many elements is probed for roughness."""
        functions = self.system.potential_functions[0], self.system.varying_mass
        are_formulas = all(function.program for function in functions if function)
        total = FORMULA_PROBES if are_formulas else CALLABLE_PROBES
        return max(FEWEST_PROBES_PER_ELEMENT, total >> (elements.bit_length() - 1))

    def rounding(self, values: Reals, low: Reals, high: Reals) -> Reals:
        """The rounding of values of shape (coefficient, E, point) between these ends."""
        least = values.min(axis=2)
        most = values.max(axis=2)
        sizes = np.maximum(most, -least)
        sizes[0] += self.profile.scale
        from_coordinate = COORDINATE_ROUNDING * (most - least) * self.coordinate_size(low, high)
        return np.asarray(NOISE * sizes + from_coordinate / (high - low))

    def coordinate_size(self, low: Reals, high: Reals) -> Reals:
        """The size of the coordinate between these ends, which sets its rounding.

        A mass that is singular at a wall of a box is as a rule written about the box's middle.
        """
        sizes = np.maximum(high, -low)
        if any(side.mass_power and side.wall for side in self.profile.sides):
            walls = np.abs(self.system.domain.walls[0])
            sizes = np.maximum(sizes, walls[np.isfinite(walls)].max())
        return sizes

    def points_within(self, low: Reals, high: Reals, t: Reals) -> Reals:
        """The points at the fractions t of each stretch, kept clear of its ends. Shape (E, T)."""
        low = low[:, None]
        high = high[:, None]
        margin = np.minimum(EDGE_MARGIN * self.coordinate_size(low, high), (high - low) / 2)
        return np.minimum(np.maximum(low + (high - low) * t, low + margin), high - margin)
