"""The compiled loops of `factored.py`, which follow what each line of a convolution reads.

In each, `sites` holds the fixed coordinates of the lines, line l reads the positions from
`first[l]` to `last[l]` along the `axis`, and `site` is scratch space for one site.
"""

from itnumm.methods.itnumm.meshes.site_index import (
    EMPTY,
    Lines,
    PackedSymmetry,
    find_slot,
    image,
    line_key,
    place_of,
    to_representative,
)
from itnumm.runtime.arrays import Integers
from itnumm.runtime.compilation import compiled, inlined


@inlined
def _read_site(
    sites: Integers, line: int, axis: int, position: int, symmetry: PackedSymmetry, site: Integers
) -> int:
    """Set `site` to the representative of what a line reads at a position. Returns its sign."""
    for a in range(len(site)):
        site[a] = sites[line, a]
    site[axis], sign = image(position, symmetry.ends, axis)
    stage = axis or len(site)  # The first convolution reads the mesh itself.
    sign *= to_representative(site, stage, symmetry.exchangeable, symmetry.odd, symmetry.fixed)
    return int(sign)


@compiled()
def collect_source_lines(
    sites: Integers,
    first: Integers,
    last: Integers,
    axis: int,
    symmetry: PackedSymmetry,
    table: Integers,
    found: Integers,
    site: Integers,
) -> int:
    """Find the lines along the axis before, on which the sites that are read lie.

    Each becomes a row (site, low, high) of `found`, by way of the empty hash `table`. Returns how
    many there are, or -1 if `found` is too small.
    """
    dimension = sites.shape[1]
    count = 0
    for line in range(len(sites)):
        for position in range(first[line], last[line] + 1):
            if not _read_site(sites, line, axis, position, symmetry, site):
                continue
            key = line_key(site, axis - 1)
            source_position = site[axis - 1]
            slot = find_slot(table, key)
            row = table[slot, 1]
            if row == EMPTY:
                if count == len(found):
                    return -1
                table[slot, 0] = key
                table[slot, 1] = count
                for a in range(dimension):
                    found[count, a] = site[a]
                found[count, -2] = source_position
                found[count, -1] = source_position
                count += 1
            else:
                found[row, -2] = min(found[row, -2], source_position)
                found[row, -1] = max(found[row, -1], source_position)
    return count


@compiled()
def fill_sources(
    sites: Integers,
    first: Integers,
    last: Integers,
    axis: int,
    symmetry: PackedSymmetry,
    previous: Lines,
    rows: Integers,
    sources: Integers,
    site: Integers,
) -> int:
    """Fill `sources` with places on the `previous` lines, or for the first axis with mesh `rows`.

    Zeros at either end of a line are left out, and `first` and `last` are narrowed to match.
    Returns the number of sources.
    """
    _, low, high, start, table = previous
    count = 0
    for line in range(len(sites)):
        begin = count
        written = count
        earliest = last[line] + 1
        for position in range(first[line], last[line] + 1):
            sign = _read_site(sites, line, axis, position, symmetry, site)
            place = place_of(site, (axis or len(site)) - 1, table, low, high, start)
            source = 0 if place == EMPTY else sign * (place + 1 if axis else rows[place])
            if source or written > begin:
                earliest = min(earliest, position)
                sources[written] = source
                written += 1
                if source:
                    count = written
        first[line] = earliest
        last[line] = earliest + count - begin - 1
    return count
