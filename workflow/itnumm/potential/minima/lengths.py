"""The size of a well's ground state along each axis, from how V rises around the well's bottom.

That length ℓ is where the rise balances the kinetic energy 1/(2mℓ²), which gives 1/√(mω) in a
parabola. A shallow well has its own width instead, if that is less.
"""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import effective_potential, objective_of
from itnumm.potential.probe_points import LARGEST_DECADE, SMALLEST_DECADE
from itnumm.runtime.arrays import Mask, Reals

# The lengths that are tried, which leave ℓ known to within a quarter, and the ratio of each two.
TRIED_LENGTHS = np.logspace(SMALLEST_DECADE - 3, LARGEST_DECADE + 3, 301)
LENGTH_RATIO = TRIED_LENGTHS[1] / TRIED_LENGTHS[0]
# A rise by more than this fraction of V is above rounding.
SIGNIFICANT_RISE = 1e-13
# A gap between two jumps counts as no narrower than this fraction of the balancing length. A
# narrower one is not resolved from the start.
NARROWEST_GAP = 0.7
# If one side has this many times the length of the other, a jump may be the cause.
ASYMMETRY = 4
# A suspected jump is looked at closely, at these fractions of a length. Only at a jump does the
# rise grow by this factor from one point to the next, even if a point falls halfway up it.
CLOSE_LOOK = np.linspace(0, LENGTH_RATIO, 2001)[1:]
SUDDEN_GROWTH = 1.5
# Two parabolas whose rises differ by less than this factor have lengths within a fifth of each
# other.
LIKE_RISES = 2


def centre_and_lengths(system: Hamiltonian, minimum: Reals) -> tuple[Reals, Reals]:
    """A point in the same well as a minimum, and the lengths there. Both have the shape (D,).

    V may be lowest at the foot of a jump, where no state sits. The point then moves away from it.
    A length is infinite along an axis on one side of which V never rises.
    """
    axes = np.arange(system.dimension)
    point = minimum
    for moves_left in range(2 * system.dimension, -1, -1):
        rises = _rises(system, point)
        lengths, balancing_lengths = _lengths(system, rises.max(axis=0))
        at_length = rises[:, axes, np.searchsorted(TRIED_LENGTHS[:-1], lengths)]
        steeper_side = at_length.argmax(axis=0)
        toward_steeper_side = np.diag(1.0 - 2 * steeper_side)
        gentler_lengths, _ = _lengths(system, rises[1 - steeper_side, axes])

        is_asymmetric = (ASYMMETRY * lengths < gentler_lengths) & (gentler_lengths < np.inf)
        with_jumps = [
            a
            for a in np.flatnonzero(is_asymmetric)
            if _has_jump(system, point, lengths[a] * toward_steeper_side[a], system.masses[a])
        ]
        if not (with_jumps and moves_left):
            break
        a = with_jumps[0]
        point = point - gentler_lengths[a] / 2 * toward_steeper_side[a]

    for a in np.flatnonzero(lengths < NARROWEST_GAP * balancing_lengths):
        if _has_jump(system, point, lengths[a] * toward_steeper_side[a], system.masses[a]):
            lengths[a] = NARROWEST_GAP * balancing_lengths[a]
    rises_on_both_sides = (rises[..., -1] > 0).all(axis=0)
    lengths[~rises_on_both_sides] = np.inf
    return point, np.minimum(lengths, system.domain.periods / (2 * np.pi))


@np.errstate(all="ignore")
def are_as_steep(system: Hamiltonian, points: Reals, well: Reals, lengths: Reals) -> Mask:
    """Whether V rises over these lengths from each point about as much as it does from the well."""
    centres = np.vstack([well, points])
    probes = centres[:, None] + np.concatenate([np.diag(lengths), -np.diag(lengths)])
    values = effective_potential(system, probes.reshape(-1, len(well))).reshape(len(centres), 2, -1)
    rises = values.mean(axis=1) - effective_potential(system, centres)[:, None]
    return np.asarray((np.abs(np.log(rises[1:] / rises[0])) < np.log(LIKE_RISES)).all(axis=1))


@np.errstate(all="ignore")
def _rises(system: Hamiltonian, point: Reals) -> Reals:
    """The most that V has risen within each tried length, up and down each axis. (2, D, R)."""
    dimension = len(point)
    directions = np.concatenate([np.eye(dimension), -np.eye(dimension)])
    probes = point + directions[:, None] * TRIED_LENGTHS[:, None]
    values = effective_potential(system, probes.reshape(-1, dimension)).reshape(2, dimension, -1)
    floor = effective_potential(system, point[None])
    return np.maximum.accumulate(values - floor - SIGNIFICANT_RISE * np.abs(floor), axis=-1)


@np.errstate(all="ignore")
def _lengths(system: Hamiltonian, rises: Reals) -> tuple[Reals, Reals]:
    """For rises of shape (D, R), the length of the well, and the length at which they balance."""
    outweighs_kinetic = 2 * system.masses[:, None] * TRIED_LENGTHS**2 * rises >= 1
    balance = outweighs_kinetic.argmax(axis=-1)
    half_depth = np.take_along_axis(rises, balance[..., None], axis=-1) / 2
    widths = np.sqrt(2) * TRIED_LENGTHS[(rises >= half_depth).argmax(axis=-1)]
    both = [np.minimum(TRIED_LENGTHS[balance], widths), TRIED_LENGTHS[balance]]
    # The true length lies between the tried one and the one before it.
    lengths, balancing = np.where(outweighs_kinetic.any(axis=-1), both, np.inf) / np.sqrt(
        LENGTH_RATIO
    )
    return lengths, balancing


@np.errstate(all="ignore")
def _has_jump(system: Hamiltonian, point: Reals, offset: Reals, mass: float) -> bool:
    """Whether V jumps within about this offset from the point, by as much as a state would feel."""
    objective = objective_of(system)
    rises = objective(point + CLOSE_LOOK[:, None] * offset) - objective(point[None])
    noticeable = min(rises.max() / 2, 1 / (2 * mass * (offset @ offset)))
    first = int((rises >= noticeable).argmax())
    return first == 0 or bool(rises[first] > SUDDEN_GROWTH * rises[first - 1])
