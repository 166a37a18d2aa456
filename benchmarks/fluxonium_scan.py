"""A scan of a fluxonium over 101 fluxes, beside a loop, scqubits and the starter project."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from against_peers import peer
from against_release import ITNUMM
from measure import ONE_THREAD, ROOT, Result, Row, error, figure, in_turns, median_turn, ours, timed

POINTS = 101
STATES = 6
TOLERANCE = 1e-8
# A tuned scqubits gets the smallest of these bases that is good enough.
CUTOFFS = range(40, 110, 5)


def scans() -> Iterator[Row]:
    """In Python. The errors are from a loop at a far tighter tolerance."""
    exact = ours("fluxonium", "loop", POINTS, STATES, 1e-11, 1)
    scqubits = partial(peer, "scqubits", POINTS, STATES)

    def tuned(accuracy: float) -> int:
        return next(n for n in CUTOFFS if error(scqubits(n, 1), exact) <= accuracy)

    scan = partial(ours, "fluxonium", "scan", POINTS, STATES, TOLERANCE, 5)
    others = {
        "a loop over `solve`": partial(ours, "fluxonium", "loop", POINTS, STATES, TOLERANCE, 5),
        "the scan on one core": partial(scan, **ONE_THREAD),
        "scqubits, with its default cut-off": partial(scqubits, None, 2),
        "the same with one BLAS thread": partial(scqubits, None, 5, **ONE_THREAD),
    }
    for accuracy in (TOLERANCE, 1e-6):
        cutoff = tuned(accuracy)
        name = f"scqubits, tuned to {accuracy:g}: a cut-off of {cutoff}, and one thread"
        others[name] = partial(scqubits, cutoff, 5, **ONE_THREAD)

    for name, other in others.items():
        found, compared = in_turns(5, scan, other)
        yield {
            "Beside": name,
            "The scan (s)": figure(found["seconds"]),
            "The other (s)": figure(compared["seconds"]),
            "Ratio": f"{found['seconds'] / compared['seconds']:.2f}",
            "The scan's error": f"{error(found, exact):.0e}",
            "The other's error": f"{error(compared, exact):.0e}",
        }


def _whole_run(is_starter: bool) -> Result:
    """`itnumm run` in a new folder, on the starter project or else on the fluxonium example."""
    library = str(ROOT / "workflow")
    with tempfile.TemporaryDirectory() as folder:
        run = partial(timed, cwd=Path(folder), PYTHONPATH=library)
        if is_starter:
            run([*ITNUMM, "init"])
            return {"seconds": run([*ITNUMM, "run"])[0]}
        shutil.copytree(ROOT / "config/examples", Path(folder, "config/examples"))
        return {
            "seconds": run([*ITNUMM, "run", "--configfile", "config/examples/fluxonium.yaml"])[0]
        }


def scan_in_the_workflow() -> Iterator[Row]:
    """The example also has a case of its own, with all its tables and figures."""
    timed([sys.executable, "-m", "compileall", "-q", "workflow"])
    example, starter = median_turn(5, partial(_whole_run, False), partial(_whole_run, True))
    yield {
        "The fluxonium example (s)": figure(example["seconds"]),
        "The starter project (s)": figure(starter["seconds"]),
        "Ratio": f"{example['seconds'] / starter['seconds']:.2f}",
    }


PARTS = scans, scan_in_the_workflow
