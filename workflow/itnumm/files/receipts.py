"""What each result was made from, kept beside it so that the record travels with it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from itnumm.files.atomic import staged
from itnumm.files.ownership import our_attributes

Verdict = Literal["absent", "current", "other code", "other settings"]


class JobSettings(dict[str, Any]):
    """A rule's one dict of params. Its entry `code` is a hash of the code that the rule runs."""

    def __repr__(self) -> str:
        """Snakemake pastes this into a <script> of the report, where < could start markup."""
        return super().__repr__().replace("<", r"\x3c")


def recipe(settings: Mapping[str, Any], inputs: Iterable[str]) -> dict[str, str]:
    """Hashes of all that decides a job's outputs. They hold no path and no time."""
    values = {key: value for key, value in settings.items() if key != "code"}
    contents = [_content(path) or _receipt(path).get("content") for path in map(Path, inputs)]
    return {"code": settings.get("code", ""), "settings": _hash([values, contents])}


def write_receipt(output: str, made_from: Mapping[str, str]) -> None:
    with staged(_place(Path(output))) as scratch:
        scratch.write_text(json.dumps({**made_from, "content": _content(Path(output))}))


def verdict(output: str, wanted: Mapping[str, str]) -> Verdict:
    """How an output stands to a recipe. One that was deleted is judged by its receipt."""
    path = Path(output)
    receipt = _receipt(path)
    if not receipt:
        return "other code" if path.exists() else "absent"
    replaced = path.exists() and _content(path) != receipt.get("content")
    if replaced or receipt.get("settings") != wanted["settings"]:
        return "other settings"
    return "current" if receipt.get("code") == wanted["code"] else "other code"


def _place(output: Path) -> Path:
    return output.parent / ".receipts" / f"{output.name}.json"


def _receipt(output: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(_place(output).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _content(path: Path) -> str | None:
    """A hash of a file, or of a store's attributes, which hold its arrays' checksums."""
    if attributes := our_attributes(path):
        return _hash(attributes)
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
