"""The paper's meshes: points distributed as exp(-Δτ V1), by quadrature or by sampling."""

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

# Nodes on an axis, draws, and draws with none outside the core: each takes seconds to reach.
MAX_AXIS_POINTS, MAX_DRAWS, FRUITLESS = 1_000_000, 2**27, 2**20
BATCHES = (2**10, 2**18)  # draws at a time: powers of two, as Sobol's sequence needs
SCANNED_POINTS = 1002  # of a trap between bounds, which is enough to find its floor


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
    axes, symmetry = one_body_distributions(system, dtau), system.symmetry.on_sampled_mesh(core)
    if sampling == "quadrature":
        return quadrature(axes, size, symmetry, core or 0.0)
    return scattered(axes, size, symmetry, core or 0.0, sobol=sampling == "sobol", seed=seed)


def one_body_distributions(system: Hamiltonian, dtau: float) -> list[Boltzmann]:
    """exp(-Δτ V1) for each axis. V1 is the trap, or the cut through the deepest well."""
    single = system.species[0].alone if system.species else system
    if (
        system.species and np.isfinite(system.domain.bounds).all()
    ):  # a flat trap has no well to find
        points = np.linspace(
            single.domain.bounds[:, 0], single.domain.bounds[:, 1], SCANNED_POINTS
        )[1:-1]
        lengths = points[1] - points[0]
    else:
        wells = find_wells(single)
        points, lengths = wells.points, wells.lengths.min(axis=0)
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
        chains = np.ones(n)  # the ways to place the remaining particles from each node on
        for following in _first_allowed(nodes(n), symmetry, core)[::-1]:
            chains = np.append(np.cumsum(chains[::-1])[::-1], 0)[following]
        return float(chains.sum())

    x = nodes(_nearest(count, size))
    n = x.shape[1]
    widths = np.stack([1 / (n * axis.density(row)) for axis, row in zip(axes, x, strict=True)])
    indices = np.arange(n, dtype=np.int32)[:, None]
    for following in _first_allowed(x, symmetry, core):
        first = following[indices[:, -1]]
        parents = np.repeat(np.arange(len(indices)), n - first)
        nexts = n - np.cumsum(n - first)[parents] + np.arange(parents.size)
        indices = np.column_stack([indices[parents], nexts.astype(np.int32)])
    along = np.arange(len(axes))
    weights = widths[along, indices].prod(axis=1) / symmetry.coincidences(indices)
    return QuadratureMesh(x[along, indices], weights, symmetry, x, widths, indices)


def _first_allowed(x: Reals, symmetry: Symmetry, core: float) -> Integers:
    """For each node of an axis, the first that the next axis may take. Shape (D - 1, n)."""
    first = np.zeros(x.shape, dtype=np.int64)
    for a, sign in symmetry.exchanges.items():  # only bosons may share a node
        first[a] = np.searchsorted(x[a], x[a] + core, "left" if sign > 0 else "right")
    return first[1:]


def _nearest(count: Callable[[int], float], size: int) -> int:
    """The number of nodes per axis whose count of points is nearest to `size`, and not zero."""
    high = 2
    while count(high) < size:
        high *= 2
        if high > 2 * MAX_AXIS_POINTS:
            raise InputError("the core leaves too little room on the mesh. Lower core, or dtau.")
    n = bisect.bisect_left(range(1, high + 1), float(size), key=count) + 1
    counts = {m: count(m) for m in range(max(n - 2, 1), n + 2)}  # a core makes the count uneven
    return min((m for m in counts if counts[m]), key=lambda m: abs(counts[m] - size))


def scattered(
    axes: list[Boltzmann], size: int, symmetry: Symmetry, core: float, *, sobol: bool, seed: int
) -> Mesh:
    """`size` random or Sobol points. Those inside the core are drawn, counted and dropped."""
    draw = _uniform(len(axes), seed, sobol=sobol)
    batch = int(np.clip(2 ** math.ceil(math.log2(size)), *BATCHES))
    kept: list[Reals] = []
    drawn = missing = 0
    while (missing := size - sum(map(len, kept))) > 0:
        if drawn >= MAX_DRAWS or (drawn >= FRUITLESS and missing == size):
            raise InputError("the core leaves too little room on the mesh. Lower core, or dtau.")
        x = np.stack(
            [axis.quantile(u) for axis, u in zip(axes, draw(batch).T, strict=True)], axis=1
        )
        x = symmetry.sorted(x)
        rows = np.flatnonzero(
            (np.diff(x)[:, [a - 1 for a in symmetry.exchanges]] > core).all(axis=1)
        )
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
