"""Grow a lattice mesh outward for as far as a wavefunction could reach.

Under a barrier ψ falls as exp(-S), where S = ∫ √(2m(V - E)) dq is the WKB action. Each seed has a
budget of action, and the mesh takes in the sites that rays from it reach within that budget.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import SiteIndex, look_up, site_index
from itnumm.methods.itnumm.meshes.sites import distinct_rows, representative_sites
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.wkb import decay_rate
from itnumm.potential.minima.leaks import is_inside_ridge
from itnumm.potential.minima.wells import Wells
from itnumm.potential.modified import with_regularised_contacts
from itnumm.runtime.arrays import AT_A_TIME, Integers, Mask, Reals
from itnumm.runtime.threads import in_parallel, row_by_row

# So many points of the rays are evaluated at a time. Each takes a dozen temporaries.
RAY_POINTS = 2**19
# From this many points on, NumPy's calls leave Python's lock free for long enough to use threads.
THREADED_FROM = 20_000


def open_sides(mesh: LatticeMesh) -> Mask:
    """Whether the mesh ends below and above each site along each axis, shape (N, 2, D).

    A wall or a node is no end: the wavefunction really vanishes there.
    """
    known = site_index(mesh)
    unit = np.eye(mesh.dimension, dtype=np.int32)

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
    check_size: Callable[[int], None],
    known: SiteIndex | None = None,
    across: Integers | None = None,
) -> Integers:
    """The sites that a state of this energy reaches from the seeds, seeds included.

    Args:
        system: What is solved.
        wells: Its wells. No site lies beyond a ridge over which they leak.
        lattice: The lattice to grow on.
        seeds: The sites to start from, shape (M, D).
        budgets: The action that the rays from each seed may use up, shape (M,).
        energy: E.
        reach: Rays run along one axis after another, for at most so many sites. Shape (D,).
        check_size: Is given the number of sites so far, and may refuse it by raising.
        known: A mesh whose sites may be left out.
        across: The reach of a second pass, which gives a valley along a later axis its width.
    """
    system = with_regularised_contacts(system)
    symmetry = lattice.symmetry
    reach = np.minimum(reach, np.where(lattice.periods > 0, lattice.periods, RAY_POINTS))
    # So many sites on the way may come to one in the end, being its images or beyond a ridge.
    surplus = 2 * len(reach) if symmetry.orderings > 1 or wells.is_leaky else 1
    passes = list(enumerate(reach))
    if symmetry.degrees_of_freedom == 1:  # Two particles have one gap, which either one covers.
        passes = passes[-1:]
    if across is not None:
        passes += [(a, min(length, across[a])) for a, length in passes[:-1]]

    sites = seeds
    for axis, length in passes:
        moves = np.zeros((length, len(reach)), dtype=np.int32)
        moves[:, axis] = np.arange(1, length + 1)
        parts = [(sites, budgets)]
        chunk = max(1, RAY_POINTS // int(length))
        for first in range(0, len(sites), chunk):
            rows = slice(first, first + chunk)
            rays = partial(_rays, system, lattice, sites[rows], budgets[rows], energy, axis, known)
            threaded = system.is_formula and len(sites[rows]) * length > THREADED_FROM
            parts += (in_parallel if threaded else map)(rays, [-moves, moves])
            merged, *unmerged = (len(part_sites) for part_sites, _ in parts)
            if sum(unmerged) > max(AT_A_TIME, merged):
                parts = [_merged(parts)]
                check_size(len(parts[0][0]) // surplus)
        sites, budgets = _merged(parts)
        check_size(len(sites) // surplus)
    sites = representative_sites(lattice, sites)
    return sites[is_inside_ridge(system, wells, lattice.position(sites))]


def _merged(parts: list[tuple[Integers, Reals]]) -> tuple[Integers, Reals]:
    """Each site once, with the largest budget that it was reached with."""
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
        sites = sites[outward]
        budgets = budgets[outward]
    rays = lattice.symmetry.anchored(lattice.wrapped(sites[:, None] + moves))
    points = lattice.position(rays)
    values = system.potential(points.reshape(-1, sites.shape[1])).reshape(rays.shape[:2])
    inside = (lattice.walls[axis, 0] < rays[..., axis]) & (rays[..., axis] < lattice.walls[axis, 1])
    values = np.where(inside, values, np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        rates = decay_rate(system.masses[axis], values - energy)
        # A staircase of rays is longer than the straight path, and a pair is lighter than one.
        costs = rates * lattice.spacing[axis] / np.sqrt(min(sites.shape[1], 2))
        before = budgets[:, None] - np.cumsum(np.insert(costs[:, :-1], 0, 0, axis=1), axis=1)
        reached = (before > 0) & (values != np.inf)
        if np.isnan(values[reached]).any():
            system.checked_potential(points[reached])
        rays = rays[reached]
        left = (before - costs)[reached]
    # Those that have moved move no more, so one order of them will do.
    return lattice.symmetry.anchored(lattice.symmetry.sorted(rays, axis + 1)), left
