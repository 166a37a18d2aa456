"""Make the first refinement step and each next one, with a mesh that grows to fit the states."""

import math
from functools import partial

import numpy as np

from itnumm.errors import InputError, OutOfMemory
from itnumm.methods.itnumm.cost import block_width, expected_intermediates
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.refined import binding, meshing
from itnumm.methods.itnumm.refined.forecast import (
    growth_until_an_error_bar,
    require_memory_for_an_error_bar,
)
from itnumm.methods.itnumm.refined.levels import (
    BOUNDARY_SLACK,
    fewest_levels,
    highest_needed,
    solve_with_close_levels,
)
from itnumm.methods.itnumm.refined.step import DTAU_RATIO, Plan, Scheme, Step
from itnumm.numerics.linear_algebra import inner
from itnumm.runtime.arrays import Integers, Reals, count_leading

# The first step is laid out for a top level that is some quanta up in a well of frequency ω.
# Nodes at contact raise that level by this many quanta for each degree of freedom.
QUANTA_FROM_NODES = 1 / 4
# Beyond this ωΔτ, the error of the splitting is no power series.
LONGEST_STEP = 4 / 3
# At this value of quanta times ω m h², the level's fastest wave has just over two sites.
COARSEST_RESOLUTION = 4
# Beside a valley that is narrower than a site, quanta times ωΔτ stays below this. A wall or a ring
# may put a row of sites along it. A state there has the energy 1/Δτ, which must be above the
# levels.
LONGEST_STEP_BY_A_VALLEY = 0.9
# The mesh reaches this many times √quanta well lengths, which is twice the turning point.
FIRST_REACH = 3
# With fewer sites for each vector than this, the top of the block belongs to the lattice and not
# to the system. Sites are then added gently, by these factors on Δτ, the reach and the energy.
FEWEST_SITES_PER_VECTOR = 3
RETRY_DTAU_FACTOR = 0.8
RETRY_REACH_FACTOR = 1.1
RETRY_ENERGY_INCREASE = 0.2
MOST_RETRIES = 200

# A mesh first widens by this fraction of its width, and at most by this much over all axes.
FIRST_WIDENING = 1 / 8
LARGEST_WIDENING = 0.6
# A mesh that grows by less than this factor has reached the ridge all around.
LEAST_GROWTH = 1.0005
# While the mesh is far too small, the eigensolver may leave this fraction of the boundary's error.
SLACK_IN_A_BOX = 0.01
# The tails of the next two levels count by this much, so that those stay roughly right.
GUARD_IMPORTANCE = 1e-4

NO_CHANGES = np.zeros(0)  # before the first step
LEAKING = "These levels leak away through the barrier, so they are no sharper than that."


def first_step(scheme: Scheme) -> Step:
    """The coarsest step, from nothing but the wells."""
    task = scheme.task
    wells = task.wells
    goal = scheme.boundary_fraction * task.working_tolerance
    plan = Plan(scheme, fewest_levels(task), goal, expected_intermediates(task.system))
    expected_levels = task.states if plan.wanted > 1 else task.states**0.5
    width = block_width(math.ceil(expected_levels))
    dtau, mesh, reach = _first_mesh(plan, expected_levels, width)

    slack = binding.ROUGH_ACCURACY * wells.frequencies[0].min()
    step = solve_with_close_levels(plan, dtau, mesh, np.zeros((len(mesh), 0)), NO_CHANGES, slack)
    if len(wells.floors) > 1 or task.degrees_of_freedom <= 2:  # Other wells may hold levels too.
        check_memory = partial(step.plan.check_memory, width=width)
        sites = meshing.around_wells(
            task, mesh.lattice, highest_needed(step), 2 * reach, check_memory
        )
        mesh, start = meshing.enlarged(step, sites)
        require_memory_for_an_error_bar(step, len(mesh))
        step = solve_with_close_levels(step.plan, dtau, mesh, start, NO_CHANGES, slack)
    step = _widened_to_fit(step, NO_CHANGES)
    if (
        not step.boundary.rows.size
    ):  # A mesh that fills its box was not widened, and is still rough.
        step = solve_with_close_levels(step.plan, dtau, step.mesh, step.ritz.vectors, NO_CHANGES)
    return step


def _first_mesh(plan: Plan, expected_levels: float, width: int) -> tuple[float, LatticeMesh, float]:
    """The first Δτ, its mesh, and how many well lengths that reaches."""
    task = plan.scheme.task
    wells = task.wells
    freedom = task.degrees_of_freedom
    quanta = expected_levels ** (1 / freedom)
    if task.system.symmetry.antisymmetric:
        quanta += QUANTA_FROM_NODES * freedom
    energy = wells.floors[0] + wells.frequencies[0].min() * quanta
    omega_dtau = min(LONGEST_STEP, COARSEST_RESOLUTION * meshing.WIDTH_IN_SITES**2 / quanta)
    if task.has_narrowing_valley:
        omega_dtau = min(omega_dtau, LONGEST_STEP_BY_A_VALLEY / (quanta + 1))
    frequencies = wells.frequencies * meshing.mass_ratios(task.system)
    dtau = plan.scheme.first_dtau(omega_dtau / frequencies[wells.floors <= energy].max())
    reach = FIRST_REACH * math.sqrt(quanta)

    def check_memory_for_an_error_bar(size: int) -> None:
        plan.check_memory(size * growth_until_an_error_bar(freedom), width)

    plan.check_memory(2 * FEWEST_SITES_PER_VECTOR * width, width)
    for _ in range(MOST_RETRIES):
        lattice = meshing.lattice_for(
            task.system, wells, dtau, off_the_axes=task.has_narrowing_valley
        )
        sites = meshing.around_wells(task, lattice, energy, reach, check_memory_for_an_error_bar)
        if len(sites) >= FEWEST_SITES_PER_VECTOR * width:
            check_memory_for_an_error_bar(len(sites))
            return dtau, lattice.mesh(sites), reach
        dtau *= RETRY_DTAU_FACTOR
        reach *= RETRY_REACH_FACTOR
        energy += RETRY_ENERGY_INCREASE * (energy - wells.floors[0])
    raise InputError("no mesh fits in the potential's well. Is it singular there?")


def next_step(step: Step, changes: Reals) -> tuple[Step, Reals]:
    """The next step, and the overlap of each of its states with each of this one's.

    `changes` are how far each level moved on the way to this one.
    """
    plan = step.plan
    dtau = step.dtau * DTAU_RATIO
    importance = np.zeros(step.width)
    if plan.bound > plan.wanted:
        importance[: plan.wanted + 2] = GUARD_IMPORTANCE
    importance[: plan.wanted] = 1
    mesh, start = meshing.refined(step, dtau, importance)
    finer = solve_with_close_levels(plan, dtau, mesh, start, changes)
    finer = _widened_to_fit(binding.without_spurious_level(step, start, finer), changes)
    if finer.mesh is not mesh:
        start = meshing.embedded(mesh, start, finer.mesh, plan.scheme.task.rng)
    return finer, inner(finer.ritz.vectors, start)


def _widened_to_fit(step: Step, changes: Reals) -> Step:
    """Widen the mesh until its boundary no longer matters, or the levels prove to be unbound."""
    task = step.plan.scheme.task
    widest = LARGEST_WIDENING / task.degrees_of_freedom
    widening = FIRST_WIDENING / 2
    bound_counts: list[int] = []
    while True:
        plan = step.plan
        boundary = step.boundary
        cramped = np.flatnonzero(
            boundary.errors[: plan.wanted] > BOUNDARY_SLACK * plan.boundary_goal
        )
        if not cramped.size:
            return step.with_plan(growth_limit="")

        bound = count_leading(~boundary.may_be_free[: plan.wanted])
        some_may_be_free = bound < plan.wanted and not task.is_confined
        # A mesh that tapers off along a valley makes a free level look bound now and then. So only
        # the meshes on which some level may be free are counted.
        if some_may_be_free:
            bound_counts.append(bound)
        if some_may_be_free and binding.binds_no_more(step, bound_counts):
            step = binding.with_only_bound_levels(step, bound)
            bound_counts = []
            continue

        has_box_state = boundary.is_box_state[: plan.wanted].any()
        widening = widest if has_box_state else min(2 * widening, widest)
        wider = _wider_mesh(step, cramped, widening)
        if isinstance(wider, str):
            step = step.with_plan(growth_limit=wider)
            if not some_may_be_free:
                return step
            step = binding.with_only_bound_levels(step, bound)
            bound_counts = []
            continue

        mesh, start = wider
        if not changes.size:  # This is the first step.
            require_memory_for_an_error_bar(step, len(mesh))
        task.progress(f"widening to {len(mesh)} points")
        slack = np.where(boundary.is_box_state, SLACK_IN_A_BOX * boundary.errors, 0)
        step = solve_with_close_levels(plan, step.dtau, mesh, start, changes, slack)


def _wider_mesh(step: Step, cramped: Integers, widening: float) -> tuple[LatticeMesh, Reals] | str:
    """A larger mesh for the `cramped` levels and a start on it, or else what stands in the way."""
    task = step.plan.scheme.task
    energies = step.ritz.energies
    # Motion across a valley holds on to much of its zero-point energy. The wells that stand in for
    # attractive contacts have none.
    fraction_across = (1 - 1 / task.degrees_of_freedom) / 2 if task.system.cusps.min() >= 0 else 0
    energy = energies[cramped[-1]] - (energies[0] - task.wells.floors[0]) * fraction_across
    try:
        mesh, start = meshing.enlarged(
            step, meshing.beyond_boundary(step, cramped, energy, widening)
        )
    except OutOfMemory:
        has_searched = len(step.mesh) >= binding.searched_sites(task) and not task.is_confined
        if step.boundary.is_box_state[cramped].any() and not has_searched:
            raise
        return task.out_of_memory
    if len(mesh) <= len(step.mesh) * (LEAST_GROWTH if task.wells.is_leaky else 1):
        return LEAKING
    return mesh, start
