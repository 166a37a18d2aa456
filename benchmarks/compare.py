"""Measure the project beside its baselines and peers, and print each ratio as a Markdown table.

./run python benchmarks/compare.py [PART ...]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Result, measure
from scaling import costs, draw, power_law

ROOT = Path(__file__).resolve().parents[1]
BOX = 9.0  # for QuSpin. A narrower one's error would cancel its lattice's by chance.
MINUTE = 60  # seconds, that a peer gets where it cannot reach our accuracy
OMEGA = 0.08 / 2 ** (1 / 6)  # of the paper's trap
Row = tuple[str, str, str, str]


def ours(*arguments: object, **environment: str) -> Result:
    return measure("workloads.py", *arguments, python=None, **environment)


def peer(*arguments: object) -> Result:
    venv, wanted = ROOT / ".venv-peers", Path(__file__).with_name("peers.txt")
    stamp, python = venv / "stamp", venv / "bin" / "python"
    if not stamp.is_file() or stamp.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", "--clear", venv], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "--quiet", "--requirement", wanted], check=True
        )
        stamp.write_text(wanted.read_text())
    return measure("peer_workloads.py", *arguments, python=python, MPLBACKEND="agg")


def error(result: Result, exact: Result) -> float:
    count = len(result["energies"])
    return float(np.abs(np.subtract(result["energies"], exact["energies"][:count])).max())


def shown(result: Result, exact: Result | None = None) -> str:
    text = f"{result['seconds']:.3g} s, {result['peak_gb']:.2f} GB"
    text += f", error {error(result, exact):.0e}" if exact else ""
    return text + (f", bar {max(result['bars']):.0e}" if "bars" in result else "")


def faster(result: Result, other: Result, key: str = "seconds") -> str:
    return f"{other[key] / result[key]:.3g} times faster"


def paper() -> Iterator[Row]:
    """The paper's D = 5 row, against the paper's algorithm."""
    fast, slow = ours("paper_row", False), ours("paper_row", True)
    ratio = f"{faster(fast, slow)}, 1/{slow['peak_gb'] / fast['peak_gb']:.0f} of the memory"
    theirs = f"explicit matrix and `eigs`: {shown(slow)}, {error(slow, fast):.0e} apart"
    yield "The paper's D = 5 row", shown(fast), theirs, ratio


def peers() -> Iterator[Row]:
    """Against iDEA and qmsolve. Errors are from the project's own solve at 1e-9."""
    task = ("converged", "fermions", 10)
    exact, found = ours(*task, 1e-9, "itnumm", 1), ours(*task, 1e-5)
    # iDEA filters the states of distinguishable particles, and twelve are the fewest that do.
    for points in range(20, 40, 2):  # the coarsest grid on which some box reaches the accuracy
        tuned = min(
            (peer("idea", points, h, 12) for h in (4.2, 4.5)), key=lambda r: error(r, exact)
        )
        if error(tuned, exact) <= 1e-5:
            break
    title, mine = "Three fermions, ten levels to 1e-5", shown(found, exact)
    theirs = f"iDEA's ground state, tuned, on {points} points: {shown(tuned, exact)}"
    yield title, mine, theirs, faster(found, tuned)
    plain = peer("idea", 32, 5.0, None)
    theirs = f"iDEA's defaults, on 32 points: {shown(plain, exact)}"
    yield "The same", mine, theirs, faster(found, plain)
    with tempfile.TemporaryDirectory() as empty:
        runs = [ours(*task, 1e-5, "itnumm", 1, NUMBA_CACHE_DIR=empty) for _ in range(2)]
    first, later = (run["process_seconds"] for run in runs)
    yield "The same, as a whole process", f"{later:.2g} s, or {first:.2g} s if it compiles", "", ""
    for name, title in (("henon_heiles", "Hénon–Heiles"), ("pair", "Two particles")):
        exact, found = (
            ours("converged", name, 20, 1e-9, "itnumm", 1),
            ours("converged", name, 20, 1e-5),
        )
        other = peer("qmsolve", name, 200, 11, 20)
        ratio = f"{faster(found, other)}, {error(found, exact) / error(other, exact):.0e} the error"
        theirs = f"qmsolve, on 200 points: {shown(other, exact)}"
        yield f"{title}, 20 levels", shown(found, exact), theirs, ratio


def line() -> Iterator[Row]:
    """One coordinate against pyslise, at 1e-8."""
    ratios = []
    for name, states in (("double_well", 10), ("morse", 24), ("oscillator", 300)):
        task, repeats, mine, theirs = (name, states, 1e-8), 1500 // states, [], []
        for _ in range(7):  # in turns, since the speed of a shared machine drifts
            mine.append(ours("converged", *task, "auto", repeats))
            theirs.append(peer("pyslise", *task, repeats))
        found, other = (min(runs, key=lambda run: run["seconds"]) for runs in (mine, theirs))
        ratios.append(found["seconds"] / other["seconds"])
        title = f"{name.replace('_', ' ').capitalize()}, {states} levels to 1e-8"
        against = f"pyslise: {shown(other)}, {error(other, found):.0e} apart"
        yield title, shown(found), against, f"{ratios[-1]:.2f} times as long"
    yield "Their geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f} times as long"


def contact() -> Iterator[Row]:
    """Trapped particles at g = 2, and the slowest of the systems whose levels are known."""
    for name, tolerance in (
        ("3_bosons", 1e-7),
        ("uud", 1e-7),
        ("4_bosons", 1e-5),
        ("uudd", 1e-5),
        ("6_bosons", 1e-3),
    ):
        for states in (1, 10):
            found = ours("converged", name, states, tolerance, "auto", 2)
            title = f"{name.replace('_', ' ')}, {states} level(s) to {tolerance:.0e}"
            yield title, shown(found), "", ""
    # From an independent lattice, and as quoted in arXiv:2603.23897, with how well each is known
    for name, tolerance, level, precision in (
        ("6_bosons", 1e-3, 9.378, 2e-3),
        ("beryllium", 1e-4, -6.78508, 1e-5),
    ):
        found = ours("converged", name, 1, tolerance, "auto", 1)
        within = error(found, {"energies": [level]}) < found["bars"][0] + precision
        title = f"{name.replace('_', ' ')}: {found['energies'][0]:.6f}"
        yield title, shown(found), f"{level} ± {precision:g}", "within" if within else "OUTSIDE"


def atoms() -> Iterator[Row]:
    """Ground states to 1e-5, against QuSpin and iDEA. Errors are from our own solve at 1e-7."""
    task = ("converged", "4_bosons", 1)
    exact, found = ours(*task, 1e-7, "auto", 1), ours(*task, 1e-5)
    title, mine = "Four bosons with contact", shown(found, exact)
    runs = [peer("quspin", [72], BOX)]
    while runs[-1]["seconds"] < MINUTE:
        runs.append(peer("quspin", [72 + 8 * len(runs)], BOX))
    best = min(runs[:-1] or runs, key=lambda run: error(run, exact))
    yield title, mine, f"QuSpin's best in a minute: {shown(best, exact)}", faster(found, best)
    for finest in range(23, 60, 2):
        tuned = peer("quspin", [finest - 12, finest - 8, finest - 4, finest], BOX)
        if error(tuned, exact) <= 1e-5:
            break
    theirs = f"QuSpin on four lattices, extrapolated: {shown(tuned, exact)}"
    yield "The same", mine, theirs, faster(found, tuned)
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
        theirs = f"iDEA, tuned, on {points} points: {shown(tuned, exact)}"
        title = f"Three electrons, uud, {'as lithium' if charge else 'in a trap'}"
        yield title, shown(found, exact), theirs, faster(found, tuned)


def products() -> Iterator[Row]:
    """One product: against a copy, on two threads, and on ten times the points."""
    small, large = ours("product", 1e6), ours("product", 1e7)
    one, two, copy = (1e3 * small[key] for key in ("seconds_1", "seconds_2", "copy_seconds"))
    theirs = f"a copy of its arrays: {copy:.1f} ms"
    yield (
        "One product, a million points",
        f"{one:.1f} ms",
        theirs,
        f"{one / copy:.1f} times as long",
    )
    yield "On two threads", f"{two:.1f} ms", f"one: {one:.1f} ms", f"{one / two:.2f} times faster"
    time, memory = (large[key] / small[key] for key in ("seconds_1", "bytes"))
    sizes = [f"{1e3 * r['seconds_1']:.3g} ms, {r['bytes'] / 1e6:.0f} MB" for r in (large, small)]
    ratio = f"{time:.1f} times the time, {memory:.1f} times the memory"
    yield "Ten million points", sizes[0], f"one million: {sizes[1]}", ratio


def everyday() -> Iterator[Row]:
    """Once the package is loaded."""
    for name, states, tolerance in (
        ("transmon", 10, 1e-8),
        ("molecule", 62, 1e-8),
        ("henon_heiles", 10, 1e-6),
        ("fermions", 10, 1e-6),
        ("quartic_bosons", 10, 1e-6),
        ("round_well", 1, 1e-4),
        ("barrier", 1, 1e-4),
    ):
        title = f"{name.replace('_', ' ').capitalize()}, {states} level(s) to {tolerance:.0e}"
        yield title, shown(ours("converged", name, states, tolerance, "auto", 3)), "", ""


def chains() -> Iterator[Row]:
    """Both solvers at 1e-3 on the Lennard-Jones chain."""
    runs = {
        method: {
            count: ours("converged", count, 50, 1e-3, method, 2 if count < 5 else 1)
            for count in counts
        }
        for method, counts in (("itnumm", range(2, 6)), ("dvr", range(2, 7)))
    }
    for count, dvr in runs["dvr"].items():
        mesh = runs["itnumm"].get(count)
        ratio = f"{mesh['seconds'] / dvr['seconds']:.1f} times the DVR's time" if mesh else ""
        yield (
            f"Chain, D = {count}, 50 levels to 1e-3",
            shown(mesh) if mesh else "",
            f"DVR: {shown(dvr)}",
            ratio,
        )


def long_chains() -> Iterator[Row]:
    """Beyond any grid, against the internal levels of an independent tensor train."""
    for count, states, tolerance, levels, precision in (
        (8, 50, 1e-6, [3.7748240, 4.1330665, 4.3870240, 4.4818155], 1e-6),
        (12, 13, 1e-5, [16.6389112, 16.9645083, 17.2032429], 3e-6),
        (20, 10, 1e-4, [82.016703, 82.316898], 2e-6),
        (32, 1, 1e-3, [], 0),
    ):
        found = ours("converged", count, states, tolerance, "auto", 1)
        title, against, verdict = f"D = {count}, {states} level(s) to {tolerance:.0e}", "", ""
        if levels:
            ladders = np.sort(np.add.outer(levels, OMEGA * (np.arange(states) + 0.5)), None)
            known = ladders[ladders <= levels[-1] + OMEGA / 2]  # a further level may come next
            misses = np.abs(found["energies"][: len(known)] - known)
            against = f"{len(known)} known to {precision:g}: {misses.max():.0e} apart"
            within = (misses < np.add(found["bars"][: len(known)], precision)).all()
            verdict = "within" if within else "OUTSIDE"
        yield title, shown(found), against, verdict


def scaling() -> Iterator[Row]:
    """Ten levels of the chain to 1e-3, and the figure of their cost against D."""
    lengths = {"itnumm": range(2, 6), "dvr": (2, 3, 4, 5, 6, 8, 12, 16, 20, 26, 32)}
    runs = {
        method: {
            count: ours("converged", count, 10, 1e-3, method, 1 + (count < 5)) for count in some
        }
        for method, some in lengths.items()
    }
    draw(runs, ROOT / "docs" / "images" / "scaling.png")
    time, memory = (power_law(cost)[0] for cost in costs(runs["dvr"]))
    powers = f"time as D^{time:.1f}, memory as D^{memory:.1f}"
    yield "D = 32, 10 levels to 1e-3", shown(runs["dvr"][32]), "", powers


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            paper,
            peers,
            line,
            contact,
            atoms,
            products,
            everyday,
            chains,
            long_chains,
            scaling,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    print("| Work | itnumm | Against | Ratio |\n|---|---|---|---|")
    for part in chosen:
        for row in parts[part]():
            print(f"| {' | '.join(row)} |", flush=True)
