"""What each result was made from, kept beside it so that the record travels with it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from itnumm.io.atomic import staged
from itnumm.io.stores.ownership import files_in, our_attributes

Verdict = Literal["absent", "current", "other code", "other settings", "altered"]

RECEIPTS = ".receipts"  # the folder beside the results


class JobSettings(dict[str, Any]):
    """A rule's one dict of params. Its entry `code` is a hash of the code that the rule runs."""

    def __repr__(self) -> str:
        """Snakemake pastes this into a <script> of the report, where < could start markup."""
        return super().__repr__().replace("<", r"\x3c")


def recipe(settings: Mapping[str, Any], inputs: Iterable[str]) -> dict[str, str]:
    """Hashes of all that decides a job's outputs. They hold no path and no time."""
    values = {key: value for key, value in settings.items() if key != "code"}
    contents = [content(path) or read_receipt(path).get("content") for path in map(Path, inputs)]
    return {"code": settings.get("code", ""), "settings": _hash([values, contents])}


def write_receipt(output: Path, made_from: Mapping[str, str]) -> None:
    receipt = {
        **made_from,
        "content": content(output),
        "arrays": array_stamps(output),
        "folder": output.parent.name,  # tells a result from a copy that the user has put aside
    }
    replace_receipt(output, receipt)


def drop_outdated_receipt(output: Path, wanted: Mapping[str, str]) -> None:
    """Should the job fail, nothing then vouches for what was derived from the old output."""
    if read_receipt(output).get("settings") != wanted["settings"]:
        with suppress(OSError):  # writing the output will fail too, and say why
            receipt_path(output).unlink()


def replace_receipt(output: Path, receipt: Mapping[str, Any]) -> None:
    with staged(receipt_path(output)) as scratch:
        scratch.write_text(json.dumps(receipt))


def read_receipt(output: Path) -> dict[str, Any]:
    """It is empty if there is none that can be read."""
    try:
        return dict(json.loads(receipt_path(output).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def receipt_path(output: Path) -> Path:
    return output.parent / RECEIPTS / f"{output.name}.json"


def receipts_in(folder: Path) -> dict[Path, dict[str, Any]]:
    """The receipts in a folder that can be read, by their result, which may since have gone."""
    outputs = (folder / file.stem for file in sorted((folder / RECEIPTS).glob("*.json")))
    return {output: receipt for output in outputs if (receipt := read_receipt(output))}


def verdict(output: str, wanted: Mapping[str, str]) -> Verdict:
    """How an output stands to a recipe. One that was deleted is judged by its receipt.

    A store is judged by its attributes here. `damage.py` looks at its arrays.
    """
    path = Path(output)
    receipt = read_receipt(path)
    if not receipt:
        return "other code" if path.exists() else "absent"
    if path.exists() and content(path) != receipt.get("content"):
        return "altered"
    if receipt.get("settings") != wanted["settings"]:
        return "other settings"
    return "current" if receipt.get("code") == wanted["code"] else "other code"


def content(path: Path) -> str | None:
    """A hash of a file, or of a store's attributes, which hold its arrays' checksums."""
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
