"""The functions of the Python interface: `solve`, `scan`, `resonances`, `line_list` and `load`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from itnumm.arguments import warn_of
from itnumm.errors import InputError
from itnumm.formulas.function import Potential
from itnumm.formulas.operators import GivenOperator
from itnumm.io.text.schema import conform, load_schema, row_schema
from itnumm.methods.solve import solve_to_tolerance
from itnumm.molecular_lines import LineList
from itnumm.parameter_scan import Scan
from itnumm.runtime.paths import home_expanded
from itnumm.runtime.progress import Progress
from itnumm.scans.results import ScanResults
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
            coordinate, or for DMRG on a chain. "product" for a product of spectral bases.
            "gaussians" for correlated Gaussians, in a plane or in space. The
            default, "auto", picks the best one.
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
    given = {"states": states, "tolerance": tolerance, "method": method, "memory_gb": memory_gb}
    settings = _checked_settings(system, given)
    solved = solve_to_tolerance(system._hamiltonian, **settings, progress=Progress()).states
    warn_of(*solved.warnings)
    return Spectrum(solved, settings, system._arguments)


def scan(
    system: System | Particles | Mixture,
    over: Mapping[str, Any],
    states: int | None = None,
    tolerance: float | None = None,
    *,
    operators: Mapping[str, GivenOperator] | None = None,
    method: str | None = None,
    memory_gb: float | None = None,
) -> Scan:
    """Find the lowest levels of a system for many values of one or two of its parameters.

    The work is shared among the cores, and a long scan shows its progress.

    Args:
        system: What to solve. It must have these parameters.
        over: The values of each parameter, as in {"f": np.linspace(0, 1, 101)} or
            {"f": {"from": 0, "to": 1, "points": 101}}. Two parameters are scanned in all their
            combinations. There may be up to 100 000 points.
        states: How many states at each point, 10 by default.
        tolerance: As for `solve`.
        operators: Those whose matrix elements are wanted, by name, each as for
            `Spectrum.matrix_elements`.
        method: As for `solve`.
        memory_gb: The most memory that each point may take, in gigabytes. It is 5 by default.

    Returns:
        The `Scan`. Its arrays hold NaN where fewer levels are bound, and at a point that failed.

    Raises:
        InputError: If an argument cannot be used, or every point fails.

    Warns:
        AccuracyWarning: If a point fails, or its solve warns. The message names the points.

    Example:
        >>> oscillator = System("w^2 * x^2 / 2", parameters={"w": 1})
        >>> scan(oscillator, {"w": [1, 2, 3]}, states=1).energies.round(6).ravel()
        array([0.5, 1. , 1.5])
    """
    from itnumm.scans.solve import solve_scan
    from itnumm.scans.task import checked_task

    given = {"states": states, "tolerance": tolerance, "method": method, "memory_gb": memory_gb}
    settings = _checked_settings(system, given)
    units = system._hamiltonian.units.names
    operators = {} if operators is None else operators
    task = checked_task(system._arguments, system._hamiltonian, over, operators, settings, units)

    points, pickled_states = solve_scan(task)
    results = ScanResults(grid=task.grid, points=points, units=units)
    results.require_a_level()
    warn_of(*results.grouped_warnings())
    return Scan(results, settings, task, pickled_states)


def resonances(
    system: System,
    window: Sequence[float | str],
    max_width: float | str | None = None,
    tolerance: float | None = None,
    *,
    memory_gb: float | None = None,
) -> Spectrum:
    """Find every pole E - iΓ/2 in a window of energy, with error bars on E and on the width Γ.

    Args:
        system: One coordinate, which is open on one side or on both. It may have channels.
        window: The least and the greatest E, as (low, high). It may take in bound states.
        max_width: The greatest Γ. By default it is a tenth of the window.
        tolerance: The largest absolute error wanted in any E or Γ. By default it is 1e-6 of the
            window.
        memory_gb: As for `solve`.

    Returns:
        The `Spectrum` of those poles, with their `widths` and `lifetimes`. It may be empty.

    Raises:
        InputError: If an argument cannot be used, the system has several coordinates, or the
            window holds an endless series of levels.

    Warns:
        AccuracyWarning: If the tolerance is out of reach, or if the broadest poles may be missing.
            The error bars hold all the same.

    Example:
        >>> barrier = System("7.5 * r^2 * exp(-r)", ["r"], walls={"r": (0, None)})
        >>> found = resonances(barrier, (0, 4), max_width=0.1)
        >>> found.energies.round(6), found.widths.round(6)
        (array([3.42639]), array([0.025549]))
    """
    from itnumm.methods.fedvr.resonances.solver import find_resonances

    settings = _checked_settings(system, {"tolerance": tolerance, "memory_gb": memory_gb})
    found = find_resonances(system._hamiltonian, window, max_width, **settings)
    warn_of(*found.warnings)
    return Spectrum(found, settings, system._arguments)


def line_list(
    molecule: System,
    dipole: Potential,
    J: int | Sequence[int] = (0, 40),
    states: int | Sequence[int] | None = None,
    tolerance: float | None = None,
    *,
    upper: System | None = None,
    spin_weights: int | Sequence[int] = 1,
    memory_gb: float | None = None,
) -> LineList:
    """Find the P and R branches of a diatomic molecule in a ¹Σ state, or between two of those.

    Args:
        molecule: The potential curve, as a system in the distance between the nuclei, with their
            reduced mass. It has physical units, and no centrifugal term.
        dipole: In debye, as a formula in that distance or a callable. With `upper`, it is the
            transition dipole.
        J: The least and the greatest J of any level. A single number is the greatest.
        states: How many vibrational levels at each J, 10 by default. Quasi-bound ones count, up to
            the top of the barrier. With `upper` it may be two numbers, the lower curve's first.
        tolerance: As for `solve`, for each level.
        upper: Another curve of the same molecule. The list then has the lines between the two.
        spin_weights: The number of states of the nuclear spins. For two like nuclei it is two
            numbers, for even and for odd J of the lower curve.
        memory_gb: As for `solve`.

    Returns:
        The `LineList`.

    Raises:
        InputError: If an argument cannot be used, or no level lies in that range of J.

    Warns:
        AccuracyWarning: If a solve warns. The message names the J.

    Example:
        >>> morse = "37240 * (1 - exp(-1.8677 * (r - 1.27455)))^2"
        >>> units = {"length": "Å", "energy": "cm^-1", "mass": "u"}
        >>> molecule = System(morse, ["r"], mass=0.97959, units=units)
        >>> lines = line_list(molecule, "1.093 + 0.93 * (r - 1.27455)", J=(0, 1), states=2)
        >>> lines.to_frame()["frequency"].round(2).tolist()
        [20.27, 20.87, 2849.37, 2890.51]
    """
    from itnumm.molecules.branches import rovibrational_lines
    from itnumm.molecules.task import checked_arguments

    settings = _checked_settings(molecule, {"tolerance": tolerance, "memory_gb": memory_gb})
    if not isinstance(upper, SystemDefinition | None):
        raise InputError(f"upper is a {type(upper).__name__}, and should be a System.")
    states = row_schema()["properties"]["states"]["default"] if states is None else states
    systems = [each._hamiltonian for each in (molecule, upper) if each]
    task = checked_arguments(systems, dipole, J, states, spin_weights)
    found = rovibrational_lines(task, **settings, name="itnumm")
    warn_of(*found.warnings)
    return LineList(found)


def _checked_settings(system: object, given: dict[str, Any]) -> dict[str, Any]:
    """The settings of a solve, with their defaults, if they and the system can be used."""
    if not isinstance(system, SystemDefinition):
        raise InputError(
            f"system is a {type(system).__name__}, and should be a System, Particles or a Mixture."
        )
    # The arguments have the limits and the defaults of the table's columns and the config's keys.
    known = row_schema()["properties"] | load_schema("config")["properties"]
    schema = {"type": "object", "properties": {name: known[name] for name in given}}
    return dict(given | conform(given, schema))


def load(path: str | Path) -> Any:
    """Read a spectrum or a scan that was saved by its method `save`, or by the workflow.

    Args:
        path: A store, or the folder of a case or a scan in the workflow's results. It may start
            with ~.

    Returns:
        The `Spectrum`, with every method that it had when it was solved. Or the `Scan`, which
        holds no wavefunctions.

    Raises:
        InputError: If there is no such store, or it is damaged or of a newer format.

    Warns:
        AccuracyWarning: If the store is left from an earlier run of a case that has since changed.
    """
    from itnumm.io.stores.scans import read_scan  # zarr is slow to import.
    from itnumm.io.stores.states import read_states
    from itnumm.io.stores.store import read_attributes
    from itnumm.pipeline.provenance.stale import why_stale

    path = home_expanded(path)
    for name in ("states.zarr", "scan.zarr"):
        if (path / name).is_dir():
            path /= name
    attributes = read_attributes(path)
    if attributes["kind"] == "scan":
        return Scan(read_scan(path), attributes["settings"])
    states = read_states(path)
    states.other_steps.states  # noqa: B018 They are read now, since the store may yet be replaced.
    spectrum = Spectrum(states, attributes["settings"])
    warn_of(why_stale(path))
    return spectrum
