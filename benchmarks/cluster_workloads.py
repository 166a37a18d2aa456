"""The project's side of clusters.py."""

import runpy

import numpy as np
from measure import ROOT, Result, best_of, serve

import itnumm

_CASES = runpy.run_path(str(ROOT / "tests/cluster_cases.py"))
KNOWN = _CASES["CASES"] | _CASES["LONG_CASES"]


def names() -> Result:
    return {"names": list(KNOWN)}


def known(name: str, tolerance: float | None = None) -> Result:
    """One solve in a new process, with its fragments and its error bars."""
    case = KNOWN[name]
    tolerance = tolerance or case.tolerance
    seconds, spectrum = best_of(1, lambda: itnumm.solve(case.system, len(case.levels), tolerance))
    deviations = np.abs(spectrum.energies - case.levels)
    return {
        "seconds": seconds,
        "tolerance": tolerance,
        "method": spectrum._states.method,
        "errors": spectrum.errors.tolist(),
        "deviation": float(deviations.max()),
        "is_outside": bool((deviations > spectrum.errors + case.last_digit).any()),
    }


if __name__ == "__main__":
    serve({"names": names, "known": known})
