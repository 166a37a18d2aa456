"""What solves cost once the package is loaded, and whether they meet the levels that are known."""

from collections.abc import Iterator, Sequence

import numpy as np
from measure import ROOT, Row, figure, ours
from scaling import costs, draw, power_law

OMEGA = 0.08 / 2 ** (1 / 6)  # of the paper's trap


def _solve(
    name: str | int,
    states: int,
    tolerance: float,
    repeats: int = 2,
    known: Sequence[float] = (),
    precision: float = 0.0,
) -> Row:
    """The lowest levels must lie within their error bars of those `known` to a precision."""
    found = ours("converged", name, states, tolerance, "auto", repeats)
    deviations = np.abs(np.subtract(found["energies"][: len(known)], known))
    within = (deviations < np.add(found["errors"][: len(known)], precision)).all()
    return {
        "System": f"chain of {name}" if isinstance(name, int) else name.replace("_", " "),
        "Levels": states,
        "Tolerance": f"{tolerance:.0e}",
        "Time (s)": figure(found["seconds"]),
        "Memory (GB)": f"{found['peak_gb']:.2f}",
        "Largest error bar": f"{max(found['errors']):.0e}",
        "From known levels": f"{deviations.max():.0e}" + " OUTSIDE" * (not within) if known else "",
    }


def everyday() -> Iterator[Row]:
    yield _solve("transmon", 10, 1e-8, 3)
    yield _solve("molecule", 62, 1e-8, 3)
    for name in ("henon_heiles", "fermions", "quartic_bosons"):
        yield _solve(name, 10, 1e-6, 3)
    for name in ("round_well", "barrier"):
        yield _solve(name, 1, 1e-4, 3)


def contact() -> Iterator[Row]:
    """Trapped particles at g = 2, and the slowest of the systems whose levels are known."""
    for name, tolerance in (("3_bosons", 1e-7), ("uud", 1e-7), ("4_bosons", 1e-5), ("uudd", 1e-5)):
        yield from (_solve(name, states, tolerance) for states in (1, 10))
    # From an independent lattice, and as quoted in arXiv:2603.23897
    yield from (_solve("6_bosons", states, 1e-3, 2, [9.378], 2e-3) for states in (1, 10))
    yield _solve("beryllium", 1, 1e-4, 1, [-6.78508], 1e-5)


def long_chains() -> Iterator[Row]:
    """Beyond any grid, against the internal levels of an independent tensor train."""
    for count, states, tolerance, levels, precision in (
        (8, 50, 1e-6, [3.7748240, 4.1330665, 4.3870240, 4.4818155], 1e-6),
        (12, 13, 1e-5, [16.6389112, 16.9645083, 17.2032429], 3e-6),
        (20, 10, 1e-4, [82.016703, 82.316898], 2e-6),
    ):
        with_centre = np.sort(np.add.outer(levels, OMEGA * (np.arange(states) + 0.5)), None)
        known = with_centre[with_centre <= levels[-1] + OMEGA / 2]  # a further level may come next
        yield _solve(count, states, tolerance, 1, known.tolist(), precision)
    yield _solve(32, 1, 1e-3, 1)


def chains() -> Iterator[Row]:
    """Both solvers on 50 levels of the Lennard-Jones chain, to 1e-3."""
    for count in range(2, 6):
        mesh, dvr = (
            ours("converged", count, 50, 1e-3, method, 1 + (count < 5))
            for method in ("itnumm", "dvr")
        )
        yield {
            "D": count,
            "ITNUMM (s)": figure(mesh["seconds"]),
            "DMRG (s)": figure(dvr["seconds"]),
            "Times faster": figure(mesh["seconds"] / dvr["seconds"]),
            "ITNUMM (GB)": f"{mesh['peak_gb']:.2f}",
            "DMRG (GB)": f"{dvr['peak_gb']:.2f}",
        }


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
    for name, cost in zip(("time", "memory"), costs(runs["dvr"]), strict=True):
        yield {"Cost": name, "Power of D": f"{power_law(cost)[0]:.1f}"}


def products() -> Iterator[Row]:
    """One product, beside a copy of its arrays."""
    for size in (1e6, 1e7):
        found = ours("product", size)
        yield {
            "Points": f"{size:.0e}",
            "One thread (ms)": figure(1e3 * found["seconds_1"]),
            "Two threads (ms)": figure(1e3 * found["seconds_2"]),
            "A copy (ms)": figure(1e3 * found["copy_seconds"]),
            "Memory (MB)": f"{found['bytes'] / 1e6:.0f}",
        }


PARTS = everyday, contact, long_chains, chains, scaling, products
