"""The Python interface: define a system, solve it, or load a solved one."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from itnumm.errors import AccuracyWarning, InputError
from itnumm.files.paths import home_expanded
from itnumm.files.schema import conform, load_schema
from itnumm.solvers.refine import solve_to_tolerance
from itnumm.spectrum import Spectrum
from itnumm.systems.arguments import Interval, Number, Potential
from itnumm.systems.definition import in_coordinates, particles
from itnumm.systems.hamiltonian import Hamiltonian


class _Definition:
    _hamiltonian: Hamiltonian

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{key}={value!r}" for key, value in self._hamiltonian.definition.items()
        )
        return f"{type(self).__name__}({arguments})"


class System(_Definition):
    """H = Σ p_a² / 2m_a + V(q_1, ..., q_D) in one to four named coordinates, with ħ = 1.

    Args:
        potential: A formula in the coordinates and parameters, or a callable that takes one
            array for each coordinate and returns an array of the same shape.
        coordinates: Their names.
        mass: One for all, a list, or a mapping from coordinate names.
        parameters: Named numbers for the formulas.
        bounds: Where to look for wells, as {"x": (low, high)}. States may reach beyond.
        walls: Where the wavefunction must vanish, likewise. None leaves a side open.
    """

    def __init__(
        self,
        potential: Potential,
        coordinates: Sequence[str] = ("x",),
        *,
        mass: Number | Sequence[Number] | Mapping[str, Number] = 1.0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Mapping[str, Interval] | None = None,
        walls: Mapping[str, Interval] | None = None,
    ) -> None:
        self._hamiltonian = in_coordinates(potential, coordinates, mass, parameters, bounds, walls)


class Particles(_Definition):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|) for particles on a line, with ħ = 1.

    Args:
        count: How many.
        trap: V1, as a formula in x or a vectorised callable.
        pair: V2, as a formula in r or a vectorised callable.
        mass: Of each particle.
        statistics: "distinguishable", "bose" or "fermi". The particles have no spin.
        parameters: Named numbers for the formulas.
        bounds: Where to look for wells, as (low, high).
        walls: Where the wavefunction must vanish, as (low, high). None leaves a side open.
        impenetrable: True forbids contact, as in a Tonks-Girardeau gas. It is implied by
            a pair potential that rises at least like 1/r.
    """

    def __init__(
        self,
        count: int,
        trap: Potential,
        pair: Potential | None = None,
        *,
        mass: Number = 1.0,
        statistics: str = "distinguishable",
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        impenetrable: bool = False,
    ) -> None:
        self._hamiltonian = particles(
            count, trap, pair, mass, statistics, parameters, bounds, walls, impenetrable
        )


def solve(
    system: System | Particles,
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
    if not isinstance(system, _Definition):
        raise InputError(
            f"system is a {type(system).__name__}, and should be a System or Particles."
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
    from itnumm.files.records import read_states  # zarr is slow to import
    from itnumm.files.store import read_attributes

    path = home_expanded(path)
    if (path / "states.zarr").is_dir():
        path /= "states.zarr"
    return Spectrum(read_states(path), read_attributes(path)["settings"])
