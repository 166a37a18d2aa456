"""One coordinate, in a DVR that is dense around the wells and sparse in the tails."""

import math

import numpy as np
from scipy.linalg import eigh

from itnumm.arrays import Reals
from itnumm.solvers.dvr.axis import Axis, Map, decay_point
from itnumm.solvers.dvr.grid import Grid
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells

FURTHEST = 1e5  # well lengths. A level that reaches further counts as unbound.


class Line:
    """Builds and solves finer and finer grids for one coordinate."""

    def __init__(self, system: Hamiltonian, wells: Wells) -> None:
        self.system, self.wells = system, wells
        self.mass, self.length = float(system.masses[0]), float(wells.lengths.min())
        self._paths = [self._path(side) for side in (0, 1)]
        # A level is bound if it lies below the highest barrier on both ways out.
        self.threshold = min(float(np.nanmax(values)) for _, values in self._paths)

    def _path(self, side: int) -> tuple[Reals, Reals]:
        """Points from the outermost well outward, as far as a wall, and V at them."""
        start = np.sort(self.wells.points[:, 0])[-side]
        room = min(FURTHEST * self.length, abs(self.system.walls[0, side] - start))
        x = start + (2 * side - 1) * np.geomspace(1e-3 * self.length, room, 8000)
        values = self.system.potential(x[:, None])
        if room < FURTHEST * self.length:
            x[-1], values[-1] = self.system.walls[0, side], np.inf
        return x, values

    def _action(self, side: int, energy: float) -> float:
        """∫ √(2m(V - E)) dx along a whole way out."""
        x, values = self._paths[side]
        rates = np.sqrt(
            2 * self.mass * np.clip(np.nan_to_num(values - energy, nan=1e100), 0, 1e100)
        )
        return float(abs(np.trapezoid(rates, x)))

    def axes(self, level: int, previous: Grid | None, wanted: int) -> list[Axis]:
        floor = self.wells.floors[0]
        energy = (
            floor + wanted * self.wells.frequency
            if previous is None
            else previous.energies[wanted - 1]
        )
        energy = min(energy, self.threshold)
        ends = np.array(
            [decay_point(*path, self.mass, energy, 9.0 + level) for path in self._paths]
        )
        places = self.wells.points[:, 0]
        mapping = Map(
            float(places.min() + places.max()) / 2, float(np.ptp(places)) + 4 * self.length, False
        )
        low, high = mapping.u(ends)
        u = np.linspace(low, high, 2002)[1:-1]
        kinetic = np.nan_to_num(
            np.maximum(energy - self.system.potential(mapping.x(u)[:, None]), 0)
        )
        fastest = np.quantile(np.sqrt(2 * self.mass * kinetic) * mapping.jacobian(u), 0.99)
        density = (fastest + 3 * mapping.scale / self.length) * 1.25**level / np.pi
        size = max(
            math.ceil((high - low) * density),
            wanted + 8,
            math.ceil(1.2 * previous.axes[0].size) if level and previous else 0,
        )
        return [Axis(mapping, low, high, size)]

    @staticmethod
    def memory(size: int, wanted: int) -> float:
        return 8.0 * 7 * size**2

    def solve(self, axes: list[Axis], previous: Grid | None, wanted: int, target: float) -> Grid:
        (axis,) = axes
        potential = self.system.checked_potential(axis.x[:, None])
        kinetic = axis.laplacian() / (2 * self.mass)
        # Capped, so that a core does not drown the levels in rounding.
        cap = potential.min() + 100 * kinetic.max()
        potential = np.minimum(potential, cap)
        matrix = kinetic + np.diag(potential)
        energies, vectors = eigh(matrix, subset_by_index=(0, min(wanted + 2, axis.size - 1)))
        residuals = np.linalg.norm(matrix @ vectors - vectors * energies, axis=0)
        # Through a barrier of action S a level leaks, and is defined only to about ω exp(-2S).
        leaks = [sum(math.exp(-2 * self._action(side, e)) for side in (0, 1)) for e in energies]
        noise = residuals + 1e-14 * np.abs(energies) + np.gradient(energies) * np.array(leaks)
        # What V does between the points, such as a jump or a spike, shows in a finer sum.
        finer, states = axis.subdivided(vectors.T, 32)
        between = np.minimum(self.system.checked_potential(finer.x[:, None]), cap)
        missed = np.abs(
            states**2 @ (between - energies[0]) - vectors.T**2 @ (potential - energies[0])
        )
        return Grid(axes, energies, vectors.T, residuals, noise, 2 * missed)
