"""Values between a lattice's sites, where ψ has a cusp wherever two particles meet.

Within one order of the particles ψ is smooth, and the gaps between them are barycentric
coordinates. So each point is interpolated on a simplex of sites that lies within its own order.
"""

import itertools

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import SiteIndex, add_site, image, scratch, site_index
from itnumm.methods.itnumm.meshes.sites import TIE
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.compilation import compiled
from itnumm.runtime.threads import in_pieces

DEGREES = (11, 9, 7, 5, 4, 3, 3, 3)  # by degrees of freedom, so that a simplex has some 100 sites


def on_simplices(mesh: LatticeMesh, values: Reals, where: Reals) -> Reals:
    """Functions given on the mesh, shape (N, k), at fractional sites, (M, D). Returns (M, k)."""
    lattice, freedom, sites = mesh.lattice, mesh.symmetry.degrees_of_freedom, site_index(mesh)
    room = lattice.periods[0] // mesh.dimension + 1 if lattice.periods[0] else np.ptp(lattice.walls)
    degree = int(min(DEGREES[freedom - 1], room))
    cuts = np.array(list(itertools.combinations_with_replacement(range(degree + 1), freedom)))
    nodes = np.diff(cuts, prepend=0, append=degree)  # each way to share the degree among the gaps
    steps = np.pad(cuts, ((0, 0), (mesh.dimension - freedom, 0)))  # and each particle's site then
    result = np.zeros((len(where), values.shape[1]), dtype=values.dtype)
    if not len(where):
        return result

    def fill(rows: slice) -> None:
        ranks, corners, places = _simplices(lattice, where[rows], degree)
        ratios = (places[..., None] - np.arange(degree)) / np.arange(1, degree + 1)
        basis = np.insert(np.cumprod(ratios, axis=-1), 0, 1, axis=-1)  # binomials: Lagrange's
        found = result[rows].ravel()
        _sum(sites, values.ravel(), ranks, corners, basis, nodes, steps, scratch(ranks), found)

    in_pieces(fill, len(where), (freedom + 1) * (degree + 1))
    return result


def _simplices(lattice: Lattice, where: Reals, degree: int) -> tuple[Integers, Integers, Reals]:
    """Each particle's rank from the left, each rank's first site, and the point within the simplex.

    The last is in barycentric coordinates that sum to the degree, shape (M, freedom + 1).
    """
    if period := lattice.periods[0]:  # cut the ring at its widest gap, which has room to spare
        ordered = np.sort(where % period, axis=1)
        widest = np.diff(ordered, prepend=ordered[:, -1:] - period).argmax(axis=1)
        first = np.take_along_axis(ordered, widest[:, None], axis=1)
        where = where % period + period * (where % period < first)
    order = np.argsort(where, axis=1, kind="stable")
    ordered, (low, high) = np.take_along_axis(where, order, axis=1), lattice.walls[0]
    if held := lattice.symmetry.dimension - lattice.symmetry.degrees_of_freedom:
        ordered = ordered - ordered[:, :1]
    gaps = np.diff(np.clip(ordered, low, high), prepend=0, append=0)
    wholes = np.floor(gaps + TIE)
    room = wholes + np.concatenate([[-low], np.zeros(where.shape[1] - 1), [high]])
    places, room = np.maximum(gaps - wholes, 0)[:, held:], room[:, held:]
    if held:
        room[:, -1] = NO_WALL
    # Hand out the rest of the degree a site at a time, so that the point ends up near the middle.
    rows, taken = np.arange(len(where)), np.zeros(places.shape)
    left = degree - np.round(places.sum(axis=1))
    while left.any():
        more = np.where(taken < room, places + taken, np.inf).argmin(axis=1)
        taken[rows, np.where(left > 0, more, (places + taken).argmax(axis=1))] += np.sign(left)
        left -= np.sign(left)
    wholes[:, held:] -= taken
    corners = np.cumsum(wholes[:, :-1], axis=1).astype(np.int64)
    return np.argsort(order, axis=1), corners, places + taken


@compiled()
def _sum(
    mesh: SiteIndex,
    values: Reals,
    ranks: Integers,
    corners: Integers,
    basis: Reals,
    nodes: Integers,
    steps: Integers,
    site: Integers,
    result: Reals,
) -> None:
    ends, dimension = mesh.folding.ends, len(site)
    for j in range(len(ranks)):
        for node in range(len(nodes)):
            weight = 1.0
            for gap in range(nodes.shape[1]):
                weight *= basis[j, gap, nodes[node, gap]]
            if weight == 0:
                continue
            for a in range(dimension):
                site[a], sign = image(corners[j, ranks[j, a]] + steps[node, ranks[j, a]], ends, a)
                weight *= sign
            add_site(mesh, site, weight, values, result, j, len(result) // len(ranks))
