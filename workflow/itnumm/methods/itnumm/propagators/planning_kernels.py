"""The compiled loops that follow what each line of a sweep reads, for the plan of a propagator."""

from itnumm.methods.itnumm.meshes.site_index import (
    EMPTY,
    Folding,
    Lines,
    find_slot,
    fold,
    image,
    line_key,
    place,
)
from itnumm.runtime.arrays import Integers
from itnumm.runtime.compilation import compiled, inlined


@inlined
def _source(
    sites: Integers, line: int, axis: int, position: int, folding: Folding, site: Integers
) -> int:
    """Set `site` to the canonical site that a line reads at a position. Returns its sign."""
    for a in range(len(site)):
        site[a] = sites[line, a]
    site[axis], sign = image(position, folding.ends, axis)
    return int(sign * fold(site, axis or len(site), folding.tied, folding.odd, folding.fixed))


@compiled()
def collect(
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


@compiled()
def link(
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
