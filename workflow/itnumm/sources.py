"""A fingerprint of the code behind a result, so that nothing made by other code is reused."""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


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


@cache
def _imports(source: Path) -> frozenset[Path]:
    names = []
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("itnumm."):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and re.fullmatch(r"itnumm(\.\w+)+", str(node.value)):
            names.append(str(node.value))  # to be imported on use
    paths = (PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in names)
    # Compared by name, because a file system may not tell letter cases apart.
    return frozenset(path for path in paths if path.is_file() and path.name.islower())
