"""Sets of integer sites, stored as lines along one axis, and compiled look-ups in them.

A factored propagator moves one coordinate at a time. At `stage` s the first s coordinates have
moved and the rest have not, so identical particles are interchangeable only within each of those
two groups. Stage s is stored in lines along axis s - 1. A mesh is stage D.

A site's *position* is its number along its line. Its *place* counts through all lines in turn.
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
# The key of a line may take this many bits.
KEY_BITS = 62
# One coordinate of a site may take this many, which leaves room for its images beyond a wall.
COORDINATE_BITS = 28
# An odd number with well-mixed bits, from Vigna's generator xorshift64*.
HASH_MULTIPLIER = 0x2545F4914F6CDD1D
# Scratch space has this many integers. That is four cache lines, so no two threads share one.
SCRATCH_SIZE = 32


class PackedSymmetry(NamedTuple):
    """A mesh's symmetry and boundaries, as compiled code takes them.

    Attributes:
        exchangeable: Bit a is set if coordinate a may be exchanged with the one before it.
        odd: Bit a is set if that exchange changes the sign of ψ.
        fixed: 1 if the first coordinate is held at 0, as on a relative lattice, and otherwise 0.
        ends: For each axis, the sites of its two walls, and its period or 0. A period is negative
            if ψ changes sign on the way round. Shape (D, 3).
    """

    exchangeable: int
    odd: int
    fixed: int
    ends: Integers

    @classmethod
    def of(cls, mesh: LatticeMesh | QuadratureMesh) -> "PackedSymmetry":
        symmetry = mesh.symmetry
        if isinstance(mesh, LatticeMesh):
            ends = np.column_stack([mesh.lattice.walls, symmetry.ring_sign * mesh.lattice.periods])
        else:
            ends = np.tile([-NO_WALL, NO_WALL, 0], (mesh.dimension, 1))
        return cls(
            exchangeable=sum(1 << a for a, sign in symmetry.exchanges.items() if sign),
            odd=sum(1 << a for a, sign in symmetry.exchanges.items() if sign < 0),
            fixed=symmetry.dimension - symmetry.degrees_of_freedom,
            ends=ends.astype(np.int64),
        )


class Lines(NamedTuple):
    """L lines of sites, all along one axis.

    Attributes:
        sites: A site of each line, which gives its fixed coordinates. Shape (L, D).
        low: The first position on each line.
        high: The last position on each line.
        start: The place of each line's first site, and then the end of the last line.
        table: A hash table with open addressing, whose rows are (key, line).
    """

    sites: Integers
    low: Integers
    high: Integers
    start: Integers
    table: Integers


class SiteIndex(NamedTuple):
    """A mesh as lines. `rows` holds the mesh's row plus one at each place, or 0 in a hole."""

    symmetry: PackedSymmetry
    lines: Lines
    rows: Integers


def site_index(mesh: LatticeMesh | QuadratureMesh) -> SiteIndex:
    """The index of a mesh. It is made once, and kept in the mesh as a cached property would be."""
    if "site_index" not in vars(mesh):
        vars(mesh)["site_index"] = _new_index(mesh)
    return cast(SiteIndex, vars(mesh)["site_index"])


def _new_index(mesh: LatticeMesh | QuadratureMesh) -> SiteIndex:
    sites = mesh.indices
    bits = min(COORDINATE_BITS, KEY_BITS // max(mesh.dimension - 1, 1) - 2)
    if np.abs(sites).max() >= 2**bits:
        raise InputError(TOO_FAR_APART)
    begins_a_line = np.append(True, (sites[1:, :-1] != sites[:-1, :-1]).any(axis=1))
    first = np.flatnonzero(begins_a_line)
    last = np.append(first[1:], len(sites)) - 1
    lines = index_lines(sites[first], sites[first, -1], sites[last, -1], mesh.dimension - 1)
    line = np.cumsum(begins_a_line) - 1
    rows = np.zeros(lines.start[-1], dtype=np.int32)
    rows[lines.start[line] + sites[:, -1] - lines.low[line]] = np.arange(1, len(sites) + 1)
    return SiteIndex(PackedSymmetry.of(mesh), lines, rows)


def index_lines(sites: Integers, low: Integers, high: Integers, axis: int) -> Lines:
    """The lines through these sites along an axis, with their places and their hash table."""
    sites, low, high = (np.ascontiguousarray(a, dtype=np.int64) for a in (sites, low, high))
    table = np.full((2 ** (2 * len(low) + 1).bit_length(), 2), EMPTY, dtype=np.int64)
    _fill_table(table, sites, axis)
    return Lines(sites, low, high, np.append(0, np.cumsum(high - low + 1)), table)


@compiled()
def _fill_table(table: Integers, sites: Integers, axis: int) -> None:
    for line in range(len(sites)):
        key = line_key(sites[line], axis)
        slot = find_slot(table, key)
        table[slot, 0] = key
        table[slot, 1] = line


@inlined
def line_key(site: Integers, axis: int) -> int:
    """The fixed coordinates of the line through a site, packed into one integer."""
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
    slot = (((key ^ (key >> 31)) * HASH_MULTIPLIER) >> 32) & mask
    while table[slot, 0] != key and table[slot, 0] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@inlined
def image(n: int, ends: Integers, axis: int) -> tuple[int, int]:
    """The image of position n on a ring or between walls, and its sign, which is 0 on a wall."""
    low = ends[axis, 0]
    high = ends[axis, 1]
    period = ends[axis, 2]
    if period:
        changes_sign = period < 0 and n // abs(period) % 2 == 1
        return n % abs(period), (-1 if changes_sign else 1)
    sign = 1
    while n < low or n > high:  # ψ is odd under reflection in a wall.
        n = 2 * low - n if n < low else 2 * high - n
        sign = -sign
    return n, (sign if low < n < high else 0)


@inlined
def to_representative(site: Integers, stage: int, exchangeable: int, odd: int, fixed: int) -> int:
    """Sort each group of a site in place. Returns the sign that ψ gains, which is 0 on a node."""
    sign = 1
    exchangeable = exchangeable & ~(1 << stage)  # Those that have moved are a group of their own.
    if exchangeable:
        for a in range(1, len(site)):  # an insertion sort
            b = a
            while exchangeable >> b & 1 and site[b - 1] > site[b]:
                site[b - 1], site[b] = site[b], site[b - 1]
                sign *= 1 - 2 * (odd >> b & 1)
                b -= 1
            if (exchangeable & odd) >> b & 1 and site[b - 1] == site[b]:
                sign = 0
    if fixed:
        reference = site[1] if stage == 1 else site[0]
        for a in range(len(site)):
            site[a] -= reference
    return sign


@inlined
def place_of(
    site: Integers, axis: int, table: Integers, low: Integers, high: Integers, start: Integers
) -> int:
    """The place of a representative site among some `Lines`, or EMPTY if it is not on them."""
    line = table[find_slot(table, line_key(site, axis)), 1]
    if line == EMPTY or not low[line] <= site[axis] <= high[line]:
        return EMPTY
    return start[line] + site[axis] - low[line]


@inlined
def add_site(
    index: SiteIndex, site: Integers, weight: float, values: Reals, sums: Reals, j: int, width: int
) -> None:
    """Add the values at a site, times a weight, to row j of the sums.

    The site must lie between the ends, and is replaced by its representative. `values` and `sums`
    are flattened, from rows of this width.
    """
    exchangeable, odd, fixed, _ = index.symmetry
    _, low, high, start, table = index.lines
    weight *= to_representative(site, len(site), exchangeable, odd, fixed)
    place = place_of(site, len(site) - 1, table, low, high, start)
    if place != EMPTY and index.rows[place]:
        add_row(sums, j * width, weight, values, (index.rows[place] - 1) * width, width)


def look_up(sites: Integers, index: SiteIndex) -> Integers:
    """±(row + 1) of each site's image on the mesh: 0 if it has none, NO_WALL if it is a node."""
    found = np.zeros(len(sites), dtype=np.int32)
    sites = np.ascontiguousarray(sites, dtype=np.int32)
    in_pieces(lambda rows: _look_up(sites[rows], index, scratch(sites), found[rows]), *sites.shape)
    return found


def scratch(sites: Integers) -> Integers:
    """Room for one site like these, with a cache line to itself."""
    return np.zeros(SCRATCH_SIZE, dtype=np.int64)[SCRATCH_SIZE // 2 :][: sites.shape[1]]


@compiled()
def _look_up(sites: Integers, index: SiteIndex, site: Integers, found: Integers) -> None:
    exchangeable, odd, fixed, ends = index.symmetry
    _, low, high, start, table = index.lines
    rows = index.rows
    count, dimension = sites.shape
    for j in range(count):
        sign = 1
        for a in range(dimension):
            site[a], image_sign = image(sites[j, a], ends, a)
            sign *= image_sign
        sign *= to_representative(site, dimension, exchangeable, odd, fixed)
        place = place_of(site, dimension - 1, table, low, high, start)
        if place != EMPTY:
            found[j] = sign * rows[place]
        if sign == 0:
            found[j] = NO_WALL
