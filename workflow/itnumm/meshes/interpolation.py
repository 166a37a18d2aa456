"""Values between a lattice's sites, by Lagrange interpolation along each axis."""

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.machine import in_parallel, shares
from itnumm.meshes.lines import SCRATCH, Directory, add_site, bare, directory, image
from itnumm.meshes.mesh import LatticeMesh
from itnumm.meshes.simplices import on_simplices

# Nodes per axis for a lattice of 1, 2, ... dimensions: the cost is nodes ** dimensions.
FULL_ORDER = (14, 12, 8, 6, 5, 4, 3, 3)
THREADED_FROM = 5e4  # terms, which take as long as waking a thread


def interpolate(mesh: LatticeMesh, values: Reals, points: Reals, order: int | None = None) -> Reals:
    """Functions given on the mesh, shape (N, k), at any points, shape (M, D). Returns (M, k).

    They are continued by the mesh's symmetries, and are zero beyond its edge. The `order` is
    for a lattice without cusps.
    """
    order = order or FULL_ORDER[mesh.symmetry.freedom - 1]
    span = np.abs(mesh.indices).max() * 2 + 2 * order  # further off is zero all the same
    where, twice = mesh.lattice.index(points), 2 * mesh.lattice.periods  # which restores any sign
    where = np.where(twice > 0, where % np.maximum(twice, 1), np.clip(where, -span, span))
    values = np.ascontiguousarray(values)
    if mesh.lattice.cusps is not None:
        return on_simplices(mesh, values, where)
    sites = directory(mesh)
    result = np.zeros((len(points), values.shape[1]), dtype=values.dtype)

    def fill(rows: slice) -> None:
        nodes = np.zeros((mesh.dimension + 2, SCRATCH), dtype=np.int64)  # two more rows of scratch
        _lagrange(sites, values, where[rows], nodes, np.ones((mesh.dimension, order)), result[rows])

    in_parallel(
        fill, shares(np.arange(len(points) + 1), THREADED_FROM / order**mesh.symmetry.freedom)
    )
    return result


@bare
def _lagrange(
    mesh: Directory, values: Reals, where: Reals, nodes: Integers, factors: Reals, result: Reals
) -> None:
    _, _, fixed, ends = mesh.folding
    dimension, order = factors.shape
    digits, site = nodes[-1, :dimension], nodes[-2, :dimension]
    for j in range(len(where)):
        for a in range(fixed, dimension):
            first = int(np.floor(where[j, a] - order / 2)) + 1
            for i in range(order):
                nodes[a, i], sign = image(first + i, ends, a)
                above, below = float(sign), 1.0
                for other in range(order):
                    if other != i:
                        above *= where[j, a] - first - other
                        below *= i - other
                factors[a, i] = above / below
        for _term in range(order ** (dimension - fixed)):
            weight = 1.0
            for a in range(dimension):
                site[a] = nodes[a, digits[a]]
                weight *= factors[a, digits[a]]
            if weight != 0:
                add_site(mesh, site, weight, values, result, j)
            for a in range(dimension - 1, fixed - 1, -1):  # count in base `order`
                digits[a] = digits[a] + 1 if digits[a] < order - 1 else 0
                if digits[a]:
                    break
