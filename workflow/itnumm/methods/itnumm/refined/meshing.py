"""Lattice meshes that fit the states: around the wells, wider than a rung's, or finer."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.meshes.growth import spread
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import look_up, site_index
from itnumm.methods.itnumm.meshes.sites import covering_sites, distinct_rows, lay_lattice
from itnumm.methods.itnumm.refined.step import Rung
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.leaks import is_inside_ridge
from itnumm.potential.minima.valleys import narrows_along_an_axis
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import Integers, Reals

# The Gaussian's width. At 1.0 and below, a steep core's aliasing disturbs the ladder enough
# to break an error bar now and then. Above 1.3 the stencil is too short.
WIDTH_IN_SITES = 1.15
SEED_ACTION = 5.0  # at the first mesh's edge, where ψ² is then 5e-5
SPARE_ACTION = 1.5  # past what a widened edge needs, so that once is mostly enough
# Shares of the plan's edge error: what the sites that are not widened from may cost, and
# those that a finer mesh drops. Both leave room for a poor estimate.
LEFT_ALONE, PRUNED = 1 / 4, 1 / 3
VALLEY = 4  # well lengths to either side
FAINT = 1e-3  # the norm of the noise on new sites, which lets new states come in
TIE = 1e-6  # occupations so close are kept or dropped together, so that a mirror survives


def _lightest(system: Hamiltonian, masses: Reals) -> Reals:
    """Along each coordinate's axis. Those along one share their spacing, which this mass sets."""
    masses = masses.copy()
    for along in system.domain.axes.values():
        masses[along] = masses[along].min()
    return masses


def heaviness(system: Hamiltonian) -> Reals:
    """How many times shorter a Δτ each coordinate needs than it would with a spacing of its own.

    Where the centre of mass is held still, each one moves with its reduced mass.
    """
    masses = system.masses * np.diag(system.symmetry.centred(np.eye(system.dimension)))
    return masses / _lightest(system, masses)


def lattice_for(system: Hamiltonian, wells: Wells, dtau: float) -> Lattice:
    spacing = np.sqrt(dtau / _lightest(system, system.masses)) / WIDTH_IN_SITES
    site = wells.points[0]
    if narrows_along_an_axis(system, site, wells.lengths[0]):
        # A row of sites on the valley's floor would never feel how narrow it gets. A false state
        # there would have the energy 1/Δτ above that floor, and would slide down any slope.
        site = site + spacing / 2
    return lay_lattice(system, spacing, site)


def around_wells(
    task: TaskInWells,
    lattice: Lattice,
    energy: float,
    lengths: float,
    afford: Callable[[int], None],
) -> Integers:
    """The sites that a state of this energy reaches, up to so many lengths from a well."""
    wells = task.wells
    low = wells.floors <= max(energy, wells.floors[0])
    seeds = np.round(lattice.index(wells.points[low])).clip(-NO_WALL, NO_WALL).astype(np.int32)
    reach = np.ceil(lengths * wells.lengths[low].max(axis=0) / lattice.spacing).astype(int) + 2
    budgets = np.full(len(seeds), SEED_ACTION)
    return spread(task.system, wells, lattice, seeds, budgets, energy, reach, afford)


def beyond_edge(
    task: TaskInWells, rung: Rung, short: Integers, energy: float, share: float
) -> Integers:
    """The sites that the levels `short` reach from the edge, up to a share of its width."""
    mesh, target, costs = rung.mesh, rung.plan.edge_error, rung.edge.costs[:, short].max(axis=1)
    order = np.argsort(costs)
    order = order[np.cumsum(costs[order]) > LEFT_ALONE * target]
    budgets = np.log(np.maximum(costs[order] * len(order) / target, 1)) / 2 + SPARE_ACTION
    reach = np.maximum(np.ceil(share * mesh.symmetry.extents(mesh.indices)), 2).astype(int)
    rays = mesh.lattice, mesh.indices[rung.edge.rows[order]], budgets, energy, reach
    afford = partial(rung.plan.afford, task, width=rung.width)
    # A valley that tapered off would hold a free level so gently that it passed for a bound one.
    across = None
    if rung.edge.loose[short].any() and not task.is_confined:
        across = np.ceil(VALLEY * task.wells.lengths[0] / mesh.lattice.spacing).astype(int)
    return spread(task.system, task.wells, *rays, afford, site_index(mesh), across)


def enlarged(task: TaskInWells, rung: Rung, sites: Integers) -> tuple[LatticeMesh, Reals]:
    """The rung's mesh with more sites, and its vectors there."""
    sites = np.concatenate([rung.mesh.indices, sites])
    mesh = rung.mesh.lattice.mesh(sites[distinct_rows(sites)])
    rung.plan.afford(task, len(mesh), rung.width)
    return mesh, embedded(task, rung.mesh, rung.ritz.vectors, mesh)


def embedded(task: TaskInWells, mesh: LatticeMesh, vectors: Reals, larger: LatticeMesh) -> Reals:
    """Vectors on a larger mesh."""
    result = (
        (task.rng.random((len(larger), vectors.shape[1])) - 0.5) * FAINT / math.sqrt(len(larger))
    )
    result[look_up(mesh.indices, site_index(larger)) - 1] = vectors
    return result


def refined(
    task: TaskInWells, rung: Rung, dtau: float, importance: Reals
) -> tuple[LatticeMesh, Reals]:
    """A mesh for a smaller Δτ, and the rung's vectors carried over to it.

    Sites are dropped, least occupied first, for as long as their summed probability over Δτ
    stays within the edge's error. `importance` weighs each state's probability.
    """
    system, old, lattice = task.system, rung.mesh, lattice_for(task.system, task.wells, dtau)
    rung.plan.afford(task, len(old) * old.lattice.cell_volume / lattice.cell_volume, rung.width)
    density = (rung.ritz.vectors**2 * importance).max(axis=1) / old.weights
    # The edge has pressed the states down beside it. Its cost says what was really there.
    rows = rung.edge.rows
    pressed = (rung.edge.costs * importance).max(axis=1) * dtau / old.weights[rows]
    density[rows] = np.maximum(density[rows], 2 * pressed)
    mesh = lattice.mesh(covering_sites(old, lattice, 1.0))
    # Linear interpolation overestimates a tail. Unsigned, so that no mirror cancels it.
    unsigned = replace(old, symmetry=replace(old.symmetry.with_statistics("bose"), ring_sign=1))
    occupied = np.abs(interpolate(unsigned, density[:, None], mesh.points, 2)[:, 0]) * mesh.weights
    occupied[~is_inside_ridge(system, task.wells, mesh.points)] = 0
    occupied[~(system.potential(mesh.points) < np.inf)] = 0
    ranked = np.sort(occupied)
    dropped = int(np.searchsorted(np.cumsum(ranked), PRUNED * rung.plan.edge_error * dtau))
    least = ranked[min(dropped, len(ranked) - 1)] * (1 - TIE)
    mesh = lattice.mesh(mesh.indices[(occupied >= least) & (occupied > 0)])
    return mesh, rung.plan.scheme.carried(rung, mesh)
