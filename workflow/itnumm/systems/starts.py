"""Where to start looking for wells, with no length scale to go by."""

import numpy as np

from itnumm.arrays import Reals
from itnumm.systems.descent import Height
from itnumm.systems.hamiltonian import Hamiltonian

DECADES = (-15, 9)  # from nuclei in metres to anything in atomic units
SCAN = np.logspace(*DECADES, 24_001)  # finds a well that is a 400th as wide as it is far
BOXED_SCAN = np.append(np.logspace(-12, -2, 2000), np.linspace(0, 1, 20_001))  # and one by a pole
SHELLS = np.logspace(*DECADES, 48)  # two to a decade, between which a descent makes its own way
SAMPLES = 96  # on a shell, for each coordinate: a few milliseconds in all
UNLIKE = 3  # decades by which every other sample's coordinates differ, as their units may
BOX_SCALE = 1 / 16  # of the width between bounds, in which the samples are about so far apart
# In a harmonic trap's lengths: random clouds, and even rows, since in a long chain every random
# start has some pair deep inside its core.
CLOUDS, ROWS = np.repeat(np.logspace(-1, 1, 5), 6), np.logspace(0, 3, 4)


def dips(height: Height, bounds: Reals, most: int) -> tuple[Reals, Reals]:
    """The local minima of a dense scan along one coordinate, and the scan's steps there."""
    low, high = bounds
    if np.isfinite(high - low):
        x = low + (high - low) * BOXED_SCAN
    else:
        x = np.concatenate([-SCAN, SCAN]) + next((end for end in bounds if np.isfinite(end)), 0)
    x = np.unique(x[(low <= x) & (x <= high)])
    values = height(x[:, None])
    changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # a plateau counts once
    level = values[changes]
    found = np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1
    found = found[np.argsort(level[found], kind="stable")[:most]]
    middles = (x[changes[found]] + x[changes[found + 1] - 1]) / 2
    starts = np.append(middles, x[[1, -2]])  # the ends show whether it leaks
    steps = np.append(x[changes[found + 1]] - middles, np.diff(x)[[0, -1]])
    return starts[:, None], steps[:, None]


def in_trap(system: Hamiltonian, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Starts for particles in a harmonic trap, and their scales."""
    trap, count = system.harmonic, system.dimension
    assert trap is not None
    clouds, rows = ((system.masses[0] * trap.omega) ** -0.5 * r[:, None] for r in (CLOUDS, ROWS))
    offsets = clouds * rng.normal(size=(len(clouds), count)), rows * np.linspace(-1, 1, count)
    return trap.centre + np.concatenate(offsets), np.concatenate([clouds, rows / count])


def on_shells(height: Height, bounds: Reals, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """The lowest of many samples at each distance from the origin or a bound, and their scales."""
    dimension, (low, high) = len(bounds), bounds.T
    offsets = SHELLS[:, None, None] * rng.normal(size=(len(SHELLS), SAMPLES * dimension, dimension))
    offsets[:, ::2] *= 10 ** rng.uniform(-UNLIKE, 0, offsets[:, ::2].shape)
    with np.errstate(invalid="ignore"):
        samples = np.where(np.isfinite(high), high - np.abs(offsets), offsets)
        samples = np.where(np.isfinite(low), low + np.abs(offsets), samples)
        boxed = np.isfinite(high - low)
        samples = np.where(boxed, low + (high - low) * rng.random(offsets.shape), samples)
    values = height(samples.reshape(-1, dimension)).reshape(len(SHELLS), -1)
    starts = samples[np.arange(len(SHELLS)), values.argmin(axis=1)]
    return starts, np.where(boxed, BOX_SCALE * (high - low), SHELLS[:, None])
