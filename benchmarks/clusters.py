"""Particles in a plane and in space."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import ONE_THREAD, Row, figure, in_turns, measure

solved = partial(measure, Path(__file__).with_name("cluster_workloads.py"))


def clusters() -> Iterator[Row]:
    """Each cluster whose levels the tests know. The times hold the imports that a solve needs."""
    solved("known", "its trion")  # This compiles the Gaussians' loops.
    for name in solved("names")["names"]:
        found = solved("known", name)
        yield {
            "System": name,
            "Method": f"`{found['method']}`",
            "Tolerance": f"{found['tolerance']:.0e}",
            "Time (s)": figure(found["seconds"]),
            "Memory (GB)": f"{found['peak_gb']:.2f}",
            "Largest error bar": f"{max(found['errors']):.0e}",
            "From known levels": f"{found['deviation']:.0e}" + " OUTSIDE" * found["is_outside"],
        }


def gaussian_threads() -> Iterator[Row]:
    """What the second core gains."""
    for name in ("lithium", "five such bosons"):
        one, every = in_turns(
            3, partial(solved, "known", name, **ONE_THREAD), partial(solved, "known", name)
        )
        yield {
            "System": name,
            "One thread (s)": figure(one["seconds"]),
            "All cores (s)": figure(every["seconds"]),
            "Times faster": figure(one["seconds"] / every["seconds"]),
        }


PARTS = clusters, gaussian_threads
