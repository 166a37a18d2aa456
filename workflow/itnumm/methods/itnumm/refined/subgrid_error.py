"""What a lattice mesh costs each level by what falls between its sites."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.narrow_features import places_on_segments
from itnumm.runtime.arrays import Integers, Mask, Reals

LIVELY = 1e-8  # of a level's largest probability: the sites beside which V is probed
# Cells that meet a surface some dozens of times: at least, and for each site across the mesh
PROBED_CELLS, PROBED_LINES = 2048, 60
SAMPLES = 3  # into which they are split, for a median
STENCIL = np.arange(-2.0, 4)  # the sites around a cell, for its cubic and two fourth differences
BETWEEN = (np.arange(24) + 0.5) / 24  # probes in it, which a spike cannot easily slip between
# More probes, in cells, on both sides of a place that a formula names
AROUND_A_PLACE = np.sort(np.outer([-1, 1], np.geomspace(1e-12, 1, 70)), axis=None)
OVERLOOKED = 3  # times what the even probes found: a misfit that shows a spike, and not a kink
SMOOTH = 1 / 12  # of the fourth difference. A smooth V departs from the cubic by 3/128 of it.
FIT_NOISE = 1e-11  # of V, from rounding in that cubic
TO_CONTACT = np.geomspace(1e-12, 1, 300)  # distances in sites, a tenth apart
COARSELY = 1.5  # on a bound that is summed over sites, which resolve a jump only roughly
SAFETY = 4  # on a first-order shift, from a sample
RIPPLE_ORDER = 12  # of a difference at half a spacing, which a smooth V then has no part in


def softening(sharp: Hamiltonian, soft: Hamiltonian, mesh: LatticeMesh, vectors: Reals) -> Reals:
    """A bound on the first-order shift of each level, from one potential to the other."""
    changes = np.abs(soft.potential(mesh.points) - sharp.potential(mesh.points))
    return np.asarray(COARSELY * np.nan_to_num(changes, posinf=0) @ vectors**2)


class Unseen(NamedTuple):
    shifts: Reals  # (L,)
    jumps: bool  # whether they mostly come of jumps, and so shrink only as the spacing does


def unseen(system: Hamiltonian, mesh: LatticeMesh, vectors: Reals) -> Unseen:
    """The first-order shift of each level by a jump, kink or spike of V between sites.

    The rungs of a ladder can agree by chance on those, or all miss them. So V is probed
    between sites, and compared with the cubic through them.
    """
    weights, ways = vectors**2, 2 * mesh.dimension
    lively = np.flatnonzero((weights > LIVELY * weights.max(axis=0)).any(axis=1))
    count = cells = lively.size * ways
    if (
        freedom := mesh.symmetry.degrees_of_freedom
    ) > 1:  # a feature is then a surface, which a sample meets
        count = min(cells, max(PROBED_CELLS, int(PROBED_LINES * lively.size ** (1 / freedom))))
    chosen = np.random.default_rng(0).choice(cells, count, replace=False)
    batches = np.split(chosen, range(PROBED_CELLS, count, PROBED_CELLS))
    found = [_departures(system, mesh, lively[each // ways], each % ways) for each in batches]
    excess, sudden = map(np.concatenate, zip(*found, strict=True))
    if system.uses_curves:
        ripple = [_ripple(system, mesh, lively[each // ways], each % ways) for each in batches]
        excess = excess + np.concatenate(ripple)
    costs = excess[:, None] * weights[lively[chosen // ways]] * cells / 2  # a cell has two ends
    # A sample that happens on a single point, such as a pole, would take it for a surface.
    parts = np.array_split(costs, 1 if count == cells else SAMPLES)
    shifts = np.median([part.mean(axis=0) for part in parts], axis=0)
    jumps = bool(costs[sudden].sum() > costs.sum() / 2)
    return Unseen(SAFETY * (shifts + _hidden_core(system, mesh) @ weights), jumps)


def _departures(
    system: Hamiltonian, mesh: LatticeMesh, rows: Integers, ways: Integers
) -> tuple[Reals, Mask]:
    """In the cell up or down an axis from each site: V's mean misfit, and whether it jumps."""
    steps = np.concatenate([np.eye(mesh.dimension), -np.eye(mesh.dimension)])[ways]
    offsets = np.concatenate([STENCIL, BETWEEN, [1 + BETWEEN[0]]])  # a pole on a site is no region
    points = mesh.lattice.position(mesh.indices[rows, None] + offsets[:, None] * steps[:, None])
    with np.errstate(all="ignore"):
        values = system.potential(points.reshape(-1, mesh.dimension)).reshape(len(rows), -1)
        known, probed = np.hsplit(values[:, :-1], [len(STENCIL)])
        cubic = _cubic(known, BETWEEN[None])
        allowed = SMOOTH * np.abs(np.diff(known, 4)).max(1) + FIT_NOISE * np.abs(known).max(1)
        departure = np.abs(probed - cubic)
        rough = np.isfinite(departure).all(axis=1) & (departure.max(axis=1) > allowed)
        excess, infinite = np.where(rough, departure.mean(axis=1), 0), values == np.inf
        spike, lowest = _named_spikes(system, points[:, 2], points[:, 3], known, allowed)
        spiked = spike > OVERLOOKED * excess
        excess = np.where(spiked, spike, excess)
        rough |= spiked
        infinite[:, : len(STENCIL)] = False
        infinite[infinite] = system.domain.contains(points[infinite])
        if not (rough.any() or infinite.any()):
            return excess, rough
        # However high a barrier is, it can do no more than put a node on the next site. A pit can.
        node = np.abs(steps) @ (1 / (2 * system.masses * mesh.lattice.spacing**2))
        pit = np.fmin(probed.min(axis=1), lowest) < known[:, 2:4].min(axis=1) - node
        sudden = np.abs(np.diff(probed)).max(axis=1) > np.ptp(probed, axis=1) / 2
    blocked = infinite.any(axis=1)
    capped = np.where(pit, excess, np.minimum(excess, node))
    return np.where(blocked, node, capped), blocked | sudden | spiked


def _cubic(known: Reals, t: Reals) -> Reals:
    """The cubic through V at each cell's four nearest sites, at the shares t of the cell."""
    coefficients = np.linalg.solve(np.vander(STENCIL[1:-1], increasing=True), known[:, 1:-1].T)
    return np.asarray(polyval(t, coefficients[..., None], tensor=False))


def _named_spikes(
    system: Hamiltonian, starts: Reals, ends: Reals, known: Reals, allowed: Reals
) -> tuple[Reals, Reals]:
    """The mean misfit of V in each cell around the places that its formulas name, and its least V.

    A spike there is found however narrow it is. A misfit within `allowed` counts as none.
    """
    misfits = np.zeros(len(starts))
    lowest = np.full(len(starts), np.inf)
    for cells, places in places_on_segments(system, starts, ends):
        first = np.minimum(BETWEEN[0], places / 2)[:, None]
        last = np.maximum(BETWEEN[-1], (1 + places) / 2)[:, None]
        t = np.clip(places[:, None] + AROUND_A_PLACE, first, last)  # A pole may stand on a site.
        points = starts[cells, None] + t[..., None] * (ends - starts)[cells, None]
        values = system.potential(points.reshape(-1, system.dimension)).reshape(t.shape)
        departure = np.nan_to_num(np.abs(values - _cubic(known[cells], t)), posinf=0)
        rough = departure.max(axis=1) > allowed[cells]
        misfits[cells] = np.maximum(misfits[cells], rough * np.trapezoid(departure, t))
        lowest[cells] = np.fmin(lowest[cells], np.fmin.reduce(values, axis=1))
    return misfits, lowest


def _ripple(system: Hamiltonian, mesh: LatticeMesh, rows: Integers, ways: Integers) -> Reals:
    """The part of V at each site that is too fast for the lattice, along an axis.

    A table's last digit and a spline's knots make one, which is far too faint for `_departures`.
    """
    steps = np.eye(mesh.dimension)[ways % mesh.dimension]
    offsets = (np.arange(RIPPLE_ORDER + 1) - RIPPLE_ORDER / 2) / 2
    points = mesh.lattice.position(mesh.indices[rows, None] + offsets[:, None] * steps[:, None])
    with np.errstate(all="ignore"):
        values = system.potential(points.reshape(-1, mesh.dimension)).reshape(len(rows), -1)
        ripple = np.abs(np.diff(values, RIPPLE_ORDER)[:, 0]) / 2**RIPPLE_ORDER
    return np.where(np.isfinite(ripple), ripple, 0)


def _hidden_core(system: Hamiltonian, mesh: LatticeMesh) -> Reals:
    """What a core that ends short of the first site costs a level, for its weight on each site.

    The lattice puts the node at contact. Moving it out by a raises E by a |ψ'|² / m.
    """
    spacing, sites, costs = mesh.lattice.spacing[0], mesh.indices, np.zeros(len(mesh))
    r = spacing * TO_CONTACT
    for a, b, pair, _ in system.pairs:
        mass = 2 / (1 / system.masses[[a, b]]).sum()
        opaque = mass * r**2 * pair(r) >= 1
        if opaque.any() and not opaque[-1]:
            costs += (
                r[opaque].max() / (mass * spacing**3) * (np.abs(sites[:, a] - sites[:, b]) == 1)
            )
    return costs
