"""Beside the paper's algorithm and other packages. Errors are from our own far tighter solve."""

import statistics
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import ROOT, Result, Row, error, figure, in_turns, measure, ours

BOX = 9.0  # for QuSpin. A narrower one's error would cancel its lattice's by chance.
MINUTE = 60  # seconds, that a peer gets where it cannot reach our accuracy


def peer(*arguments: object, **environment: str) -> Result:
    """One of the peers' workloads, in their own environment, which is made if need be."""
    venv = ROOT / ".venv-peers"
    wanted = Path(__file__).with_name("peers.txt")
    stamp = venv / "stamp"
    python = venv / "bin" / "python"
    if not stamp.is_file() or stamp.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", "--clear", venv], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "--quiet", "--requirement", wanted], check=True
        )
        stamp.write_text(wanted.read_text())
    script = wanted.with_name("peer_workloads.py")
    return measure(script, *arguments, python=python, MPLBACKEND="agg", **environment)


def _row(work: str, found: Result, name: str, other: Result, exact: Result) -> Row:
    return {"Work": work, "Peer": name, **side_by_side(found, other, exact)}


def side_by_side(found: Result, other: Result, exact: Result) -> Row:
    """The columns that compare our result with a peer's."""
    return {
        "Our time (s)": figure(found["seconds"]),
        "Its time (s)": figure(other["seconds"]),
        "Times faster": figure(other["seconds"] / found["seconds"]),
        "Our error": f"{error(found, exact):.0e}",
        "Its error": f"{error(other, exact):.0e}",
    }


def paper() -> Iterator[Row]:
    fast = ours("paper_row", False)
    slow = ours("paper_row", True)
    for unit, key in (("s", "seconds"), ("GB", "peak_gb")):
        yield {
            "The paper's D = 5 row": unit,
            "itnumm": figure(fast[key]),
            "The paper's algorithm": figure(slow[key]),
            "Times less": figure(slow[key] / fast[key]),
            "Levels apart": f"{error(slow, fast):.0e}",
        }


def peers() -> Iterator[Row]:
    """iDEA and qmsolve."""
    task = ("converged", "fermions", 10)
    work = "three fermions"
    exact = ours(*task, 1e-9, "itnumm", 1)
    # iDEA filters the states of distinguishable particles, and twelve are the fewest that do.
    grids = (("idea", points, half, 12) for points in range(20, 40, 2) for half in (4.2, 4.5))
    grid = next(each for each in grids if error(peer(*each), exact) <= 1e-5)
    found, tuned = in_turns(3, partial(ours, *task, 1e-5), partial(peer, *grid))
    yield _row(work, found, f"iDEA, tuned, {grid[1]} points", tuned, exact)
    yield _row(work, found, "iDEA's defaults, 32 points", peer("idea", 32, 5.0, None), exact)
    for name, work in (("henon_heiles", "Hénon–Heiles"), ("pair", "two particles")):
        exact = ours("converged", name, 20, 1e-9, "itnumm", 1)
        found = ours("converged", name, 20, 1e-5)
        yield _row(work, found, "qmsolve, 200 points", peer("qmsolve", name, 200, 11, 20), exact)


def atoms() -> Iterator[Row]:
    """Ground states to 1e-5, against QuSpin and iDEA."""
    task = ("converged", "4_bosons", 1)
    work = "four bosons with contact"
    exact = ours(*task, 1e-7, "auto", 1)
    found = ours(*task, 1e-5)
    runs = [peer("quspin", [72], BOX)]
    while runs[-1]["seconds"] < MINUTE:
        runs.append(peer("quspin", [72 + 8 * len(runs)], BOX))
    best = min(runs[:-1] or runs, key=lambda run: error(run, exact))
    yield _row(work, found, "QuSpin's best in a minute", best, exact)
    for finest in range(23, 60, 2):
        tuned = peer("quspin", [finest - 12, finest - 8, finest - 4, finest], BOX)
        if error(tuned, exact) <= 1e-5:
            break
    yield _row(work, found, "QuSpin, four lattices extrapolated", tuned, exact)
    for name, charge, boxes in (("spin_dot", 0, (4.0, 4.5)), ("lithium", 3, (9.0, 10.0, 11.0))):
        task = ("converged", name, 1)
        exact = ours(*task, 1e-7, "auto", 1)
        # Each side gets its loosest setting that reaches the accuracy.
        tried = (ours(*task, tolerance, "auto", 3) for tolerance in (1e-4, 1e-5))
        found = next(run for run in tried if error(run, exact) <= 1e-5)
        for points in range(48 if charge else 14, 80, 4 if charge else 2):
            runs = [peer("idea", points, half, 3, "uud", charge) for half in boxes]
            if error(tuned := min(runs, key=lambda run: error(run, exact)), exact) <= 1e-5:
                break
        work = f"`uud` {'as lithium' if charge else 'in a trap'}"
        yield _row(work, found, f"iDEA, tuned, {points} points", tuned, exact)


def line() -> Iterator[Row]:
    """One coordinate against pyslise, at 1e-8."""
    ratios = []
    for name, states in (("double_well", 10), ("morse", 24), ("oscillator", 300)):
        task = (name, states, 1e-8)
        repeats = 1500 // states
        sides = (
            partial(ours, "converged", *task, "auto", repeats),
            partial(peer, "pyslise", *task, repeats),
        )
        found, other = in_turns(5, *sides)
        ratios.append(found["seconds"] / other["seconds"])
        row: Row = {
            "Potential": name.replace("_", " "),
            "Levels": states,
            "itnumm (ms)": figure(1e3 * found["seconds"]),
            "pyslise (ms)": figure(1e3 * other["seconds"]),
            "Times as long": figure(ratios[-1]),
            "Levels apart": f"{error(other, found):.0e}",
        }
        yield row
    mean = figure(statistics.geometric_mean(ratios))
    yield dict.fromkeys(row, "") | {"Potential": "geometric mean", "Times as long": mean}


PARTS = paper, peers, atoms, line
