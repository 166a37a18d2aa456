"""This checkout beside the latest release, which is taken from git, in the same environment."""

import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from measure import CHAIN, ROOT, SMALL, Result, Row, figure, median_turn, timed, workload_in

RELEASE = "66b7d94"
ITNUMM = sys.executable, "-c", "from itnumm.cli import main; raise SystemExit(main())"
# Each is a function of `workloads.py`, with its arguments.
SOLVES = {
    "The paper's D = 5 row": ("paper_row", False),
    "A double well, ten levels to 1e-8": ("converged", "double_well", 10, 1e-8, "dvr", 50),
    "The oscillator, 300 levels to 1e-8": ("converged", "oscillator", 300, 1e-8, "dvr", 10),
    "Hénon–Heiles, ten levels to 1e-6": ("converged", "henon_heiles", 10, 1e-6, "itnumm", 10),
    "Three fermions, ten levels to 1e-5": ("converged", "fermions", 10, 1e-5, "itnumm", 20),
    "Three bosons with contact, to 1e-7": ("converged", "3_bosons", 10, 1e-7, "itnumm", 5),
    "DMRG on the D = 5 chain, to 1e-3": ("converged", 5, 50, 1e-3, "dvr", 3),
}


@cache
def _release() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    timed(["git", "archive", "--output", Path(folder.name, "release.tar"), RELEASE])
    timed(["tar", "-xf", "release.tar"], Path(folder.name))
    return folder


@cache
def _trees() -> tuple[Path, Path]:
    """This checkout and the release, both compiled to bytecode as pip would leave them."""
    trees = ROOT, Path(_release().name)
    for tree in trees:
        timed([sys.executable, "-m", "compileall", "-q", "workflow"], tree)
    return trees


def _newly_installed(tree: Path, *commands: tuple[str, ...]) -> Result:
    """The last command's time, in an empty folder and with no kernel compiled yet."""
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory() as kernels:
        environment = {"PYTHONPATH": str(tree / "workflow"), "NUMBA_CACHE_DIR": kernels}
        seconds, output = [timed(each, Path(work), **environment) for each in commands][-1]
        results = Path(work, "results")
        files = {path.stat().st_ino: path.stat().st_size for path in results.rglob("*")}
        made = {str(path.relative_to(results)).split(".zarr")[0] for path in results.rglob("*")}
    return {"seconds": seconds, "output": output, "mb": sum(files.values()) / 1e6, "made": made}


def _row(work: str, unit: str, now: float, then: float) -> Row:
    figures = {"Now": figure(now), "Release": figure(then), "Ratio": f"{now / then:.2f}"}
    return {"Work": work, "Unit": unit, **figures}


def _rows(work: str, runs: list[Result], **units: str) -> Iterator[Row]:
    for key, unit in units.items():
        yield _row(work, unit, runs[0][key], runs[1][key])


def workflow() -> Iterator[Row]:
    """A hard link counts once."""
    runs = median_turn(3, *(partial(_newly_installed, tree, (*ITNUMM, "run")) for tree in _trees()))
    if lost := runs[1]["made"] - runs[0]["made"]:
        raise SystemExit(f"The default run no longer makes {sorted(lost)}.")
    yield from _rows("The default run", runs, seconds="s")
    yield from _rows("What it writes", runs, mb="MB")


def starter() -> Iterator[Row]:
    commands = (*ITNUMM, "init"), (*ITNUMM, "run")
    runs = median_turn(5, *(partial(_newly_installed, tree, *commands) for tree in _trees()))
    yield from _rows("The starter project", runs, seconds="s")


def first_solve() -> Iterator[Row]:
    """As a whole process."""
    for work, system in (
        ("in one coordinate", "System('x^4 - 6 * x^2')"),
        ("of three fermions", "Particles(3, 'x^2 / 2', '1 / sqrt(1 + r^2)', statistics='fermi')"),
    ):
        command = sys.executable, "-c", f"import itnumm; itnumm.solve(itnumm.{system})"
        runs = median_turn(5, *(partial(_newly_installed, tree, command) for tree in _trees()))
        note = ", which says that it compiles" * ("compiling" in runs[0]["output"])
        yield from _rows(f"The first solve {work}{note}", runs, seconds="s")


def solves() -> Iterator[Row]:
    for work, task in SOLVES.items():
        runs = median_turn(11, *(partial(workload_in, tree, *task) for tree in _trees()))
        yield from _rows(work, runs, seconds="s")
    for tree in _trees():
        workload_in(tree, *SMALL)
    runs = median_turn(3, *(partial(workload_in, tree, *CHAIN) for tree in _trees()))
    yield from _rows("ITNUMM on the D = 5 chain, to 1e-3", runs, seconds="s", peak_gb="GB")


PARTS = workflow, starter, first_solve, solves
