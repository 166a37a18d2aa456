"""Find a potential's wells, and the lengths and energies that they set."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.arrays import Mask, Reals
from itnumm.errors import InputError, located
from itnumm.systems.descent import descend
from itnumm.systems.hamiltonian import Hamiltonian

DECADES = (-15, 9)  # from nuclei in metres to anything in atomic units
MAX_WELLS = 256

Height = Callable[[Reals], Reals]


@dataclass(frozen=True)
class Wells:
    """The local minima of a potential, deepest first."""

    points: Reals  # (W, D)
    floors: Reals  # (W,): V at each
    lengths: Reals  # (W, D): the ground state's size along each axis, 1/√(mω) if harmonic
    frequencies: Reals  # (W, D): 1 / (m length²)
    leaky: bool  # whether the potential falls away for good beyond some ridge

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
        if np.isfinite(system.walls).any():
            for room in (points - system.walls[:, 0], system.walls[:, 1] - points):
                values = values + np.where(room > 0, 1 / (8 * system.masses * room**2), np.inf).sum(
                    1
                )
        if (symmetry := system.symmetry).apart:
            gaps = symmetry.gaps(symmetry.sorted(points))
            values = values + (1 / (4 * system.masses[symmetry.apart] * gaps**2)).sum(axis=1)
    return np.where(np.isnan(values), np.inf, values)


def find_wells(system: Hamiltonian) -> Wells:
    """Every well that a search on all length scales finds within the system's bounds."""
    rng = np.random.default_rng(0)
    height = partial(landscape, system)
    starts, steps = _promising(system, height, rng)
    points, lengths, leaky = _roll(system, height, starts, steps)
    if not len(points):
        everyday = np.logspace(-2, 1, 7)[:, None] * np.arange(1, system.dimension + 1)
        system.checked_potential(np.clip(np.concatenate([-everyday, everyday]), *system.bounds.T))
        raise InputError(
            "the potential has no well, so nothing is bound. If there is a narrow or distant "
            "one, say where with bounds. If the system is in a box, give its walls."
        )
    if system.dimension == 1 or not system.harmonic:
        # Look again, now that the scale is known, for other wells around those found.
        size = np.maximum(np.ptp(points, axis=0), lengths[0])
        scatter = rng.normal(size=(32 * system.dimension, system.dimension))
        scatter *= size * 10 ** rng.uniform(0, 1.5, (len(scatter), 1))
        starts = np.concatenate([points, -points[:16], points[0] + scatter])
        points, lengths, leaks_nearby = _roll(system, height, starts, lengths[0] / 4)
        leaky |= leaks_nearby
        finest = 1e-6 * lengths.min(axis=0)
        points, _ = descend(height, points, lengths / 16, lambda step, _: step < finest)
        _refuse_funnels(system, height, points, lengths.min(axis=0, keepdims=True))
        kept, lengths, _ = _distinct(system, height, points)
        points = points[kept]
    orders = system.relabellings()
    points, lengths = (a[:, orders].reshape(-1, system.dimension) for a in (points, lengths))
    frequencies = 1 / (system.masses * lengths**2)
    leaky = leaky and not system.trapped
    return Wells(points, system.potential(points), lengths, frequencies, leaky)


def _promising(
    system: Hamiltonian, height: Height, rng: np.random.Generator
) -> tuple[Reals, Reals]:
    """Starts and first steps: the lowest of many samples at each distance from the origin."""
    dimension, (low, high) = system.dimension, system.bounds.T
    if dimension == 1:
        return _dips(height, low[0], high[0])
    if system.harmonic and system.trapped:
        length = (system.masses[0] * system.harmonic.omega) ** -0.5
        radii = np.repeat(length * np.logspace(-1, 1, 5), 6)[:, None]
        offsets = radii * rng.normal(size=(len(radii), dimension))
        # In a long chain, every random start has some pair deep inside its core.
        reaches = length * np.logspace(0, 3, 4)[:, None]
        offsets = np.concatenate([offsets, reaches * np.linspace(-1, 1, dimension)])
        return system.harmonic.centre + offsets, np.concatenate([radii, reaches / dimension]) / 4
    shells, each = 2 * (DECADES[1] - DECADES[0]), 96 * dimension
    radii = np.logspace(*DECADES, shells)[:, None, None]
    offsets = radii * rng.normal(size=(shells, each, dimension))
    offsets[:, ::2] *= 10 ** rng.uniform(-3, 0, offsets[:, ::2].shape)  # unlike units
    with np.errstate(invalid="ignore"):
        samples = np.where(np.isfinite(high), high - np.abs(offsets), offsets)
        samples = np.where(np.isfinite(low), low + np.abs(offsets), samples)
        boxed = np.isfinite(high - low)
        samples = np.where(boxed, low + (high - low) * rng.random(offsets.shape), samples)
    values = height(samples.reshape(-1, dimension)).reshape(shells, each)
    starts = samples[np.arange(shells), values.argmin(axis=1)]
    steps = np.where(boxed, (high - low) / 64, radii[:, 0] / 4)
    if system.one_body and not system.harmonic:
        placed, spread = _fill_trap(system.one_body, dimension, rng)
        starts, steps = np.concatenate([starts, placed]), np.concatenate([steps, spread])
    return starts, steps


def _dips(height: Height, low: float, high: float) -> tuple[Reals, Reals]:
    """The local minima of a dense scan along one coordinate, and the scan's steps there."""
    if np.isfinite(high - low):
        near = np.logspace(-12, -2, 2000)
        x = low + (high - low) * np.concatenate([near, np.linspace(0, 1, 20_001)])
    else:
        side = np.logspace(*DECADES, 24_001)
        x = np.concatenate([-side, side]) + next((e for e in (low, high) if np.isfinite(e)), 0)
    x = np.unique(x[(low <= x) & (x <= high)])
    values = height(x[:, None])
    changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # a plateau counts once
    level = values[changes]
    dips = np.flatnonzero((level[1:-1] < level[:-2]) & (level[1:-1] < level[2:])) + 1
    dips = dips[np.argsort(level[dips], kind="stable")[:MAX_WELLS]]
    middles = (x[changes[dips]] + x[changes[dips + 1] - 1]) / 2
    starts = np.append(middles, x[[1, -2]])  # the ends show whether it leaks
    steps = np.append(x[changes[dips + 1]] - middles, np.diff(x)[[0, -1]])
    return starts[:, None], steps[:, None]


def _fill_trap(one_body: Hamiltonian, count: int, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Starts that share the particles among the trap's own wells in every way."""
    with located("trap"):
        single = find_wells(one_body)
    ways = itertools.combinations_with_replacement(range(len(single.points)), count)
    homes = np.array(list(itertools.islice(ways, MAX_WELLS)))
    spread = single.lengths[homes, 0] / 2
    return single.points[homes, 0] + spread * rng.uniform(-1, 1, homes.shape), spread


def _roll(
    system: Hamiltonian, height: Height, starts: Reals, steps: Reals
) -> tuple[Reals, Reals, bool]:
    """The wells that the starts roll into, their lengths, and whether any start rolled away."""
    # Detail finer than the zero-point motion does not matter.
    ends, rested = descend(
        height, starts, steps, lambda s, rise: rise * system.masses * s**2 < 1e-2
    )
    ends = system.standard(ends)
    within = ((system.bounds[:, 0] <= ends) & (ends <= system.bounds[:, 1])).all(axis=1)
    candidates = ends[rested & within]
    kept, lengths, flat = _distinct(system, height, candidates)
    strays = np.concatenate([ends[~rested], candidates[flat]])
    return candidates[kept], lengths, bool(kept) and _leaks(height, candidates[kept[0]], strays)


def _distinct(system: Hamiltonian, height: Height, points: Reals) -> tuple[list[int], Reals, Mask]:
    """One row for each well, deepest first, its lengths, and which points lie on a plain."""
    values = height(points)
    waiting = np.argsort(values, kind="stable")
    kept, sizes, flat = list[int](), [], np.zeros(len(points), dtype=bool)
    while waiting.size and len(kept) < MAX_WELLS:
        best = waiting[0]
        lengths = _lengths(system, height, points[best][None])[0]
        if np.isfinite(lengths).all():
            kept.append(int(best))
            sizes.append(lengths)
            waiting = waiting[(np.abs(points[waiting] - points[best]) > lengths).any(axis=1)]
        else:
            flat[waiting[values[waiting] == values[best]]] = True
            waiting = waiting[~flat[waiting]]
    return kept, np.array(sizes), flat


def _leaks(height: Height, well: Reals, strays: Reals) -> bool:
    """Whether the way from the well to any far point that found no well leads over a ridge."""
    strays = strays[np.abs(strays - well).max(axis=1) > 0]
    path = well + np.logspace(-24, 0, 200)[:, None, None] * (strays - well)
    profile = height(path.reshape(-1, well.size)).reshape(200, -1)
    crest = np.where(np.isfinite(profile), profile, -np.inf).max(axis=0)
    return bool((profile[-1] < crest - 1e-9 * np.abs(crest)).any())


def _lengths(system: Hamiltonian, height: Height, points: Reals) -> Reals:
    """How far each axis goes before the rise balances the kinetic energy 1/(2mℓ²), shape (W, D).

    The steeper side counts. In a shallow well the answer is the well's own width. It is
    infinite where some side never rises, which is no well.
    """
    count, dimension = points.shape
    reach = np.logspace(DECADES[0] - 3, DECADES[1] + 3, 301)
    compass = np.concatenate([np.eye(dimension), -np.eye(dimension)])
    probes = points[:, None, None] + compass[:, None] * reach[:, None]
    with np.errstate(all="ignore"):
        rises = height(probes.reshape(-1, dimension)).reshape(count, 2, dimension, -1)
        floor = height(points)[:, None, None, None]
        rises = np.maximum.accumulate(rises - floor - 1e-13 * np.abs(floor), axis=-1)
    rising = (rises[..., -1] > 0).all(axis=1)
    rises = rises.max(axis=1)
    balanced = 2 * system.masses[:, None] * reach**2 * rises >= 1
    balance = balanced.argmax(axis=-1)
    half = np.take_along_axis(rises, balance[..., None], axis=-1) / 2
    lengths = np.minimum(reach[balance], np.sqrt(2) * reach[(rises >= half).argmax(axis=-1)])
    return np.where(rising & (balance > 0), lengths / (reach[1] / reach[0]) ** 0.5, np.inf)


def _refuse_funnels(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> None:
    """Raise if a minimum is really a singularity, where V falls without bound."""
    with np.errstate(invalid="ignore"):
        floor = height(points)
        near, far = (height(points + share * lengths) - floor for share in (1e-3, 1))
        deep = near * (system.masses * lengths**2).min(axis=1) > 1e-2  # of the zero-point energy
        funnels = np.flatnonzero(~np.isfinite(floor) | (deep & np.isfinite(far) & (near > far / 4)))
    if funnels.size:
        raise InputError(
            f"the potential falls without bound near {system.describe(points[funnels[0]])}. "
            "Soften it, as in -1 / sqrt(x**2 + a**2), or put a wall there."
        )
