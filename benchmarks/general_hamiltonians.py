"""Hamiltonians with momenta, fields, curvilinear coordinates or channels, and the product basis."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from against_peers import peer, side_by_side
from measure import ONE_THREAD, Row, figure, in_turns, measure

solved = partial(measure, Path(__file__).with_name("general_workloads.py"))

ACCURACIES = 1e-6, 1e-7, 1e-8
# A tuned scqubits gets the least of these bases that is good enough. For the 0-π qubit they are
# the half width and the points of the grid in φ, and the greatest charge of θ.
ZERO_PI_BASES = range(20, 31), range(150, 601, 25), range(10, 17)
# For two transmons they are the greatest charge, and the levels that are kept of each.
TRANSMON_BASES = range(5, 11), range(4, 11)


def general() -> Iterator[Row]:
    """Each system whose levels the tests know, to 1e-7."""
    for name in solved("names")["names"]:
        found = solved("known", name, 1e-7, 2)
        yield {
            "System": name,
            "Coordinates": found["coordinates"],
            "Channels": found["channels"],
            "Levels": len(found["energies"]),
            "Time (s)": figure(found["seconds"]),
            "Memory (GB)": f"{found['peak_gb']:.2f}",
            "Largest error bar": f"{max(found['errors']):.0e}",
            "From known levels": f"{found['deviation']:.0e}" + " OUTSIDE" * found["is_outside"],
        }


def circuits() -> Iterator[Row]:
    """Beside scqubits. The errors are from our own far tighter solve."""
    for name, workload, ranges in (
        ("0-π qubit", "zero_pi", ZERO_PI_BASES),
        ("two transmons", "two_transmons", TRANSMON_BASES),
    ):
        exact = solved("known", name, 1e-10, 1)
        states = len(exact["energies"])
        for accuracy in ACCURACIES:
            tuning = peer("tuned", workload, _lists(ranges), exact["energies"], accuracy)
            basis = tuning["basis"]
            for threads, environment in (("default", {}), ("one", ONE_THREAD)):
                found, other = in_turns(
                    3,
                    partial(solved, "known", name, accuracy, 5, **environment),
                    partial(peer, workload, *basis, states, 5, **environment),
                )
                yield {
                    "Circuit": name,
                    "Accuracy": f"{accuracy:.0e}",
                    "Threads": threads,
                    "Its basis": ", ".join(map(str, basis)),
                    **side_by_side(found, other, exact),
                }


def _lists(ranges: Iterable[range]) -> list[list[int]]:
    return list(map(list, ranges))


def product_or_itnumm() -> Iterator[Row]:
    """Ordinary potentials by both methods, and the one that "auto" picks."""
    for name, states in (
        ("a double well in a plane", 10),
        ("a double well in a plane", 60),
        ("a Gaussian well in a plane", 10),
        ("a narrow, oblique valley", 10),
        ("a double well in space", 10),
    ):
        product, itnumm = in_turns(
            2, *(partial(solved, "ordinary", name, states, each) for each in ("product", "itnumm"))
        )
        yield {
            "Potential": name,
            "Levels": states,
            "Product basis (s)": figure(product["seconds"]),
            "ITNUMM (s)": figure(itnumm["seconds"]),
            "Times faster": figure(itnumm["seconds"] / product["seconds"]),
            "`auto` picks": product["automatic"],
        }


PARTS = general, circuits, product_or_itnumm
