"""Values between a lattice's sites, by Lagrange interpolation along each axis."""

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.methods.itnumm.meshes.simplices import on_simplices
from itnumm.methods.itnumm.meshes.site_index import (
    EMPTY,
    SCRATCH_SIZE,
    SiteIndex,
    add_site,
    find_slot,
    image,
    line_key,
    site_index,
    to_representative,
)
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.compilation import compiled, inlined
from itnumm.runtime.simd import add_row
from itnumm.runtime.threads import in_pieces

# The nodes along each axis, for 1, 2, ... degrees of freedom. The cost is nodes ** freedom.
FULL_ORDER = (14, 12, 8, 6, 5, 4, 3, 3)
# Points that share their work may span this many sites along the last axis.
LONGEST_RUN = 64
# Points on one line may differ across it by this many sites, from rounding.
SAME_LINE = 1e-12


def interpolate(
    mesh: LatticeMesh,
    values: Reals,
    points: Reals,
    order: int | None = None,
    result: Reals | None = None,
) -> Reals:
    """Functions given on the mesh, shape (N, k), at any points, shape (M, D). Returns (M, k).

    They are continued by the mesh's symmetries, and are zero beyond its edge. On a lattice without
    cusps, `order` may give the number of nodes along each axis, and `result` an array to fill.
    """
    order = order or FULL_ORDER[mesh.symmetry.degrees_of_freedom - 1]
    values = np.ascontiguousarray(values, dtype=float)
    width = values.shape[1]
    furthest = np.abs(mesh.indices).max() * 2 + 2 * order  # Further off it is zero all the same.
    two_turns = 2 * mesh.lattice.periods  # They restore any sign that one turn of a ring changes.

    def fractional_sites(points: Reals) -> Reals:
        where = mesh.lattice.index(points)
        wrapped = where % np.maximum(two_turns, 1)
        return np.where(two_turns > 0, wrapped, np.clip(where, -furthest, furthest))

    if mesh.lattice.cusps is not None:
        return on_simplices(mesh, values, fractional_sites(points))
    index = site_index(mesh)
    found = np.empty((len(points), width)) if result is None else result

    def fill(rows: slice) -> None:
        # Compiled code cannot allocate, so it is given its workspace.
        nodes = np.zeros((mesh.dimension + 3, SCRATCH_SIZE), dtype=np.int64)
        factors = np.ones((mesh.dimension, order))
        line = np.empty(LONGEST_RUN * width)
        sums = np.zeros(found[rows].shape)
        where = fractional_sites(points[rows])
        _lagrange(index, values.ravel(), where, nodes, factors, line, sums.ravel(), width)
        found[rows] = sums

    in_pieces(fill, len(points), max(width, mesh.dimension))
    return found


@compiled()
def _lagrange(
    index: SiteIndex,
    values: Reals,
    where: Reals,
    nodes: Integers,
    factors: Reals,
    line: Reals,
    result: Reals,
    width: int,
) -> None:
    """Add the interpolated values at the fractional sites `where` to the result.

    A run of points along the last axis shares the sum over all other axes, which is kept in `line`.
    Row a of `nodes` and of `factors` holds the nodes along axis a, and Lagrange's weights of them.
    The last three rows of `nodes` are scratch space.
    """
    _, _, fixed, ends = index.symmetry
    last = len(factors) - 1
    order = factors.shape[1]
    choice = nodes[-1, :last]  # which node is taken along each of the other axes
    across = nodes[-2, :last]  # the sites of those nodes
    site = nodes[-3, : last + 1]
    begin = 0
    while begin < len(where):
        end = _end_of_run(where, begin, order)
        first = _first_node(where[begin, last], order)
        count = _first_node(where[end - 1, last], order) + order - first
        for a in range(fixed, last):
            first_along_a = _set_weights(where[begin, a], factors, a)
            for i in range(order):
                nodes[a, i], sign = image(first_along_a + i, ends, a)
                factors[a, i] *= sign

        for k in range(count * width):
            line[k] = 0
        for _term in range(order ** (last - fixed)):
            weight = 1.0
            for a in range(last):
                across[a] = nodes[a, choice[a]]
                weight *= factors[a, choice[a]]
            if weight != 0:
                _add_line(index, across, first, count, weight, values, line, width, site)
            for a in range(last - 1, fixed - 1, -1):  # Count up in the base `order`.
                choice[a] = choice[a] + 1 if choice[a] < order - 1 else 0
                if choice[a]:
                    break

        for j in range(begin, end):
            offset = _set_weights(where[j, last], factors, last) - first
            for i in range(order):
                add_row(result, j * width, factors[last, i], line, (offset + i) * width, width)
        begin = end


@inlined
def _first_node(position: float, order: int) -> int:
    return int(np.floor(position - order / 2)) + 1


@inlined
def _set_weights(position: float, factors: Reals, a: int) -> int:
    """Put Lagrange's weights for this position in row a. Returns the first node."""
    order = factors.shape[1]
    first = _first_node(position, order)
    for i in range(order):
        numerator = 1.0
        denominator = 1.0
        for other in range(order):
            if other != i:
                numerator *= position - first - other
                denominator *= i - other
        factors[a, i] = numerator / denominator
    return first


@inlined
def _end_of_run(where: Reals, begin: int, order: int) -> int:
    """Where the points end that go on from this one along the last axis, with no gap."""
    last = where.shape[1] - 1
    end = begin + 1
    while end < len(where):
        follows = 0 <= where[end, last] - where[end - 1, last] < order
        follows &= where[end, last] - where[begin, last] < LONGEST_RUN - order - 1
        for a in range(last):
            follows &= abs(where[end, a] - where[begin, a]) <= SAME_LINE
        if not follows:
            break
        end += 1
    return end


@inlined
def _add_line(
    index: SiteIndex,
    across: Integers,
    first: int,
    count: int,
    weight: float,
    values: Reals,
    sums: Reals,
    width: int,
    site: Integers,
) -> None:
    """`add_site` for `count` sites along the last axis, whose other coordinates are `across`.

    The sites whose last coordinate needs no sorting lie on one line, and share one look-up.
    """
    exchangeable, odd, fixed, ends = index.symmetry
    _, low, high, start, table = index.lines
    last = len(across)
    for a in range(last):
        site[a] = across[a]
    site[last] = NO_WALL  # so far out that it stays last
    signed_weight = weight * to_representative(site, last + 1, exchangeable, odd, fixed)
    shift = NO_WALL - site[last]  # by which a relative lattice has moved the site
    line = table[find_slot(table, line_key(site, last)), 1]
    neighbour = site[last - 1] + shift if exchangeable >> last & 1 else -NO_WALL
    for n in range(count):
        position, sign = image(first + n, ends, last)
        if position <= neighbour:
            for a in range(last):
                site[a] = across[a]
            site[last] = position
            add_site(index, site, sign * weight, values, sums, n, width)
        elif line != EMPTY and low[line] <= position - shift <= high[line]:
            row = index.rows[start[line] + position - shift - low[line]]
            if row:
                add_row(sums, n * width, sign * signed_weight, values, (row - 1) * width, width)
