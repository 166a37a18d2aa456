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

from itnumm.arrays import Integers, Mask, Reals, once_each
from itnumm.compiled import inlined
from itnumm.meshes.lattices import site_keys
from itnumm.meshes.lines import (
    EMPTY,
    Folding,
    Lines,
    bare,
    directory,
    find_slot,
    fold,
    image,
    index_lines,
    line_key,
    place,
    scratch,
)
from itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.propagators.propagator import ROW_PADDING, STENCIL_REACH, FactoredPropagator, Sweep
from itnumm.propagators.splitting import Splitting, gaussian_stencil
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.symmetry import Symmetry
from itnumm.threads import in_parallel, row_by_row, shares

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


def factored(system: Hamiltonian, mesh: Tensor, splitting: Splitting) -> FactoredPropagator:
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
    places = np.flatnonzero(directory(mesh).rows).astype(np.int32)
    left, right = damping / images, damping * images
    return FactoredPropagator(shift, splitting.dtau, left, right, sweeps, places)


def _sweeps(mesh: Tensor, bands: list[_Band]) -> tuple[Sweep, ...]:
    folding, lines, rows = directory(mesh)
    wanted = [lines]  # backward from the mesh: the sites that can still reach it
    for axis in range(mesh.dimension - 1, 0, -1):
        wanted.insert(0, _feeders(wanted[0], axis, bands[axis], folding, mesh))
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


def _feeders(lines: Lines, axis: int, band: _Band, folding: Folding, mesh: Tensor) -> Lines:
    """The lines of the stage before, each just long enough to hold all that `lines` read."""
    capacity, count = FEEDERS * (len(lines.low) + 1), -1
    while count < 0:
        capacity *= 2
        table = np.full((2 ** int(capacity / LOAD).bit_length(), 2), EMPTY, dtype=np.int64)
        found = np.empty((capacity, lines.sites.shape[1] + 2), dtype=np.int64)
        first, last = band.first(lines.low), band.last(lines.high)
        count = _collect(
            lines.sites, first, last, axis, folding, table, found, scratch(mesh.indices)
        )
    found = found[:count][_on_mesh(found[:count, axis:-2], mesh.indices, mesh.symmetry, band.reach)]
    # Ordered so that the axis before runs fastest: neighbouring lines then read neighbouring
    # places, since that is the axis along which their sources are stored.
    found = found[np.argsort(site_keys(np.roll(found[:, :-2], -axis, axis=1)[:, :-1]))]
    return index_lines(found[:, :-2], found[:, -2], found[:, -1], axis - 1)


def _on_mesh(unmoved: Integers, mesh: Integers, symmetry: Symmetry, reach: int) -> Mask:
    """Whether the coordinates that have yet to move are those of some mesh point."""
    dimension, count = mesh.shape[1], unmoved.shape[1]
    choices = list(itertools.combinations(range(dimension), count))
    radix = 2 * int(max(np.abs(mesh).max(), np.abs(unmoved).max())) + 1
    digits = (2 * radix) ** np.arange(count, dtype=np.int64)

    def keys(sites: Integers, columns: Iterable[int]) -> Integers:
        return np.asarray(symmetry.anchored(sites[:, list(columns)]) @ digits)

    def known(sites: Integers) -> Integers:
        return once_each(np.concatenate([keys(sites, columns) for columns in choices]))

    # Particles that never come within reach of each other keep their order while they move.
    if not (symmetry.images > 1 and (symmetry.ring or _nearest(mesh) <= 2 * reach)):
        choices = choices[-1:]
    present, asked = once_each(row_by_row(known, mesh)), keys(unmoved, range(count))
    return np.asarray(present[np.searchsorted(present[:-1], asked)] == asked)


def _nearest(mesh: Integers) -> int:
    return min((mesh[:, a] - mesh[:, a - 1]).min() for a in range(1, mesh.shape[1]))


def _sweep(
    previous: Lines,
    lines: Lines,
    axis: int,
    band: _Band,
    folding: Folding,
    rows: Integers,
    *,
    trim: bool,
) -> tuple[Sweep, Lines]:
    """The sweep that fills `lines` from `previous`, and the lines that it really fills."""
    first, last = band.first(lines.low), band.last(lines.high)
    sites, low, high = lines.sites, lines.low, lines.high

    def link(part: slice) -> Integers:
        sources = np.empty((last[part] - first[part] + 1).sum(), dtype=np.int32)
        ends = first[part], last[part]
        return sources[
            : _link(sites[part], *ends, axis, folding, previous, rows, sources, scratch(sites))
        ]

    sources = np.concatenate(in_parallel(link, shares(lines.start, THREADED_FROM)))
    if trim:
        sites, low, high, first, last = (a[first <= last] for a in (sites, low, high, first, last))
        low, high = np.maximum(low, band.first(first)), np.minimum(high, band.last(last))
    filled = index_lines(sites, low, high, axis)
    reads = np.append(0, np.cumsum(last - first + 1))
    table = np.stack([reads, np.append(first, 0), filled.start, np.append(low, 0)], axis=1)
    return Sweep(table.astype(np.int32), sources, band.kernel, band.starts), filled


@inlined
def _source(
    sites: Integers, line: int, axis: int, position: int, folding: Folding, site: Integers
) -> int:
    """Set `site` to the canonical site that a line reads at a position. Returns its sign."""
    for a in range(len(site)):
        site[a] = sites[line, a]
    site[axis], sign = image(position, folding.ends, axis)
    return int(sign * fold(site, axis or len(site), folding.tied, folding.odd, folding.fixed))


@bare
def _collect(
    sites: Integers,
    first: Integers,
    last: Integers,
    axis: int,
    folding: Folding,
    table: Integers,
    found: Integers,
    site: Integers,
) -> int:
    """Fill `found` with rows (site, low, high). Returns their count, or -1 if it is full."""
    dimension, count = sites.shape[1], 0
    for line in range(len(sites)):
        for position in range(first[line], last[line] + 1):
            if not _source(sites, line, axis, position, folding, site):
                continue
            key, along = line_key(site, axis - 1), site[axis - 1]
            slot = find_slot(table, key)
            row = table[slot, 1]
            if row == EMPTY:
                if count == len(found):
                    return -1
                table[slot, 0], table[slot, 1] = key, count
                for a in range(dimension):
                    found[count, a] = site[a]
                found[count, -2], found[count, -1] = along, along
                count += 1
            else:
                found[row, -2] = min(found[row, -2], along)
                found[row, -1] = max(found[row, -1], along)
    return count


@bare
def _link(
    sites: Integers,
    first: Integers,
    last: Integers,
    axis: int,
    folding: Folding,
    previous: Lines,
    rows: Integers,
    sources: Integers,
    site: Integers,
) -> int:
    """Fill `sources`, and narrow each line's range of positions to those that are not zero."""
    _, low, high, start, table = previous
    count = 0
    for line in range(len(sites)):
        begin, written, earliest = count, count, last[line] + 1
        for position in range(first[line], last[line] + 1):
            sign = _source(sites, line, axis, position, folding, site)
            at = place(site, (axis or len(site)) - 1, table, low, high, start)
            source = 0 if at == EMPTY else sign * (at + 1 if axis else rows[at])
            if source or written > begin:
                earliest = min(earliest, position)
                sources[written] = source
                written += 1
                if source:
                    count = written
        first[line], last[line] = earliest, earliest + count - begin - 1
    return count
