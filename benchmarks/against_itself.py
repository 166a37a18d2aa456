"""This checkout run in two ways: on fewer threads, without SIMD vectors, or with fewer tests."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from measure import (
    CHAIN,
    ROOT,
    SMALL,
    Result,
    Row,
    figure,
    in_turns,
    median_turn,
    ours,
    timed,
    workload_in,
)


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
            workload_in(tree, *SMALL)
        for work, task in (
            ("The paper's D = 5 row", ("paper_row", False)),
            ("ITNUMM on the D = 5 chain, to 1e-3", CHAIN),
        ):
            runs = median_turn(5, *(partial(workload_in, tree, *task) for tree in (ROOT, plain)))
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


PARTS = threads, simd, tests
