"""Decide whether a well leaks: whether the potential falls away for good beyond a ridge."""

import numpy as np

from itnumm.numerics.minimisation import Height
from itnumm.runtime.arrays import HUGE, Reals

PATH = np.logspace(-24, 0, 200)  # shares of the way to a far point, to meet a ridge on any scale
FALL = 1e-9  # of V: a fall behind a ridge that is real


def leaks(height: Height, well: Reals, strays: Reals) -> bool:
    """Whether any far point that found no well lies behind a ridge.

    It does if the way there leads over a crest, and so does every other way out. A repulsive core
    that stands in only some of those ways is no ridge.
    """
    offsets = strays[np.abs(strays - well).max(axis=1) > 0] - well
    if not len(offsets):
        return False
    compass = np.abs(offsets).max() * np.eye(well.size)
    path = well + PATH[:, None, None] * np.concatenate([offsets, compass, -compass])
    profiles = height(path.reshape(-1, well.size)).reshape(len(PATH), -1)
    lowest_crest = profiles.max(axis=0).min()
    profiles = profiles[:, : len(offsets)]
    crests = np.where(np.isfinite(profiles), profiles, -np.inf).max(axis=0)
    behind_a_crest = profiles[-1] < crests - FALL * np.abs(crests)
    depth = min(lowest_crest, HUGE) - profiles[0, 0]
    below_every_way_out = (profiles[-1] < lowest_crest - FALL * depth) | (lowest_crest == np.inf)
    return bool((behind_a_crest & below_every_way_out).any())
