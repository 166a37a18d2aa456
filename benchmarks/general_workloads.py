"""The project's side of the comparisons in general_hamiltonians.py."""

import runpy

import numpy as np
from measure import ROOT, Result, best_of, serve

import itnumm
from itnumm.methods.registry import choose_method

KNOWN = runpy.run_path(str(ROOT / "tests/general_cases.py"))["CASES"]
ORDINARY = {
    "a double well in a plane": ("x^4 - 6*x^2 + y^2 + x*y", "xy"),
    "a Gaussian well in a plane": ("-1000 * exp(-x^2 - y^2)", "xy"),
    "a narrow, oblique valley": ("20 * (x + y)^2 + (x - y)^2 / 20", "xy"),
    "a double well in space": ("x^4 - 2*x^2 + y^4 + z^4 + x*y*z", "xyz"),
}


def names() -> Result:
    return {"names": list(KNOWN)}


def known(name: str, tolerance: float, repeats: int) -> Result:
    """One of the systems whose levels are known. Each repeat reads its formulas anew."""
    system, levels, last_digit = KNOWN[name]
    seconds, spectrum = best_of(
        repeats, lambda: itnumm.solve(system.with_parameters(), len(levels), tolerance)
    )
    deviations = np.abs(spectrum.energies - levels)
    return {
        "seconds": seconds,
        "energies": spectrum.energies.tolist(),
        "errors": spectrum.errors.tolist(),
        "coordinates": system._hamiltonian.dimension,
        "channels": system._hamiltonian.channel_count,
        "deviation": deviations.max(),
        "is_outside": bool((deviations > spectrum.errors + last_digit).any()),
    }


def ordinary(name: str, states: int, method: str) -> Result:
    """A potential in Cartesian coordinates, to 1e-6."""
    potential, coordinates = ORDINARY[name]
    system = itnumm.System(potential, list(coordinates))
    seconds, _ = best_of(
        2, lambda: itnumm.solve(system.with_parameters(), states, 1e-6, method=method)
    )
    return {
        "seconds": seconds,
        "automatic": choose_method(system._hamiltonian, "auto", states).name,
    }


if __name__ == "__main__":
    serve(globals())
