"""Find a potential's wells, and the lengths and energies that they set."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.arrays import Mask, Reals
from itnumm.errors import InputError, located
from itnumm.systems.descent import Height, descend
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.starts import DECADES, dips, in_trap, on_shells

MAX_WELLS = 256  # more than any mesh could take in
FIRST_STEP = 1 / 4  # of the scale of a start, so that it does not leap from its well
# The second look: starts for each coordinate, how many decades further out than the wells are
# spread, and the wells whose mirror images are tried.
SCATTER, SCATTER_DECADES, MIRRORED = 32, 1.5, 16
FELT = 1e-2  # of the zero-point energy: a smaller rise does not matter
POLISHED = 1e-6  # of a well's length: then a kink at its bottom falls on a lattice's site
REACH = np.logspace(DECADES[0] - 3, DECADES[1] + 3, 301)  # lengths, known to within a quarter
PATH = np.logspace(-24, 0, 200)  # shares of the way to a far point, to meet a ridge on any scale
RISE, FALL = 1e-13, 1e-9  # of V: a rise above rounding, and a fall behind a ridge that is real
FUNNEL = (1e-3, 1 / 4)  # of a length, and of the rise over it: only a pole rises so much so soon
EVERYDAY = np.logspace(-2, 1, 7)  # places at which a NaN would explain why there is no well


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
                values = values + (1 / (8 * system.masses * np.maximum(room, 0) ** 2)).sum(axis=1)
        if (symmetry := system.symmetry).apart:
            gaps = symmetry.gaps(symmetry.sorted(points))
            values = values + (1 / (4 * system.masses[symmetry.apart] * gaps**2)).sum(axis=1)
    return np.where(np.isnan(values), np.inf, values)


def find_wells(system: Hamiltonian) -> Wells:
    """Every well that a search on all length scales finds within the system's bounds."""
    rng = np.random.default_rng(0)
    height = partial(landscape, system)
    starts, steps = _starts(system, height, rng)
    points, lengths, leaky = _roll(system, height, starts, steps)
    if not len(points):
        everyday = EVERYDAY[:, None] * np.arange(1, system.dimension + 1)
        system.checked_potential(np.clip(np.concatenate([-everyday, everyday]), *system.bounds.T))
        raise InputError(
            "the potential has no well, so nothing is bound. If there is a narrow or distant "
            "one, say where with bounds. If the system is in a box, give its walls."
        )
    if system.dimension == 1 or not system.harmonic:
        # Look again, now that the scale is known, for other wells around those found.
        size = np.maximum(np.ptp(points, axis=0), lengths[0])
        scatter = rng.normal(size=(SCATTER * system.dimension, system.dimension))
        scatter *= size * 10 ** rng.uniform(0, SCATTER_DECADES, (len(scatter), 1))
        starts = np.concatenate([points, -points[:MIRRORED], points[0] + scatter])
        points, lengths, leaks_nearby = _roll(system, height, starts, FIRST_STEP * lengths[0])
        leaky |= leaks_nearby
        finest = POLISHED * lengths.min(axis=0)
        points, _ = descend(height, points, FIRST_STEP**2 * lengths, lambda step, _: step < finest)
        _refuse_funnels(system, height, points, lengths.min(axis=0, keepdims=True))
        kept, lengths, _ = _distinct(system, height, points)
        points = points[kept]
    orders = system.relabellings()
    points, lengths = (a[:, orders].reshape(-1, system.dimension) for a in (points, lengths))
    frequencies = 1 / (system.masses * lengths**2)
    leaky = leaky and not system.trapped
    return Wells(points, system.potential(points), lengths, frequencies, leaky)


def _starts(system: Hamiltonian, height: Height, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Points to roll down from, and their first steps. Both are (M, D)."""
    if system.dimension == 1:
        return dips(height, system.bounds[0], MAX_WELLS)
    if system.trapped:
        starts, scales = in_trap(system, rng)
        return starts, FIRST_STEP * scales
    starts, scales = on_shells(height, system.bounds, rng)
    if system.harmonic or not system.one_body:
        return starts, FIRST_STEP * scales
    with located("trap"):  # and share the particles among the trap's own wells in every way
        single = find_wells(system.one_body)
    ways = itertools.combinations_with_replacement(range(len(single.points)), system.dimension)
    homes = np.array(list(itertools.islice(ways, MAX_WELLS)))
    spread = single.lengths[homes, 0] / 2
    placed = single.points[homes, 0] + spread * rng.uniform(-1, 1, homes.shape)
    return np.concatenate([starts, placed]), np.concatenate([FIRST_STEP * scales, spread])


def _roll(
    system: Hamiltonian, height: Height, starts: Reals, steps: Reals
) -> tuple[Reals, Reals, bool]:
    """The wells that the starts roll into, their lengths, and whether any start rolled away."""
    ends, rested = descend(
        height, starts, steps, lambda s, rise: rise * system.masses * s**2 < FELT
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
    path = well + PATH[:, None, None] * (strays - well)
    profile = height(path.reshape(-1, well.size)).reshape(len(PATH), -1)
    crest = np.where(np.isfinite(profile), profile, -np.inf).max(axis=0)
    return bool((profile[-1] < crest - FALL * np.abs(crest)).any())


def _lengths(system: Hamiltonian, height: Height, points: Reals) -> Reals:
    """How far each axis goes before the rise balances the kinetic energy 1/(2mℓ²), shape (W, D).

    The steeper side counts. In a shallow well the answer is the well's own width. It is
    infinite where some side never rises, which is no well.
    """
    count, dimension = points.shape
    compass = np.concatenate([np.eye(dimension), -np.eye(dimension)])
    probes = points[:, None, None] + compass[:, None] * REACH[:, None]
    with np.errstate(all="ignore"):
        rises = height(probes.reshape(-1, dimension)).reshape(count, 2, dimension, -1)
        floor = height(points)[:, None, None, None]
        rises = np.maximum.accumulate(rises - floor - RISE * np.abs(floor), axis=-1)
    rising = (rises[..., -1] > 0).all(axis=1)
    rises = rises.max(axis=1)
    balanced = 2 * system.masses[:, None] * REACH**2 * rises >= 1
    balance = balanced.argmax(axis=-1)
    half = np.take_along_axis(rises, balance[..., None], axis=-1) / 2
    lengths = np.minimum(REACH[balance], np.sqrt(2) * REACH[(rises >= half).argmax(axis=-1)])
    return np.where(rising & (balance > 0), lengths / (REACH[1] / REACH[0]) ** 0.5, np.inf)


def _refuse_funnels(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> None:
    """Raise if a minimum is really a singularity, where V falls without bound."""
    with np.errstate(invalid="ignore"):
        floor = height(points)
        near, far = (height(points + share * lengths) - floor for share in (FUNNEL[0], 1))
        deep = near * (system.masses * lengths**2).min(axis=1) > FELT
        sudden = np.isfinite(far) & (near > FUNNEL[1] * far)
    funnels = np.flatnonzero(~np.isfinite(floor) | (deep & sudden))
    if funnels.size:
        raise InputError(
            f"the potential falls without bound near {system.describe(points[funnels[0]])}. "
            "Soften it, as in -1 / sqrt(x**2 + a**2), or put a wall there."
        )
