"""Two things in V that nodes cannot follow: a jump that is oblique to the axes, and a narrow spike.

Such a jump is spread over a spacing, so that the levels at least converge steadily. A spike may
fall between all the nodes, and refining the basis a little would not show it. But a formula names
the places where one may be.
"""

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import operations
from itnumm.formulas.function import Function
from itnumm.methods.product.basis.grid import Grid
from itnumm.model.weak_form import WeakForm
from itnumm.potential.minima.wells import Wells
from itnumm.potential.narrow_features import places_on_segments
from itnumm.potential.spikes import STENCIL, spike_heights
from itnumm.runtime.arrays import Array, Integers, Reals, squared_modulus

# A jump is spread over this many spacings, which leaves under 1% of it to be aliased. That is done
# only if half of it is below this many times G / h², or the overshoot beside it would act as a
# well.
JUMP_WIDTH = 0.75
HIGHEST_SPREAD_JUMP = 3
# The segments between neighbouring nodes are looked at from this many of them, drawn by their
# probability.
SAMPLED_NODES = 1500


def with_oblique_jumps_spread(form: WeakForm, grid: Grid, wells: Wells) -> WeakForm:
    """The form for this grid. A jump that is too high for its spacing is left as it is."""
    if not any(map(_has_oblique_jump, form.potential.functions)):
        return form
    places = zip(grid.bases, wells.points.T, strict=True)
    spacings = np.array([basis.spacings(x).max() for basis, x in places])

    def spread(function: Function) -> Function:
        if not _has_oblique_jump(function):
            return function
        return function.with_extrapolated_steps(JUMP_WIDTH * spacings)

    potential = form.potential.with_functions(spread)
    q = grid.points()
    change = np.abs(potential.coefficient((), q) - form.potential.coefficient((), q))
    metric = np.diagonal(form.mean_metric(list(wells.points[:1].T))[0])
    is_low_enough = np.nanmax(change) < HIGHEST_SPREAD_JUMP * (metric / spacings**2).min()
    return form.with_potential(potential) if is_low_enough else form


def _has_oblique_jump(function: Function) -> bool:
    program = function.program
    return any(
        step in (features.STEP, features.SIGN) and len(features.variables(program[argument])) > 1
        for step, (argument, *_) in operations(program)
    )


def subgrid_errors(form: WeakForm, grid: Grid, vectors: Array, rng: np.random.Generator) -> Reals:
    """A bound on what such spikes do to each level, by the axis that misses them. Shape (D, L)."""
    system = form.system
    errors = np.zeros((system.dimension, len(vectors)))
    programs = [f.program for f in form.potential.functions if features.may_have_spikes(f.program)]
    if not programs:
        return errors
    probabilities = squared_modulus(vectors).reshape(len(vectors), *grid.shape).sum(axis=1)
    probabilities = probabilities.reshape(len(vectors), -1)
    mean = probabilities.mean(axis=0)
    sampled, counts = np.unique(
        rng.choice(len(mean), SAMPLED_NODES, p=mean / mean.sum()), return_counts=True
    )
    stands_for = counts / (SAMPLED_NODES * mean[sampled])
    indices = np.unravel_index(sampled, grid.shape[1:])

    centres = np.concatenate([features.centres(program, system.dimension) for program in programs])
    centres = system.domain.wrapped(np.unique(centres, axis=0))
    for a, basis in enumerate(grid.bases):
        errors[a] = probabilities[:, _nearest_nodes(grid, centres)] @ _spikes(
            form, grid, centres, a
        )
        starts = grid.node_points[sampled]
        ends = starts.copy()
        ends[:, a] = basis.nodes[np.minimum(indices[a] + 1, basis.size - 1)]
        heights = np.zeros(len(sampled))
        for rows, fractions in places_on_segments(system, starts, ends):
            places = starts[rows] + fractions[:, None] * (ends - starts)[rows]
            heights[rows] = np.maximum(heights[rows], _spikes(form, grid, places, a))
        errors[a] += probabilities[:, sampled] @ (stands_for * heights)
    return errors


def _nearest_nodes(grid: Grid, places: Reals) -> Integers:
    indices = [
        np.abs(x[:, None] - basis.nodes).argmin(axis=1)
        for x, basis in zip(places.T, grid.bases, strict=True)
    ]
    return np.asarray(np.ravel_multi_index(indices, grid.shape[1:]))


def _spikes(form: WeakForm, grid: Grid, places: Reals, a: int) -> Reals:
    """The height of any spike along axis a at each place, but at most what a wall would cost."""
    basis = grid.bases[a]
    spacings = basis.spacings(places[:, a])
    heights = spike_heights(form, places, a, spacings)

    # The nodes already allow for what lies on an edge, and nothing lies beyond the ends.
    elements = np.searchsorted(
        basis.axis.edges, places[:, a, None] + spacings[:, None] * STENCIL[[0, -1]]
    )
    is_clear = (elements[:, 0] == elements[:, 1]) | (basis.axis.is_ring and not basis.axis.breaks)
    for x, other in zip(places.T, grid.bases, strict=True):
        is_clear &= (other.axis.ends[0] <= x) & (x <= other.axis.ends[1])
    metric = np.abs(form.quadratic(a, a, list(places.T))).max(axis=(1, 2))
    of_a_wall = metric * (np.pi / spacings) ** 2 * basis.size
    return np.nan_to_num(np.where(is_clear, np.minimum(heights, of_a_wall), 0))
