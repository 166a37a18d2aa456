"""Ever better trains for a chain: each sweep has a finer grid, higher ranks and more channels."""

from collections.abc import Iterator

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.errors import InputError
from itnumm.methods.dmrg.mps.tensors import Tensors, canonical, site_densities, transformed
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.dmrg.solver.effective_hamiltonian import Gap
from itnumm.methods.dmrg.solver.error_bars import BARRED, Solved, estimate
from itnumm.methods.dmrg.solver.forecast import require_a_fit
from itnumm.methods.dmrg.solver.grids import Well
from itnumm.methods.dmrg.solver.mpo import Spread, fit_couplings
from itnumm.methods.dmrg.solver.sweep import Effort, sweep
from itnumm.methods.in_wells import TaskInWells
from itnumm.potential.minima.crystal import Crystal
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.memory import require_memory

MAX_GRIDS = 24  # by which the weight that is dropped is below rounding
FIRST_LEVELS = 4  # few, as each gives many states with the centre of mass. More follow if needed.
GUARDS = (3, 1 / 4)  # levels above those wanted, and more for each, to show whether any are close
# On the first grid: the weight that a bond may lose, and as a share of the levels' range what
# the fit and the eigensolver may each leave. All shrink from grid to grid as its own error does.
DROPPED, ACCURACY, SHRINK = 1e-5, 1e-3, 0.2
EXACTNESS = 1 / 2000  # of the aim, from which those two stay: well below two more digits
CLOSE = 1e-3  # of the levels' range: a level so near above the last one is kept as well,
NEARLY = 0.05  # and one so near is solved with as much care, since it may yet come down
POLE = 3  # times their accuracy, that a pole's error may have been on the grid before
EXCEEDS = 2  # times the levels' mean, that one level's weight at contact may be
COPIES = 4  # of its distances, that a formula may hold while it is evaluated
LAG = 3  # times its last step, that a guard may still come down by
SETTLED, MOST_SETTLING = 0.01, 20  # of the range: a step after which no level is still arriving


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    require_a_fit(task)
    solved, wanted = _settled(task)
    history, grid = [solved], 1
    while grid < MAX_GRIDS:
        before, solved = solved, _solve(task, solved, grid, wanted, careful=wanted)
        levels, lags = solved.energies, np.zeros(len(solved.energies))
        known = min(len(levels), len(before.energies))
        lags[wanted:known] = LAG * np.abs(levels[:known] - before.energies[:known])[wanted:]
        if (doubtful := _within(task, levels, CLOSE, lags)) > wanted:
            wanted, history = max(doubtful, _within(task, levels, NEARLY)), []
            continue
        history, grid = [*(each._replace(cores=[]) for each in history), solved], grid + 1
        if len(history) >= BARRED:
            yield estimate(task, history, _within(task, levels, CLOSE))
            if grid == BARRED:  # the first had its guards in full, which belies the pace
                del history[0]


def _settled(task: TaskInWells) -> tuple[Solved, int]:
    """The first grid, swept until its levels stay, and how many of them are wanted."""
    solved, wanted, repeats = _uncoupled(task), min(task.states, FIRST_LEVELS), 0
    while True:
        before, solved = solved, _solve(task, solved, 0, wanted, careful=_width(wanted))
        task.progress(f"{wanted} levels on the first grid")
        levels = solved.energies
        if (needed := _within(task, levels, NEARLY)) > wanted:
            wanted, repeats = needed, 0
        elif len(levels) == len(before.energies):
            repeats += 1
            step = np.abs(levels - before.energies).max()
            if step < SETTLED * np.ptp(levels) or repeats == MOST_SETTLING:
                return solved, needed


def _within(task: TaskInWells, levels: Reals, margin: float, lags: Reals | float = 0.0) -> int:
    """Up to the last level that the states could draw on, within a share of their range."""
    top = task.highest_level_needed(levels)
    return (
        int(
            np.flatnonzero(
                levels - lags <= top + task.working_tolerance + margin * (top - levels[0])
            )[-1]
        )
        + 1
    )


def _width(wanted: int) -> int:
    return wanted + GUARDS[0] + int(GUARDS[1] * wanted)


def _uncoupled(task: TaskInWells) -> Solved:
    """The product of each gap's own ground state."""
    crystal, rest = Crystal(task.system), np.diff(task.wells.points[0])
    rates = task.wells.frequencies[0]
    wells = [Well(crystal, rest, a, rates[a : a + 2].min() / 2) for a in range(len(rest))]
    axes, cores = _afforded(task, [well.first_axis() for well in wells]), []
    for well, axis in zip(wells, axes, strict=True):
        hamiltonian = axis.laplacian() / crystal.mass + np.diag(_finite(well.height(axis.x)))
        cores.append(np.linalg.eigh(hamiltonian)[1][:, :1, None])
    unknown = np.zeros(1)
    return Solved(wells, axes, cores, unknown, unknown, unknown, poles=0, size=0, work=0)


def _solve(task: TaskInWells, last: Solved, grid: int, wanted: int, careful: int) -> Solved:
    """One sweep from the last one's states. The `careful` lowest get its full accuracy."""
    crystal, shrunk = last.wells[0].crystal, SHRINK**grid
    scale = float(np.ptp(last.energies)) or task.wells.frequency
    accuracy = max(ACCURACY * shrunk * scale, EXACTNESS * task.working_tolerance)
    # A grid that is too coarse for the first guard would lift it out of sight.
    axes = _axes(last, grid, min(wanted + 1, careful), accuracy) if last.size else last.axes
    carriers = map(SineDVR.carrier, _afforded(task, axes), last.axes)
    cores = canonical(transformed(last.cores, list(carriers)))
    weights = map(np.diag, _densities(cores, wanted))
    spreads = [Spread(axis.x, each) for axis, each in zip(axes, weights, strict=True)]
    fit = fit_couplings(lambda r: _finite(crystal.pair(r)), spreads, accuracy, scale)
    gaps = [
        Gap(couplings, axis.laplacian() / crystal.mass, axis.derivative() / np.sqrt(crystal.mass))
        for couplings, axis in zip(fit.matrices, axes, strict=True)
    ]
    found = sweep(task, gaps, cores, Effort(careful, _width(wanted), DROPPED * shrunk, accuracy))
    # H has a mirror, so the train that the sweep leaves reversed is as good a start for the next.
    wells, axes = last.wells[::-1], axes[::-1]
    poles = EXCEEDS * sum(map(Well.at_pole, wells, axes, _densities(found.cores, wanted)))
    levels = found.energies + crystal.constant, found.residuals, found.errors + fit.error
    return Solved(wells, axes, found.cores, *levels, poles, found.size, found.work)


def _axes(last: Solved, grid: int, count: int, accuracy: float) -> list[SineDVR]:
    """For the `count` lowest levels. The gaps share the accuracy."""
    excitation, share = float(np.ptp(last.energies[:count])), POLE * accuracy / len(last.axes)
    gaps = zip(last.wells, last.axes, _densities(last.cores, count), strict=True)
    return [well.next_axis(grid, excitation, old, density, share) for well, old, density in gaps]


def _afforded(task: TaskInWells, axes: list[SineDVR]) -> list[SineDVR]:
    """The fit takes the pair potential across any three gaps in a row, at all their points."""
    sizes = np.array([1, *(axis.size for axis in axes), 1], dtype=float)
    entries = max((sizes[:-2] * sizes[1:-1] * sizes[2:]).max(), sizes.max() ** 2)
    what = f"a chain with {sizes.max():.0f} points on a gap"
    require_memory(COPIES * FLOAT_BYTES * entries, task.memory_gb, what, "states, stiffen the trap")
    return axes


def _densities(cores: Tensors, wanted: int) -> Iterator[Reals]:
    """Each gap's density matrix, averaged over the levels that are wanted."""
    mixture = np.arange(cores[0].shape[1]) < wanted
    return (each[0] for each in site_densities(cores, mixture[None] / mixture.sum()))


def _finite(potential: Reals) -> Reals:
    if not np.isfinite(potential).all():
        raise InputError("pair: it is not finite at a distance that the chain reaches.")
    return potential
