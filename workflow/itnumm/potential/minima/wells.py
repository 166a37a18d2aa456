"""Find a potential's wells, and the lengths and energies that they set."""

import itertools
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from itnumm.errors import InputError, located
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height, descend
from itnumm.potential import periodicity, singularities
from itnumm.potential.minima import valleys
from itnumm.potential.minima.dissociation import in_open_channels
from itnumm.potential.minima.leaks import leaks
from itnumm.potential.minima.lengths import clear_of_cliffs
from itnumm.potential.minima.orderings import distinct_orderings, equivalent_permutations
from itnumm.potential.minima.starting_points import (
    by_formula,
    dips,
    in_line,
    in_narrow_pits,
    in_trap,
    on_shells,
)
from itnumm.runtime.arrays import Mask, Reals

MAX_WELLS = 256  # more than any mesh could take in
FIRST_STEP = 1 / 4  # of the scale of a start, so that it does not leap from its well
CAUTIOUS = 1 / 16  # of a length: the longest step within a known well, which leaps no barrier
# The second look: starts for each coordinate, how many decades further out than the wells are
# spread, the wells whose mirror images are tried, and those through which lines are scanned.
SCATTER, SCATTER_DECADES, MIRRORED, LINED = 32, 1.5, 16, 4
PIT_STARTS = 16  # around the deepest well, from which a formula's narrow pits are sought
FAR, SHEER = 1e12, 1e6  # well lengths, and quanta that V must have risen by there to hold any level
FELT = 1e-2  # of the zero-point energy: a smaller rise does not matter
POLISHED = 1e-6  # of a well's length: then a kink at its bottom falls on a lattice's site
AWAY = 100  # lengths from the deepest well, or quanta below it
SMALLEST = 1e-12  # a length from which to look at a pole on the origin
# Times that a mixture's repulsions are halved in search of a well. A molecule may have none, and
# be bound only because its light particle spreads over the heavy ones.
WEAKENINGS = 2
EVERYDAY = np.logspace(-2, 1, 7)  # places at which a NaN would explain why there is no well


@dataclass(frozen=True)
class Wells:
    """The local minima of a potential, deepest first."""

    points: Reals  # (W, D)
    floors: Reals  # (W,): V at each
    lengths: Reals  # (W, D): the ground state's size along each axis, 1/√(mω) if harmonic
    frequencies: Reals  # (W, D): 1 / (m length²)
    leaky: bool  # whether the potential falls away for good beyond some ridge
    # Whether the search met a channel that leads out between the axes
    has_open_channel: bool = field(default=False, kw_only=True)

    @property
    def frequency(self) -> float:
        """The fastest oscillation in the deepest well: the system's unit of energy."""
        return float(self.frequencies[0].max())


def landscape(system: Hamiltonian, points: Reals) -> Reals:
    """V, plus Hardy's bound 1/(8μd²) on the kinetic energy at a distance d from a node.

    The bound keeps minima off the walls, and apart where particles cannot meet.
    """
    with np.errstate(all="ignore"):
        values = system.potential(points)
        if np.isfinite(system.domain.walls).any():
            for room in (points - system.domain.walls[:, 0], system.domain.walls[:, 1] - points):
                values = values + (1 / (8 * system.masses * np.maximum(room, 0) ** 2)).sum(axis=1)
        if (symmetry := system.symmetry).antisymmetric:
            ordered = symmetry.sorted(system.domain.wrapped(points))
            gaps = symmetry.gaps(ordered)
            values = values + (1 / (4 * system.masses[symmetry.antisymmetric] * gaps**2)).sum(
                axis=1
            )
            if symmetry.ring:
                for a, gap in symmetry.gaps_around_ring(ordered, system.domain.periods[0]).items():
                    values += 1 / (4 * system.masses[a] * gap**2)
        for a, b in ((each.a, each.b) for each in system.contacts if each.strength == np.inf):
            gap = system.domain.minimum_image(points - points[:, b, None])[:, a]
            values = values + (1 / system.masses[[a, b]]).sum() / (8 * gap**2)
    return np.where(np.isnan(values), np.inf, values)


def find_wells(system: Hamiltonian) -> Wells:
    """Every well that a search on all length scales finds within the system's bounds."""
    return _search(system.with_regularised_contacts)


def _search(system: Hamiltonian, weakenings: int = WEAKENINGS) -> Wells:
    singularities.require_mild_walls(system)
    rng, height = np.random.default_rng(0), partial(landscape, system)
    first_starts, steps = _starts(system, height, rng)
    points, lengths, leaky = _roll(system, height, first_starts, steps)
    if not len(points) and system.species_coordinates and weakenings:
        return replace(_search(system.with_halved_repulsion(), weakenings - 1), leaky=False)
    if not len(points):
        raise no_well_error(system)
    for row in periodicity.rows(system, points[0]):
        periodicity.require_an_end(system, row, float(system.potential(points).min()))
    if (
        len(lineups := distinct_orderings(system)[:MAX_WELLS]) > 1
    ):  # a repulsion keeps each from the others
        steps = FIRST_STEP * lengths[0].min()
        rows = np.sort(points[0])[lineups] + CAUTIOUS * steps * (lineups - lineups.mean())
        points, lengths, _ = _roll(system, height, np.concatenate([points, rows]), steps, steps)
    has_open_channel = False
    if system.dimension == 1 or not system.harmonic_trap:
        # Look again, now that the scale is known, for other wells around those found.
        size = np.maximum(np.ptp(points, axis=0), lengths[0])
        scatter = rng.normal(size=(SCATTER * system.dimension, system.dimension))
        scatter *= size * 10 ** rng.uniform(0, SCATTER_DECADES, (len(scatter), 1))
        beside = in_line(height, points[:LINED], lengths[0])
        if system.dimension > 1 and not system.species:
            near = points[0] + size * np.tanh(scatter[:PIT_STARTS] / size)
            beside = np.concatenate([beside, in_narrow_pits(system, height, near, lengths[0])])
        known = np.concatenate([points, beside])
        short = CAUTIOUS * np.concatenate([lengths, np.tile(lengths[0], (len(beside), 1))])
        starts = np.concatenate([known, -points[:MIRRORED], points[0] + scatter])
        longest = np.pad(short, ((0, len(starts) - len(known)), (0, 0)), constant_values=np.inf)
        steps = np.minimum(FIRST_STEP * lengths[0], longest)
        points, lengths, leaks_nearby = _roll(system, height, starts, steps, longest)
        leaky |= leaks_nearby
        points, lengths, has_basin = _polished(system, height, points, lengths, known, first_starts)
        leaky = leaky and has_basin
        is_well = ~in_open_channels(system, height, points, lengths)
        has_open_channel = not is_well.all()
        points, lengths = points[is_well], lengths[is_well]
    orders = equivalent_permutations(system)
    points, lengths = (a[:, orders].reshape(-1, system.dimension) for a in (points, lengths))
    frequencies = 1 / (system.masses * lengths**2)
    leaky = leaky and not system.is_trapped
    if leaky and system.cusps.min() < 0:  # the ridges of the wells that stand in are not real
        leaky = not system.harmonic_trap and any(each.leaky for each in _alone(system).values())
    floors = system.potential(points)
    return Wells(points, floors, lengths, frequencies, leaky, has_open_channel=has_open_channel)


def _polished(
    system: Hamiltonian, height: Height, points: Reals, lengths: Reals, nearby: Reals, far: Reals
) -> tuple[Reals, Reals, bool]:
    """The wells' exact places and their lengths, and whether they lie in basins of V.

    Without a basin there is no ridge at which to end a mesh. Wave packets are tried from the
    points `nearby`, or from those `far` off if the wells prove to be points on a slope.
    """
    finest = POLISHED * lengths.min(axis=0)
    short = CAUTIOUS * lengths
    ends, rested = descend(height, points, short, lambda step, _: step < finest, short)
    _refuse_poles(system, ends, lengths.min(axis=0))
    is_sliding = ~rested & (np.abs(ends - points) > lengths).any(axis=1)
    ends = system.domain.wrapped(ends)
    if is_sliding.any():
        packets = valleys.on_a_slope(system, height, ends[~is_sliding], lengths[~is_sliding], far)
        if packets:
            return *packets, False
    points, lengths, _ = _distinct(system, height, ends)
    points, lengths = valleys.with_packets(system, height, points, lengths, nearby)
    if not len(points):
        raise no_well_error(system)
    return points, lengths, True


def is_confining(system: Hamiltonian, wells: Wells) -> bool:
    """Whether V rises without end as any coordinates leave together, so that none can be free."""
    if wells.has_open_channel:
        return False
    steps = [(0,) if np.isfinite(period) else (-1, 0, 1) for period in system.domain.periods]
    ways = np.array(list(itertools.product(*steps)))
    far = landscape(system, wells.points[0] + FAR * wells.lengths[0] * ways[ways.any(axis=1)])
    return bool((far > wells.floors[0] + SHEER * wells.frequency).all())


def no_well_error(system: Hamiltonian) -> InputError:
    everyday = EVERYDAY[:, None] * np.arange(1, system.dimension + 1)
    everyday = np.clip(np.concatenate([-everyday, everyday]), *system.domain.bounds.T)
    if (inside := system.domain.contains(everyday)).any():
        system.checked_potential(everyday[inside])
    return InputError(
        "the potential has no well, so nothing is bound. If there is a narrow or distant "
        "one, say where with bounds. If the system is in a box, give its walls."
    )


def _starts(system: Hamiltonian, height: Height, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Points to roll down from, and their first steps. Both are (M, D)."""
    if system.dimension == 1:
        return dips(system, height, MAX_WELLS)
    if system.is_trapped:
        starts, scales = in_trap(system, rng)
        return starts, FIRST_STEP * scales
    starts, scales = on_shells(height, system.domain.bounds, rng)
    if not system.species:
        more, sizes = by_formula(system, height, rng)
        starts, scales = np.concatenate([starts, more]), np.concatenate([scales, sizes])
    scales = FIRST_STEP * scales
    if system.species and not system.harmonic_trap:
        homes, spread = _homes(system)
        placed = homes + spread * rng.uniform(-1, 1, homes.shape)
        starts, scales = np.concatenate([starts, placed]), np.concatenate([scales, spread])
    return starts, scales


def _homes(system: Hamiltonian) -> tuple[Reals, Reals]:
    """Every way to share the particles among their traps' own wells, and half of those' lengths.

    A species whose trap has no well may be held by the others, so it starts in theirs.
    """
    found = {name: np.hstack([w.points, w.lengths / 2]) for name, w in _alone(system).items()}
    anywhere = np.concatenate(list(found.values()))
    choices = (
        itertools.combinations_with_replacement(
            found.get(each.name, anywhere), len(each.coordinates)
        )
        for each in system.species
    )
    ways = itertools.product(*(itertools.islice(each, MAX_WELLS) for each in choices))
    homes = np.array([np.concatenate(way) for way in itertools.islice(ways, MAX_WELLS)])
    return homes[..., 0], homes[..., 1]


def _alone(system: Hamiltonian) -> dict[str, Wells]:
    """The wells of each species' trap, if it has any. One of them must."""
    found, failure = dict[str, Wells](), None
    for each in system.species[: 1 if system.spins else None]:  # both spins have one trap
        try:
            with located(each.alone.potential_functions[0].name):
                found[each.name] = find_wells(each.alone)
        except InputError as error:
            failure = failure or error
    if failure and not found:
        raise failure
    return found


def _roll(
    system: Hamiltonian,
    height: Height,
    starts: Reals,
    steps: Reals | float,
    longest: Reals | float = np.inf,
) -> tuple[Reals, Reals, bool]:
    """The wells that the starts roll into, their lengths, and whether any start rolled away."""
    ends, rested = descend(
        height, starts, steps, lambda s, rise: rise * system.masses * s**2 < FELT, longest
    )
    ends = system.canonical_points(ends)
    within = ((system.domain.bounds[:, 0] <= ends) & (ends <= system.domain.bounds[:, 1])).all(
        axis=1
    )
    candidates = ends[rested & within]
    wells, lengths, flat = _distinct(system, height, candidates)
    if not len(wells):  # beside a well, a pole may lie behind a ridge and do no harm
        _refuse_poles(system, ends[within], np.full(system.dimension, SMALLEST))
    minima = wells
    wells, lengths = valleys.with_packets(system, height, minima, lengths, starts)
    if not len(wells):
        return wells, lengths, False
    # What is still sliding along the foot of a cliff has found no way out.
    zero_point = 1 / (system.masses * lengths[0] ** 2).min()
    away = (np.abs(ends - wells[0]) > AWAY * lengths[0]).any(axis=1)
    gone = ~rested & (away | (height(ends) < height(wells[:1]) - AWAY * zero_point))
    strays = np.concatenate([ends[gone], candidates[flat]])
    if wells is not minima:  # A valley's own floor is no way out.
        strays = strays[height(strays) < height(wells[:1]) - zero_point]
    return wells, lengths, leaks(height, wells[0], strays)


def _distinct(system: Hamiltonian, height: Height, points: Reals) -> tuple[Reals, Reals, Mask]:
    """One point for each well, deepest first, its lengths, and which points lie on a plain."""
    values = height(points)
    waiting = np.argsort(values, kind="stable")
    kept, sizes, flat = list[Reals](), [], np.zeros(len(points), dtype=bool)
    while waiting.size and len(kept) < MAX_WELLS:
        best = waiting[0]
        point, lengths = clear_of_cliffs(system, height, points[best])
        if np.isfinite(lengths).all():
            kept.append(point)
            sizes.append(lengths)
            for place in (points[best], point):
                apart = np.abs(system.domain.minimum_image(points[waiting] - place)) > lengths
                waiting = waiting[apart.any(axis=1)]
        else:
            flat[waiting[values[waiting] == values[best]]] = True
            waiting = waiting[~flat[waiting]]
    shape = len(kept), system.dimension
    return np.reshape(kept, shape), np.reshape(sizes, shape), flat


def _refuse_poles(system: Hamiltonian, points: Reals, lengths: Reals) -> None:
    if (found := singularities.is_pole(system, points, lengths)).any():
        # Rounded to what the search can vouch for, so that a pole at 0 is named as that.
        point = min(points[found], key=lambda point: float(point @ point))
        raise singularities.pole_error(system, np.where(np.abs(point) < lengths, 0, point))
