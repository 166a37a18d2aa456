"""Find the arrays of a store that were deleted or overwritten, without reading them all.

The record has a stamp of each array's files: their names, sizes and times. An array whose stamp
is the same counts as whole. Any other is read, since a plain copy changes the times too.
"""

from contextlib import suppress
from pathlib import Path

from itnumm.errors import WriteError
from itnumm.io.stores.ownership import our_attributes
from itnumm.pipeline.provenance.records import (
    array_stamp,
    array_stamps,
    read_record,
    replace_record,
)


def has_damaged_array(path: Path) -> bool:
    """Whether this is a store with an array that no longer has the values it was written with.

    If all that were read prove whole, the record gets their new stamps, so they are read once.
    """
    record = read_record(path)
    recorded = record.get("arrays", {})
    stamps = array_stamps(path)
    touched = [name for name, stamp in stamps.items() if not stamp or stamp != recorded.get(name)]
    if not touched:
        return False

    from itnumm.io.stores.store import array_is_whole  # zarr is slow to import

    checksums = (our_attributes(path) or {}).get("checksums", {})
    if not all(array_is_whole(path / name, checksums.get(name)) for name in touched):
        return True
    with suppress(WriteError):  # results that are read-only are merely read again next time
        replace_record(path, {**record, "arrays": stamps})
    return False


def recognised_arrays(path: Path) -> list[str]:
    """The arrays that the record lists, if an untouched one shows that it is the same store."""
    recorded = read_record(path).get("arrays", {})
    untouched = any(array_stamp(path / name) == stamp for name, stamp in recorded.items())
    return list(recorded) if untouched else []
