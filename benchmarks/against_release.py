"""This checkout beside the latest release, which is taken from git, and beside itself."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from measure import ROOT, Result, Row, figure, in_turns, measure, median_turn, ours, timed

RELEASE = "66b7d94"
ITNUMM = sys.executable, "-c", "from itnumm.cli import main; raise SystemExit(main())"
CHAIN = "converged", 5, 50, 1e-3, "itnumm", 1
SMALL = "converged", 4, 50, 1e-3, "itnumm", 1  # which compiles all that the chain needs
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


def _workload(tree: Path, *arguments: object) -> Result:
    script = tree / "benchmarks/workloads.py"
    library = str(tree / "workflow")
    return measure(script, *arguments, python=None, PYTHONPATH=library)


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
        runs = median_turn(11, *(partial(_workload, tree, *task) for tree in _trees()))
        yield from _rows(work, runs, seconds="s")
    for tree in _trees():
        _workload(tree, *SMALL)
    runs = median_turn(3, *(partial(_workload, tree, *CHAIN) for tree in _trees()))
    yield from _rows("ITNUMM on the D = 5 chain, to 1e-3", runs, seconds="s", peak_gb="GB")


def threads() -> Iterator[Row]:
    """Two processes share nothing, so their gain is what the machine's second core is worth."""
    ours(*SMALL)
    one, two = (partial(ours, *CHAIN, OMP_NUM_THREADS=count) for count in "12")

    def both() -> Result:
        with ThreadPoolExecutor() as pool:
            return {"seconds": max(pool.map(lambda _: one()["seconds"], range(2))) / 2}

    times = [run["seconds"] for run in in_turns(3, one, two, both)]
    for how, seconds in zip(("one thread", "two threads", "two at once"), times, strict=True):
        yield {
            "That chain": how,
            "A solve (s)": figure(seconds),
            "Gain": f"{times[0] / seconds:.2f}",
        }


def simd() -> Iterator[Row]:
    """This checkout beside a copy of it that has plain Numba loops in place of SIMD vectors."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder)
        for name in ("workflow", "benchmarks", "config"):
            shutil.copytree(ROOT / name, plain / name)
        shutil.copy(ROOT / "benchmarks/plain_loops.py", plain / "workflow/itnumm/runtime/simd.py")
        for tree in (ROOT, plain):
            _workload(tree, *SMALL)
        for work, task in (
            ("The paper's D = 5 row", ("paper_row", False)),
            ("ITNUMM on the D = 5 chain, to 1e-3", CHAIN),
        ):
            runs = median_turn(5, *(partial(_workload, tree, *task) for tree in (ROOT, plain)))
            with_vectors, with_loops = (run["seconds"] for run in runs)
            yield {
                "Work": work,
                "SIMD (s)": figure(with_vectors),
                "Plain loops (s)": figure(with_loops),
                "Gain": f"{with_loops / with_vectors:.2f}",
            }


def tests() -> Iterator[Row]:
    for name, selection in (("all", ""), ("the quick run", "not slow")):
        seconds, output = timed([sys.executable, "-m", "pytest", "--quiet", "-m", selection])
        passed = re.findall(r"(\d+) passed", output)[-1]
        yield {"Tests": name, "Passed": passed, "Minutes": figure(seconds / 60)}


PARTS = workflow, starter, first_solve, solves, threads, simd, tests
