"""Lattice meshes that fit the states: around the wells, wider than a step's, or finer."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.meshes.growth import reachable_sites
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import look_up, site_index
from itnumm.methods.itnumm.meshes.sites import covering_sites, distinct_rows, lay_lattice
from itnumm.methods.itnumm.refined.step import Step
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.leaks import is_inside_ridge
from itnumm.potential.minima.wells import Wells
from itnumm.runtime.arrays import Integers, Reals

# The width of the Gaussian, in sites. At 1.0 and below, a steep core's aliasing disturbs the
# sequence enough to break an error bar now and then. Above 1.3 the stencil is too short.
WIDTH_IN_SITES = 1.15
# The WKB action at the boundary of the first mesh, where ψ² is then 5e-5.
FIRST_ACTION = 5.0
# A mesh is widened by this much more action than it needs, so that once is mostly enough.
SPARE_ACTION = 1.5
# These fractions of the boundary's goal may be spent on the sites that are not widened from, and
# on those that a finer mesh drops. Both leave room for a poor estimate.
UNWIDENED_FRACTION = 1 / 4
PRUNED_FRACTION = 1 / 3
# A valley gets this many well lengths to either side.
VALLEY_WIDTH = 4
# New sites start with noise of this norm, which lets new states come in.
NOISE_ON_NEW_SITES = 1e-3
# Probabilities that agree to this are kept or dropped together, so that a symmetry survives.
EQUAL_PROBABILITIES = 1e-6


def _lightest_along_axis(system: Hamiltonian, masses: Reals) -> Reals:
    """For each coordinate, the least mass along its axis. That sets the axis's one spacing."""
    masses = masses.copy()
    for coordinates in system.domain.axes.values():
        masses[coordinates] = masses[coordinates].min()
    return masses


def mass_ratios(system: Hamiltonian) -> Reals:
    """How many times shorter a Δτ each coordinate needs than it would with a spacing of its own.

    Where the centre of mass is held still, each one moves with its reduced mass.
    """
    masses = system.masses * np.diag(system.symmetry.centred(np.eye(system.dimension)))
    return masses / _lightest_along_axis(system, masses)


def lattice_for(
    system: Hamiltonian, wells: Wells, dtau: float, *, off_the_axes: bool = False
) -> Lattice:
    """The lattice of this Δτ, which passes through the bottom of the deepest well.

    With `off_the_axes` it passes half a site beside that, as a narrowing valley needs.
    """
    spacing = np.sqrt(dtau / _lightest_along_axis(system, system.masses)) / WIDTH_IN_SITES
    anchor = wells.points[0]
    if off_the_axes:
        # A row of sites on the valley's floor would never feel how narrow it gets. A false state
        # there would have the energy 1/Δτ above that floor, and would slide down any slope.
        anchor = anchor + spacing / 2
    return lay_lattice(system, spacing, anchor)


def around_wells(
    task: TaskInWells,
    lattice: Lattice,
    energy: float,
    lengths: float,
    check_memory: Callable[[int], None],
) -> Integers:
    """The sites that a state of this energy reaches, up to so many lengths from a well."""
    wells = task.wells
    is_low = wells.floors <= max(energy, wells.floors[0])
    seeds = np.round(lattice.index(wells.points[is_low])).clip(-NO_WALL, NO_WALL).astype(np.int32)
    reach = np.ceil(lengths * wells.lengths[is_low].max(axis=0) / lattice.spacing).astype(int) + 2
    actions = np.full(len(seeds), FIRST_ACTION)
    return reachable_sites(task.system, wells, lattice, seeds, actions, energy, reach, check_memory)


def beyond_boundary(step: Step, levels: Integers, energy: float, widening: float) -> Integers:
    """The sites that these levels reach from the boundary, up to a fraction of the mesh's width."""
    task = step.plan.scheme.task
    mesh = step.mesh
    goal = step.plan.boundary_goal
    costs = step.boundary.costs[:, levels].max(axis=1)
    by_cost = np.argsort(costs)
    costly = by_cost[np.cumsum(costs[by_cost]) > UNWIDENED_FRACTION * goal]
    # Each of those gets the action that brings its cost down to an equal part of the goal.
    actions = np.log(np.maximum(costs[costly] * len(costly) / goal, 1)) / 2 + SPARE_ACTION
    reach = np.maximum(np.ceil(widening * mesh.symmetry.extents(mesh.indices)), 2).astype(int)

    # A valley that tapered off would hold a free level so gently that it passed for a bound one.
    across = None
    if step.boundary.is_box_state[levels].any() and not task.is_confined:
        across = np.ceil(VALLEY_WIDTH * task.wells.lengths[0] / mesh.lattice.spacing).astype(int)
    return reachable_sites(
        task.system,
        task.wells,
        mesh.lattice,
        mesh.indices[step.boundary.rows[costly]],
        actions,
        energy,
        reach,
        partial(step.plan.check_memory, width=step.width),
        site_index(mesh),
        across,
    )


def enlarged(step: Step, sites: Integers) -> tuple[LatticeMesh, Reals]:
    """The step's mesh with more sites, and its vectors there."""
    sites = np.concatenate([step.mesh.indices, sites])
    mesh = step.mesh.lattice.mesh(sites[distinct_rows(sites)])
    step.plan.check_memory(len(mesh), step.width)
    return mesh, embedded(step.mesh, step.ritz.vectors, mesh, step.plan.scheme.task.rng)


def embedded(
    mesh: LatticeMesh, vectors: Reals, larger: LatticeMesh, rng: np.random.Generator
) -> Reals:
    """Vectors from a mesh on a larger one, with a little noise on the new sites."""
    noise = rng.random((len(larger), vectors.shape[1])) - 0.5
    result = noise * NOISE_ON_NEW_SITES / math.sqrt(len(larger))
    result[look_up(mesh.indices, site_index(larger)) - 1] = vectors
    return result


def refined(step: Step, dtau: float, importance: Reals) -> tuple[LatticeMesh, Reals]:
    """A mesh for a smaller Δτ, and the step's vectors interpolated to it.

    Sites are dropped, the least occupied first, for as long as their summed probability over Δτ
    stays within the boundary's goal. `importance` weighs the probability of each state.
    """
    task = step.plan.scheme.task
    old = step.mesh
    lattice = lattice_for(task.system, task.wells, dtau, off_the_axes=task.has_narrowing_valley)
    step.plan.check_memory(len(old) * old.lattice.cell_volume / lattice.cell_volume, step.width)

    density = (step.ritz.vectors**2 * importance).max(axis=1) / old.weights
    # The boundary has pressed the states down beside it. Its cost says what was really there.
    rows = step.boundary.rows
    without_boundary = (step.boundary.costs * importance).max(axis=1) * dtau / old.weights[rows]
    density[rows] = np.maximum(density[rows], 2 * without_boundary)

    # Linear interpolation overestimates a tail. It takes no signs, so that no image cancels it.
    mesh = lattice.mesh(covering_sites(old, lattice, 1.0))
    unsigned = replace(old, symmetry=replace(old.symmetry.with_statistics("bose"), ring_sign=1))
    probabilities = (
        np.abs(interpolate(unsigned, density[:, None], mesh.points, 2)[:, 0]) * mesh.weights
    )
    probabilities[~is_inside_ridge(task.system, task.wells, mesh.points)] = 0
    probabilities[~(task.system.potential(mesh.points) < np.inf)] = 0

    ascending = np.sort(probabilities)
    allowance = PRUNED_FRACTION * step.plan.boundary_goal * dtau
    dropped = min(int(np.searchsorted(np.cumsum(ascending), allowance)), len(ascending) - 1)
    least = ascending[dropped] * (1 - EQUAL_PROBABILITIES)
    mesh = lattice.mesh(mesh.indices[(probabilities >= least) & (probabilities > 0)])
    return mesh, step.plan.scheme.interpolated(step, mesh)
