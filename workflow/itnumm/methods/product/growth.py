"""Choose the next basis: extend the ends and refine the axes that cost a level too much."""

from dataclasses import replace

import numpy as np

from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.error_budget import ErrorBudget
from itnumm.methods.product.extent import Limits, with_ends
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import TINY, Reals

# The logarithm of an error is taken to fall as this power of the reach, or of the density. It is 2
# in a parabola, and 1 in a long tail.
CONVERGENCE_POWER = 1.6
# In one step the density grows by a factor between the first two, and the reach of an end by one
# between the second two. The least ones are those of a step that only checks the last.
LEAST_REFINEMENT = 1.12
MOST_REFINEMENT = 1.7
LEAST_EXTENSION = 1.06
MOST_EXTENSION = 2.0
# A step adds at least this many nodes, of which one is even and one odd.
FEWEST_NEW_NODES = 2
# The slope at a cut end has this many times the noise of the fastest modes, or with polynomials as
# many times as there are nodes. Below that, it says nothing of the tail.
NOISE_AT_AN_END = 10
# Beyond this extension the states spread out, and so need a lower density.
SPREADING = 1.3
# An end is singular if the modes decay more slowly than by this ratio from band to band, and this
# fraction of the fastest band lies near it. That shows only from so many nodes on, and once the
# error is below this fraction of the kinetic energy.
SINGULAR_DECAY = 0.05
SINGULAR_FRACTION = 0.35
NODES_TO_SHOW_A_SINGULARITY = 16
SINGULAR_ERROR = 0.03
# A higher power would put the first node closer to a wall than floats allow.
HIGHEST_GRADING = 4
# A well that a level could lie in is covered to so many of its lengths, and with a spacing of at
# most so many.
COVERED_LENGTHS = 2.0
WIDEST_SPACING = 1.6


def next_axis(
    axis: Axis, a: int, limits: Limits, budget: ErrorBudget, goals: Reals, *, is_a_check: bool
) -> Axis:
    """The axis a of the next step.

    Args:
        axis: That of this step.
        a: Its coordinate.
        limits: The system's walls.
        budget: That of this step.
        goals: What one axis's resolution, or one of its ends, may cost each level.
        is_a_check: Whether even what seems good enough is to grow a little.
    """
    scales = budget.confinement[a] + goals
    refinement = _factor(budget.resolution[a], goals, scales)
    noise = budget.truncation[a] * (axis.size if axis.is_polynomial else NOISE_AT_AN_END)
    ends = list(axis.ends)
    for side, costs in enumerate(budget.domain[a]):
        is_noise = costs < noise
        refinement = max(refinement, _factor(costs * is_noise, goals, scales))
        extension = _factor(costs * (costs > budget.truncation[a]), goals, scales)
        if axis.is_cut[side] and (extension > 1 or is_a_check):
            centre = budget.centres[a, (costs / goals).argmax()]
            ends[side] = centre + np.clip(extension, LEAST_EXTENSION, MOST_EXTENSION) * (
                ends[side] - centre
            )

    grading = _grading(axis, a, budget, goals)
    if grading != axis.grading:
        axis = replace(axis, grading=grading)
        refinement = LEAST_REFINEMENT
    if refinement > 1 or is_a_check:
        least = max(LEAST_REFINEMENT, 1 + FEWEST_NEW_NODES / max(axis.sizes))
        axis = refined(axis, max(least, min(refinement, MOST_REFINEMENT)))
    return extended(axis, a, limits, *ends)


def _factor(errors: Reals, goals: Reals, scales: Reals) -> float:
    """By how much a reach or a density must grow to bring these errors to their goals."""
    digits_so_far = np.maximum(np.log(scales / (errors + TINY)), 1)
    digits_wanted = digits_so_far + np.log(np.maximum(errors / goals, 1))
    return float((digits_wanted / digits_so_far).max() ** (1 / CONVERGENCE_POWER))


def refined(axis: Axis, factor: float) -> Axis:
    """The axis with so many times the nodes, even if it had more than its density called for."""
    size = max(axis.sizes)
    axis = replace(axis, density=factor * axis.density)
    while max(axis.sizes) < factor * size - 1 or max(axis.sizes) == size:
        axis = replace(axis, density=LEAST_EXTENSION * axis.density)
    return axis


def extended(axis: Axis, a: int, limits: Limits, low: float, high: float) -> Axis:
    """The axis with these ends."""
    if axis.is_ring or (low, high) == axis.ends:
        return axis
    wider = with_ends(axis, limits, a, low, high)
    ratio = wider.width / axis.width
    if ratio > SPREADING and not axis.scale:
        return replace(wider, density=axis.density * (SPREADING / ratio) ** 0.5)
    return wider


def _grading(axis: Axis, a: int, budget: ErrorBudget, goals: Reals) -> tuple[int, int]:
    """The powers at the two ends, doubled where ψ shows a fractional power at a wall."""
    level = (budget.truncation[a] / goals).argmax()
    error = budget.truncation[a, level]
    converges_slowly = (
        goals[level] < error < SINGULAR_ERROR * budget.confinement[a, level]
        and budget.decay[a, level] > SINGULAR_DECAY
        and max(axis.sizes) >= NODES_TO_SHOW_A_SINGULARITY * max(axis.grading) ** 0.5
    )
    low, high = (
        min(2 * power, HIGHEST_GRADING)
        if converges_slowly and not (axis.is_ring or is_cut) and fraction > SINGULAR_FRACTION
        else power
        for power, is_cut, fraction in zip(
            axis.grading, axis.is_cut, budget.at_ends[a, :, level], strict=True
        )
    )
    return low, high


def covering_wells(axis: Axis, a: int, limits: Limits, wells: Wells, energy: float) -> Axis:
    """The axis, made to reach and to resolve every well whose floor is below the energy.

    A state in a well that the basis lacks would leave no trace in the others.
    """
    is_low = wells.floors <= max(energy, wells.floors[0])
    places = wells.points[is_low, a]
    lengths = wells.lengths[is_low, a]
    low = (
        min(axis.ends[0], (places - COVERED_LENGTHS * lengths).min())
        if axis.is_cut[0]
        else axis.ends[0]
    )
    high = (
        max(axis.ends[1], (places + COVERED_LENGTHS * lengths).max())
        if axis.is_cut[1]
        else axis.ends[1]
    )
    if (low, high) != axis.ends:
        axis = with_ends(axis, limits, a, low, high)
    too_wide = (axis.spacings(places) / (WIDEST_SPACING * lengths)).max()
    return refined(axis, max(too_wide, LEAST_REFINEMENT)) if too_wide > 1 else axis
