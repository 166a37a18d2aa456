"""One coordinate, on grids that are dense around the wells and sparse in the tails."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh

from itnumm.arrays import FLOAT, NOISE, Reals
from itnumm.errors import InputError
from itnumm.solvers.dvr.axis import Axis, Map, decay_point, decay_rates
from itnumm.solvers.dvr.bars import BARRED, MAX_GRIDS, estimate
from itnumm.solvers.dvr.grid import Grid
from itnumm.solvers.task import Estimate, Task

# A way out runs between these distances, in well lengths. What reaches further is unbound.
NEAREST, FURTHEST, PATH_POINTS = 1e-3, 1e5, 8000
ACTION = 9.0  # at the first grid's ends, where ψ² is then 2e-8. Each later grid adds 1.
EVEN_WIDTH = 4  # well lengths beyond the wells, over which the points stay evenly spaced
WELL_WAVES = 3  # wavenumber times well length, that a ground state's Gaussian needs
TYPICAL, PROBES = 0.99, 2000  # the quantile of probed speeds that counts, so that a pole does not
GROWTH, LEAST_GROWTH = 1.25, 1.2  # of the points' density, and count: so much that an error shows
SPARE_POINTS = 8  # beyond the number of levels, so that the next few exist too
CAP = 100  # of V over the largest kinetic energy, so that a core does not drown the rest
SUBDIVISION = 32  # of each step, to see what V does between the points
MATRICES = 7  # that are held at once, while the kinetic energy is built
CHEAP, LONGEST = 300, 2500  # points: the work grows as their cube
PATIENCE = 3  # grids on which no level need be bound, as a coarse one can lose a shallow level

Path = tuple[Reals, Reals]  # x, and V there


def estimates(task: Task) -> Iterator[Estimate]:
    paths, wanted = [_way_out(task, side) for side in (0, 1)], task.states
    # A level is bound if it lies below the highest barrier on both ways out.
    threshold = min(float(np.nanmax(values)) for _, values in paths)
    guess = task.wells.floors[0] + wanted * task.wells.frequency
    grid = _solve(task, paths, _axis(task, paths, min(guess, threshold), 0))
    history, barred = [], False
    for level in range(MAX_GRIDS):
        least = math.ceil(LEAST_GROWTH * grid.axes[0].size) if level else 0
        axis = _axis(task, paths, min(grid.energies[wanted - 1], threshold), level, least)
        if barred and axis.size > LONGEST:
            return
        grid = _solve(task, paths, axis)
        history.append(grid.energies)
        count = int((grid.energies[:wanted] < threshold).sum())
        if not count and level >= PATIENCE:
            raise InputError("no level is bound: the lowest lies above the way out of the well.")
        if count and len(history) >= BARRED:
            barred = True
            yield estimate(task, history, grid, count, CHEAP)


def _way_out(task: Task, side: int) -> Path:
    """Points from the outermost well outward, as far as a wall."""
    start, length = np.sort(task.wells.points[:, 0])[-side], task.wells.lengths.min()
    wall = task.system.walls[0, side]
    room = min(FURTHEST * length, abs(wall - start))
    x = start + (2 * side - 1) * np.geomspace(NEAREST * length, room, PATH_POINTS)
    values = task.system.potential(x[:, None])
    if room < FURTHEST * length:
        x[-1], values[-1] = wall, np.inf
    return x, values


def _axis(task: Task, paths: list[Path], energy: float, level: int, least: int = 0) -> Axis:
    """For the states up to this energy. Each level reaches further, with denser points."""
    mass, places, length = task.system.masses[0], task.wells.points, task.wells.lengths.min()
    scale = float(np.ptp(places) + EVEN_WIDTH * length)
    mapping = Map(float(places.min() + places.max()) / 2, scale, exponential=False)
    low, high = mapping.u(np.array([decay_point(*p, mass, energy, ACTION + level) for p in paths]))
    u = np.linspace(low, high, PROBES + 2)[1:-1]
    kinetic = np.nan_to_num(np.maximum(energy - task.system.potential(mapping.x(u)[:, None]), 0))
    fastest = np.quantile(np.sqrt(2 * mass * kinetic) * mapping.jacobian(u), TYPICAL)
    density = (fastest + WELL_WAVES * scale / length) * GROWTH**level / np.pi
    size = max(math.ceil((high - low) * density), task.states + SPARE_POINTS, least)
    return Axis(mapping, low, high, size)


def _solve(task: Task, paths: list[Path], axis: Axis) -> Grid:
    task.afford(FLOAT * MATRICES * float(axis.size) ** 2, axis.size)
    system, mass = task.system, task.system.masses[0]
    potential, kinetic = system.checked_potential(axis.x[:, None]), axis.laplacian() / (2 * mass)
    cap = potential.min() + CAP * kinetic.max()
    potential = np.minimum(potential, cap)
    matrix = kinetic + np.diag(potential)
    energies, vectors = eigh(matrix, subset_by_index=(0, task.states + 2))
    residuals = np.linalg.norm(matrix @ vectors - vectors * energies, axis=0)
    # Through a barrier of action S a level leaks, and is defined only to about ω exp(-2S).
    actions = [[np.trapezoid(decay_rates(v, mass, e), x) for x, v in paths] for e in energies]
    leaks = np.gradient(energies) * np.exp(-2 * np.abs(actions)).sum(axis=1)
    # What V does between the points, such as a jump or a spike, shows in a finer sum.
    finer, states = axis.subdivided(vectors.T, SUBDIVISION)
    between = np.minimum(system.checked_potential(finer.x[:, None]), cap)
    missed = states**2 @ (between - energies[0]) - vectors.T**2 @ (potential - energies[0])
    noise = residuals + NOISE * np.abs(energies) + leaks
    return Grid([axis], energies, vectors.T, residuals, noise, 2 * np.abs(missed))
