"""A fingerprint of the code behind a result, so that nothing made by other code is reused."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def fingerprint(source: Path) -> str:
    """A hash of a file, and of every library module that it imports, directly or not."""
    found, pending = set[Path](), [source]
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    code = b"".join(path.read_bytes() for path in (source, *sorted(found)))
    return hashlib.sha256(code).hexdigest()[:16]


def imported_by(source: Path) -> list[str]:
    """The library modules that a file imports itself."""
    paths = (path.relative_to(PACKAGE.parent).with_suffix("") for path in _imports(source))
    return sorted(".".join(path.parts) for path in paths)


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
