"""Choose the next basis: extend the ends and refine the axes that cost a level too much."""

from dataclasses import replace

import numpy as np

from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.error_bars.budget import ErrorBudget
from itnumm.methods.product.extent import Walls, with_ends
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import TINY, Mask, Reals

# The logarithm of an error is taken to fall as this power of the reach, or of the density. It is 2
# in a parabola, and 1 in a long tail. A basis that is too large costs less than a further step.
CONVERGENCE_POWER = 1.8
CONVERGENCE_POWER_IN_A_TAIL = 1.1
# In one step the density grows by a factor between these. The least is that of a step that only
# checks the last, and adds at least so many nodes, of which one is even and one odd.
LEAST_REFINEMENT = 1.12
MOST_REFINEMENT = 1.7
FEWEST_NEW_NODES = 2
# The same for the reach of an end. Where the nodes thin out, a longer one costs little.
LEAST_EXTENSION = 1.06
MOST_EXTENSION = 2.0
MOST_EXTENSION_IN_A_TAIL = 5.0
# No axis is refined while it costs a level less than this fraction of what all else does.
MINOR_FRACTION = 1e-4
# The slope at a cut end has this many times the noise of the fastest modes, or with polynomials as
# many times as there are nodes. Below that, it says nothing of the tail.
NOISE_AT_AN_END = 10
# Beyond this extension the states spread out, and so need a lower density.
SPREADING = 1.3
# While its resolution costs less than this fraction of what its ends do, an axis of polynomials has
# nodes to spare. Its density then falls as this power of its width.
SPARE_FRACTION = 1e-2
SPARING_POWER = 0.6
# An end is singular if the modes decay more slowly than by this ratio from band to band, and if it
# has a pole or this fraction of the fastest band lies near it. That shows only from so many nodes
# on, or more if they already crowd, and once the error is below this fraction of the kinetic
# energy.
SINGULAR_DECAY = 0.05
SINGULAR_FRACTION = 0.35
NODES_TO_SHOW_A_SINGULARITY = 14
SINGULAR_ERROR = 0.03
# Without a pole, the error must also have fallen more slowly than this power of the density. Waves
# that are barely resolved look like a singular end too, but their error falls far faster.
SINGULAR_ORDER = 10
# Where ψ leaves a wall with a finite slope, the error on crowded nodes falls only as this power.
ORDER_AT_A_GRADED_WALL = 4
# A well that a level could lie in is covered to so many of its lengths, and with a spacing of at
# most so many.
COVERED_LENGTHS = 2.0
WIDEST_SPACING = 1.6


def next_axis(
    axis: Axis,
    a: int,
    walls: Walls,
    budget: ErrorBudget,
    goals: Reals,
    *,
    order: float,
    checks_density: bool,
    checks_ends: bool,
) -> Axis:
    """The axis a of the next step.

    Args:
        axis: That of this step.
        a: Its coordinate.
        walls: The ends of that.
        budget: That of this step.
        goals: What one axis's resolution, or one of its ends, may cost each level.
        order: The power of the density with which the axis's error fell in the last two steps.
        checks_density: Whether the density is to grow a little, even if it seems good enough.
        checks_ends: The same for the reach of each cut end.
    """
    refinement = _needed_refinement(axis, a, budget, goals)
    ends = _needed_ends(axis, a, budget, goals, checks_ends=checks_ends)
    ends_cost_far_more = budget.resolution[a] < SPARE_FRACTION * budget.domain[a].sum(axis=0)
    has_nodes_to_spare = refinement == 1 and bool(ends_cost_far_more.all())

    if refinement > 1:
        grading = _grading(axis, a, walls, budget, goals, order)
        if grading != axis.grading:  # Crowding the nodes should do most of the work.
            axis = replace(axis, grading=grading)
            refinement = min(refinement, SPREADING)
    if refinement > 1 or checks_density:
        least = max(LEAST_REFINEMENT, 1 + FEWEST_NEW_NODES / max(axis.sizes))
        axis = refined(axis, max(least, min(refinement, MOST_REFINEMENT)))
    return extended(axis, walls, *ends, has_nodes_to_spare=has_nodes_to_spare)


def _needed_refinement(axis: Axis, a: int, budget: ErrorBudget, goals: Reals) -> float:
    """The factor by which the density must grow, which is 1 if it is good enough.

    The highest modes leave a ripple in ψ, whose slope at a cut end looks like a tail. That part of
    an end's cost calls for more nodes too.
    """
    negligible = MINOR_FRACTION * budget.reducible
    ripple = budget.truncation[a] * (axis.size if axis.is_polynomial else NOISE_AT_AN_END)
    from_ripple = [costs * (costs < ripple) for costs in budget.domain[a]]
    scales = budget.confinement[a] + goals
    return max(
        _factor(errors * (errors > negligible), goals, scales, CONVERGENCE_POWER)
        for errors in (budget.resolution[a], *from_ripple)
    )


def _needed_ends(
    axis: Axis, a: int, budget: ErrorBudget, goals: Reals, *, checks_ends: bool
) -> list[float]:
    """The two ends. One that is cut moves away from the level that it costs the most."""
    scales = budget.confinement[a] + goals
    power = CONVERGENCE_POWER_IN_A_TAIL if axis.scale else CONVERGENCE_POWER
    most_extension = MOST_EXTENSION_IN_A_TAIL if axis.scale else MOST_EXTENSION
    ends = list(axis.ends)
    for side, costs in enumerate(budget.domain[a]):
        # A cost below the truncation error may be only the ripple of that, so it counts for less.
        weights = np.minimum(costs / (budget.truncation[a] + TINY), 1) ** 2
        extension = _factor(costs * weights, goals, scales, power)
        if axis.is_cut[side] and (extension > 1 or checks_ends):
            centre = budget.centres[a, (costs / goals).argmax()]
            extension = min(max(extension, LEAST_EXTENSION), most_extension)
            ends[side] = centre + extension * (ends[side] - centre)
    return ends


def _factor(errors: Reals, goals: Reals, scales: Reals, power: float) -> float:
    """By how much a reach or a density must grow to bring these errors to their goals."""
    digits_so_far = np.maximum(np.log(scales / (errors + TINY)), 1)
    digits_wanted = digits_so_far + np.log(np.maximum(errors / goals, 1))
    return float((digits_wanted / digits_so_far).max() ** (1 / power))


def refined(axis: Axis, factor: float) -> Axis:
    """The axis with so many times the nodes, even if it had more than its density called for."""
    size = max(axis.sizes)
    axis = replace(axis, density=factor * axis.density)
    while max(axis.sizes) < factor * size - FEWEST_NEW_NODES or max(axis.sizes) == size:
        axis = replace(axis, density=LEAST_EXTENSION * axis.density)
    return axis


def extended(
    axis: Axis, walls: Walls, low: float, high: float, *, has_nodes_to_spare: bool = False
) -> Axis:
    """The axis with these ends."""
    if axis.is_ring or (low, high) == axis.ends:
        return axis
    wider = with_ends(axis, walls, low, high)
    ratio = wider.width / axis.width
    if ratio > SPREADING and axis.is_polynomial and has_nodes_to_spare:
        return replace(wider, density=axis.density * ratio**-SPARING_POWER)
    if ratio > SPREADING and (axis.is_polynomial or not axis.scale):
        return replace(wider, density=axis.density * (SPREADING / ratio) ** 0.5)
    return wider


def _grading(
    axis: Axis, a: int, walls: Walls, budget: ErrorBudget, goals: Reals, order: float
) -> tuple[int, int]:
    """The powers at the two ends, doubled where ψ shows a fractional power at a wall."""
    level = (budget.resolution[a] / goals).argmax()
    converges_slowly = (
        budget.resolution[a, level] < SINGULAR_ERROR * budget.confinement[a, level]
        and budget.decay[a, level] > SINGULAR_DECAY
        and max(axis.sizes) >= NODES_TO_SHOW_A_SINGULARITY * max(axis.grading) ** 0.75
    )
    powers = list(axis.grading)
    for side, wall in enumerate(walls):
        here, at_other_end = budget.at_ends[a, [side, 1 - side], level]
        # Crowding the nodes here thins them at the other end, where a cut tail may be the cause.
        is_a_tail = axis.is_cut[1 - side] and at_other_end > here
        slow_order = SINGULAR_ORDER if wall.is_regular else ORDER_AT_A_GRADED_WALL
        seems_singular = here > SINGULAR_FRACTION and order < slow_order
        is_the_cause = (wall.has_pole or seems_singular) and not is_a_tail
        hides_a_power = (budget.at_poles[a, side] > goals).any()
        is_singular = (converges_slowly and is_the_cause) or hides_a_power
        if is_singular and not (axis.is_ring or axis.is_cut[side]):
            powers[side] = min(2 * powers[side], wall.highest_grading)
    return powers[0], powers[1]


def range_of_wells(wells: Wells, is_chosen: Mask) -> tuple[Reals, Reals]:
    """The least and the greatest value of each coordinate that covers these wells. Both (D,)."""
    points = wells.points[is_chosen]
    reaches = COVERED_LENGTHS * wells.lengths[is_chosen]
    return (points - reaches).min(axis=0), (points + reaches).max(axis=0)


def covering_wells(axis: Axis, a: int, walls: Walls, wells: Wells, energy: float) -> Axis:
    """The axis, made to reach and to resolve every well whose floor is below the energy.

    A state in a well that the basis lacks would leave no trace in the others.
    """
    is_low = wells.floors <= max(energy, wells.floors[0])
    places = wells.points[is_low, a]
    lengths = wells.lengths[is_low, a]
    lows, highs = range_of_wells(wells, is_low)
    low, high = axis.ends
    if axis.is_cut[0]:
        low = min(low, lows[a])
    if axis.is_cut[1]:
        high = max(high, highs[a])
    if (low, high) != axis.ends:
        axis = with_ends(axis, walls, low, high)
    too_wide = (axis.spacings(places) / (WIDEST_SPACING * lengths)).max()
    return refined(axis, max(too_wide, LEAST_REFINEMENT)) if too_wide > 1 else axis
