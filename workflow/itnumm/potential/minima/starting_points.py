"""Where to start looking for wells, with no length scale to go by."""

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import Program, run
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height, descend
from itnumm.potential.scan import DECADES, scan
from itnumm.runtime.arrays import HUGE, Reals

SHELLS = np.logspace(*DECADES, 48)  # two to a decade, between which a descent makes its own way
SAMPLES = 96  # on a shell, for each coordinate: a few milliseconds in all
UNLIKE = 3  # decades by which every other sample's coordinates differ, as their units may
BOX_SCALE = 1 / 16  # of the width between bounds, in which the samples are about so far apart
# Of the places that a formula names: the lowest that are started from, and that get shells too
CENTRES, SURROUNDED = 128, 4
BESIDE = 1e-7  # of such a place's distance, since V may have a pole on it
# Along a line through a well: distances in its lengths, and the most minima that are followed up
ALONG, IN_A_LINE = np.sinh(np.linspace(-7, 7, 601)), 4
PIT_WIDTH = 0.05  # of a well's lengths: a wider pit is found without the formula's help
PIT_FLOOR = 1e-9  # likewise, the step at which the search for one ends
# In a harmonic trap's lengths: random clouds, and even rows, since in a long chain every random
# start has some pair deep inside its core.
CLOUDS, ROWS = np.repeat(np.logspace(-1, 1, 5), 6), np.logspace(0, 3, 4)


def dips(system: Hamiltonian, height: Height, most: int) -> tuple[Reals, Reals]:
    """The local minima of a dense scan along one coordinate, and the scan's steps there."""
    x, (low, high) = scan(system).x, system.domain.bounds[0]
    x = x[(low <= x) & (x <= high) & (np.abs(x) <= max(SHELLS[-1], 2 * np.abs(x).min()))]
    middles, steps = lowest_minima(x, height(x[:, None]), most)
    starts = np.append(middles, x[[1, -2]])  # the ends show whether it leaks
    return starts[:, None], np.append(steps, np.diff(x)[[0, -1]])[:, None]


def in_line(height: Height, wells: Reals, lengths: Reals) -> Reals:
    """Other minima along each axis through the wells, such as those behind a thin barrier."""
    ways = np.tile(np.diag(lengths), (len(wells), 1))
    homes = np.repeat(wells, len(lengths), axis=0)
    lines = homes[:, None] + ALONG[:, None] * ways[:, None]
    heights = height(lines.reshape(-1, len(lengths))).reshape(len(lines), -1)
    starts = []
    for home, way, values in zip(homes, ways, heights, strict=True):
        places = lowest_minima(ALONG, values, IN_A_LINE)[0]
        starts.append(home + places[np.abs(places) > 1, None] * way)
    return np.concatenate(starts)


def in_narrow_pits(system: Hamiltonian, height: Height, starts: Reals, lengths: Reals) -> Reals:
    """Points in pits that lie where a formula's inner functions vanish, found from the `starts`.

    A pit counts if it is narrow and deep beside a well of these `lengths`.
    """
    found = [starts[:0]]
    for inner in features.inner_functions(system.potential_functions[0].program):

        def squared(points: Reals, inner: Program = inner) -> Reals:
            return np.fmin(np.abs(run(inner, *system.domain.wrapped(points).T)), HUGE) ** 2

        ends, _ = descend(squared, starts, lengths, lambda step, _: step < PIT_FLOOR * lengths)
        offset = PIT_WIDTH * lengths * np.sqrt(np.arange(1, len(lengths) + 1))
        rims = np.minimum(height(ends - offset), height(ends + offset))
        found.append(ends[rims > height(ends) + 1 / (system.masses * lengths**2).min()])
    return np.concatenate(found)


def lowest_minima(x: Reals, values: Reals, most: int) -> tuple[Reals, Reals]:
    """The lowest local minima among ascending points, and the step from each to the next point."""
    changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # a plateau counts once
    level = values[changes]
    found = np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1
    found = found[np.argsort(level[found], kind="stable")[:most]]
    middles = (x[changes[found]] + x[changes[found + 1] - 1]) / 2
    return middles, x[changes[found + 1]] - middles


def in_trap(system: Hamiltonian, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Starts for particles in a harmonic trap, and their scales."""
    trap, count = system.harmonic_trap, system.dimension
    assert trap is not None
    clouds, rows = ((system.masses[0] * trap.omega) ** -0.5 * r[:, None] for r in (CLOUDS, ROWS))
    offsets = clouds * rng.normal(size=(len(clouds), count)), rows * np.linspace(-1, 1, count)
    return trap.centre + np.concatenate(offsets), np.concatenate([clouds, rows / count])


def on_shells(
    height: Height, bounds: Reals, rng: np.random.Generator, centre: Reals | float = 0.0
) -> tuple[Reals, Reals]:
    """The lowest of many samples at each distance from a centre or a bound, and their scales."""
    dimension, (low, high) = len(bounds), bounds.T
    offsets = SHELLS[:, None, None] * rng.normal(size=(len(SHELLS), SAMPLES * dimension, dimension))
    offsets[:, ::2] *= 10 ** rng.uniform(-UNLIKE, 0, offsets[:, ::2].shape)
    with np.errstate(invalid="ignore"):
        samples = np.where(np.isfinite(high), high - np.abs(offsets), centre + offsets)
        samples = np.where(np.isfinite(low), low + np.abs(offsets), samples)
        boxed = np.isfinite(high - low)
        samples = np.where(boxed, low + (high - low) * rng.random(offsets.shape), samples)
    values = height(samples.reshape(-1, dimension)).reshape(len(SHELLS), -1)
    starts = samples[np.arange(len(SHELLS)), values.argmin(axis=1)]
    return starts, np.where(boxed, BOX_SCALE * (high - low), SHELLS[:, None])


def by_formula(
    system: Hamiltonian, height: Height, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    """Starts and their scales, at and around the places where a formula's linear parts vanish."""
    count, (low, high) = system.dimension, system.domain.bounds.T
    centres = system.domain.wrapped(features.centres(system.potential_functions[0].program, count))
    centres = centres[centres.any(axis=1) & ((low <= centres) & (centres <= high)).all(axis=1)]
    scales = BESIDE * np.abs(centres).max(axis=1, keepdims=True) * np.ones(count)
    lowest = np.argsort(height(centres + scales), kind="stable")[:CENTRES]
    starts, steps = [centres[lowest] + scales[lowest]], [scales[lowest]]
    for centre in centres[lowest[:SURROUNDED]]:
        everywhere = np.tile([-np.inf, np.inf], (count, 1))
        around, sizes = on_shells(height, everywhere, rng, centre)
        near = sizes[:, 0] < np.abs(centre).max()  # further out, the origin's shells serve
        near &= sizes[:, 0] > BESIDE * np.abs(centre).max()
        starts.append(around[near])
        steps.append(sizes[near])
    return np.concatenate(starts), np.concatenate(steps)
