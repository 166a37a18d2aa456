"""Zarr stores that xarray opens, that say what made them, and that are checked when read."""

import json
import math
import os
import shlex
import shutil
import warnings
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from itnumm import __version__
from itnumm.errors import InputError
from itnumm.io.atomic import staged
from itnumm.io.stores.ownership import FORMAT_VERSION, files_in, our_attributes, require_replaceable
from itnumm.runtime.arrays import Array
from itnumm.states.store_layout import Variables

# Chunks of this size make few files, of which each is small beside a job's memory.
CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Store:
    """What was read from a store. `store[name]` is one of its arrays."""

    arrays: dict[str, Array]
    attributes: dict[str, Any]

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]


def write_store(
    path: str | Path,
    kind: str,
    variables: Variables,
    *,
    made_from: Any = None,
    **attributes: Any,
) -> None:
    """Write a store whole, or not at all, in place of nothing but another of ours.

    Arrays that are the same as in the store it is `made_from` share its files, by hard links.
    """
    path = Path(path)
    require_replaceable(path)
    arrays = {name: np.asarray(values, order="C") for name, (_, values) in variables.items()}
    checksums = {name: _checksum(array) for name, array in arrays.items()}
    attributes = {
        **json.loads(json.dumps(attributes, allow_nan=False)),
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "versions": {"itnumm": __version__, **_versions()},
        "checksums": checksums,
    }
    attributes["attributes_checksum"] = _attributes_checksum(attributes)
    known = read_attributes(made_from)["checksums"] if made_from else {}
    with staged(path) as scratch, warnings.catch_warnings(action="ignore", category=UserWarning):
        group = zarr.create_group(scratch, attributes=attributes)
        for name, array in arrays.items():
            same = known.get(name) == checksums[name]
            if not (same and _linked(Path(made_from, name), scratch / name)):
                _write_array(group, name, array, variables[name][0].split())
        zarr.consolidate_metadata(scratch)  # xarray then need not list the folder


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("numpy", "scipy", "numba", "zarr")}


def _write_array(group: zarr.Group, name: str, array: Array, dimensions: list[str]) -> None:
    rows = max(1, CHUNK_BYTES // (array.itemsize * max(1, math.prod(array.shape[1:]))))
    group.create_array(
        name,
        data=array,
        chunks=tuple(max(1, n) for n in (array[:rows] if array.ndim else array).shape),
        compressors=Crc32cCodec(),
        fill_value=np.nan if array.dtype.kind in "fc" else 0,  # unlike data, if it is lost
        dimension_names=dimensions,
        config={"write_empty_chunks": True},
    )


def _linked(source: Path, target: Path) -> bool:
    """Whether the array could be linked. Some file systems cannot, and Zarr 2 would not do."""
    try:
        if (source / "zarr.json").is_file():
            for file in files_in(source):
                (target / file).parent.mkdir(parents=True, exist_ok=True)
                os.link(source / file, target / file)
    except OSError:
        shutil.rmtree(target, ignore_errors=True)
    return target.exists()


def read_attributes(path: str | Path, kind: str | None = None) -> dict[str, Any]:
    """A store's attributes, if it is whole, of a known format, and of any given `kind`."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such store.")
    attributes = our_attributes(path)
    if attributes is None:
        raise _damaged(path, "its zarr.json is missing, or is not that of an itnumm store")
    if (found := attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {found}, and this itnumm reads up to "
            f"{FORMAT_VERSION}. Install a newer itnumm."
        )
    if attributes.get("attributes_checksum") != _attributes_checksum(attributes):
        raise _damaged(path, "its attributes have been altered")
    if kind not in (None, attributes["kind"]):
        raise InputError(f"{path}: it is a store of the kind {attributes['kind']}, not {kind}.")
    return attributes


def read_store(
    path: str | Path, kind: str | None = None, only: Iterable[str] | None = None
) -> Store:
    """A store's arrays, or `only` those that are named, each checked against its checksum."""
    attributes = read_attributes(path, kind)
    arrays = {}
    for name in only or attributes["checksums"]:
        try:
            arrays[name] = np.asarray(zarr.open_array(Path(path) / name, mode="r")[...])
            # The values decide, not the files: a copy leaves out chunks of the fill value.
            whole = _checksum(arrays[name]) == attributes["checksums"][name]
        except Exception:  # each codec, and each kind of damage, has an error of its own
            whole = False
        if not whole:
            raise _damaged(Path(path), f"a chunk of {name} is missing, truncated or altered")
    return Store(arrays, attributes)


def array_is_whole(path: Path, checksum: int) -> bool:
    """Whether an array on disk has the values that it was written with. It is read in pieces."""
    try:
        array = zarr.open_array(path, mode="r")
        if array.ndim == 0:
            return _checksum(np.asarray(array[...])) == checksum
        found = _header_checksum(array)
        rows = array.chunks[0]
        for start in range(0, array.shape[0], rows):
            found = zlib.crc32(np.ascontiguousarray(array[start : start + rows]).data, found)
    except Exception:  # each codec, and each kind of damage, has an error of its own
        return False
    return found == checksum


def _checksum(array: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(array).data, _header_checksum(array))


def _header_checksum(array: Array | zarr.Array) -> int:
    return zlib.crc32(f"{array.dtype.str}{array.shape}".encode())


def _attributes_checksum(attributes: Mapping[str, Any]) -> int:
    covered = {key: value for key, value in attributes.items() if key != "attributes_checksum"}
    return zlib.crc32(json.dumps(covered, sort_keys=True).encode())


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: the store is damaged: {cause}. Rebuild it with "
        f"`snakemake --cores all --force {shlex.quote(str(path))}`, and your --configfile if any."
    )
