"""The DVR to a tolerance: finer and wider grids, until the levels have stopped moving."""

import math

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, OutOfMemory
from itnumm.machine import Progress, require_memory
from itnumm.solvers.chain.gaps import Gaps
from itnumm.solvers.demands import require_dvr_support
from itnumm.solvers.dvr.grid import Grid
from itnumm.solvers.line.mapped import Line
from itnumm.states.centre import centre_of
from itnumm.states.eigenstates import Eigenstates, shortfall, with_fixed_signs
from itnumm.states.on_mesh import OnLattice
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells

MAX_LEVELS = 30
BARRED = 3  # grids that an error bar takes
CHEAP = (300, 50_000)  # points on one axis, or on several: so few that two more digits cost little
LONGEST_AXIS = 2500  # points: the work on one grows as their cube


def converge_dvr(
    system: Hamiltonian,
    wells: Wells,
    states: int,
    tolerance: float,
    memory_gb: float,
    progress: Progress,
) -> Eigenstates:
    """The lowest `states` levels, each with a bar below `tolerance` or else a warning."""
    require_dvr_support(system)
    problem = Gaps(system, wells) if system.symmetry.relative else Line(system, wells)
    threshold = problem.threshold if isinstance(problem, Line) else math.inf
    centre, goal = centre_of(system, system.symmetry), min(tolerance, wells.frequency / 50)
    wanted = min(states, 4) if system.symmetry.relative else states
    grid: Grid | None = None
    history: list[Reals] = []
    steps, obstacle, reached, level = [], "the finest grid", math.inf, 0
    while level < MAX_LEVELS:
        axes = problem.axes(level, grid, wanted)
        size = math.prod(axis.size for axis in axes)
        # Each axis gains a point or more on every grid that the first bar still takes.
        ahead = 0 if np.isfinite(reached) else BARRED - 1 - len(history) + (grid is None)
        last = math.prod(axis.size + max(ahead, 0) for axis in axes)
        try:
            require_memory(
                problem.memory(last, wanted), memory_gb, f"a grid of {last} points", "states"
            )
        except OutOfMemory:
            if not np.isfinite(reached):
                raise
            obstacle = f"{memory_gb:g} GB of memory. Raise memory_gb for more"
            break
        if np.isfinite(reached) and max(axis.size for axis in axes) > LONGEST_AXIS:
            break
        first, grid = grid is None, problem.solve(axes, grid, wanted, goal / 2000)
        top = centre.lowest(grid.energies, states)[-1] - centre.energies(1)[0]
        needed = int((grid.energies <= top + goal + 1e-3 * (top - grid.energies[0])).sum())
        if system.symmetry.relative and needed > wanted:
            wanted, history = needed, []
            continue
        if first:
            continue  # its range was a guess, made before any energy was known
        level += 1
        history.append(grid.energies[:wanted])
        count = int((grid.energies[: min(wanted, needed)] < threshold).sum())
        if count == 0 and level > 3:
            raise InputError("no level is bound: the lowest lies above the way out of the well.")
        if len(history) < BARRED or count == 0:
            continue
        truncation = _truncation(np.array(history)[:, :count], grid.noise[:count])
        truncation += grid.quadrature_errors[:count]
        bars = truncation + grid.noise[:count]
        reached = float(centre.bars(grid.energies[:count], bars, states).max())
        steps.append((np.nan, size, reached))
        progress(f"{size} points, error {reached:.1e}")
        if reached <= goal * (0.01 if size < CHEAP[len(axes) > 1] else 1):
            break
        if (
            grid.noise[:count].max() > goal / 100
            and (truncation <= np.maximum(grid.noise[:count], goal / 2)).all()
        ):
            obstacle = "rounding, or the leak through a barrier"
            break
    if grid is None or not steps:
        raise InputError("the DVR's levels do not settle. Use the method itnumm.")
    found, warnings = len(centre.combine(grid.energies[:count], states)[0]), []
    if found < states:
        warnings.append(
            f"only {found} of the {states} levels are bound, or bound firmly enough to find."
        )
    warnings += shortfall(tolerance, reached, obstacle)
    mesh, amplitudes = grid.on_lattice(system, count)
    return Eigenstates(
        system,
        OnLattice(mesh, with_fixed_signs(amplitudes)),
        grid.energies[:count],
        bars,
        grid.residuals[:count],
        found,
        None,
        tuple(warnings),
        float(grid.energies[count]),
        np.array(steps),
    )


def _truncation(history: Reals, noise: Reals) -> Reals:
    """What the remaining steps could add up to, from the recent ones. `history` is (grids, L)."""
    steps = np.abs(np.diff(history[-4:], axis=0))
    largest = np.maximum(steps.max(axis=1), 1e-300)
    clear = np.maximum(steps - 2 * noise, 0).max(axis=1)
    contraction = float(np.clip((clear[1:] / largest[:-1]).max(), 0.2, 0.9))
    # A level's own step may be small by chance. So all take the largest recent one.
    aged = steps * contraction ** np.arange(len(steps))[::-1, None]
    return np.full(len(noise), 2 * max(1, contraction / (1 - contraction)) * aged.max())
