"""Plan the factored propagator: which sites each of its D convolutions reads and writes.

Between two convolutions some coordinates have moved and others have not. Those intermediate sites
lie outside the mesh, and dropping them would change the answer. The plan keeps just the ones that
are on some path from the mesh back to the mesh, so the operator is exact and symmetric.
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
    Lines,
    SiteIndex,
    index_lines,
    scratch,
    site_index,
)
from itnumm.methods.itnumm.meshes.sites import site_keys
from itnumm.methods.itnumm.propagators import planning_loops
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

# A Gaussian is cut at this many widths. 1e-13 of it lies beyond.
LONG_REACH = 7.5
# From three dimensions on the reach sets the cost, and it is cut sooner. 4e-8 of it lies beyond.
SHORT_REACH = 5.5
# Planning this many sites takes as long as waking a thread.
THREADED_FROM = 10_000
# A width is rounded to this many digits, so that all refinement steps share one cached stencil.
WIDTH_DIGITS = 15
# A line usually reads from no more than this many lines of the stage before.
USUAL_SOURCE_LINES = 8
# The hash table of those lines gets at most this full.
HASH_LOAD = 0.8

TensorMesh = LatticeMesh | QuadratureMesh


@dataclass(frozen=True)
class _Band:
    """The Gaussian along one axis. Position j couples to the positions first(j) to last(j).

    `kernel` and `starts` are as in a `Convolution`. `reach` is the most positions that a
    coordinate moves.
    """

    kernel: Reals
    starts: Integers
    reach: int
    first: Callable[[Integers], Integers]
    last: Callable[[Integers], Integers]


def factored_propagator(
    system: Hamiltonian, mesh: TensorMesh, splitting: Splitting
) -> FactoredPropagator:
    """P = exp(-Δτ U/2) K₀ exp(-Δτ U/2), with the Gaussian K₀ as a convolution along each axis."""
    bands = [_band(mesh, a, width) for a, width in enumerate(splitting.widths(system))]
    tasks: list[Callable[[], Any]] = [
        partial(splitting.potential, system, mesh.points),  # first, and so on this thread
        partial(_convolutions, mesh, bands),
    ]
    is_large = len(mesh) > THREADED_FROM
    potential, convolutions = in_parallel(call, tasks) if is_large else map(call, tasks)
    shift = float(potential.min())
    damping = np.exp(-splitting.dtau * (potential - shift) / 2)
    # A convolution sums over every ordering, but an amplitude stands for all of a site's images.
    images = np.sqrt(mesh.symmetry.coincidences(mesh.indices))
    return FactoredPropagator(
        shift=shift,
        dtau=splitting.dtau,
        left=damping / images,
        right=damping * images,
        factors=convolutions,
        places=np.flatnonzero(site_index(mesh).rows).astype(np.int32),
    )


def _convolutions(mesh: TensorMesh, bands: list[_Band]) -> tuple[Convolution, ...]:
    index = site_index(mesh)
    may_swap = _may_swap(mesh, max(band.reach for band in bands))

    # Backward from the mesh: the sites of each stage that can still reach it.
    stages = [index.lines]
    for axis in range(mesh.dimension - 1, 0, -1):
        stages.insert(0, _source_lines(stages[0], axis, bands[axis], mesh, may_swap=may_swap))

    # Forward: those among them that the mesh reaches in turn.
    convolutions = []
    filled = index.lines
    for axis, band in enumerate(bands):
        is_last = axis == mesh.dimension - 1
        convolution, filled = _convolution(
            filled, stages.pop(0), axis, band, index, trim=not is_last
        )
        convolutions.append(convolution)
    return tuple(convolutions)


def _band(mesh: TensorMesh, axis: int, width: float) -> _Band:
    if isinstance(mesh, LatticeMesh):
        stencil = gaussian_stencil(round(width / mesh.lattice.spacing[axis], WIDTH_DIGITS))
        return _Band(
            kernel=stencil[None],
            starts=np.zeros(0, dtype=np.int32),
            reach=STENCIL_REACH,
            first=lambda j: j - STENCIL_REACH,
            last=lambda j: j + STENCIL_REACH,
        )
    x = mesh.nodes[axis]
    reach = width * (LONG_REACH if mesh.dimension < 3 else SHORT_REACH)
    last = np.searchsorted(x, x + reach) - 1
    first = np.searchsorted(last, np.arange(len(x)))
    columns = first[:, None] + np.arange(-ROW_PADDING, (last - first).max() + 1 + ROW_PADDING)
    is_within = (first[:, None] <= columns) & (columns <= last[:, None])
    columns = np.clip(columns, 0, len(x) - 1)
    distances = (x[:, None] - x[columns]) / width
    gaussian = np.exp(-(distances**2) / 2) / (np.sqrt(2 * np.pi) * width)
    root_weights = np.sqrt(mesh.widths[axis])
    kernel = is_within * root_weights[:, None] * gaussian * root_weights[columns]
    return _Band(
        kernel=kernel,
        starts=first.astype(np.int32),
        reach=kernel.shape[1],
        first=first.__getitem__,
        last=last.__getitem__,
    )


def _source_lines(
    lines: Lines, axis: int, band: _Band, mesh: TensorMesh, *, may_swap: bool
) -> Lines:
    """The lines of the stage before, each just long enough to hold all that `lines` read."""
    symmetry = site_index(mesh).symmetry
    first = band.first(lines.low)
    last = band.last(lines.high)

    def collect(part: slice) -> Integers:
        sites = lines.sites[part]
        capacity = USUAL_SOURCE_LINES * (len(sites) + 1)
        while True:
            slots = 2 ** int(capacity / HASH_LOAD).bit_length()
            table = np.full((slots, 2), EMPTY, dtype=np.int64)
            found = np.empty((capacity, mesh.dimension + 2), dtype=np.int64)
            count = planning_loops.collect_source_lines(
                sites, first[part], last[part], axis, symmetry, table, found, scratch(sites)
            )
            if count >= 0:
                return found[:count]
            capacity *= 2

    # Each row holds a site of a line, and then the line's lowest and highest position.
    found = np.concatenate(in_parallel(collect, equal_chunks(lines.start, THREADED_FROM)))
    found = found[_is_from_mesh(found[:, axis:-2], mesh.indices, mesh.symmetry, may_swap=may_swap)]
    # The lines are ordered so that the axis before runs fastest. Neighbouring lines then read
    # neighbouring places, since that is the axis along which their sources are stored.
    keys = site_keys(np.roll(found[:, :-2], -axis, axis=1)[:, :-1])
    order = np.argsort(keys)
    found = found[order]
    keys = keys[order]
    # Several threads may have met the same line.
    distinct = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))
    low = np.minimum.reduceat(found[:, -2], distinct)
    high = np.maximum.reduceat(found[:, -1], distinct)
    return index_lines(found[distinct, :-2], low, high, axis - 1)


def _is_from_mesh(unmoved: Integers, mesh: Integers, symmetry: Symmetry, *, may_swap: bool) -> Mask:
    """Whether the coordinates that have yet to move are those of some mesh point."""
    count = unmoved.shape[1]
    # Where particles may swap, any of a point's coordinates can be the last to move.
    choices = list(itertools.combinations(range(mesh.shape[1]), count))
    if not may_swap:
        choices = choices[-1:]
    radix = 2 * int(max(np.abs(mesh).max(), np.abs(unmoved).max())) + 1
    digit_values = (2 * radix) ** np.arange(count, dtype=np.int64)

    def keys(sites: Integers, columns: Iterable[int]) -> Integers:
        return np.asarray(symmetry.anchored(sites[:, list(columns)]) @ digit_values)

    def keys_of_all_choices(sites: Integers) -> Integers:
        return once_each(np.concatenate([keys(sites, columns) for columns in choices]))

    present = once_each(row_by_row(keys_of_all_choices, mesh))
    asked = keys(unmoved, range(count))
    return np.asarray(present[np.searchsorted(present[:-1], asked)] == asked)


def _may_swap(mesh: TensorMesh, reach: int) -> bool:
    """Particles that never come within reach of each other keep their order while they move."""
    if mesh.symmetry.images == 1:
        return False
    gaps = (mesh.indices[:, a] - mesh.indices[:, a - 1] for a in range(1, mesh.dimension))
    return mesh.symmetry.ring or any(each.min() <= 2 * reach for each in gaps)


def _convolution(
    previous: Lines, lines: Lines, axis: int, band: _Band, index: SiteIndex, *, trim: bool
) -> tuple[Convolution, Lines]:
    """The convolution that fills `lines` from `previous`, and the lines that it really fills.

    With `trim`, what would be filled only with zeros is left out.
    """
    sites, low, high, *_ = lines
    first = band.first(low)
    last = band.last(high)

    def sources_of(part: slice) -> Integers:
        sources = np.empty((last[part] - first[part] + 1).sum(), dtype=np.int32)
        count = planning_loops.fill_sources(
            sites[part],
            first[part],
            last[part],
            axis,
            index.symmetry,
            previous,
            index.rows,
            sources,
            scratch(sites),
        )
        return sources[:count]

    sources = np.concatenate(in_parallel(sources_of, equal_chunks(lines.start, THREADED_FROM)))
    if trim:
        has_sources = first <= last
        sites, low, high, first, last = (a[has_sources] for a in (sites, low, high, first, last))
        low = np.maximum(low, band.first(first))
        high = np.minimum(high, band.last(last))
    filled = index_lines(sites, low, high, axis)
    source_starts = np.append(0, np.cumsum(last - first + 1))
    table = np.stack([source_starts, np.append(first, 0), filled.start, np.append(low, 0)], axis=1)
    return Convolution(table.astype(np.int32), sources, band.kernel, band.starts), filled
