"""The Python interface: solve a system, or load a solved one."""

import warnings
from pathlib import Path
from typing import Any

from itnumm.convergence.refinement import solve_to_tolerance
from itnumm.errors import AccuracyWarning, InputError
from itnumm.io.text.schema import conform, load_schema
from itnumm.model.input import base, coordinates, mixture, particles
from itnumm.runtime.paths import home_expanded
from itnumm.spectrum import Spectrum


def _curve_points(given: Any) -> Any:
    from itnumm.io.text.curve_file import curve_points  # which most systems never need

    return curve_points(given)


# No numerical code touches a file, so it is here that a system learns to read its curves.
class System(coordinates.System):
    __doc__ = coordinates.System.__doc__
    _points = staticmethod(_curve_points)


class Particles(particles.Particles):
    __doc__ = particles.Particles.__doc__
    _points = staticmethod(_curve_points)


class Mixture(mixture.Mixture):
    __doc__ = mixture.Mixture.__doc__
    _points = staticmethod(_curve_points)


def solve(
    system: System | Particles | Mixture,
    states: int | None = None,
    tolerance: float | None = None,
    *,
    method: str | None = None,
    memory_gb: float | None = None,
) -> Spectrum:
    """The lowest levels of a system, with error bars. Arguments default as the table's do.

    Args:
        system: What to solve.
        states: How many levels. 10 by default.
        tolerance: The largest absolute error wanted in any energy. By default, 1e-5 of the
            frequency of the deepest well.
        method: "itnumm", "dvr", or by default "auto", which picks the better for the system.
        memory_gb: The most that a mesh may take. 5 by default.

    Warns:
        AccuracyWarning: If the tolerance is out of reach, or fewer levels are bound. The
            error bars hold all the same.
    """
    if not isinstance(system, base.Definition):
        raise InputError(
            f"system is a {type(system).__name__}, and should be a System, Particles or a Mixture."
        )
    known = load_schema("cases")["items"]["properties"] | load_schema("config")["properties"]
    given = {"states": states, "tolerance": tolerance, "method": method, "memory_gb": memory_gb}
    schema = {"type": "object", "properties": {name: known[name] for name in given}}
    solved = solve_to_tolerance(system._hamiltonian, **(settings := given | conform(given, schema)))
    for message in solved.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return Spectrum(solved, settings)


def load(path: str | Path) -> Spectrum:
    """A spectrum from `Spectrum.save`, or from the workflow: a case's folder, or a store in it."""
    from itnumm.io.stores.records import read_states  # zarr is slow to import
    from itnumm.io.stores.store import read_attributes
    from itnumm.pipeline.provenance.stale import why_stale

    path = home_expanded(path)
    if (path / "states.zarr").is_dir():
        path /= "states.zarr"
    spectrum = Spectrum(read_states(path), read_attributes(path)["settings"])
    if message := why_stale(path):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return spectrum
