"""What a lattice mesh costs each level through features of V that fall between its sites.

Successive refinement steps can agree by chance on a jump, a kink or a spike, or can all miss it.
So V is probed in the cells between the sites, and compared with the cubic through those.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import allowed_misfit, roughness
from itnumm.potential.narrow_features import places_on_segments
from itnumm.runtime.arrays import Integers, Mask, Reals, points_on_lines
from itnumm.states.matrix_elements import finite_part

# V is probed beside the sites that have this fraction of a level's largest probability.
SIGNIFICANT_PROBABILITY = 1e-8
# A sample of cells must meet a surface some dozens of times. It has at least the first number of
# cells, and the second for each site across the mesh.
FEWEST_CELLS = 2048
CELLS_PER_SITE_ACROSS = 60
# The sample is split into this many parts, for a median.
SAMPLE_PARTS = 3
# A cell runs from 0 to 1. These sites around it give its cubic, and two fourth differences.
STENCIL = np.arange(-2.0, 4)
# A spike cannot easily slip between these probes.
PROBES = (np.arange(24) + 0.5) / 24
# There are more at these offsets from a place that a formula names.
AROUND_A_PLACE = np.sort(np.outer([-1, 1], np.geomspace(1e-12, 1, 70)), axis=None)
# If those find this many times the misfit that the even probes did, it is a spike and not a kink.
SPIKE_RATIO = 3
# A smooth V departs from the cubic by 3/8 of its fourth-order roughness, and may by this much.
SMOOTH_MISFIT = 16 / 12
# A smooth V has no part in a difference of this order, at half a spacing.
RIPPLE_ORDER = 12
# A core is looked for at these distances from contact, in sites.
TOWARD_CONTACT = np.geomspace(1e-12, 1, 300)
# The safety factor on a sum over sites, which resolve a jump only roughly.
SMOOTHING_SAFETY = 1.5
# The safety factor on a first-order shift that is estimated from a sample.
SAMPLING_SAFETY = 4


def smoothing_shifts(
    sharp: Hamiltonian, smooth: Hamiltonian, mesh: LatticeMesh, vectors: Reals
) -> Reals:
    """A bound on the first-order shift of each level, from one potential to the other."""
    changes = np.abs(smooth.potential(mesh.points) - sharp.potential(mesh.points))
    return np.asarray(SMOOTHING_SAFETY * np.nan_to_num(changes, posinf=0) @ vectors**2)


class SubgridError(NamedTuple):
    """The `shifts` of the levels, and whether they come from jumps and so go as the spacing."""

    shifts: Reals
    is_from_jumps: bool


def subgrid_error(system: Hamiltonian, mesh: LatticeMesh, vectors: Reals) -> SubgridError:
    """The first-order shift of each level by what the sites do not see."""
    probabilities = vectors**2
    is_significant = probabilities > SIGNIFICANT_PROBABILITY * probabilities.max(axis=0)
    sites = np.flatnonzero(is_significant.any(axis=1))
    cells_per_site = 2 * mesh.dimension  # up and down each axis
    total = sites.size * cells_per_site
    count = total
    freedom = mesh.symmetry.degrees_of_freedom
    if freedom > 1:  # A feature is then a surface, which a sample meets.
        count = min(
            total, max(FEWEST_CELLS, int(CELLS_PER_SITE_ACROSS * sites.size ** (1 / freedom)))
        )
    sample = np.random.default_rng(0).choice(total, count, replace=False)

    misfits = []
    jumps = []
    for cells in np.split(sample, range(FEWEST_CELLS, count, FEWEST_CELLS)):
        rows = sites[cells // cells_per_site]
        directions = cells % cells_per_site
        misfit, is_jump = _cell_misfits(system, mesh, rows, directions)
        if system.uses_curves:
            misfit = misfit + _ripple(system, mesh, rows, directions)
        misfits.append(misfit)
        jumps.append(is_jump)
    weights = probabilities[sites[sample // cells_per_site]]
    costs = np.concatenate(misfits)[:, None] * weights * total / 2  # Each cell has two ends.

    # A sample that happens on a single point, such as a pole, would take it for a surface.
    parts = np.array_split(costs, 1 if count == total else SAMPLE_PARTS)
    shifts = np.median([part.mean(axis=0) for part in parts], axis=0)
    shifts += _hidden_core(system, mesh) @ probabilities
    is_from_jumps = bool(costs[np.concatenate(jumps)].sum() > costs.sum() / 2)
    return SubgridError(SAMPLING_SAFETY * shifts, is_from_jumps)


def _points_along(mesh: LatticeMesh, rows: Integers, steps: Reals, offsets: Reals) -> Reals:
    """The points so many steps from each of these sites. Shape (site, offset, D)."""
    return mesh.lattice.position(points_on_lines(mesh.indices[rows], steps, offsets))


def _potential_at(system: Hamiltonian, points: Reals) -> Reals:
    return system.potential(points.reshape(-1, system.dimension)).reshape(points.shape[:-1])


@np.errstate(all="ignore")
def _cell_misfits(
    system: Hamiltonian, mesh: LatticeMesh, rows: Integers, directions: Integers
) -> tuple[Reals, Mask]:
    """In the cell up or down an axis from each site: V's mean misfit, and whether V jumps."""
    steps = np.concatenate([np.eye(mesh.dimension), -np.eye(mesh.dimension)])[directions]
    # The last probe lies past the next site, to tell an infinite region from a pole on that site.
    points = _points_along(mesh, rows, steps, np.concatenate([STENCIL, PROBES, [1 + PROBES[0]]]))
    values = _potential_at(system, points)
    on_sites, probed = np.hsplit(values[:, :-1], [len(STENCIL)])
    allowed = allowed_misfit(on_sites, SMOOTH_MISFIT)
    departures = np.abs(probed - _cubic(on_sites, PROBES[None]))
    is_rough = np.isfinite(departures).all(axis=1) & (departures.max(axis=1) > allowed)
    misfits = np.where(is_rough, departures.mean(axis=1), 0)

    spikes, lowest = _named_spikes(system, points[:, 2], points[:, 3], on_sites, allowed)
    is_spike = spikes > SPIKE_RATIO * misfits
    misfits = np.where(is_spike, spikes, misfits)
    is_infinite = values == np.inf
    is_infinite[:, : len(STENCIL)] = False
    is_infinite[is_infinite] = system.domain.contains(points[is_infinite])
    if not (is_rough.any() or is_spike.any() or is_infinite.any()):
        return misfits, is_rough

    # However high a barrier is, it can do no more than put a node on the next site. A pit can.
    cost_of_node = np.abs(steps) @ (1 / (2 * system.masses * mesh.lattice.spacing**2))
    is_pit = np.fmin(probed.min(axis=1), lowest) < on_sites[:, 2:4].min(axis=1) - cost_of_node
    misfits = np.where(is_pit, misfits, np.minimum(misfits, cost_of_node))
    is_blocked = is_infinite.any(axis=1)
    is_sudden = np.abs(np.diff(probed)).max(axis=1) > np.ptp(probed, axis=1) / 2
    return np.where(is_blocked, cost_of_node, misfits), is_blocked | is_sudden | is_spike


def _cubic(on_sites: Reals, t: Reals) -> Reals:
    """The cubic through V at each cell's four nearest sites, at the fractions t of the cell."""
    coefficients = np.linalg.solve(np.vander(STENCIL[1:-1], increasing=True), on_sites[:, 1:-1].T)
    return np.asarray(polyval(t, coefficients[..., None], tensor=False))


def _named_spikes(
    system: Hamiltonian, starts: Reals, ends: Reals, on_sites: Reals, allowed: Reals
) -> tuple[Reals, Reals]:
    """The mean misfit of V in each cell around the places that its formulas name, and its least V.

    A spike there is found however narrow it is. A misfit within `allowed` counts as none.
    """
    misfits = np.zeros(len(starts))
    lowest = np.full(len(starts), np.inf)
    for cells, places in places_on_segments(system, starts, ends):
        # The probes keep clear of the sites, since a pole may stand on one.
        first = np.minimum(PROBES[0], places / 2)[:, None]
        last = np.maximum(PROBES[-1], (1 + places) / 2)[:, None]
        t = np.clip(places[:, None] + AROUND_A_PLACE, first, last)
        values = _potential_at(system, points_on_lines(starts[cells], (ends - starts)[cells], t))
        departures = np.nan_to_num(np.abs(values - _cubic(on_sites[cells], t)), posinf=0)
        is_rough = departures.max(axis=1) > allowed[cells]
        misfits[cells] = np.maximum(misfits[cells], is_rough * np.trapezoid(departures, t))
        lowest[cells] = np.fmin(lowest[cells], np.fmin.reduce(values, axis=1))
    return misfits, lowest


@np.errstate(all="ignore")
def _ripple(system: Hamiltonian, mesh: LatticeMesh, rows: Integers, directions: Integers) -> Reals:
    """The part of V at each site that varies too fast for the lattice, along one axis.

    A table's last digit and a spline's knots make one, which is far too faint for `_cell_misfits`.
    """
    steps = np.eye(mesh.dimension)[directions % mesh.dimension]
    half_steps = (np.arange(RIPPLE_ORDER + 1) - RIPPLE_ORDER / 2) / 2
    values = _potential_at(system, _points_along(mesh, rows, steps, half_steps))
    return finite_part(roughness(values, RIPPLE_ORDER)[:, 0])


def _hidden_core(system: Hamiltonian, mesh: LatticeMesh) -> Reals:
    """What a core that ends short of the first site costs a level, for its weight on each site.

    The lattice puts the node at contact. Moving it out by a raises E by a |ψ'|² / 2μ.
    """
    spacing = mesh.lattice.spacing[0]
    r = spacing * TOWARD_CONTACT
    costs = np.zeros(len(mesh))
    for a, b, potential, _ in system.pairs:
        twice_reduced_mass = 2 / system.inverse_reduced_mass(a, b)
        is_opaque = twice_reduced_mass * r**2 * potential(r) >= 1
        if is_opaque.any() and not is_opaque[-1]:
            are_neighbours = np.abs(mesh.indices[:, a] - mesh.indices[:, b]) == 1
            costs += r[is_opaque].max() / (twice_reduced_mass * spacing**3) * are_neighbours
    return costs
