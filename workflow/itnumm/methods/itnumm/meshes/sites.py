"""Lay a lattice over a system, and choose sites on it."""

import math
from functools import reduce

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, TOO_FAR_APART, Lattice, LatticeMesh
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.threads import in_pieces, row_by_row

# This many sites are added before rounding down, so that a point which lies just on a site falls
# the same way on every machine.
SITE_ROUNDING = 1e-9


def lay_lattice(system: Hamiltonian, spacing: Reals, anchor: Reals) -> Lattice:
    """A lattice of about this spacing with a site on each wall, or else on the anchor.

    The anchor is the bottom of a well. A kink there then falls on a site at every
    spacing, and its error shrinks regularly enough to extrapolate.
    """
    low, high = system.domain.walls.T
    origin = np.where(np.isfinite(high), high, _symmetric_origin(system, anchor))
    origin = np.where(np.isfinite(low), low, origin)
    is_boxed = np.isfinite(high - low)
    width = np.where(is_boxed, high - low, spacing)
    spacing = width / np.maximum(np.round(width / spacing), np.where(is_boxed, 2, 1))

    # An even count puts a site opposite each other one, where a pair's distance has a kink.
    is_ring = np.isfinite(system.domain.periods)
    even_counts = 2 * np.round(system.domain.periods / spacing / 2).clip(1, NO_WALL / 2)
    periods = np.where(is_ring, even_counts, 0)
    origin = np.where(is_ring, system.domain.rings[:, 0], origin)
    spacing = np.where(is_ring, system.domain.periods / np.maximum(periods, 1), spacing)

    to_walls = np.round((system.domain.walls.T - origin) / spacing).T
    wall_sites = np.clip(to_walls, -NO_WALL, NO_WALL).astype(np.int64)
    return Lattice(origin, spacing, wall_sites, system.symmetry, periods.astype(np.int64))


def _symmetric_origin(system: Hamiltonian, anchor: Reals) -> Reals:
    """A point for the lattice to pass through, which suits the anchor and the exchange symmetry."""
    if system.resting_centre is not None:
        return np.full_like(anchor, system.resting_centre)
    origin = anchor.copy()
    for coordinates in system.domain.axes.values():
        origin[coordinates] = anchor[coordinates].mean()
    return origin


def representative_sites(lattice: Lattice, sites: Integers) -> Integers:
    """The representatives of the sites, in order, each once, and with none on a node."""
    sites = lattice.symmetry.representative(lattice.wrapped(sites))
    inside = ((lattice.walls[:, 0] < sites) & (sites < lattice.walls[:, 1])).all(axis=1)
    sites = sites[inside & ~lattice.symmetry.is_node(sites)]
    return sites[distinct_rows(sites)]


def site_keys(sites: Integers) -> Integers:
    """One integer for each site, which sorts them lexicographically."""
    ends = [(int(column.min(initial=0)), int(column.max(initial=0))) for column in sites.T]
    if math.prod(high - low + 1 for low, high in ends) >= 2**63:
        raise InputError(TOO_FAR_APART)

    def packed(part: Integers) -> Integers:
        keys = np.zeros(len(part), dtype=np.int64)
        for column, (low, high) in zip(part.T, ends, strict=True):
            keys = keys * (high - low + 1) + (column.astype(np.int64) - low)
        return keys

    return row_by_row(packed, sites)


def distinct_rows(sites: Integers, priority: Reals | None = None) -> Integers:
    """The rows that hold each site once, in order. Of equals, that of highest priority stays."""
    if priority is not None:
        rows = np.argsort(-priority)
        return rows[_firsts(site_keys(sites)[rows])]
    return _firsts(site_keys(sites))


def _firsts(keys: Integers) -> Integers:
    """Where each key first stands, in ascending order of the keys."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)) >> (63 - bits):
        return np.unique(keys, return_index=True)[1]
    # With its place in its last bits, a key needs only a plain sort, which is many times faster.
    tagged = np.sort(keys << bits | np.arange(len(keys)))
    return np.asarray(tagged[np.diff(tagged >> bits, prepend=-1) > 0] & (2**bits - 1))


def covering_sites(mesh: LatticeMesh, lattice: Lattice, reach: float) -> Integers:
    """The sites of another lattice within `reach` old spacings of the mesh, along each axis."""
    old = mesh.lattice
    first_axis, *other_axes = range(mesh.dimension)[-mesh.symmetry.degrees_of_freedom :]
    offsets = mesh.symmetry.anchored(old.origin - lattice.origin)

    def convert_axis(sites: Integers, a: int) -> Integers:
        """Replace each site by all those whose coordinate a, on the new lattice, is near it."""
        low = (offsets[a] + old.spacing[a] * (sites[:, a] - reach)) / lattice.spacing[a]
        high = (offsets[a] + old.spacing[a] * (sites[:, a] + reach)) / lattice.spacing[a]
        first = np.ceil(low + SITE_ROUNDING).astype(np.int32)
        counts = np.floor(high + SITE_ROUNDING).astype(np.int32) - first + 1
        sites = np.repeat(sites, counts, axis=0)
        sites[:, a] = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(sites))
        return sites[distinct_rows(sites)]

    # Sites in order fall into pieces that hardly overlap along the other axes.
    begun = convert_axis(mesh.indices, first_axis)

    def convert_piece(rows: slice) -> Integers:
        return representative_sites(lattice, reduce(convert_axis, other_axes, begun[rows]))

    parts = in_pieces(convert_piece, *begun.shape)
    found = np.concatenate(parts)
    return found[distinct_rows(found)] if len(parts) > 1 else found
