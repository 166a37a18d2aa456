"""Decide, at each Δτ, how many levels are needed, how far they reach, and which are bound."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.errors import InputError, OutOfMemory
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.cost import block_width, expected_intermediates
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.refined import meshing
from itnumm.methods.itnumm.refined.forecast import growth_to_a_bar, require_a_bar
from itnumm.methods.itnumm.refined.scheme import Scheme
from itnumm.methods.itnumm.refined.step import RATIO, Plan, Rung, solve
from itnumm.numerics.linear_algebra import inner
from itnumm.potential.minima.valleys import narrows_along_an_axis
from itnumm.runtime.arrays import Integers, Reals, count_leading

# The first rung, for a top level so many quanta up in a well of frequency ω:
PAULI = 1 / 4  # quanta for each coordinate, by which nodes at contact raise it
LONGEST_STEP = 4 / 3  # ωΔτ, beyond which the splitting's error is no power series
RESOLVED = 4  # quanta times ω m h², at which its fastest wave has just over two sites
# Quanta times ωΔτ, beside a valley that is narrower than a site. A wall or a ring may put a row of
# sites along it. A state there has the energy 1/Δτ, so that must lie above the levels.
VALLEY_STEP = 0.9
REACH = 3  # times √quanta well lengths, which is twice its turning point
SITES_A_VECTOR = 3  # with fewer, the block's top is the lattice's, not the system's
RETRY = (0.8, 1.1, 0.2)  # if so: times Δτ, times the reach, and more energy, to add sites gently
RETRIES = 200  # by then Δτ has shrunk by 1e-19
ROUGHLY = 1e-3  # of ω: levels so good show how far they reach, and whether they are bound
# Every rung:
SURVEY_SITES = (5_000, 25_000, 80_000, 150_000)  # by dimension: where the search for room ends
TRIES = 3  # meshes in a row that bind no further level, after which one is given up
AMPLE = 3  # times those sites, from which one try fewer will do, since each takes so long
SHARES = (1 / 8, 0.6)  # of its width, by which a mesh first widens, and at most over all axes
STUCK = 1.0005  # a mesh that grows by less has reached the ridge all around
EDGE_SLACK = 4  # the edge may cost this many times the plan's, and the eigensolver a fourth of it
LOOSELY = 0.01  # of the edge's error, for the eigensolver, while the mesh is far too small
DRIFTS, CROSSING = 3, 1 / 8  # a level may yet fall by so many last steps, or this of its height
SLOW = 2  # times as many steps, where jumps are softened or levels mix
MOST_CLOSE = 32  # levels past twice the states: a continuum is not worth following
GUARD_IMPORTANCE = 1e-4  # of the next two levels' tails, so that they stay roughly right
NONE = np.zeros(0)  # the drift on the first rung


def first_rung(task: TaskInWells, scheme: Scheme) -> Rung:
    """The coarsest rung, from nothing but the wells."""
    wells = task.wells
    plan = Plan(
        scheme,
        _required(task),
        scheme.edge * task.working_tolerance,
        expected_intermediates(task.system),
    )
    guess = task.states ** (1 if plan.wanted > 1 else 0.5)
    quanta = guess ** (1 / task.degrees_of_freedom) + PAULI * task.degrees_of_freedom * bool(
        task.system.symmetry.antisymmetric
    )
    energy = wells.floors[0] + wells.frequencies[0].min() * quanta
    step = min(LONGEST_STEP, RESOLVED * meshing.WIDTH_IN_SITES**2 / quanta)
    if narrows_along_an_axis(task.system, wells.points[0], wells.lengths[0]):
        step = min(step, VALLEY_STEP / (quanta + 1))
    frequencies = wells.frequencies * meshing.heaviness(task.system)
    dtau = scheme.longest(step / frequencies[wells.floors <= energy].max())
    width, lengths = block_width(math.ceil(guess)), REACH * math.sqrt(quanta)
    plan.afford(task, 2 * SITES_A_VECTOR * width, width)

    def afford_a_bar(size: int) -> None:  # if that mesh cannot fit, say so now
        plan.afford(task, size * growth_to_a_bar(task.degrees_of_freedom), width)

    for _ in range(RETRIES):
        lattice = meshing.lattice_for(task.system, wells, dtau)
        sites = meshing.around_wells(task, lattice, energy, lengths, afford_a_bar)
        if len(sites) >= SITES_A_VECTOR * width:
            break
        dtau, lengths = dtau * RETRY[0], lengths * RETRY[1]
        energy += RETRY[2] * (energy - wells.floors[0])
    else:
        raise InputError("no mesh fits in the potential's well. Is it singular there?")
    afford_a_bar(len(sites))
    rough = ROUGHLY * wells.frequencies[0].min()
    rung = _solve(task, plan, dtau, lattice.mesh(sites), np.zeros((len(sites), 0)), NONE, rough)
    if len(wells.floors) > 1 or task.degrees_of_freedom <= 2:  # other wells may hold levels as well
        afford = partial(rung.plan.afford, task, width=width)
        sites = meshing.around_wells(task, lattice, _top(task, rung), 2 * lengths, afford)
        mesh, start = meshing.enlarged(task, rung, sites)
        require_a_bar(task, rung, len(mesh))
        rung = _solve(task, rung.plan, dtau, mesh, start, NONE, rough)
    rung = _fit(task, rung, NONE)
    if not rung.edge.rows.size:  # a mesh that fills its box was never widened, and is still rough
        rung = _solve(task, rung.plan, dtau, rung.mesh, rung.ritz.vectors, NONE)
    return rung


def next_rung(task: TaskInWells, rung: Rung, drift: Reals) -> tuple[Rung, Reals]:
    """The next rung, and the overlap of each of its states with each of this one's.

    `drift` is how far each level moved on the way to this one.
    """
    plan, dtau, importance = rung.plan, rung.dtau * RATIO, np.zeros(rung.width)
    importance[: plan.wanted + 2] = GUARD_IMPORTANCE if plan.bound > plan.wanted else 0
    importance[: plan.wanted] = 1
    mesh, start = meshing.refined(task, rung, dtau, importance)
    finer = _solve(task, plan, dtau, mesh, start, drift)
    finer = _fit(task, _without_phantom(task, rung, start, finer), drift)
    if finer.mesh is not mesh:
        start = meshing.embedded(task, mesh, start, finer.mesh)
    return finer, inner(finer.ritz.vectors, start)


def reopened(task: TaskInWells, rung: Rung, error: float) -> Rung | None:
    """A rung from which to search again for levels that a coarse Δτ left unbound, if it is time."""
    if rung.plan.bound == math.inf or len(rung.mesh) > _survey_sites(task) / 2:
        return None
    if error > max(task.working_tolerance, ROUGHLY * task.wells.frequency):
        return None
    return rung.replanned(bound=math.inf, wanted=max(rung.plan.wanted, _required(task)))


def _required(task: TaskInWells) -> int:
    """The fewest levels that could give all the states."""
    return task.states // len(task.centre.energies(task.states))


def _survey_sites(task: TaskInWells) -> int:
    return SURVEY_SITES[: task.degrees_of_freedom][-1]


def _top(task: TaskInWells, rung: Rung) -> float:
    return task.highest_level_needed(rung.ritz.energies[: int(min(rung.plan.bound, rung.width))])


def _solve(
    task: TaskInWells,
    plan: Plan,
    dtau: float,
    mesh: LatticeMesh,
    start: Reals,
    drift: Reals,
    slack: Reals | float = 0.0,
) -> Rung:
    """Solve, and again with more levels for as long as another could be among the lowest.

    `slack` is the error that will do for each level while its mesh is still far too small.
    """
    required = _required(task)
    while True:
        targets = np.maximum(np.resize(slack, plan.wanted), plan.edge_error / EDGE_SLACK)
        rung = solve(task, plan, dtau, mesh, start, targets)
        energies = rung.ritz.energies
        most = min(plan.bound, len(mesh), 2 * task.states + MOST_CLOSE)
        drifts = DRIFTS * np.pad(drift, (0, rung.width))[: rung.width]
        margin = np.minimum(drifts, CROSSING * (energies - energies[0])) + task.working_tolerance
        if task.system.has_jumps:  # a level beside one starts far off, and settles slowly
            margin = SLOW * drifts + task.working_tolerance
        doubt = np.minimum(rung.ritz.errors, margin) + np.where(
            rung.edge.loose, 0, rung.edge.errors
        )
        close = count_leading(energies - margin - doubt <= _top(task, rung))
        if plan.scheme.turns and not task.system.has_jumps:
            close = max(close, _mixing(task, rung, drifts))
        if rung.edge.loose[:required].any():
            close = 0  # close levels of a box are of no interest
        wanted = int(min(max(required, close), most))
        if wanted <= plan.wanted:
            return rung
        plan, start = replace(rung.plan, wanted=wanted), rung.ritz.vectors


def _mixing(task: TaskInWells, rung: Rung, drifts: Reals) -> int:
    """How many levels there are up to the last that a finer lattice could mix with a needed one."""
    energies, top = rung.ritz.energies, _top(task, rung)
    last = max(count_leading(energies <= top) - 1, 0)
    reach = np.minimum(SLOW * np.maximum(drifts, drifts[last]), CROSSING * (energies - energies[0]))
    return count_leading((energies - reach <= top) & ~rung.edge.loose)


def _fit(task: TaskInWells, rung: Rung, drift: Reals) -> Rung:
    """Grow the mesh until its edge no longer matters, or the levels prove to be unbound."""
    share, widest, counts = SHARES[0] / 2, SHARES[1] / task.degrees_of_freedom, list[int]()
    while True:
        plan, edge = rung.plan, rung.edge
        short = np.flatnonzero(edge.errors[: plan.wanted] > EDGE_SLACK * plan.edge_error)
        if not short.size:
            return rung.replanned(confined="")
        firm = count_leading(~edge.may_be_free[: plan.wanted])
        doubtful = firm < plan.wanted and not task.is_confined
        # A mesh that tapers off along a valley makes a free level look bound now and then.
        if doubtful:
            counts.append(firm)
        if doubtful and _binds_no_more(task, rung, counts):
            rung = _given_up(rung, firm)
            counts = []
            continue
        share = widest if edge.loose[: plan.wanted].any() else min(2 * share, widest)
        grown = _grown(task, rung, short, share)
        if isinstance(grown, str):
            rung = rung.replanned(confined=grown)
            if not doubtful:
                return rung
            rung = _given_up(rung, firm)
            counts = []
            continue
        if not drift.size:  # on the first rung
            require_a_bar(task, rung, len(grown[0]))
        task.progress(f"widening to {len(grown[0])} points")
        slack = np.where(edge.loose, LOOSELY * edge.errors, 0)
        rung = _solve(task, plan, rung.dtau, *grown, drift, slack)


def _binds_no_more(task: TaskInWells, rung: Rung, counts: list[int]) -> bool:
    """Whether to stop widening. `counts` are the levels that were bound on the meshes so far."""
    is_large = len(rung.mesh) > AMPLE * _survey_sites(task)
    tries = TRIES - 1 if is_large else TRIES
    if len(counts) < tries or counts[-1] > counts[-tries]:
        return False
    # Levels that are followed only because they lie near the last one asked for get less patience.
    spare = rung.ritz.energies[counts[-1]] > _top(task, rung)
    return bool(spare) or len(rung.mesh) > _survey_sites(task)


def _without_phantom(task: TaskInWells, coarse: Rung, start: Reals, fine: Rung) -> Rung:
    """Give up a last level that only the lattice binds, as it does one that is at a threshold."""
    if len(fine.mesh) <= _survey_sites(task):
        return fine
    last = fine.plan.wanted - 1
    parent = np.abs(fine.ritz.vectors[:, last] @ start).argmax()
    swells = fine.edge.sizes[last] > fine.plan.scheme.phantom * coarse.edge.sizes[parent]
    return _given_up(fine, last) if swells and not task.is_confined else fine


def _grown(
    task: TaskInWells, rung: Rung, short: Integers, share: float
) -> tuple[LatticeMesh, Reals] | str:
    """A larger mesh and a start on it, or else what stands in the way."""
    energies, floor = rung.ritz.energies, task.wells.floors[0]
    # Motion across a valley holds on to much of its zero-point energy.
    # The wells that stand in for contacts have none.
    across = (1 - 1 / task.degrees_of_freedom) / 2 if task.system.cusps.min() >= 0 else 0
    energy = energies[short[-1]] - (energies[0] - floor) * across
    try:
        sites = meshing.beyond_edge(task, rung, short, energy, share)
        mesh, start = meshing.enlarged(task, rung, sites)
    except OutOfMemory:
        surveyed = len(rung.mesh) >= _survey_sites(task) and not task.is_confined
        if rung.edge.loose[short].any() and not surveyed:
            raise
        return task.out_of_memory
    if len(mesh) <= len(rung.mesh) * (STUCK if task.wells.is_leaky else 1):
        return "the barrier, through which these levels leak away"
    return mesh, start


def _given_up(rung: Rung, firm: int) -> Rung:
    width = float(np.ptp(rung.mesh.points, axis=0).max())
    if firm == 0:
        raise InputError(
            f"no bound level was found: the lowest spreads over a whole mesh {width:.3g} wide. "
            "It is free, leaks away, or is bound too weakly for a lattice. If the well is "
            "central, its radial form in one coordinate finds even the weakest."
        )
    return rung.replanned(bound=firm, wanted=firm, width_tried=width)
