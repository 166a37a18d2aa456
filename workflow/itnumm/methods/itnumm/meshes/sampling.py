"""The paper's meshes, whose points are distributed as p(q) ∝ exp(-Δτ Σ_a V1(q_a)).

V1 is the one-body potential. A point has the weight w = 1 / (N p), so that Σ_j w_j f(q_j) is the
integral of f. The points are a tensor product of quantiles, or else random or Sobol points. The
method is that of Hernando and Vaníček, Phys. Rev. A 88, 062107 (2013).
"""

import bisect
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.meshes.boltzmann import Boltzmann
from itnumm.methods.itnumm.meshes.mesh import QuadratureMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.symmetry import Symmetry
from itnumm.potential.minima.search import find_wells
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.memory import numerical_faults
from itnumm.states.mesh import Mesh

# The search for a mesh gives up at these limits, each of which takes seconds to reach.
MOST_AXIS_NODES = 1_000_000
MOST_DRAWS = 2**27
MOST_DRAWS_WITHOUT_A_POINT = 2**20
# So many points are drawn at a time. Sobol's sequence needs powers of two.
SMALLEST_BATCH = 2**10
LARGEST_BATCH = 2**18
# This many points between the bounds are enough to find the floor of a trap.
SCANNED_POINTS = 1002
NO_ROOM = "the core leaves too little room on the mesh. Lower core, or dtau."


@numerical_faults()
def sample(
    system: Hamiltonian,
    size: int,
    dtau: float,
    *,
    core: float | None = None,
    sampling: str = "quadrature",
    seed: int = 0,
) -> Mesh:
    """A mesh of about `size` points. With a `core`, neighbours are in order and further apart."""
    axes = one_body_distributions(system, dtau)
    symmetry = system.symmetry.on_sampled_mesh(core)
    if sampling == "quadrature":
        return quadrature(axes, size, symmetry, core or 0.0)
    return scattered(axes, size, symmetry, core or 0.0, sobol=sampling == "sobol", seed=seed)


def one_body_distributions(system: Hamiltonian, dtau: float) -> list[Boltzmann]:
    """exp(-Δτ V1) for each axis. V1 is the trap, or the cut through the deepest well."""
    single = system.species[0].alone if system.species else system
    if system.species and np.isfinite(system.domain.bounds).all():  # A flat trap has no well.
        low, high = single.domain.bounds.T
        points = np.linspace(low, high, SCANNED_POINTS)[1:-1]
        lengths = points[1] - points[0]
    else:
        wells = find_wells(single)
        points = wells.points
        lengths = wells.lengths.min(axis=0)
    axes = [
        Boltzmann(partial(_cut, single, points, a), dtau, ends, points[:, a], lengths[a])
        for a, ends in enumerate(single.domain.bounds)
    ]
    return axes * (system.dimension // single.dimension)


def _cut(system: Hamiltonian, wells: Reals, axis: int, x: Reals) -> Reals:
    """V along one axis through each well, and the least of those."""
    cuts = np.unique(wells * (np.arange(system.dimension) != axis), axis=0)
    points = np.repeat(cuts[:, None], x.size, axis=1)
    points[..., axis] = x.ravel()
    values = system.potential(points.reshape(-1, system.dimension)).reshape(len(points), -1)
    return np.asarray(values.min(axis=0)).reshape(x.shape)


def quadrature(axes: list[Boltzmann], size: int, symmetry: Symmetry, core: float) -> QuadratureMesh:
    """The tensor product of the quantiles at u = (j - ½)/n, with the count nearest to `size`.

    A node at x weighs 1 / (n p(x)).
    """

    def nodes(n: int) -> Reals:
        return np.stack([axis.quantile((np.arange(n) + 0.5) / n) for axis in axes])

    def count(n: int) -> float:
        ways = np.ones(n)  # to place the remaining particles, with the present one at each node
        for first_allowed in _first_allowed(nodes(n), symmetry, core)[::-1]:
            ways_from_node_on = np.append(np.cumsum(ways[::-1])[::-1], 0)
            ways = ways_from_node_on[first_allowed]
        return float(ways.sum())

    n = _nodes_for_size(count, size)
    x = nodes(n)
    widths = np.stack([1 / (n * axis.density(row)) for axis, row in zip(axes, x, strict=True)])
    # Each further axis turns a row of indices into one row for each node that it allows.
    indices = np.arange(n, dtype=np.int32)[:, None]
    for first_allowed in _first_allowed(x, symmetry, core):
        choices = n - first_allowed[indices[:, -1]]
        parents = np.repeat(np.arange(len(indices)), choices)
        next_nodes = n - np.cumsum(choices)[parents] + np.arange(parents.size)
        indices = np.column_stack([indices[parents], next_nodes.astype(np.int32)])
    each_axis = np.arange(len(axes))
    weights = widths[each_axis, indices].prod(axis=1) / symmetry.coincidences(indices)
    return QuadratureMesh(x[each_axis, indices], weights, symmetry, x, widths, indices)


def _first_allowed(x: Reals, symmetry: Symmetry, core: float) -> Integers:
    """For each node of an axis, the first that the next axis may take. Shape (D - 1, n)."""
    first = np.zeros(x.shape, dtype=np.int64)
    for a, sign in symmetry.exchanges.items():  # only bosons may share a node
        first[a] = np.searchsorted(x[a], x[a] + core, "left" if sign > 0 else "right")
    return first[1:]


def _nodes_for_size(count: Callable[[int], float], size: int) -> int:
    """The number of nodes per axis whose count of points is nearest to `size`, and not zero."""
    high = 2
    while count(high) < size:
        high *= 2
        if high > 2 * MOST_AXIS_NODES:
            raise InputError(NO_ROOM)
    n = bisect.bisect_left(range(1, high + 1), float(size), key=count) + 1
    counts = {m: count(m) for m in range(max(n - 2, 1), n + 2)}  # a core makes the count uneven
    return min((m for m in counts if counts[m]), key=lambda m: abs(counts[m] - size))


def scattered(
    axes: list[Boltzmann], size: int, symmetry: Symmetry, core: float, *, sobol: bool, seed: int
) -> Mesh:
    """`size` random or Sobol points. Those inside the core are drawn, counted and dropped."""
    draw = _uniform(len(axes), seed, sobol=sobol)
    batch = int(np.clip(2 ** math.ceil(math.log2(size)), SMALLEST_BATCH, LARGEST_BATCH))
    kept: list[Reals] = []
    drawn = 0
    gaps_with_a_core = [a - 1 for a in symmetry.exchanges]
    while (missing := size - sum(map(len, kept))) > 0:
        if drawn >= MOST_DRAWS or (drawn >= MOST_DRAWS_WITHOUT_A_POINT and missing == size):
            raise InputError(NO_ROOM)
        coordinates = [axis.quantile(u) for axis, u in zip(axes, draw(batch).T, strict=True)]
        x = symmetry.sorted(np.stack(coordinates, axis=1))
        rows = np.flatnonzero((np.diff(x)[:, gaps_with_a_core] > core).all(axis=1))
        kept.append(x[rows[:missing]])
        drawn += batch if rows.size < missing else int(rows[missing - 1]) + 1
    points = np.concatenate(kept)
    points = points[np.argsort(points[:, 0])]
    density = np.prod([axis.density(x) for axis, x in zip(axes, points.T, strict=True)], axis=0)
    return Mesh(points, 1 / (drawn * symmetry.orderings * density), symmetry)


def _uniform(dimension: int, seed: int, *, sobol: bool) -> Callable[[int], Reals]:
    if not sobol:
        generator = np.random.default_rng(seed)
        return lambda count: generator.random((count, dimension))
    from scipy.stats import qmc  # slow to import, and the other meshes do without

    return qmc.Sobol(dimension, bits=np.finfo(float).nmant, rng=seed).random
