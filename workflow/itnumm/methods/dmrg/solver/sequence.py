"""DMRG's refinement steps. Each is a sweep with finer grids, larger bonds and a larger MPO.

A few guard levels are carried above the wanted ones, to show whether any come close to those.
"""

from collections.abc import Iterator

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.errors import InputError
from itnumm.methods.dmrg.mps.tensors import Tensors, right_canonical, site_densities, transformed
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.dmrg.solver.effective_hamiltonian import SiteOperators
from itnumm.methods.dmrg.solver.error_bars import FEWEST_SWEEPS, ChainState, estimate_from
from itnumm.methods.dmrg.solver.forecast import require_enough_memory
from itnumm.methods.dmrg.solver.grids import GapPotential
from itnumm.methods.dmrg.solver.mpo import DistanceDistribution, fit_mpo
from itnumm.methods.dmrg.solver.sweep import SweepSettings, sweep
from itnumm.methods.in_wells import TaskInWells
from itnumm.potential.minima.crystal import Crystal
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.memory import require_memory

# By this many steps, the discarded weight is below rounding.
MOST_STEPS = 24
# It starts with few levels, since each gives many states with the centre of mass.
FIRST_LEVELS = 4
# There are this many guards, and this fraction more for each wanted level.
FEWEST_GUARD_LEVELS = 3
GUARDS_PER_LEVEL = 1 / 4
# In the first step a bond may discard this weight. The MPO and the eigensolver may each leave this
# fraction of the levels' range. Both shrink by the factor with each step, as the grids' error does.
FIRST_DISCARDED_WEIGHT = 1e-5
FIRST_ACCURACY = 1e-3
TIGHTENING = 0.2
# That accuracy stays at this fraction of the working tolerance, well below two more digits.
FINEST_ACCURACY = 1 / 2000
# A level that is this fraction of the levels' range above the last one is kept as well.
CLOSE_FRACTION = 1e-3
# One within this fraction is solved with as much care, since it may yet come down.
NEARBY_FRACTION = 0.05
# A guard may still come down by this many times its last step.
GUARD_DESCENT = 3
# On the grid before, the error from a pole may have been this many times that accuracy.
POLE_ALLOWANCE = 3
# One level's weight at contact may be this many times the mean of the levels.
POLE_SAFETY = 2
# A formula may hold this many copies of its distances while it is evaluated.
FORMULA_COPIES = 4
# No level is still arriving once a sweep moves each by less than this fraction of their range.
SETTLED_FRACTION = 0.01
MOST_SETTLING_SWEEPS = 20


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    """An estimate for each step, from the first that has an error bar."""
    require_enough_memory(task)
    state, wanted = _settled_on_first_grids(task)
    history = [state]
    step = 1
    while step < MOST_STEPS:
        before = state
        state = _swept(task, before, step, wanted, careful=wanted)
        levels = state.energies

        descents = np.zeros(len(levels))
        known = min(len(levels), len(before.energies))
        descents[wanted:known] = (
            GUARD_DESCENT * np.abs(levels[:known] - before.energies[:known])[wanted:]
        )
        may_be_needed = _levels_within(task, levels, CLOSE_FRACTION, descents)
        if may_be_needed > wanted:  # The step is repeated with more levels, and a new history.
            wanted = max(may_be_needed, _levels_within(task, levels, NEARBY_FRACTION))
            history = []
            continue

        history = [*history, state]
        if len(history) > FEWEST_SWEEPS:  # Of an older sweep, only the energies are of use.
            history[-FEWEST_SWEEPS - 1] = history[-FEWEST_SWEEPS - 1]._replace(tensors=[])
        step += 1
        if len(history) >= FEWEST_SWEEPS:
            yield estimate_from(task, history, _levels_within(task, levels, CLOSE_FRACTION))
            if step == FEWEST_SWEEPS:  # The first had its guards in full, which belies the pace.
                del history[0]


def _settled_on_first_grids(task: TaskInWells) -> tuple[ChainState, int]:
    """The state once its levels stay on the first grids, and how many of them are wanted."""
    state = _uncoupled_state(task)
    wanted = min(task.states, FIRST_LEVELS)
    sweeps = 0
    while True:
        before = state
        state = _swept(task, before, 0, wanted, careful=_with_guards(wanted))
        task.progress(f"{wanted} levels on the first grid")
        levels = state.energies
        needed = _levels_within(task, levels, NEARBY_FRACTION)
        if needed > wanted:
            wanted = needed
            sweeps = 0
        elif len(levels) == len(before.energies):
            sweeps += 1
            change = np.abs(levels - before.energies).max()
            if change < SETTLED_FRACTION * np.ptp(levels) or sweeps == MOST_SETTLING_SWEEPS:
                return state, needed


def _levels_within(
    task: TaskInWells, levels: Reals, fraction: float, descents: Reals | float = 0.0
) -> int:
    """How many levels lie up to the highest needed one, plus this fraction of their range."""
    top = task.highest_level_needed(levels)
    limit = top + task.working_tolerance + fraction * (top - levels[0])
    return int(np.flatnonzero(levels - descents <= limit)[-1]) + 1


def _with_guards(wanted: int) -> int:
    return wanted + FEWEST_GUARD_LEVELS + int(GUARDS_PER_LEVEL * wanted)


def _uncoupled_state(task: TaskInWells) -> ChainState:
    """The product of each gap's own ground state."""
    crystal = Crystal(task.system)
    at_rest = np.diff(task.wells.points[0])
    frequencies = task.wells.frequencies[0]
    gaps = [
        GapPotential(crystal, at_rest, a, zero_point=frequencies[a : a + 2].min() / 2)
        for a in range(len(at_rest))
    ]
    grids = [gap.first_grid() for gap in gaps]
    _check_memory_for_mpo(task, grids)
    tensors = []
    for gap, grid in zip(gaps, grids, strict=True):
        hamiltonian = grid.laplacian() / crystal.mass + np.diag(
            _required_finite(gap.height(grid.x))
        )
        tensors.append(np.linalg.eigh(hamiltonian)[1][:, :1, None])
    return ChainState(gaps, grids, tensors)


def _swept(task: TaskInWells, last: ChainState, step: int, wanted: int, careful: int) -> ChainState:
    """One sweep from the last state, in which the `careful` lowest levels get the full accuracy."""
    crystal = last.gaps[0].crystal
    tightening = TIGHTENING**step
    energy_range = float(np.ptp(last.energies)) or task.wells.frequency
    accuracy = max(
        FIRST_ACCURACY * tightening * energy_range, FINEST_ACCURACY * task.working_tolerance
    )

    grids = last.grids
    if last.size:  # A grid that is too coarse for the first guard would lift it out of sight.
        grids = _next_grids(last, step, min(wanted + 1, careful), accuracy)
    _check_memory_for_mpo(task, grids)
    interpolations = [
        new.interpolation_from(old) for new, old in zip(grids, last.grids, strict=True)
    ]
    tensors = right_canonical(transformed(last.tensors, interpolations))

    distributions = [
        DistanceDistribution(grid.x, np.diag(density))
        for grid, density in zip(grids, _mean_densities(tensors, wanted), strict=True)
    ]
    mpo = fit_mpo(
        lambda r: _required_finite(crystal.pair(r)), distributions, accuracy, energy_range
    )
    operators = [
        SiteOperators(
            tensor, grid.laplacian() / crystal.mass, grid.derivative() / np.sqrt(crystal.mass)
        )
        for tensor, grid in zip(mpo.tensors, grids, strict=True)
    ]
    settings = SweepSettings(
        careful, _with_guards(wanted), FIRST_DISCARDED_WEIGHT * tightening, accuracy
    )
    result = sweep(task, operators, tensors, settings)

    # H is the same under reflection, so the reversed state that the sweep leaves starts the next.
    gaps = last.gaps[::-1]
    grids = grids[::-1]
    pole_errors = map(GapPotential.pole_error, gaps, grids, _mean_densities(result.tensors, wanted))
    return ChainState(
        gaps=gaps,
        grids=grids,
        tensors=result.tensors,
        energies=result.energies + crystal.constant,
        residuals=result.residuals,
        measured_errors=result.errors + mpo.error,
        solver_errors=result.errors,
        pole_error=POLE_SAFETY * sum(pole_errors),
        size=result.size,
        operations=result.operations,
    )


def _next_grids(last: ChainState, step: int, count: int, accuracy: float) -> list[SineDVR]:
    """The grids for the `count` lowest levels. The gaps share the accuracy."""
    excitation = float(np.ptp(last.energies[:count]))
    accuracy_per_gap = POLE_ALLOWANCE * accuracy / len(last.grids)
    gaps = zip(last.gaps, last.grids, _mean_densities(last.tensors, count), strict=True)
    return [
        gap.next_grid(step, excitation, old, density, accuracy_per_gap)
        for gap, old, density in gaps
    ]


def _check_memory_for_mpo(task: TaskInWells, grids: list[SineDVR]) -> None:
    """Its fit takes the pair potential across any three gaps in a row, at all of their points."""
    sizes = np.array([1, *(grid.size for grid in grids), 1], dtype=float)
    entries = max((sizes[:-2] * sizes[1:-1] * sizes[2:]).max(), sizes.max() ** 2)
    require_memory(
        FORMULA_COPIES * FLOAT_BYTES * entries,
        task.memory_gb,
        f"a chain with {sizes.max():.0f} points on a gap",
        "states, stiffen the trap",
    )


def _mean_densities(tensors: Tensors, count: int) -> Iterator[Reals]:
    """Each gap's density matrix, averaged over the lowest so many levels."""
    is_counted = np.arange(tensors[0].shape[1]) < count
    return (density for (density,) in site_densities(tensors, is_counted[None] / is_counted.sum()))


def _required_finite(potential: Reals) -> Reals:
    if not np.isfinite(potential).all():
        raise InputError("pair: it is not finite at a distance that the chain reaches.")
    return potential
