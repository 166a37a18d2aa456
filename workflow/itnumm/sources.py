"""A fingerprint of the code behind a result, so that nothing made by other code is reused."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


@cache
def fingerprint(source: Path) -> str:
    """A hash of a file, and of every library module that it imports, directly or not."""
    code = b"".join(path.read_bytes() for path in (source, *_reached(source)))
    return hashlib.sha256(code).hexdigest()[:16]


def imported_by(source: Path) -> list[str]:
    """The names of those modules."""
    paths = (path.relative_to(PACKAGE.parent).with_suffix("") for path in _reached(source))
    return [".".join(path.parts) for path in paths]


def _reached(source: Path) -> list[Path]:
    found, pending = set[Path](), [source]
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    return sorted(found)


@cache
def _imports(source: Path) -> frozenset[Path]:
    """By patterns, since parsing the library would take longer than Snakemake's own start."""
    text = source.read_text(encoding="utf-8")
    names = re.findall(r'"(itnumm(?:\.\w+)+)"', text)  # to be imported on use
    for module, taken in re.findall(r"from (itnumm\.[\w.]+) import (\([^)]*|.*)", text):
        names += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", taken))]
    paths = (PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in names)
    # Compared by name, because a file system may not tell letter cases apart.
    return frozenset(path for path in paths if path.is_file() and path.name.islower())
