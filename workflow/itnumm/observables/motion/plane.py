"""The density of a motion in two coordinates, on a grid and at some of its times."""

from typing import NamedTuple

import numpy as np

from itnumm.observables.motion.evolution import Evolution
from itnumm.runtime.arrays import Reals, squared_modulus

# There are this many points along each coordinate, and at most this many times.
POINTS = 101
MOST_FRAMES = 81
# The grid reaches wherever a coordinate's density is ever above this fraction of its peak.
FAINTEST = 2e-3


class Plane(NamedTuple):
    """J |ψ|², summed over any channels.

    Attributes:
        times: Shape (F,). They include the first and the last.
        x: The points along the first coordinate.
        y: Those along the second.
        density: Shape (F, len(y), len(x)).
    """

    times: Reals
    x: Reals
    y: Reals
    density: Reals


def in_the_plane(evolution: Evolution) -> Plane | None:
    """That of a motion, or None unless its system has two directions."""
    system = evolution.basis.system
    if len(system.domain.axes) != 2:
        return None
    count = len(evolution.times)
    frames = evolution.at(np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int))
    axes = []
    for marginal in evolution.density.per_coordinate.max(axis=0):
        low, high = evolution.density.x[marginal > FAINTEST * marginal.max()][[0, -1]]
        axes.append(low + (high - low) * (np.arange(POINTS) + 0.5) / POINTS)
    x, y = axes
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    psi = frames.wavefunction(points).reshape(len(frames.times), len(points), -1)
    density = squared_modulus(psi).sum(axis=2) * system.volume(list(points.T))
    return Plane(frames.times, x, y, density.reshape(-1, POINTS, POINTS))
