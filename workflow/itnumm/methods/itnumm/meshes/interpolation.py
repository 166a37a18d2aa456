"""Values between a lattice's sites, by Lagrange interpolation along each axis."""

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.methods.itnumm.meshes.simplices import on_simplices
from itnumm.methods.itnumm.meshes.site_index import (
    EMPTY,
    SCRATCH,
    SiteIndex,
    add_site,
    find_slot,
    fold,
    image,
    line_key,
    site_index,
)
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.compilation import compiled, inlined
from itnumm.runtime.simd import add_row
from itnumm.runtime.threads import in_pieces

# Nodes per axis for a lattice of 1, 2, ... dimensions: the cost is nodes ** dimensions.
FULL_ORDER = (14, 12, 8, 6, 5, 4, 3, 3)
RUN = 64  # sites along the last axis, that a run of points may span
IN_LINE = 1e-12  # sites: the rounding by which points on one line differ across it


def interpolate(
    mesh: LatticeMesh,
    values: Reals,
    points: Reals,
    order: int | None = None,
    result: Reals | None = None,
) -> Reals:
    """Functions given on the mesh, shape (N, k), at any points, shape (M, D). Returns (M, k).

    They are continued by the mesh's symmetries, and are zero beyond its edge. The `order` is
    for a lattice without cusps, and so is an array to take the `result`.
    """
    order, width = order or FULL_ORDER[mesh.symmetry.degrees_of_freedom - 1], values.shape[1]
    span = np.abs(mesh.indices).max() * 2 + 2 * order  # further off is zero all the same
    values, twice = np.ascontiguousarray(values, dtype=float), 2 * mesh.lattice.periods

    def index(points: Reals) -> Reals:
        where = mesh.lattice.index(points)  # twice round a ring restores any sign
        return np.where(twice > 0, where % np.maximum(twice, 1), np.clip(where, -span, span))

    if mesh.lattice.cusps is not None:
        return on_simplices(mesh, values, index(points))
    sites, found = site_index(mesh), np.empty((len(points), width)) if result is None else result

    def fill(rows: slice) -> None:
        nodes = np.zeros((mesh.dimension + 3, SCRATCH), dtype=np.int64)  # three rows of scratch
        room = nodes, np.ones((mesh.dimension, order)), np.empty(RUN * width)
        sums = np.zeros(found[rows].shape)
        _lagrange(sites, values.ravel(), index(points[rows]), *room, sums.ravel(), width)
        found[rows] = sums

    in_pieces(fill, len(points), max(width, mesh.dimension))
    return found


@compiled()
def _lagrange(
    mesh: SiteIndex,
    values: Reals,
    where: Reals,
    nodes: Integers,
    factors: Reals,
    line: Reals,
    result: Reals,
    width: int,
) -> None:
    """Points that follow each other along the last axis share the sum over all other axes."""
    _, _, fixed, ends = mesh.folding
    last, order = len(factors) - 1, factors.shape[1]
    digits, across, site = nodes[-1, :last], nodes[-2, :last], nodes[-3, : last + 1]
    begin = 0
    while begin < len(where):
        end, first = _run(where, begin, order), _first_node(where[begin, last], order)
        count = _first_node(where[end - 1, last], order) + order - first
        for a in range(fixed, last):
            own = _weigh(where[begin, a], factors, a)
            for i in range(order):
                nodes[a, i], sign = image(own + i, ends, a)
                factors[a, i] *= sign
        for k in range(count * width):
            line[k] = 0
        for _term in range(order ** (last - fixed)):
            weight = 1.0
            for a in range(last):
                across[a] = nodes[a, digits[a]]
                weight *= factors[a, digits[a]]
            if weight != 0:
                _add_line(mesh, across, first, count, weight, values, line, width, site)
            for a in range(last - 1, fixed - 1, -1):  # count in base `order`
                digits[a] = digits[a] + 1 if digits[a] < order - 1 else 0
                if digits[a]:
                    break
        for j in range(begin, end):
            own = _weigh(where[j, last], factors, last) - first
            for i in range(order):
                add_row(result, j * width, factors[last, i], line, (own + i) * width, width)
        begin = end


@inlined
def _first_node(place: float, order: int) -> int:
    return int(np.floor(place - order / 2)) + 1


@inlined
def _weigh(place: float, factors: Reals, a: int) -> int:
    """Put Lagrange's weights in row a. Returns the first node."""
    order = factors.shape[1]
    first = _first_node(place, order)
    for i in range(order):
        above, below = 1.0, 1.0
        for other in range(order):
            if other != i:
                above *= place - first - other
                below *= i - other
        factors[a, i] = above / below
    return first


@inlined
def _run(where: Reals, begin: int, order: int) -> int:
    """Where the points end that go on from this one along the last axis, with no gap."""
    end, last = begin + 1, where.shape[1] - 1
    while end < len(where):
        follows = 0 <= where[end, last] - where[end - 1, last] < order
        follows &= where[end, last] - where[begin, last] < RUN - order - 1
        for a in range(last):
            follows &= abs(where[end, a] - where[begin, a]) <= IN_LINE
        if not follows:
            break
        end += 1
    return end


@inlined
def _add_line(
    mesh: SiteIndex,
    across: Integers,
    first: int,
    count: int,
    weight: float,
    values: Reals,
    sums: Reals,
    width: int,
    site: Integers,
) -> None:
    """`add_site` for so many sites along the last axis. Those that stay last share one look-up."""
    tied, odd, fixed, ends = mesh.folding
    _, low, high, start, table = mesh.lines
    last = len(across)
    for a in range(last):
        site[a] = across[a]
    site[last] = NO_WALL
    gain = weight * fold(site, last + 1, tied, odd, fixed)
    shift, line = NO_WALL - site[last], table[find_slot(table, line_key(site, last)), 1]
    behind = site[last - 1] + shift if tied >> last & 1 else -NO_WALL
    for n in range(count):
        position, sign = image(first + n, ends, last)
        if position <= behind:
            for a in range(last):
                site[a] = across[a]
            site[last] = position
            add_site(mesh, site, sign * weight, values, sums, n, width)
        elif line != EMPTY and low[line] <= position - shift <= high[line]:
            row = mesh.rows[start[line] + position - shift - low[line]]
            if row:
                add_row(sums, n * width, sign * gain, values, (row - 1) * width, width)
