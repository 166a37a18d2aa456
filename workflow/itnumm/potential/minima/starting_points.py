"""Where to start looking for wells, with no length scale to go by.

Each function gives points of shape (M, D), and most also the length scale that goes with each.
"""

from functools import partial

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import Program, run
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import monotonic_runs, oblique_direction
from itnumm.numerics.minimisation import minimise
from itnumm.potential.minima.wells import MOST_WELLS, effective_potential, objective_of
from itnumm.potential.probe_points import LARGEST_DECADE, SMALLEST_DECADE, probe_points
from itnumm.runtime.arrays import HUGE, Reals

# The radii of the sampled shells, two to a decade. Between them a minimisation finds its own way.
SHELL_RADII = np.logspace(SMALLEST_DECADE, LARGEST_DECADE, 48)
# Each shell has this many samples for each coordinate, which takes a few milliseconds in all.
SAMPLES_PER_COORDINATE = 96
# In every other sample the coordinates differ by up to this many decades, as their units may.
ANISOTROPY_DECADES = 3
# In a smooth V, a start is kept if V changes over its step by this fraction of the kinetic energy
# on that scale. In a parabola, that is so for a step of a hundredth of the ground state's length.
LEAST_FELT_CHANGE = 1e-8
# Between two bounds, the samples are about this fraction of the width apart.
SPACING_IN_A_BOX = 1 / 16

# Of the places that a formula names, the lowest so many are started from. The lowest few of those
# get shells of their own.
MOST_NAMED_PLACES = 128
PLACES_WITH_SHELLS = 4
# V may have a pole on such a place, so the start is off it by this fraction of its distance from 0.
BESIDE_A_PLACE = 1e-7

# A line through a well is probed at these distances, in the well's lengths. So many of its minima
# are followed up, or the second number in a smooth V, where a further well costs little.
ALONG_A_LINE = np.sinh(np.linspace(-7, 7, 601))
MINIMA_PER_LINE = 4
MINIMA_PER_SMOOTH_LINE = 12
# A pit that is wider than this fraction of a well's lengths is found without the formula's help.
PIT_WIDTH = 0.05
# The search for a pit ends at steps of this fraction of those lengths.
PIT_ACCURACY = 1e-9

# The sizes of random clouds and of evenly spaced rows, in the lengths of a harmonic trap. The rows
# are needed because in a long chain every random start has some pair deep inside its core.
CLOUD_SIZES = np.repeat(np.logspace(-1, 1, 5), 6)
ROW_SIZES = np.logspace(0, 3, 4)


def lowest_minima(x: Reals, values: Reals, most: int) -> tuple[Reals, Reals]:
    """The lowest local minima among ascending points, and the step from each to the next point."""
    runs = monotonic_runs(values, values[1:] != values[:-1])
    is_minimum = ~runs.rises[:-1]
    first = runs.last[:-1][is_minimum]  # A minimum may be a plateau from this point to the `last`.
    last = runs.first[1:][is_minimum]
    lowest = np.argsort(values[first], kind="stable")[:most]
    middles = (x[first[lowest]] + x[last[lowest]]) / 2
    return middles, x[last[lowest] + 1] - middles


def minima_of_scan(system: Hamiltonian) -> tuple[Reals, Reals]:
    """The local minima among dense points along one coordinate, and their spacing there."""
    x = probe_points(system).x
    low, high = system.domain.bounds[0]
    furthest = max(SHELL_RADII[-1], 2 * np.abs(x).min())
    x = x[(low <= x) & (x <= high) & (np.abs(x) <= furthest)]
    minima, steps = lowest_minima(x, effective_potential(system, x[:, None]), MOST_WELLS)
    starts = np.append(minima, x[[1, -2]])  # The two ends show whether the potential leaks.
    return starts[:, None], np.append(steps, np.diff(x)[[0, -1]])[:, None]


def along_axes_through(system: Hamiltonian, wells: Reals, lengths: Reals, is_smooth: bool) -> Reals:
    """Other minima along each axis through the wells, such as those behind a thin barrier."""
    directions = np.tile(np.diag(lengths), (len(wells), 1))
    origins = np.repeat(wells, system.dimension, axis=0)
    lines = origins[:, None] + ALONG_A_LINE[:, None] * directions[:, None]
    values = effective_potential(system, lines.reshape(-1, system.dimension))
    most = MINIMA_PER_SMOOTH_LINE if is_smooth else MINIMA_PER_LINE
    starts = []
    for origin, direction, on_line in zip(
        origins, directions, values.reshape(len(lines), -1), strict=True
    ):
        distances, _ = lowest_minima(ALONG_A_LINE, on_line, most)
        starts.append(origin + distances[np.abs(distances) > 1, None] * direction)
    return np.concatenate(starts)


def in_narrow_pits(system: Hamiltonian, starts: Reals, lengths: Reals) -> Reals:
    """Points in pits that lie where a formula's inner functions vanish, found from the `starts`.

    A pit counts if it is narrow and deep beside a well of these `lengths`.
    """
    objective = objective_of(system)
    quantum = 1 / (system.masses * lengths**2).min()
    to_the_rim = PIT_WIDTH * lengths * oblique_direction(system.dimension)
    found = [starts[:0]]
    for inner in features.inner_functions(system.potential_functions[0].program):
        square = partial(_square_of_formula, system, inner)
        zeros, _ = minimise(square, starts, lengths, lambda step, _: step < PIT_ACCURACY * lengths)
        rims = np.minimum(objective(zeros - to_the_rim), objective(zeros + to_the_rim))
        found.append(zeros[rims > objective(zeros) + quantum])
    return np.concatenate(found)


def _square_of_formula(system: Hamiltonian, program: Program, points: Reals) -> Reals:
    return np.fmin(np.abs(run(program, *system.domain.wrapped(points).T)), HUGE) ** 2


def in_harmonic_trap(system: Hamiltonian, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Random clouds and even rows of particles around the bottom of their trap."""
    trap = system.harmonic_trap
    assert trap is not None
    count = system.dimension
    oscillator_length = (system.masses[0] * trap.omega) ** -0.5
    cloud_sizes = oscillator_length * CLOUD_SIZES[:, None]
    row_sizes = oscillator_length * ROW_SIZES[:, None]
    clouds = cloud_sizes * rng.normal(size=(len(cloud_sizes), count))
    rows = row_sizes * np.linspace(-1, 1, count)
    scales = np.concatenate([cloud_sizes, row_sizes / count])
    return trap.centre + np.concatenate([clouds, rows]), scales


def on_shells(
    system: Hamiltonian,
    bounds: Reals,
    rng: np.random.Generator,
    centre: Reals | float = 0.0,
    radii: Reals = SHELL_RADII,
) -> tuple[Reals, Reals]:
    """The lowest of many samples at each distance from a centre, or from a bound."""
    dimension = system.dimension
    low, high = bounds.T
    shape = len(radii), SAMPLES_PER_COORDINATE * dimension, dimension
    offsets = radii[:, None, None] * rng.normal(size=shape)
    offsets[:, ::2] *= 10 ** rng.uniform(-ANISOTROPY_DECADES, 0, offsets[:, ::2].shape)
    with np.errstate(invalid="ignore"):
        is_boxed = np.isfinite(high - low)
        samples = np.where(np.isfinite(high), high - np.abs(offsets), centre + offsets)
        samples = np.where(np.isfinite(low), low + np.abs(offsets), samples)
        samples = np.where(is_boxed, low + (high - low) * rng.random(shape), samples)
    values = effective_potential(system, samples.reshape(-1, dimension)).reshape(shape[:2])
    starts = samples[np.arange(len(radii)), values.argmin(axis=1)]
    return starts, np.where(is_boxed, SPACING_IN_A_BOX * (high - low), radii[:, None])


def at_places_of_formula(system: Hamiltonian, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Points at and around the places where a formula's linear parts vanish."""
    dimension = system.dimension
    low, high = system.domain.bounds.T
    places = features.centres(system.potential_functions[0].program, dimension)
    places = system.domain.wrapped(places)
    is_within_bounds = ((low <= places) & (places <= high)).all(axis=1)
    places = places[places.any(axis=1) & is_within_bounds]  # The origin has its shells already.
    offsets = BESIDE_A_PLACE * np.abs(places).max(axis=1, keepdims=True) * np.ones(dimension)
    values = effective_potential(system, places + offsets)
    lowest = np.argsort(values, kind="stable")[:MOST_NAMED_PLACES]
    starts = [places[lowest] + offsets[lowest]]
    scales = [offsets[lowest]]

    no_bounds = np.tile([-np.inf, np.inf], (dimension, 1))
    for place in places[lowest[:PLACES_WITH_SHELLS]]:
        distance = np.abs(place).max()  # Further out than this, the origin's shells serve.
        is_useful = (BESIDE_A_PLACE * distance < SHELL_RADII) & (distance > SHELL_RADII)
        around, radii = on_shells(system, no_bounds, rng, place, SHELL_RADII[is_useful])
        starts.append(around)
        scales.append(radii)
    return np.concatenate(starts), np.concatenate(scales)


def on_scales_that_matter(system: Hamiltonian, starts: Reals, steps: Reals) -> tuple[Reals, Reals]:
    """The starts and their steps, without those whose steps are far too short for a state to feel.

    A smooth V has no feature on such a scale, and a minimisation would only double its step there.
    """
    is_open = np.isinf(np.ptp(system.domain.bounds, axis=1))
    if not is_open.any():
        return starts, steps
    offsets = steps[:, None] * np.eye(system.dimension)[is_open]
    probes = starts[:, None] + np.stack([offsets, -offsets])
    values = effective_potential(system, probes.reshape(-1, system.dimension))
    with np.errstate(invalid="ignore"):
        changes = values.reshape(probes.shape[:-1]) - effective_potential(system, starts)[:, None]
    is_negligible = np.abs(changes) * (system.masses * steps**2)[:, is_open] < LEAST_FELT_CHANGE
    matters = ~is_negligible.all(axis=(0, 2))
    return starts[matters], steps[matters]
