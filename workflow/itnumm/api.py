"""The two functions of the Python interface: `solve` a system, or `load` a solved one."""

import warnings
from pathlib import Path

from itnumm.errors import AccuracyWarning, InputError
from itnumm.io.text.schema import conform, load_schema, row_schema
from itnumm.methods.solve import solve_to_tolerance
from itnumm.runtime.paths import home_expanded
from itnumm.runtime.progress import Progress
from itnumm.spectrum import Spectrum
from itnumm.systems import Mixture, Particles, System, SystemDefinition


def solve(
    system: System | Particles | Mixture,
    states: int | None = None,
    tolerance: float | None = None,
    *,
    method: str | None = None,
    memory_gb: float | None = None,
) -> Spectrum:
    """Find the lowest levels of a system, with error bars.

    Args:
        system: What to solve.
        states: How many states, 10 by default.
        tolerance: The largest absolute error wanted in any energy, in the system's unit of energy.
            By default it is 1e-5 of the frequency of the deepest well.
        method: "itnumm" for the paper's method. "dvr" for the finite-element DVR in one
            coordinate, or for DMRG on a chain. The default, "auto", picks the better one.
        memory_gb: The most memory that the solve may take, in gigabytes. It is 5 by default.

    Returns:
        The `Spectrum` of those states, or of as many as are bound.

    Raises:
        InputError: If an argument cannot be used, no level is bound, or the memory is too little.

    Warns:
        AccuracyWarning: If the tolerance is out of reach, or fewer levels are bound than were
            asked for. The error bars hold all the same.

    Example:
        >>> solve(System("x^2 / 2"), states=3).energies.round(6)
        array([0.5, 1.5, 2.5])
    """
    if not isinstance(system, SystemDefinition):
        raise InputError(
            f"system is a {type(system).__name__}, and should be a System, Particles or a Mixture."
        )
    # The arguments have the limits and the defaults of the table's columns and the config's keys.
    given = {"states": states, "tolerance": tolerance, "method": method, "memory_gb": memory_gb}
    known = row_schema()["properties"] | load_schema("config")["properties"]
    schema = {"type": "object", "properties": {name: known[name] for name in given}}
    settings = given | conform(given, schema)

    solved = solve_to_tolerance(system._hamiltonian, **settings, progress=Progress()).states
    for message in solved.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return Spectrum(solved, settings)


def load(path: str | Path) -> Spectrum:
    """Read a spectrum that was saved by `Spectrum.save`, or by the workflow.

    Args:
        path: A store, or a case's folder in the workflow's results. It may start with ~.

    Returns:
        The `Spectrum`, with every method that it had when it was solved.

    Raises:
        InputError: If there is no such store, or it is damaged or of a newer format.

    Warns:
        AccuracyWarning: If the store is left from an earlier run of a case that has since changed.
    """
    from itnumm.io.stores.states import read_states  # zarr is slow to import.
    from itnumm.io.stores.store import read_attributes
    from itnumm.pipeline.provenance.stale import why_stale

    path = home_expanded(path)
    if (path / "states.zarr").is_dir():
        path /= "states.zarr"
    spectrum = Spectrum(read_states(path), read_attributes(path)["settings"])
    if message := why_stale(path):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return spectrum
