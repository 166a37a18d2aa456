"""Provenance records: what each result was made from.

A record is a JSON file in the folder `.receipts` beside its result, so it travels with the result
when that is copied. It holds hashes of the code, of the settings and inputs, and of the result.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from itnumm.io.atomic import staged
from itnumm.io.stores.ownership import files_in, our_attributes

Status = Literal["absent", "current", "other code", "other settings", "altered"]

RECORDS_FOLDER = ".receipts"


class JobSettings(dict[str, Any]):
    """A rule's one dict of params. Its entry `code` is a hash of the code that the rule runs."""

    def __repr__(self) -> str:
        """Snakemake pastes this into a <script> of the report, where < could start markup."""
        return super().__repr__().replace("<", r"\x3c")


def input_hashes(settings: Mapping[str, Any], inputs: Iterable[str]) -> dict[str, str]:
    """Hashes of everything that decides a job's outputs. They depend on no path and no time."""
    values = {key: value for key, value in settings.items() if key != "code"}
    # An input that was deleted to save room is known by its record.
    contents = [
        content_hash(path) or read_record(path).get("content") for path in map(Path, inputs)
    ]
    return {"code": settings.get("code", ""), "settings": _hash([values, contents])}


def write_record(output: Path, made_from: Mapping[str, str]) -> None:
    """Record that an output, as it is now, was made from these `input_hashes`."""
    record = {
        **made_from,
        "content": content_hash(output),
        "arrays": array_stamps(output),
        "folder": output.parent.name,  # tells a result from a copy that the user has put aside
    }
    replace_record(output, record)


def drop_outdated_record(output: Path, wanted: Mapping[str, str]) -> None:
    """Remove the record of an output that is about to be made from other settings.

    Should the job fail, what was derived from the old output then no longer counts as current.
    """
    if read_record(output).get("settings") != wanted["settings"]:
        with suppress(OSError):  # Writing the output will fail too, and will say why.
            record_path(output).unlink()


def replace_record(output: Path, record: Mapping[str, Any]) -> None:
    with staged(record_path(output)) as scratch:
        scratch.write_text(json.dumps(record))


def read_record(output: Path) -> dict[str, Any]:
    """The record of an output. It is empty if there is none that can be read."""
    try:
        return dict(json.loads(record_path(output).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def record_path(output: Path) -> Path:
    return output.parent / RECORDS_FOLDER / f"{output.name}.json"


def records_in(folder: Path) -> dict[Path, dict[str, Any]]:
    """The readable records in a folder, by the path of their result, which may since have gone."""
    files = sorted((folder / RECORDS_FOLDER).glob("*.json"))
    outputs = (folder / file.stem for file in files)
    return {output: record for output in outputs if (record := read_record(output))}


def status_of(output: str, wanted: Mapping[str, str]) -> Status:
    """Whether an output was made from the `wanted` input hashes, and is still as it was made.

    One that was deleted is judged by its record. A store is judged by its attributes here, and
    `damage.py` looks at its arrays.
    """
    path = Path(output)
    record = read_record(path)
    if not record:
        return "other code" if path.exists() else "absent"
    if path.exists() and content_hash(path) != record.get("content"):
        return "altered"
    if record.get("settings") != wanted["settings"]:
        return "other settings"
    if record.get("code") != wanted["code"]:
        return "other code"
    return "current"


def content_hash(path: Path) -> str | None:
    """A hash of a file, or of a store's attributes, which hold the checksums of its arrays."""
    if attributes := our_attributes(path):
        return _hash(attributes)
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def array_stamps(path: Path) -> dict[str, str | None]:
    """For each array of a store, a stamp that changes when one of its files does."""
    names = (our_attributes(path) or {}).get("checksums", ())
    return {name: array_stamp(path / name) for name in names}


def array_stamp(folder: Path) -> str | None:
    """A hash of the names, sizes and times of an array's files, or None if it has no folder."""
    try:
        files = {file.as_posix(): (folder / file).stat() for file in files_in(folder)}
    except OSError:
        return None
    return _hash({name: (status.st_size, status.st_mtime_ns) for name, status in files.items()})


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
