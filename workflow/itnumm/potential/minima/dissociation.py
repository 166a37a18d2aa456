"""Tell the floor of a dissociation channel from a well.

A channel is a flat valley that leads out to infinity, as where a molecule comes apart. Unless it
runs along an axis, V rises along every axis from its floor. So a search takes its points for wells.
"""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import minimise, never_small_enough
from itnumm.potential.minima.valleys import ALONG_THE_VALLEY, FLOOR_UNEVENNESS, in_a_valley
from itnumm.potential.minima.wave_packets import SHORT_MINIMISATION
from itnumm.potential.minima.wells import FIRST_STEP, objective_of, zero_point_energy
from itnumm.runtime.arrays import Mask, Reals

# A channel has no end if it goes on for this many times its distance from a well.
ENDLESS = 1e4
# Two floors that agree to this fraction of a floor's allowed unevenness are not equal by chance.
EQUAL_FLOORS = 1e-6


def in_open_channels(system: Hamiltonian, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima only lie on the floor of a channel. Shape (W,).

    `points` and `lengths` have the shape (W, D), with the deepest minimum first.
    """
    from_deepest = system.domain.minimum_image(points - points[0])
    is_far = (np.abs(from_deepest) > ALONG_THE_VALLEY * lengths[0]).any(axis=1)
    if system.dimension == 1 or not is_far.any():
        return np.zeros(len(points), dtype=bool)
    objective = objective_of(system)
    floors = objective(points)
    unevenness = FLOOR_UNEVENNESS * zero_point_energy(system, lengths)

    def follow_floor(starts: Reals, leaps: Reals) -> tuple[Reals, Mask]:
        """Leap and minimise. The floor goes on if a point lands on it far from its start."""
        steps = FIRST_STEP * lengths
        ends, _ = minimise(
            objective, starts + leaps, steps, never_small_enough, iterations=SHORT_MINIMISATION
        )
        stayed_away = (np.abs(ends - starts) > np.abs(leaps) / 2 + lengths).any(axis=1)
        is_on_the_floor = np.abs(objective(ends) - floors) < unevenness
        return ends, stayed_away & is_on_the_floor

    # A leap away from the deepest well shows which way the floor runs.
    further, goes_on = follow_floor(points, from_deepest)
    # A far longer leap in that direction shows whether it ever ends.
    _, is_endless = follow_floor(further, ENDLESS * (further - points))
    is_above_deepest = floors > floors[0] + unevenness
    in_channel = is_above_deepest & goes_on & is_endless

    # An endless row of wells passes those tests too, but has barriers between its minima.
    if in_channel.any():
        in_channel[in_channel] = in_a_valley(system, points[in_channel], lengths[in_channel])

    # Far out, rounding may stop a minimisation. Such a point still has a known channel's floor.
    differences = np.abs(floors[:, None] - floors[in_channel])
    has_a_channels_floor = (differences < EQUAL_FLOORS * unevenness[in_channel]).any(axis=1)
    return np.asarray(in_channel | (is_far & has_a_channels_floor))
