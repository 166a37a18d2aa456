"""Plan the factored propagator: which sites each of its D sweeps reads and writes.

Between two sweeps some coordinates have moved and others have not. Those intermediate sites
lie outside the mesh, and dropping them would change the answer. The plan keeps just the
ones on some path from the mesh back to the mesh, so the operator is exact and symmetric.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.methods.itnumm.meshes.site_index import (
    EMPTY,
    Folding,
    Lines,
    index_lines,
    scratch,
    site_index,
)
from itnumm.methods.itnumm.meshes.sites import site_keys
from itnumm.methods.itnumm.propagators import planning_kernels
from itnumm.methods.itnumm.propagators.propagator import (
    ROW_PADDING,
    STENCIL_REACH,
    Convolution,
    FactoredPropagator,
)
from itnumm.methods.itnumm.propagators.splitting import Splitting, gaussian_stencil
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Integers, Mask, Reals, once_each
from itnumm.runtime.threads import equal_chunks, in_parallel, row_by_row

# Where a Gaussian is cut, in widths. 1e-13 of it lies beyond the first, and 4e-8 beyond the
# second, which serves from three dimensions on: there the reach sets the cost.
LONG_REACH, SHORT_REACH = 7.5, 5.5
THREADED_FROM = 10_000  # sites, which take as long as waking a thread
DIGITS = 15  # of a width, so that rungs share one cached stencil
FEEDERS, LOAD = 4, 0.8  # half the lines that usually feed one, and the fullest that their hash gets

Tensor = LatticeMesh | QuadratureMesh


@dataclass(frozen=True)
class _Band:
    """One axis's kernel. Position j couples to the positions first(j) ... last(j)."""

    kernel: Reals
    starts: Integers
    reach: int  # the most positions that a coordinate moves
    first: Callable[[Integers], Integers]
    last: Callable[[Integers], Integers]


def factored_propagator(
    system: Hamiltonian, mesh: Tensor, splitting: Splitting
) -> FactoredPropagator:
    bands = [_band(mesh, a, width) for a, width in enumerate(splitting.widths(system))]
    steps: list[Callable[[], Any]] = [
        partial(splitting.potential, system, mesh.points),  # first, and so on this thread
        partial(_sweeps, mesh, bands),
    ]
    large = len(mesh) > THREADED_FROM
    potential, sweeps = in_parallel(call, steps) if large else map(call, steps)
    shift = float(potential.min())
    damping = np.exp(-splitting.dtau * (potential - shift) / 2)
    # A sweep sums over every ordering, but an amplitude stands for all of a site's images.
    images = np.sqrt(mesh.symmetry.coincidences(mesh.indices))
    places = np.flatnonzero(site_index(mesh).rows).astype(np.int32)
    left, right = damping / images, damping * images
    return FactoredPropagator(shift, splitting.dtau, left, right, sweeps, places)


def _sweeps(mesh: Tensor, bands: list[_Band]) -> tuple[Convolution, ...]:
    folding, lines, rows = site_index(mesh)
    wanted = [lines]  # backward from the mesh: the sites that can still reach it
    swaps = _swaps(mesh, max(band.reach for band in bands))
    for axis in range(mesh.dimension - 1, 0, -1):
        wanted.insert(0, _feeders(wanted[0], axis, bands[axis], mesh, swaps=swaps))
    sweeps, previous = [], lines
    for axis, band in enumerate(bands):  # forward: those that the mesh reaches in turn
        last = axis == mesh.dimension - 1
        sweep, previous = _sweep(previous, wanted.pop(0), axis, band, folding, rows, trim=not last)
        sweeps.append(sweep)
    return tuple(sweeps)


def _band(mesh: Tensor, axis: int, width: float) -> _Band:
    if isinstance(mesh, LatticeMesh):
        stencil = gaussian_stencil(round(width / mesh.lattice.spacing[axis], DIGITS))[None]
        none = np.zeros(0, dtype=np.int32)
        return _Band(
            stencil, none, STENCIL_REACH, lambda j: j - STENCIL_REACH, lambda j: j + STENCIL_REACH
        )
    x, root = mesh.nodes[axis], np.sqrt(mesh.widths[axis])
    reach = width * (LONG_REACH if mesh.dimension < 3 else SHORT_REACH)
    last = np.searchsorted(x, x + reach) - 1
    first = np.searchsorted(last, np.arange(len(x)))
    columns = first[:, None] + np.arange(-ROW_PADDING, (last - first).max() + 1 + ROW_PADDING)
    within = (first[:, None] <= columns) & (columns <= last[:, None])
    columns = np.clip(columns, 0, len(x) - 1)
    gaussian = np.exp(-(((x[:, None] - x[columns]) / width) ** 2) / 2) / (
        np.sqrt(2 * np.pi) * width
    )
    kernel = within * root[:, None] * gaussian * root[columns]
    return _Band(
        kernel, first.astype(np.int32), kernel.shape[1], first.__getitem__, last.__getitem__
    )


def _feeders(lines: Lines, axis: int, band: _Band, mesh: Tensor, *, swaps: bool) -> Lines:
    """The lines of the stage before, each just long enough to hold all that `lines` read."""
    folding, first, last = site_index(mesh).folding, band.first(lines.low), band.last(lines.high)

    def collect(part: slice) -> Integers:
        sites, ends = lines.sites[part], (first[part], last[part])
        capacity, count = FEEDERS * (len(sites) + 1), -1
        while count < 0:
            capacity *= 2
            table = np.full((2 ** int(capacity / LOAD).bit_length(), 2), EMPTY, dtype=np.int64)
            found = np.empty((capacity, mesh.dimension + 2), dtype=np.int64)
            count = planning_kernels.collect(
                sites, *ends, axis, folding, table, found, scratch(sites)
            )
        return found[:count]

    found = np.concatenate(in_parallel(collect, equal_chunks(lines.start, THREADED_FROM)))
    found = found[_on_mesh(found[:, axis:-2], mesh.indices, mesh.symmetry, swaps=swaps)]
    # Ordered so that the axis before runs fastest: neighbouring lines then read neighbouring
    # places, since that is the axis along which their sources are stored.
    keys = site_keys(np.roll(found[:, :-2], -axis, axis=1)[:, :-1])
    order = np.argsort(keys)
    found, each = found[order], np.flatnonzero(np.diff(keys[order], prepend=keys[order[:1]] - 1))
    # Several threads may have met one line.
    low, high = np.minimum.reduceat(found[:, -2], each), np.maximum.reduceat(found[:, -1], each)
    return index_lines(found[each, :-2], low, high, axis - 1)


def _on_mesh(unmoved: Integers, mesh: Integers, symmetry: Symmetry, *, swaps: bool) -> Mask:
    """Whether the coordinates that have yet to move are those of some mesh point."""
    dimension, count = mesh.shape[1], unmoved.shape[1]
    choices = list(itertools.combinations(range(dimension), count))
    radix = 2 * int(max(np.abs(mesh).max(), np.abs(unmoved).max())) + 1
    digits = (2 * radix) ** np.arange(count, dtype=np.int64)

    def keys(sites: Integers, columns: Iterable[int]) -> Integers:
        return np.asarray(symmetry.anchored(sites[:, list(columns)]) @ digits)

    def known(sites: Integers) -> Integers:
        return once_each(np.concatenate([keys(sites, columns) for columns in choices]))

    if not swaps:
        choices = choices[-1:]
    present, asked = once_each(row_by_row(known, mesh)), keys(unmoved, range(count))
    return np.asarray(present[np.searchsorted(present[:-1], asked)] == asked)


def _swaps(mesh: Tensor, reach: int) -> bool:
    """Particles that never come within reach of each other keep their order while they move."""
    if mesh.symmetry.images == 1:
        return False
    gaps = (mesh.indices[:, a] - mesh.indices[:, a - 1] for a in range(1, mesh.dimension))
    return mesh.symmetry.ring or any(each.min() <= 2 * reach for each in gaps)


def _sweep(
    previous: Lines,
    lines: Lines,
    axis: int,
    band: _Band,
    folding: Folding,
    rows: Integers,
    *,
    trim: bool,
) -> tuple[Convolution, Lines]:
    """The sweep that fills `lines` from `previous`, and the lines that it really fills."""
    first, last = band.first(lines.low), band.last(lines.high)
    sites, low, high = lines.sites, lines.low, lines.high

    def link(part: slice) -> Integers:
        sources = np.empty((last[part] - first[part] + 1).sum(), dtype=np.int32)
        ends = first[part], last[part]
        return sources[
            : planning_kernels.link(
                sites[part], *ends, axis, folding, previous, rows, sources, scratch(sites)
            )
        ]

    sources = np.concatenate(in_parallel(link, equal_chunks(lines.start, THREADED_FROM)))
    if trim:
        sites, low, high, first, last = (a[first <= last] for a in (sites, low, high, first, last))
        low, high = np.maximum(low, band.first(first)), np.minimum(high, band.last(last))
    filled = index_lines(sites, low, high, axis)
    begins = np.append(0, np.cumsum(last - first + 1))
    table = np.stack([begins, np.append(first, 0), filled.start, np.append(low, 0)], axis=1)
    return Convolution(table.astype(np.int32), sources, band.kernel, band.starts), filled
