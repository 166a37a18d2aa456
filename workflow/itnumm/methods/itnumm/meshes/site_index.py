"""Sets of integer sites, stored as lines along one axis, and compiled look-ups in them.

A factored propagator moves one coordinate at a time. At `stage` s the first s coordinates
have moved and the rest have not, so identical particles are interchangeable only within
each of those two groups. Stage s is stored in lines along axis s - 1. A mesh is stage D.
"""

from typing import NamedTuple, cast

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, TOO_FAR_APART, LatticeMesh, QuadratureMesh
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.compilation import compiled, inlined
from itnumm.runtime.simd import add_row
from itnumm.runtime.threads import in_pieces

EMPTY = -1
KEY_BITS, SITE_BITS = 62, 28  # that a line's key, and a site with its mirror images, may take
MIXER = 0x2545F4914F6CDD1D  # an odd number of well-mixed bits, from Vigna's xorshift64*
SCRATCH = 32  # integers: four cache lines, so that no two threads share one


class Folding(NamedTuple):
    """A symmetry and its ends, as compiled code takes them. Bit a is for coordinate a."""

    tied: int  # those that may be exchanged with the one before
    odd: int  # those for which that changes the sign
    fixed: int  # 1 if the first coordinate is held at 0, and else 0
    # (D, 3): two mirrors in which the value is odd, and the period or 0. A period is negative
    # if the value changes sign on the way round.
    ends: Integers

    @classmethod
    def of(cls, mesh: LatticeMesh | QuadratureMesh) -> "Folding":
        symmetry, ends = mesh.symmetry, np.tile([-NO_WALL, NO_WALL, 0], (mesh.dimension, 1))
        if isinstance(mesh, LatticeMesh):
            ends = np.column_stack([mesh.lattice.walls, symmetry.ring_sign * mesh.lattice.periods])
        tied = sum(1 << a for a, sign in symmetry.exchanges.items() if sign)
        odd = sum(1 << a for a, sign in symmetry.exchanges.items() if sign < 0)
        return cls(
            tied, odd, symmetry.dimension - symmetry.degrees_of_freedom, ends.astype(np.int64)
        )


class Lines(NamedTuple):
    """Line l holds the sites whose moving coordinate runs from low[l] to high[l]."""

    sites: Integers  # (L, D): the fixed coordinates
    low: Integers  # (L,)
    high: Integers  # (L,)
    start: Integers  # (L + 1,): the place of each line's first site
    table: Integers  # (2^k, 2): an open-addressed hash of (key, line)


class SiteIndex(NamedTuple):
    """A mesh's lines, and the mesh row plus one at each place on them (0 in a hole)."""

    folding: Folding
    lines: Lines
    rows: Integers


def site_index(mesh: LatticeMesh | QuadratureMesh) -> SiteIndex:
    """Made once for each mesh, and kept in it as a cached property would be."""
    if "directory" not in vars(mesh):
        vars(mesh)["directory"] = _directory(mesh)
    return cast(SiteIndex, vars(mesh)["directory"])


def _directory(mesh: LatticeMesh | QuadratureMesh) -> SiteIndex:
    indices = mesh.indices
    if np.abs(indices).max() >= 2 ** min(SITE_BITS, KEY_BITS // max(mesh.dimension - 1, 1) - 2):
        raise InputError(TOO_FAR_APART)
    begins = np.append(True, (indices[1:, :-1] != indices[:-1, :-1]).any(axis=1))
    first = np.flatnonzero(begins)
    last = np.append(first[1:], len(indices)) - 1
    lines = index_lines(indices[first], indices[first, -1], indices[last, -1], mesh.dimension - 1)
    line = np.cumsum(begins) - 1
    rows = np.zeros(lines.start[-1], dtype=np.int32)
    rows[lines.start[line] + indices[:, -1] - lines.low[line]] = np.arange(1, len(indices) + 1)
    return SiteIndex(Folding.of(mesh), lines, rows)


def index_lines(sites: Integers, low: Integers, high: Integers, axis: int) -> Lines:
    sites, low, high = (np.ascontiguousarray(a, dtype=np.int64) for a in (sites, low, high))
    table = np.full((2 ** (2 * len(low) + 1).bit_length(), 2), EMPTY, dtype=np.int64)
    _fill(table, sites, axis)
    return Lines(sites, low, high, np.append(0, np.cumsum(high - low + 1)), table)


@compiled()
def _fill(table: Integers, sites: Integers, axis: int) -> None:
    for line in range(len(sites)):
        key = line_key(sites[line], axis)
        slot = find_slot(table, key)
        table[slot, 0], table[slot, 1] = key, line


@inlined
def line_key(site: Integers, axis: int) -> int:
    """The fixed coordinates, packed into one integer."""
    bits = KEY_BITS // max(len(site) - 1, 1)
    key = 0
    for a in range(len(site)):
        if a != axis:
            key = (key << bits) + site[a] + (1 << (bits - 1))
    return key


@inlined
def find_slot(table: Integers, key: int) -> int:
    """The slot that holds the key, or the empty one where it belongs."""
    mask = len(table) - 1
    slot = (((key ^ (key >> 31)) * MIXER) >> 32) & mask
    while table[slot, 0] != key and table[slot, 0] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@inlined
def image(n: int, ends: Integers, axis: int) -> tuple[int, int]:
    """The image of n on a ring or between walls, and the sign that it carries (0 on a wall)."""
    sign, low, high, period = 1, ends[axis, 0], ends[axis, 1], ends[axis, 2]
    if period:
        return n % abs(period), (-1 if period < 0 and n // abs(period) & 1 else 1)
    while n < low or n > high:
        n = 2 * low - n if n < low else 2 * high - n
        sign = -sign
    return n, (sign if low < n < high else 0)


@inlined
def fold(site: Integers, stage: int, tied: int, odd: int, fixed: int) -> int:
    """Move a site, in place, to its representative. Returns the sign that this costs."""
    sign, tied = 1, tied & ~(1 << stage)
    if tied:
        for a in range(1, len(site)):
            b = a
            while tied >> b & 1 and site[b - 1] > site[b]:
                site[b - 1], site[b] = site[b], site[b - 1]
                sign *= 1 - 2 * (odd >> b & 1)
                b -= 1
            if (tied & odd) >> b & 1 and site[b - 1] == site[b]:
                sign = 0
    if fixed:
        reference = site[1] if stage == 1 else site[0]
        for a in range(len(site)):
            site[a] -= reference
    return sign


@inlined
def place(
    site: Integers, axis: int, table: Integers, low: Integers, high: Integers, start: Integers
) -> int:
    """Where a canonical site is stored, or EMPTY."""
    line = table[find_slot(table, line_key(site, axis)), 1]
    if line == EMPTY or not low[line] <= site[axis] <= high[line]:
        return EMPTY
    return start[line] + site[axis] - low[line]


@inlined
def add_site(
    mesh: SiteIndex, site: Integers, weight: float, values: Reals, sums: Reals, j: int, width: int
) -> None:
    """Add the values at a site between the ends, times a weight, to row j. The site is folded.

    `values` and `sums` are flattened, from rows of this width.
    """
    tied, odd, fixed, _ = mesh.folding
    _, low, high, start, table = mesh.lines
    weight *= fold(site, len(site), tied, odd, fixed)
    at = place(site, len(site) - 1, table, low, high, start)
    if at != EMPTY and mesh.rows[at]:
        add_row(sums, j * width, weight, values, (mesh.rows[at] - 1) * width, width)


def look_up(sites: Integers, mesh: SiteIndex) -> Integers:
    """±(row + 1) of each site's image on the mesh: 0 if it has none, NO_WALL if it is a node."""
    found = np.zeros(len(sites), dtype=np.int32)
    sites = np.ascontiguousarray(sites, dtype=np.int32)
    in_pieces(lambda rows: _look_up(sites[rows], mesh, scratch(sites), found[rows]), *sites.shape)
    return found


def scratch(sites: Integers) -> Integers:
    """Room for one site, with a cache line to itself."""
    return np.zeros(SCRATCH, dtype=np.int64)[SCRATCH // 2 :][: sites.shape[1]]


@compiled()
def _look_up(sites: Integers, mesh: SiteIndex, site: Integers, found: Integers) -> None:
    tied, odd, fixed, ends = mesh.folding
    _, low, high, start, table = mesh.lines
    rows = mesh.rows
    count, dimension = sites.shape
    for j in range(count):
        sign = 1
        for a in range(dimension):
            site[a], flip = image(sites[j, a], ends, a)
            sign *= flip
        sign *= fold(site, dimension, tied, odd, fixed)
        at = place(site, dimension - 1, table, low, high, start)
        if at != EMPTY:
            found[j] = sign * rows[at]
        if sign == 0:
            found[j] = NO_WALL
