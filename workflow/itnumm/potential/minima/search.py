"""Search for the wells of any system, by minimising its effective potential from many points.

A first pass starts on all length scales. Once that has shown the scale, a second pass looks for
further wells around those that were found, and then each is located exactly.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, located
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import minimise
from itnumm.potential.minima import valleys
from itnumm.potential.minima.dissociation import in_open_channels
from itnumm.potential.minima.leaks import leaks
from itnumm.potential.minima.lengths import are_as_steep, centre_and_lengths
from itnumm.potential.minima.orderings import distinct_orderings, equivalent_permutations
from itnumm.potential.minima.starting_points import (
    along_axes_through,
    at_places_of_formula,
    in_harmonic_trap,
    in_narrow_pits,
    minima_of_scan,
    on_scales_that_matter,
    on_shells,
)
from itnumm.potential.minima.wells import (
    FIRST_STEP,
    MOST_WELLS,
    NEGLIGIBLE_RISE,
    Wells,
    effective_potential,
    no_well_error,
    objective_of,
)
from itnumm.potential.modified import with_halved_repulsion, with_regularised_contacts
from itnumm.potential.periodicity import endless_rows, require_an_end
from itnumm.potential.singularities import is_attractive_pole, pole_error, require_mild_walls
from itnumm.runtime.arrays import Mask, Reals

# Within a known well a step is at most this fraction of its length, so that it crosses no barrier.
CAUTIOUS_STEP = 1 / 16
# The second pass has this many random starts for each coordinate. They lie up to this many decades
# further out than the known wells are spread.
RANDOM_STARTS_PER_COORDINATE = 32
RANDOM_START_DECADES = 1.5
# It also tries the mirror images of this many wells, and probes lines through this many.
REFLECTED_WELLS = 16
SCANNED_WELLS = 4
# This many of the random starts look for a formula's narrow pits.
PIT_STARTS = 16
# A well is located to this fraction of its length. A kink at its bottom then falls on a site.
POSITION_ACCURACY = 1e-6
# A point has left for good if it is this many lengths from the deepest well, or quanta below it.
ESCAPE_MARGIN = 100
# A pole at the origin is looked at from this distance.
SMALLEST_LENGTH = 1e-12
# A mixture's repulsions are halved up to this many times in search of a well. A molecule may have
# none, and be bound only because its light particle spreads over the heavy ones.
MOST_HALVINGS = 2


class _Minima(NamedTuple):
    """The `points` and `lengths` of some wells, both (W, D), and whether V leaks from them."""

    points: Reals
    lengths: Reals
    is_leaky: bool


def find_wells(system: Hamiltonian, *, is_smooth: bool = False) -> Wells:
    """Every well that a search on all length scales finds within the system's bounds.

    If V `is_smooth`, the search is over twice as fast. It then looks for no pole, spike or
    dissociation channel, and locates each well only to a fraction of its length.
    """
    return _search(with_regularised_contacts(system), MOST_HALVINGS, is_smooth)


def _search(system: Hamiltonian, halvings_left: int, is_smooth: bool) -> Wells:
    require_mild_walls(system)
    rng = np.random.default_rng(0)
    first_starts, first_steps = _first_starts(system, rng, is_smooth)
    minima = _minima_from(system, first_starts, first_steps)
    if not len(minima.points):
        if len(system.species) > 1 and halvings_left:
            wells = _search(with_halved_repulsion(system), halvings_left - 1, is_smooth)
            return replace(wells, is_leaky=False)
        raise no_well_error(system)
    for row in endless_rows(system, minima.points[0]):
        require_an_end(system, row, float(system.potential(minima.points).min()))

    minima = _in_every_ordering(system, minima)
    has_open_channel = False
    if system.dimension == 1 or not system.harmonic_trap:
        minima, known = _second_pass(system, minima, rng, is_smooth)
        if not is_smooth:
            minima = _located_exactly(system, minima, known, first_starts)
            is_well = ~in_open_channels(system, minima.points, minima.lengths)
            has_open_channel = not is_well.all()
            minima = _Minima(minima.points[is_well], minima.lengths[is_well], minima.is_leaky)

    permutations = equivalent_permutations(system)
    points = minima.points[:, permutations].reshape(-1, system.dimension)
    lengths = minima.lengths[:, permutations].reshape(-1, system.dimension)
    is_leaky = minima.is_leaky and not system.is_trapped
    if is_leaky and system.cusps.min() < 0:  # The ridges of regularised contacts are not real.
        is_leaky = not system.harmonic_trap and _any_trap_leaks(system)
    return Wells(
        points=points,
        floors=system.potential(points),
        lengths=lengths,
        frequencies=1 / (system.masses * lengths**2),
        is_leaky=is_leaky,
        has_open_channel=has_open_channel,
    )


def _first_starts(
    system: Hamiltonian, rng: np.random.Generator, is_smooth: bool
) -> tuple[Reals, Reals]:
    """The points that the first pass starts from, and their first steps. Both are (M, D)."""
    if system.dimension == 1:
        return minima_of_scan(system)
    if system.is_trapped:
        starts, scales = in_harmonic_trap(system, rng)
        return starts, FIRST_STEP * scales
    starts, scales = on_shells(system, system.domain.bounds, rng)
    steps = FIRST_STEP * scales
    if is_smooth:
        starts, steps = on_scales_that_matter(system, starts, steps)
    if not system.species:
        more, scales = at_places_of_formula(system, rng)
        return np.concatenate([starts, more]), np.concatenate([steps, FIRST_STEP * scales])
    if not system.harmonic_trap:
        positions, spreads = _in_wells_of_traps(system)
        more = positions + spreads * rng.uniform(-1, 1, positions.shape)
        return np.concatenate([starts, more]), np.concatenate([steps, spreads])
    return starts, steps


def _in_wells_of_traps(system: Hamiltonian) -> tuple[Reals, Reals]:
    """Every way to share the particles among the wells of their traps, and half of those' lengths.

    A species whose trap has no well may be held by the others, so it starts in theirs.
    """
    # Each row holds a well's position and half of its length.
    by_species = {
        name: np.hstack([wells.points, wells.lengths / 2])
        for name, wells in _wells_of_traps(system).items()
    }
    of_any_species = np.concatenate(list(by_species.values()))
    choices = []
    for species in system.species:
        rows = by_species.get(species.name, of_any_species)
        occupations = itertools.combinations_with_replacement(rows, species.size)
        choices.append(itertools.islice(occupations, MOST_WELLS))
    arrangements = itertools.islice(itertools.product(*choices), MOST_WELLS)
    table = np.array([np.concatenate(arrangement) for arrangement in arrangements])
    return table[..., 0], table[..., 1]


def _wells_of_traps(system: Hamiltonian) -> dict[str, Wells]:
    """The wells of each species' trap, if it has any. At least one of them must."""
    found = {}
    failures = []
    for species in system.species[:1] if system.spins else system.species:  # Spins share a trap.
        try:
            with located(species.alone.potential_functions[0].name):
                found[species.name] = find_wells(species.alone)
        except InputError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    return found


def _any_trap_leaks(system: Hamiltonian) -> bool:
    return any(wells.is_leaky for wells in _wells_of_traps(system).values())


def _in_every_ordering(system: Hamiltonian, minima: _Minima) -> _Minima:
    """Add the wells of the other orderings of unlike particles, which a repulsion keeps apart."""
    orderings = distinct_orderings(system)[:MOST_WELLS]
    if len(orderings) == 1:
        return minima
    step = FIRST_STEP * minima.lengths[0].min()
    slightly_apart = CAUTIOUS_STEP * step * (orderings - orderings.mean())
    reordered = np.sort(minima.points[0])[orderings] + slightly_apart
    found = _minima_from(system, np.concatenate([minima.points, reordered]), step, step)
    return found._replace(is_leaky=minima.is_leaky)


def _second_pass(
    system: Hamiltonian, minima: _Minima, rng: np.random.Generator, is_smooth: bool
) -> tuple[_Minima, Reals]:
    """The wells with any others around them, and the points that were known to lie in one."""
    points, lengths, _ = minima
    spread = np.maximum(np.ptp(points, axis=0), lengths[0])
    offsets = rng.normal(size=(RANDOM_STARTS_PER_COORDINATE * system.dimension, system.dimension))
    offsets *= spread * 10 ** rng.uniform(0, RANDOM_START_DECADES, (len(offsets), 1))

    neighbours = along_axes_through(system, points[:SCANNED_WELLS], lengths[0], is_smooth)
    if system.dimension > 1 and not system.species:
        nearby = points[0] + spread * np.tanh(offsets[:PIT_STARTS] / spread)
        neighbours = np.concatenate([neighbours, in_narrow_pits(system, nearby, lengths[0])])
    known = np.concatenate([points, neighbours])
    guesses = np.concatenate([-points[:REFLECTED_WELLS], points[0] + offsets])

    known_lengths = np.concatenate([lengths, np.tile(lengths[0], (len(neighbours), 1))])
    longest_steps = np.concatenate([CAUTIOUS_STEP * known_lengths, np.full(guesses.shape, np.inf)])
    steps = np.minimum(FIRST_STEP * lengths[0], longest_steps)
    starts = np.concatenate([known, guesses])
    found = _minima_from(system, starts, steps, longest_steps, shares_lengths=is_smooth)
    return found._replace(is_leaky=found.is_leaky or minima.is_leaky), known


def _located_exactly(system: Hamiltonian, minima: _Minima, nearby: Reals, far: Reals) -> _Minima:
    """The wells at their exact positions.

    Wave packets are tried from the points `nearby`, or from those `far` off if the wells prove to
    be points on a slope. There is then no ridge at which to end a mesh.
    """
    points, lengths, is_leaky = minima
    finest = POSITION_ACCURACY * lengths.min(axis=0)
    steps = CAUTIOUS_STEP * lengths
    ends, has_converged = minimise(
        objective_of(system), points, steps, lambda step, _: step < finest, steps
    )
    _refuse_poles(system, ends, lengths.min(axis=0))
    is_sliding = ~has_converged & (np.abs(ends - points) > lengths).any(axis=1)
    ends = system.domain.wrapped(ends)
    if is_sliding.any():
        packets = valleys.packets_on_a_slope(system, ends[~is_sliding], lengths[~is_sliding], far)
        if packets:
            return _Minima(*packets, is_leaky=False)
    points, lengths, _ = _distinct_wells(system, ends)
    points, lengths = valleys.with_wave_packets(system, points, lengths, nearby)
    if not len(points):
        raise no_well_error(system)
    return _Minima(points, lengths, is_leaky)


def _minima_from(
    system: Hamiltonian,
    starts: Reals,
    steps: Reals | float,
    longest_steps: Reals | float = np.inf,
    *,
    shares_lengths: bool = False,
) -> _Minima:
    """The wells that the starts lead into. They leak if some start led away over a ridge."""
    objective = objective_of(system)

    def is_small_enough(step: Reals, rise: Reals) -> Mask:
        return rise * system.masses * step**2 < NEGLIGIBLE_RISE

    ends, has_converged = minimise(objective, starts, steps, is_small_enough, longest_steps)
    ends = system.canonical_points(ends)
    low, high = system.domain.bounds.T
    is_within_bounds = ((low <= ends) & (ends <= high)).all(axis=1)
    candidates = ends[has_converged & is_within_bounds]
    classical, lengths, is_flat = _distinct_wells(system, candidates, shares_lengths)
    if not len(classical):  # Beside a well, a pole may lie behind a ridge and do no harm.
        _refuse_poles(system, ends[is_within_bounds], np.full(system.dimension, SMALLEST_LENGTH))
    points, lengths = valleys.with_wave_packets(system, classical, lengths, starts)
    if not len(points):
        return _Minima(points, lengths, is_leaky=False)

    # A point that is still sliding along the foot of a jump has found no way out.
    floor = objective(points[:1])
    quantum = 1 / (system.masses * lengths[0] ** 2).min()
    is_far = (np.abs(ends - points[0]) > ESCAPE_MARGIN * lengths[0]).any(axis=1)
    is_deep = objective(ends) < floor - ESCAPE_MARGIN * quantum
    escaped = np.concatenate([ends[~has_converged & (is_far | is_deep)], candidates[is_flat]])
    if points is not classical:  # The floor of the wave packets' own valley is no way out.
        escaped = escaped[objective(escaped) < floor - quantum]
    return _Minima(points, lengths, leaks(objective, points[0], escaped))


def _distinct_wells(
    system: Hamiltonian, points: Reals, shares_lengths: bool = False
) -> tuple[Reals, Reals, Mask]:
    """One point for each well, deepest first, its lengths, and which points lie in flat regions.

    If it `shares_lengths`, a well that is about as steep as the deepest is given that one's.
    """
    values = effective_potential(system, points)
    waiting = np.argsort(values, kind="stable")
    wells: list[Reals] = []
    all_lengths: list[Reals] = []
    is_flat = np.zeros(len(points), dtype=bool)
    is_like_deepest = np.zeros(len(points), dtype=bool)
    while waiting.size and len(wells) < MOST_WELLS:
        deepest = waiting[0]
        if is_like_deepest[deepest]:
            well, lengths = points[deepest], all_lengths[0]
        else:
            well, lengths = centre_and_lengths(system, points[deepest])
        if not np.isfinite(lengths).all():
            is_flat[waiting[values[waiting] == values[deepest]]] = True
            waiting = waiting[~is_flat[waiting]]
            continue
        if shares_lengths and not wells:
            is_like_deepest = are_as_steep(system, points, well, lengths)
        wells.append(well)
        all_lengths.append(lengths)
        for taken in (points[deepest], well):
            offsets = system.domain.minimum_image(points[waiting] - taken)
            waiting = waiting[(np.abs(offsets) > lengths).any(axis=1)]
    shape = len(wells), system.dimension
    return np.reshape(wells, shape), np.reshape(all_lengths, shape), is_flat


def _refuse_poles(system: Hamiltonian, points: Reals, lengths: Reals) -> None:
    poles = points[is_attractive_pole(system, points, lengths)]
    if len(poles):
        # It is rounded to what the search can vouch for, so that a pole at 0 is named as that.
        nearest = min(poles, key=lambda point: float(point @ point))
        raise pole_error(system, np.where(np.abs(nearest) < lengths, 0, nearest))
