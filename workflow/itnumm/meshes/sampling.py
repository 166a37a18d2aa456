"""The paper's meshes: points distributed as exp(-Δτ V1), by quadrature or by sampling."""

import bisect
import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.errors import InputError
from itnumm.meshes.boltzmann import Boltzmann
from itnumm.meshes.mesh import Mesh, QuadratureMesh, coincidences
from itnumm.systems.coordinates import Coordinates
from itnumm.systems.hamiltonian import Hamiltonian, Sector
from itnumm.systems.particles import Chain
from itnumm.systems.wells import Wells, find_wells

MAX_AXIS_POINTS = 1_000_000
MAX_DRAWS = 2**27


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
    sector: Sector = "ordered" if core is not None and system.dimension > 1 else system.sector
    if sampling == "quadrature":
        return quadrature(axes, size, sector, core or 0.0)
    return scattered(axes, size, sector, core or 0.0, sobol=sampling == "sobol", seed=seed)


def one_body_distributions(system: Hamiltonian, dtau: float) -> list[Boltzmann]:
    """exp(-Δτ V1) for each axis. V1 is the trap, or the cut through the deepest well."""
    if isinstance(system, Chain):
        single = Coordinates(system.trap, mass=system.mass, bounds={"x": system.bounds[0]})
        if np.isfinite(system.bounds).all():  # a flat trap between bounds has no well to find
            wells = np.linspace(system.bounds[0, 0], system.bounds[0, 1], 1002)[1:-1]
            length = wells[1] - wells[0]
        else:
            found = find_wells(single)
            wells, length = found.points[:, 0], found.lengths.min()
        return [Boltzmann(system.trap, dtau, system.bounds[0], wells, length)] * system.dimension
    found = find_wells(system)
    return [
        Boltzmann(
            partial(_cut, system, found, a), dtau, ends, found.points[:, a], found.lengths[0, a]
        )
        for a, ends in enumerate(system.bounds)
    ]


def _cut(system: Hamiltonian, wells: Wells, axis: int, x: Reals) -> Reals:
    """V along one axis through each well, and the least of those."""
    points = np.repeat(wells.points[:, None], x.size, axis=1)
    points[..., axis] = x.ravel()
    values = system.potential(points.reshape(-1, system.dimension)).reshape(len(points), -1)
    return np.asarray(values.min(axis=0)).reshape(x.shape)


def quadrature(axes: list[Boltzmann], size: int, sector: Sector, core: float) -> QuadratureMesh:
    """The tensor product of the quantiles at u = (j - ½)/n, with the count nearest to `size`.

    A node at x weighs 1 / (n p(x)).
    """

    def nodes(n: int) -> Reals:
        return np.stack([axis.quantile((np.arange(n) + 0.5) / n) for axis in axes])

    def count(n: int) -> float:
        if sector == "full":
            return float(n) ** len(axes)
        chains = np.ones(n)  # the ways to place the remaining particles from each node on
        following = _first_allowed(nodes(n)[0], sector, core)
        for _ in axes[1:]:
            chains = np.append(np.cumsum(chains[::-1])[::-1], 0)[following]
        return float(chains.sum())

    x = nodes(_nearest(count, size))
    n = x.shape[1]
    widths = np.stack([1 / (n * axis.density(row)) for axis, row in zip(axes, x, strict=True)])
    following = _first_allowed(x[0], sector, core)
    indices = np.arange(n, dtype=np.int32)[:, None]
    for _ in axes[1:]:
        first = following[indices[:, -1]]
        parents = np.repeat(np.arange(len(indices)), n - first)
        nexts = n - np.cumsum(n - first)[parents] + np.arange(parents.size)
        indices = np.column_stack([indices[parents], nexts.astype(np.int32)])
    along = np.arange(len(axes))
    weights = widths[along, indices].prod(axis=1)
    if sector == "bose":
        weights /= coincidences(indices)
    return QuadratureMesh(x[along, indices], weights, sector, x, widths, indices)


def _first_allowed(x: Reals, sector: Sector, core: float) -> Integers:
    """For a particle at each node, the first node that the next particle may take."""
    if sector == "full":
        return np.zeros(len(x), dtype=np.int64)
    return np.searchsorted(x, x + core, side="left" if sector == "bose" else "right")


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
    axes: list[Boltzmann], size: int, sector: Sector, core: float, *, sobol: bool, seed: int
) -> Mesh:
    """`size` random or Sobol points. Those inside the core are drawn, counted and dropped."""
    draw = _sobol(len(axes), seed) if sobol else _random(len(axes), seed)
    batch = 2 ** max(10, min(18, math.ceil(math.log2(size))))
    kept: list[Reals] = []
    drawn = missing = 0
    while (missing := size - sum(map(len, kept))) > 0:
        if drawn >= MAX_DRAWS or (drawn >= 2**20 and missing == size):
            raise InputError("the core leaves too little room on the mesh. Lower core, or dtau.")
        x = np.stack(
            [axis.quantile(u) for axis, u in zip(axes, draw(batch).T, strict=True)], axis=1
        )
        rows = np.arange(batch)
        if sector != "full":
            x.sort(axis=1)
            rows = np.flatnonzero((np.diff(x, axis=1) > core).all(axis=1))
        kept.append(x[rows[:missing]])
        drawn += batch if rows.size < missing else int(rows[missing - 1]) + 1
    points = np.concatenate(kept)
    points = points[np.argsort(points[:, 0])]
    orderings = 1 if sector == "full" else math.factorial(len(axes))
    density = np.prod([axis.density(x) for axis, x in zip(axes, points.T, strict=True)], axis=0)
    return Mesh(points, 1 / (drawn * orderings * density), sector)


def _random(dimension: int, seed: int) -> Callable[[int], Reals]:
    generator = np.random.default_rng(seed)
    return lambda count: generator.random((count, dimension))


def _sobol(dimension: int, seed: int) -> Callable[[int], Reals]:
    from scipy.stats import qmc  # slow to import, and the other meshes do without

    sequence = qmc.Sobol(dimension, bits=52, rng=seed)

    def draw(count: int) -> Reals:
        with warnings.catch_warnings(action="ignore"):  # about counts that are not powers of 2
            return np.asarray(sequence.random(count))

    return draw
