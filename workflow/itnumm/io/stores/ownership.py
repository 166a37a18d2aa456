"""Tell a store of ours from anything else, without loading zarr."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from itnumm.errors import InputError

FORMAT_VERSION = 3
# What operating systems, file servers and Snakemake leave in any folder. None of it is data.
CLUTTER = re.compile(
    r"""
    \.snakemake_timestamp
    | \.DS_Store | \._.*                                # macOS
    | Thumbs\.db | desktop\.ini | .*:Zone\.Identifier   # Windows, and its files seen from WSL
    | \.directory                                       # KDE
    | \.nfs\w+ | \.fuse_hidden\w+ | \.smbdelete.*       # deleted, but still open somewhere
    | @eaDir                                            # Synology's index
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The metadata of a group, and the metadata and chunks of an array, in Zarr 3 or 2.
GROUP_FILES = {"zarr.json", ".zattrs", ".zgroup", ".zmetadata"}
ARRAY_FILES = re.compile(r"zarr\.json|\.zarray|\.zattrs|c([./]\d+)*|\d+([./]\d+)*")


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


def files_in(folder: Path) -> list[Path]:
    """The files at any depth, relative to the folder, in order, and without the clutter."""
    found = []
    for entry in sorted(folder.iterdir()):
        if CLUTTER.fullmatch(entry.name):
            continue
        if entry.is_dir() and not entry.is_symlink():
            found += [entry.name / inner for inner in files_in(entry)]
        else:
            found.append(Path(entry.name))
    return found


def require_replaceable(path: Path, known_arrays: Collection[str] = ()) -> None:
    """Refuse a path that holds anything but a store of ours, which would be lost.

    A store that has lost its attributes is still ours if the caller knows its arrays.
    """
    try:
        if not path.exists():
            return
        held = files_in(path) if path.is_dir() else [path]
    except OSError as error:
        raise InputError(f"{path}: cannot look into it ({error.strerror}).") from None
    if not held:
        return
    attributes = our_attributes(path)
    arrays = attributes.get("checksums", ()) if attributes else known_arrays
    if attributes is None and not known_arrays:
        cause = "it exists and is no itnumm store"
    elif attributes and attributes["format_version"] > FORMAT_VERSION:
        cause = "it is the store of a newer itnumm"
    elif added := [file for file in held if not _belongs(file, arrays)]:
        first = added[0] if added[0].parts[0] in arrays else added[0].parts[0]
        cause = f"{first} has been added to this store"
    else:
        return
    raise InputError(f"{path}: {cause}, so it is left alone. Move it away, or write elsewhere.")


def _belongs(file: Path, arrays: Collection[str]) -> bool:
    name, *inner = file.parts
    if not inner:
        return name in GROUP_FILES
    return name in arrays and ARRAY_FILES.fullmatch("/".join(inner)) is not None
