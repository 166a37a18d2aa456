"""Tell a store of ours from anything else, without loading zarr."""

import json
from pathlib import Path
from typing import Any

from itnumm.errors import InputError

FORMAT_VERSION = 2
# What zarr, Snakemake and file browsers keep beside a store's arrays.
BOOKKEEPING = {
    *("zarr.json", ".zattrs", ".zgroup", ".zmetadata"),
    *(".snakemake_timestamp", ".DS_Store", "Thumbs.db"),
}


def our_attributes(path: Path) -> dict[str, Any] | None:
    """The attributes of a store that itnumm wrote, or of a copy of one. Else None."""
    try:
        if (path / "zarr.json").exists():
            attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
        else:  # a copy in Zarr 2
            attributes = json.loads((path / ".zattrs").read_bytes())
        ours = isinstance(attributes["format_version"], int) and "itnumm" in attributes["versions"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return dict(attributes) if ours else None


def require_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but a store of ours, which would be lost."""
    try:
        if not path.exists():
            return
        held = {entry.name for entry in path.iterdir()}
    except NotADirectoryError:
        held = {path.name}
    except OSError as error:
        raise InputError(f"{path}: cannot look into it ({error.strerror}).") from None
    if not held:
        return
    attributes = our_attributes(path)
    if attributes is None:
        cause = "it exists and is no itnumm store"
    elif attributes["format_version"] > FORMAT_VERSION:
        cause = "it is the store of a newer itnumm"
    elif added := held - BOOKKEEPING - set(attributes.get("checksums", ())):
        cause = f"{min(added)} has been added to this store"
    else:
        return
    raise InputError(f"{path}: {cause}, so it is left alone. Move it away, or write elsewhere.")
