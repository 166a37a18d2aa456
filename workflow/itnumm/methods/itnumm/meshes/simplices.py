"""Values between a lattice's sites, where ψ has a cusp wherever two particles meet.

Within one order of the particles ψ is smooth, and the gaps between them are barycentric
coordinates. So each point is interpolated on a simplex of sites that lies within its own order.
"""

import itertools

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, Lattice, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import SiteIndex, add_site, image, scratch, site_index
from itnumm.methods.itnumm.meshes.sites import SITE_ROUNDING
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.compilation import compiled
from itnumm.runtime.threads import in_pieces

# The polynomial's degree for 1, 2, ... degrees of freedom. A simplex then has some 100 sites.
DEGREES = (11, 9, 7, 5, 4, 3, 3, 3)


def on_simplices(mesh: LatticeMesh, values: Reals, where: Reals) -> Reals:
    """Functions given on the mesh, shape (N, k), at fractional sites, (M, D). Returns (M, k)."""
    result = np.zeros((len(where), values.shape[1]), dtype=values.dtype)
    if not len(where):
        return result
    lattice = mesh.lattice
    freedom = mesh.symmetry.degrees_of_freedom
    index = site_index(mesh)
    period = lattice.periods[0]
    room = period // mesh.dimension + 1 if period else np.ptp(lattice.walls)
    degree = int(min(DEGREES[freedom - 1], room))
    # A node of the simplex is a way to share the degree among the gaps. It moves each particle by
    # so many steps from the simplex's corner.
    partial_sums = np.array(
        list(itertools.combinations_with_replacement(range(degree + 1), freedom))
    )
    nodes = np.diff(partial_sums, prepend=0, append=degree)
    steps = np.pad(partial_sums, ((0, 0), (mesh.dimension - freedom, 0)))

    def fill(rows: slice) -> None:
        ranks, corners, barycentric = _simplices(lattice, where[rows], degree)
        # On a simplex, Lagrange's polynomials are products of binomial coefficients.
        ratios = (barycentric[..., None] - np.arange(degree)) / np.arange(1, degree + 1)
        basis = np.insert(np.cumprod(ratios, axis=-1), 0, 1, axis=-1)
        sums = result[rows].ravel()
        _add_nodes(index, values.ravel(), ranks, corners, basis, nodes, steps, scratch(ranks), sums)

    in_pieces(fill, len(where), (freedom + 1) * (degree + 1))
    return result


def _simplices(lattice: Lattice, where: Reals, degree: int) -> tuple[Integers, Integers, Reals]:
    """Choose a simplex for each point, with the point as near to its middle as there is room for.

    Returns:
        Each particle's rank from the left, shape (M, D). The site of each rank at the simplex's
        corner, shape (M, D). The point's barycentric coordinates, which sum to the degree.
    """
    if period := lattice.periods[0]:  # Cut the ring at its widest gap, which has room to spare.
        ordered = np.sort(where % period, axis=1)
        widest = np.diff(ordered, prepend=ordered[:, -1:] - period).argmax(axis=1)
        first = np.take_along_axis(ordered, widest[:, None], axis=1)
        where = where % period + period * (where % period < first)
    order = np.argsort(where, axis=1, kind="stable")
    ordered = np.take_along_axis(where, order, axis=1)
    fixed = lattice.symmetry.dimension - lattice.symmetry.degrees_of_freedom
    if fixed:
        ordered = ordered - ordered[:, :1]

    # The first gap is from site 0 and the last is back to it, so that all add up to zero.
    low, high = lattice.walls[0]
    gaps = np.diff(np.clip(ordered, low, high), prepend=0, append=0)
    whole_gaps = np.floor(gaps + SITE_ROUNDING)
    fractions = np.maximum(gaps - whole_gaps, 0)[:, fixed:]
    # The corner may shrink each gap until two particles meet, or one meets a wall.
    to_walls = np.concatenate([[-low], np.zeros(where.shape[1] - 1), [high]])
    room = (whole_gaps + to_walls)[:, fixed:]
    if fixed:
        room[:, -1] = NO_WALL

    # Hand out the rest of the degree a site at a time, always to the smallest coordinate.
    rows = np.arange(len(where))
    taken = np.zeros(fractions.shape)
    left = degree - np.round(fractions.sum(axis=1))
    while left.any():
        smallest = np.where(taken < room, fractions + taken, np.inf).argmin(axis=1)
        largest = (fractions + taken).argmax(axis=1)
        taken[rows, np.where(left > 0, smallest, largest)] += np.sign(left)
        left -= np.sign(left)
    whole_gaps[:, fixed:] -= taken
    corners = np.cumsum(whole_gaps[:, :-1], axis=1).astype(np.int64)
    return np.argsort(order, axis=1), corners, fractions + taken


@compiled()
def _add_nodes(
    index: SiteIndex,
    values: Reals,
    ranks: Integers,
    corners: Integers,
    basis: Reals,
    nodes: Integers,
    steps: Integers,
    site: Integers,
    result: Reals,
) -> None:
    """Add each node's values, times its Lagrange polynomial, to the result of each point."""
    ends = index.symmetry.ends
    dimension = len(site)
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
            add_site(index, site, weight, values, result, j, len(result) // len(ranks))
