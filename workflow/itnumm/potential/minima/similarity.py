"""Decide whether the profile of one potential still holds for a neighbouring one.

The new potential is probed on all length scales, just as it would be without a neighbour. So a
well that opens anywhere is seen, and then the old profile is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.profile import ProbedPotential, Profile, side_at_wall
from itnumm.runtime.arrays import Reals

# The mass may change by this fraction, and V by this fraction of its local scale. That changes a
# wavelength or a decay length by a fifth at most, which the same elements still resolve.
LARGEST_CHANGE = 0.2


@dataclass(frozen=True)
class Reference:
    """A problem whose levels below the energy `ceiling` all live between `low` and `high`."""

    system: Hamiltonian
    profile: Profile
    probed: ProbedPotential
    low: float
    high: float
    ceiling: float


def inherited_profile(
    reference: Reference, system: Hamiltonian, probed: ProbedPotential
) -> Profile | None:
    """The reference's profile with this potential's own places and depth, or None if it differs."""
    x = probed.x
    inside = slice(x.searchsorted(reference.low), x.searchsorted(reference.high, "right"))
    outside = np.concatenate([probed.heights[: inside.start], probed.heights[inside.stop :]])
    if not (outside > reference.ceiling).all():  # A level could live there.
        return None
    heights = probed.heights[inside]
    if not (
        _has_similar_coefficients(reference, system, x[inside], heights)
        and _has_same_ends(reference, system)
        and np.array_equal(probed.points.knots, reference.profile.knots)
    ):
        return None
    floors = reference.profile.floors
    return replace(
        reference.profile,
        floors=floors - floors[0] + heights.min(),
        centres=probed.points.centres,
        breaks=probed.points.breaks,
    )


def _has_similar_coefficients(
    reference: Reference, system: Hamiltonian, x: Reals, heights: Reals
) -> bool:
    """Whether V and m have changed little at each of these points. A NaN counts as a change."""
    old_heights = np.interp(x, reference.probed.x, reference.probed.heights)
    depth = reference.ceiling - reference.profile.floors[0]
    local_scales = np.maximum(old_heights - reference.ceiling, depth)
    if not x.size or not (np.abs(heights - old_heights) <= LARGEST_CHANGE * local_scales).all():
        return False
    mass_ratios = system.masses_at(x) / reference.system.masses_at(x)
    return bool((np.abs(mass_ratios - 1) <= LARGEST_CHANGE).all())


def _has_same_ends(reference: Reference, system: Hamiltonian) -> bool:
    """Whether the domain is the same, and ψ behaves alike at each wall that it reaches."""
    old_domain = reference.system.domain
    for ends in ("walls", "rings", "bounds"):
        if not np.array_equal(getattr(system.domain, ends), getattr(old_domain, ends)):
            return False
    for index, old in enumerate(reference.profile.sides):
        if old.wall == (reference.low, reference.high)[index]:
            new = side_at_wall(system, index, old.wall)
            if (new.exponent, new.mass_power) != (old.exponent, old.mass_power):
                return False
    return True
