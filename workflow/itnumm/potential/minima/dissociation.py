"""Tell the floor of a dissociation channel from a well.

A channel is a flat valley that leads out to infinity, as where a molecule comes apart. Unless it
runs along an axis, V rises along every axis from its floor. So a search takes its points for wells.
"""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height, descend, never_settled
from itnumm.potential.minima.valleys import FAR, SAME_FLOOR, in_a_valley
from itnumm.potential.minima.wave_packets import FIRST_STEP, ITERATIONS, zero_point_energy
from itnumm.runtime.arrays import Mask, Reals

ENDLESS = 1e4  # times its distance from a well: a channel that goes on so far has no end
EQUAL_FLOORS = 1e-6  # of the unevenness allowed to a floor: two so close are not equal by chance


def in_open_channels(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima only lie on the floor of a channel. Shape (W,).

    `points` and `lengths` have the shape (W, D), with the deepest minimum first.
    """
    from_deepest = system.domain.minimum_image(points - points[0])
    is_far = (np.abs(from_deepest) > FAR * lengths[0]).any(axis=1)
    if system.dimension == 1 or not is_far.any():
        return np.zeros(len(points), dtype=bool)
    floors = height(points)
    unevenness = SAME_FLOOR * zero_point_energy(system, lengths)

    def follow_floor(starts: Reals, leaps: Reals) -> tuple[Reals, Mask]:
        """Leap and roll down. The floor goes on if a point lands on it far from its start."""
        steps = FIRST_STEP * lengths
        ends, _ = descend(height, starts + leaps, steps, never_settled, iterations=ITERATIONS // 4)
        stayed_away = (np.abs(ends - starts) > np.abs(leaps) / 2 + lengths).any(axis=1)
        on_the_floor = np.abs(height(ends) - floors) < unevenness
        return ends, stayed_away & on_the_floor

    # A leap away from the deepest well shows which way the floor runs.
    further, goes_on = follow_floor(points, from_deepest)
    # A far longer leap in that direction shows whether it ever ends.
    _, is_endless = follow_floor(further, ENDLESS * (further - points))
    is_above_deepest = floors > floors[0] + unevenness
    in_channel = is_above_deepest & goes_on & is_endless

    # An endless row of wells passes those tests too, but has barriers between its minima.
    if in_channel.any():
        in_channel[in_channel] = in_a_valley(
            system, height, points[in_channel], lengths[in_channel]
        )

    # Far out, rounding may stop a descent. Such a point still has a known channel's floor.
    differences = np.abs(floors[:, None] - floors[in_channel])
    has_a_channels_floor = (differences < EQUAL_FLOORS * unevenness[in_channel]).any(axis=1)
    return np.asarray(in_channel | (is_far & has_a_channels_floor))
