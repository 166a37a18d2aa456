"""Run one workload in a process of its own, and report its time and peak memory."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
# Two workloads: ITNUMM on the chain of five particles, and on that of four.
CHAIN = "converged", 5, 50, 1e-3, "itnumm", 1
SMALL = "converged", 4, 50, 1e-3, "itnumm", 1  # which compiles all that the chain needs
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

Result = dict[str, Any]
Row = dict[str, object]  # of a table, by its headings


def timed(command: Sequence[object], cwd: Path = ROOT, **environment: str) -> tuple[float, str]:
    """The seconds from a command's start to its exit, and what it printed."""
    start = time.perf_counter()
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=cwd, env={**os.environ, **environment}, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{words} failed:\n{done.stdout[-2000:]}{done.stderr}")
    return time.perf_counter() - start, done.stderr + done.stdout


def measure(script: Path, *arguments: object, python: object = None, **environment: str) -> Result:
    """The workload's own figures, and its `peak_gb`."""
    output = timed([python or sys.executable, script, json.dumps(arguments)], ROOT, **environment)[
        1
    ]
    return dict(json.loads(output.splitlines()[-1]))


def ours(*arguments: object, **environment: str) -> Result:
    return measure(ROOT / "benchmarks/workloads.py", *arguments, python=None, **environment)


def workload_in(tree: Path, *arguments: object) -> Result:
    """The same as `ours`, with the library and the workloads of another copy of the project."""
    script = tree / "benchmarks/workloads.py"
    library = str(tree / "workflow")
    return measure(script, *arguments, python=None, PYTHONPATH=library)


def serve(workloads: dict[str, Any]) -> None:
    """The other end of `measure`."""
    name, *arguments = json.loads(sys.argv[1])
    result = workloads[name](*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps({**result, "peak_gb": peak / 1e9}))


def best_of(repeats: int, work: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest of several runs, in seconds, and what the last one returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(turns: int, *sides: Callable[[], Result]) -> list[Result]:
    """Each side's fastest run. They alternate, since the speed of a shared machine drifts."""
    runs = [[side() for side in sides] for _ in range(turns)]
    return [min(own, key=lambda run: run["seconds"]) for own in zip(*runs, strict=True)]


def median_turn(
    turns: int, first: Callable[[], Result], second: Callable[[], Result]
) -> list[Result]:
    """The two runs of the turn whose ratio of times is the median, for an odd number of turns.

    Where the ratio is near 1, each side's fastest run would only show which of them was lucky.
    """
    pairs = [[first(), second()] for _ in range(turns)]
    pairs.sort(key=lambda pair: pair[0]["seconds"] / pair[1]["seconds"])
    return pairs[turns // 2]


def error(result: Result, exact: Result) -> float:
    count = len(result["energies"])
    return float(np.abs(np.subtract(result["energies"], exact["energies"][:count])).max())


def figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"
