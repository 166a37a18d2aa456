"""A fingerprint of the code behind a result, so that nothing made by other code is reused."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# The one file through which a method's `estimates` is called.
SOLVE_MODULE = PACKAGE / "methods" / "solve.py"
# That function, up to the next line that is indented no deeper than its `def`.
ESTIMATES_FUNCTION = re.compile(r"^    def estimates\(.*\n(?:(?:     .*)?\n)*", re.MULTILINE)


@cache
def fingerprint(source: Path) -> str:
    """A hash of a file, and of every library module that it imports, directly or not.

    Every script that reads states imports the registry of methods. The solvers behind a method's
    `estimates` count only for scripts that can call it, so that an edit of one reruns no others.
    """
    modules = _dependencies(source, with_solvers=False)
    if SOLVE_MODULE in modules:
        modules = _dependencies(source, with_solvers=True)
    code = b"".join(path.read_bytes() for path in (source, *sorted(modules)))
    return hashlib.sha256(code).hexdigest()[:16]


def imported_by(source: Path) -> list[str]:
    """The names of the library modules that a file imports itself."""
    paths = _imports(source, with_solvers=True)
    return sorted(".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts) for p in paths)


def _dependencies(source: Path, *, with_solvers: bool) -> set[Path]:
    found: set[Path] = set()
    pending = [source]
    while pending:
        new = _imports(pending.pop(), with_solvers=with_solvers) - found
        found |= new
        pending += new
    return found


@cache
def _imports(source: Path, *, with_solvers: bool) -> frozenset[Path]:
    """Found by patterns, since parsing the library would take longer than Snakemake's own start."""
    text = source.read_text(encoding="utf-8")
    if not with_solvers:
        text = ESTIMATES_FUNCTION.sub("", text)
    names = re.findall(r'"(itnumm(?:\.\w+)+)"', text)  # modules that are imported by name, on use
    for module, imported in re.findall(r"from (itnumm\.[\w.]+) import (\([^)]*|.*)", text):
        names.append(module)
        names += [f"{module}.{name}" for name in re.findall(r"\w+", imported)]
    paths = (PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in names)
    # A file system may not tell letter cases apart, and would then take a class for a module.
    return frozenset(path for path in paths if path.is_file() and path.name.islower())
