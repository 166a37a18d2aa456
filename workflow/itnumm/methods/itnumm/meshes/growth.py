"""Grow a lattice mesh outward for as far as a wavefunction could reach."""

from collections.abc import Callable
from functools import partial

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import SiteIndex, look_up, site_index
from itnumm.methods.itnumm.meshes.sites import distinct_rows, representative_sites
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.leaks import is_inside_ridge
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import AT_A_TIME, Integers, Mask, Reals
from itnumm.runtime.threads import in_parallel, row_by_row

RAY_POINTS = 2**19  # evaluated at a time, as each takes a dozen temporaries
THREADED_FROM = 20_000  # points, from which NumPy's calls leave Python's lock free for long enough


def open_sides(mesh: LatticeMesh) -> Mask:
    """Whether the mesh ends below and above each site along each axis, shape (N, 2, D).

    A wall or a node is no end: the wavefunction really vanishes there.
    """
    known, unit = site_index(mesh), np.eye(mesh.dimension, dtype=np.int32)

    def missing(sites: Integers) -> Mask:
        beside = (sites[:, None, None] + np.stack([-unit, unit])).reshape(-1, mesh.dimension)
        return np.asarray(look_up(beside, known) == 0).reshape(-1, 2, mesh.dimension)

    return row_by_row(missing, mesh.indices, 2 * mesh.dimension**2)


def reachable_sites(
    system: Hamiltonian,
    wells: Wells,
    lattice: Lattice,
    seeds: Integers,
    budgets: Reals,
    energy: float,
    reach: Integers,
    afford: Callable[[int], None],
    known: SiteIndex | None = None,
    across: Integers | None = None,
) -> Integers:
    """The sites that a state of this energy reaches from the seeds, seeds included.

    Rays run along one axis after another, for at most `reach` sites. Each ends where the
    WKB action ∫ √(2m(V - E)) dq has used up its seed's budget. `afford(count)` may refuse
    a number of sites by raising. Sites on the `known` mesh may be left out.

    A valley along a later axis gets its width only from a second pass, of `across` sites.
    """
    system, sites, symmetry = system.with_regularised_contacts, seeds, lattice.symmetry
    reach = np.minimum(reach, np.where(lattice.periods > 0, lattice.periods, RAY_POINTS))
    # How many sites on the way may come to one in the end, as its images or beyond a ridge.
    surplus = 2 * len(reach) if symmetry.orderings > 1 or wells.is_leaky else 1
    # Two particles have one gap, which either of them would cover alone.
    passes = list(enumerate(reach))[-1 if symmetry.degrees_of_freedom == 1 else 0 :]
    if across is not None:
        passes += [(a, min(length, across[a])) for a, length in passes[:-1]]
    for a, length in passes:
        parts = [(sites, budgets)]
        chunk = max(1, RAY_POINTS // int(length))
        for first in range(0, len(sites), chunk):
            rows = slice(first, first + chunk)
            moves = np.zeros((length, len(reach)), dtype=np.int32)
            moves[:, a] = np.arange(1, length + 1)
            rays = partial(_rays, system, lattice, sites[rows], budgets[rows], energy, a, known)
            threaded = system.is_formula and len(sites[rows]) * length > THREADED_FROM
            parts += (in_parallel if threaded else map)(rays, [-moves, moves])
            if sum(len(part[0]) for part in parts[1:]) > max(AT_A_TIME, len(parts[0][0])):
                parts = [_best(parts)]
                afford(len(parts[0][0]) // surplus)
        sites, budgets = _best(parts)
        afford(len(sites) // surplus)
    sites = representative_sites(lattice, sites)
    return sites[is_inside_ridge(system, wells, lattice.position(sites))]


def _best(parts: list[tuple[Integers, Reals]]) -> tuple[Integers, Reals]:
    sites, budgets = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    rows = distinct_rows(sites, budgets)
    return sites[rows], budgets[rows]


def _rays(
    system: Hamiltonian,
    lattice: Lattice,
    sites: Integers,
    budgets: Reals,
    energy: float,
    axis: int,
    known: SiteIndex | None,
    moves: Integers,
) -> tuple[Integers, Reals]:
    """The sites along one ray from each site, and the budget that is left at each."""
    if known is not None:  # a ray into the mesh finds nothing that its far edge will not
        outward = np.isin(look_up(sites + moves[0], known), (0, NO_WALL))
        sites, budgets = sites[outward], budgets[outward]
    rays = lattice.symmetry.anchored(lattice.wrapped(sites[:, None] + moves))
    points = lattice.position(rays)
    values = system.potential(points.reshape(-1, sites.shape[1])).reshape(rays.shape[:2])
    inside = (lattice.walls[axis, 0] < rays[..., axis]) & (rays[..., axis] < lattice.walls[axis, 1])
    values = np.where(inside, values, np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        rates = np.sqrt(2 * system.masses[axis] * np.maximum(values - energy, 0))
        # A staircase of rays is longer than the straight path, and a pair is lighter than one.
        costs = rates * lattice.spacing[axis] / np.sqrt(min(sites.shape[1], 2))
        before = budgets[:, None] - np.cumsum(np.insert(costs[:, :-1], 0, 0, axis=1), axis=1)
        reached = (before > 0) & (values != np.inf)
        if np.isnan(values[reached]).any():
            system.checked_potential(points[reached])
        rays, left = rays[reached], (before - costs)[reached]
    # Those that have moved move no more, so one order of them will do.
    return lattice.symmetry.anchored(lattice.symmetry.sorted(rays, axis + 1)), left
