"""A fingerprint of the library code that a script runs, so that editing it reruns the rule."""

import ast
import hashlib
from functools import cache
from pathlib import Path

from itnumm.files.bundle import PACKAGE


@cache
def fingerprint(script: Path) -> str:
    """A hash of every library module that the script imports, directly or not."""
    found, pending = set[Path](), [script]
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).hexdigest()[:16]


@cache
def _imports(source: Path) -> frozenset[Path]:
    names = []
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("itnumm."):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    paths = (PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in names)
    # Compared by name, because a file system may not tell letter cases apart.
    return frozenset(path for path in paths if path.is_file() and path.name.islower())
