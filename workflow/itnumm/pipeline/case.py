"""One row of the table together with its system, and the checks that the two fit each other."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from itnumm.convergence.method import Method
from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas import features
from itnumm.io.text.curve_file import curve_points
from itnumm.io.text.schema import spelled
from itnumm.io.text.table import Row
from itnumm.methods.in_space.channels import can_break_up
from itnumm.methods.itnumm.cost import fixed_mesh_memory
from itnumm.methods.itnumm.method import ITNUMM, beyond_a_fixed_mesh
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.registry import capable_methods
from itnumm.model.cluster import cluster_of
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import build
from itnumm.model.input.parameters import formulas_in_parameters, parameter_units, with_parameters
from itnumm.model.input.quantities import operator_of, positive_quantity
from itnumm.model.input.species.spins import plain_spins
from itnumm.runtime.memory import require_allowance

Settings = dict[str, Any]

# These keys of a system's entry say what is asked of it, and are no part of its Hamiltonian.
NOT_IN_DEFINITION = ("beta", "operators", "files")
# A row's cell in one of these columns takes the place of the key of that name in its system's
# entry.
COLUMNS_OF_SYMMETRY = ("total_spin", "dimensions", "angular_momentum")
PLACES = {1: "on a line", 2: "in a plane", 3: "in space"}


@dataclass(frozen=True)
class Case:
    """One calculation.

    Attributes:
        row: Its row of the table.
        arguments: Those of its system, with the row's changes.
        system: Its Hamiltonian.
        beta: The inverse temperatures, or None to leave them to the spectrum.
        units: The names of the units.
        operators: The formulas whose matrix elements are wanted, by name.
        files: Those that its curves come from.
    """

    row: Row
    arguments: Settings
    system: Hamiltonian
    beta: list[float] | None
    units: dict[str, str]
    operators: Settings
    files: list[str]

    @property
    def has_fixed_mesh(self) -> bool:
        """Whether it has an N and a Δτ, as in the paper, and no tolerance."""
        return "N" in self.row.values

    @property
    def _likely_method(self) -> Method | None:
        """The first method that can solve it to a tolerance, which takes no search to find."""
        if self.has_fixed_mesh:
            return None
        return capable_methods(self.system, self.row.values["method"])[0]

    @property
    def has_cheap_density_matrices(self) -> bool:
        method = self._likely_method
        return method is None or method.has_cheap_density_matrices

    @property
    def reason_for_no_overlaps(self) -> str | None:
        """Why its states will give no matrix elements and no quench, if they will not."""
        method = self._likely_method
        return method.reason_for_no_overlaps() if method else None

    @property
    def statistics(self) -> list[str]:
        """Which of "bose" and "fermi" its states can be given as."""
        if self.system.species_coordinates or self.system.space_dimensions > 1:
            return []
        if any(
            entry.get("total_spin") is not None
            for entry in self.arguments.get("species", {}).values()
        ):
            return []
        symmetry = self.system.symmetry.on_sampled_mesh(self.row.values.get("core"))
        return [kind for kind in ("bose", "fermi") if symmetry.allows(kind)]

    @property
    def used_values(self) -> Settings:
        """The row, with None in the place of a default that has no bearing on it."""
        unused = [] if self.has_fixed_mesh else ["sampling", "kernel"]
        if "statistics" not in self.system.definition:
            unused.append("statistics")
        return {**self.row.values, **dict.fromkeys(unused), **self.row.parameters}

    @property
    def particle_content(self) -> list[str]:
        """Which particles it has, in a few words."""
        system = self.system
        if not system.species:
            return []
        if len(system.species) > 1 and not system.spins:
            facts = [" + ".join(f"{species.size} {species.name}" for species in system.species)]
        elif system.total_spin is None:
            facts = [f"D = {system.particle_count}", system.spins or system.statistics]
        else:
            facts = [f"D = {system.particle_count}", f"S = {Fraction(system.total_spin)}"]
        if "dimensions" in self.arguments:
            facts.append(PLACES[system.space_dimensions])
        if momentum := system.angular_momentum:
            facts.append(f"{'L' if system.space_dimensions == 3 else '|M|'} = {momentum}")
        return facts

    @cached_property
    def parameter_units(self) -> dict[str, str]:
        return parameter_units(self.arguments, self.system, self.units)

    def parameter_values(self, without: Collection[str] = ()) -> list[str]:
        """Those that its row sets, each as in "width = 10 nm"."""
        return [
            f"{name} = {value:g} {self.parameter_units[name]}".rstrip()
            for name, value in self.row.parameters.items()
            if name not in without
        ]

    def description(self, scanned: Collection[str] = ()) -> str:
        """What is solved, for the heading of a figure. It leaves out the `scanned` parameters."""
        particles = [fact for fact in self.particle_content if fact != "distinguishable"]
        return ", ".join([self.row.values["system"], *particles, *self.parameter_values(scanned)])

    @property
    def title(self) -> str:
        """The heading of its figures."""
        return f"{self.row.values['case']}: {self.description()}"

    @property
    def can_melt(self) -> bool:
        """Whether it may be a crystal: a force acts between its particles, and none can pass."""
        pairs = self.system.pairs
        return bool(pairs) and all(
            pair.is_impenetrable and features.variables(pair.potential.program) for pair in pairs
        )

    @property
    def may_break_up(self) -> bool:
        """Whether its levels come with a threshold and with binding energies."""
        return self.system.space_dimensions > 1 and can_break_up(cluster_of(self.system))

    @property
    def has_thermal_figures(self) -> bool:
        """Whether a temperature changes anything, as it does not for a single computed state."""
        return self.row.values["states"] > 1 or self.system.is_trapped

    def settings(self, *columns: str) -> Settings:
        """The system's definition and formulas, and those of these columns that the row has."""
        values = self.row.values
        chosen = {column: values[column] for column in ("case", *columns) if column in values}
        formulas = formulas_in_parameters(self.arguments)
        return {**chosen, "system": self.system.definition, "formulas": formulas}


def configured_arguments(
    entry: Settings, columns: Settings, changes: Mapping[str, Any]
) -> Settings:
    """A system's entry with a row's particles and symmetry, and its `changes` of parameters."""
    definition = {key: value for key, value in entry.items() if key not in NOT_IN_DEFINITION}
    definition = with_parameters(definition, changes)
    if "mass" not in entry.get("units", ()):
        definition.pop("units", None)  # They are only labels, so a new one solves nothing again.
    definition |= {key: columns[key] for key in COLUMNS_OF_SYMMETRY if key in columns}
    if "trap" in entry:
        definition |= {"count": columns.get("D", 1), "statistics": columns["statistics"]}
        spins = columns.get("spins", entry.get("spins"))
        if spins is not None:
            definition |= {"spins": spins, "count": columns.get("D", len(plain_spins(spins)))}
        has_spin = not definition.keys().isdisjoint(("spins", "total_spin"))
        if has_spin and columns["statistics"] == "distinguishable":  # That is only the default.
            definition["statistics"] = "fermi"
    return definition


def solvable_system(arguments: Settings) -> Hamiltonian:
    """The system of these arguments, which is refused if no method can solve it."""
    return _solvable_system(json.dumps(arguments))


@lru_cache(maxsize=64)
def _solvable_system(definition: str) -> Hamiltonian:
    system = build(json.loads(definition))
    capable_methods(system, "auto")  # It refuses a system that no method can solve.
    return system


def checked_temperatures(entry: Settings, system: Hamiltonian) -> list[float] | None:
    """The entry's `beta` as numbers, or None if it has none."""
    return [positive_quantity(system, "beta", beta) for beta in entry.get("beta", [])] or None


def _checked_operators(entry: Settings, system: Hamiltonian) -> Settings:
    operators = dict(entry.get("operators", {}))
    for name, given in operators.items():
        operator_of(system, f"operators.{name}", given)
    return operators


def with_curves_read(entry: Settings) -> Settings:
    """A system's entry with the points in the place of each curve's file, and a list of `files`."""
    curves = {}
    files = []
    for name, given in entry.get("curves", {}).items():
        with located(f"curves.{name}"):
            points = curve_points(given)
        if isinstance(given, Mapping):
            points = points.tolist()
            files.append(str(Path(given["file"]).absolute()))  # so that no module's prefix moves it
        curves[name] = points
    return {**entry, "curves": curves, "files": list(dict.fromkeys(files))}


def checked_case(row: Row, systems: Settings, memory_gb: float) -> Case:
    """The case of a row, whose values are completed in place."""
    values = row.values
    name = spelled(values["system"], systems)
    if name is None:
        advice = suggestion(values["system"], systems)
        raise InputError(f"unknown system {quoted(values['system'])}. {advice}")
    values["system"] = name
    entry = systems[name]
    has_pairs = "trap" in entry and "pair" in entry
    if has_pairs and not {"D", "spins"} & {*values, *entry}:
        raise InputError("D, the number of particles, is missing.")
    arguments = configured_arguments(entry, values, row.parameters)
    system = solvable_system(arguments)
    _check_particle_columns(values, entry, system)
    if system.spins:
        values["spins"] = system.spins
    if system.has_spin and "trap" in entry:
        values["statistics"] = system.statistics

    if "tolerance" in values:
        _check_row_with_tolerance(values, system)
    else:
        _check_row_with_fixed_mesh(values, entry, system, memory_gb)
    return Case(
        row=row,
        arguments=arguments,
        system=system,
        beta=checked_temperatures(entry, system),
        units=entry.get("units", {}),
        operators=_checked_operators(entry, system),
        files=entry["files"],
    )


def _check_particle_columns(values: Settings, entry: Settings, system: Hamiltonian) -> None:
    name = values["system"]
    has_statistics = values["statistics"] != "distinguishable"
    if values.setdefault("D", system.dimension) != system.dimension:
        raise InputError(f"D is {values['D']}, but {name} has {system.dimension} coordinate(s).")
    if not system.particle_count and ("core" in values or has_statistics):
        raise InputError(f"core and statistics are for particles, and {name} has coordinates.")
    if "spins" in values and not system.spins:
        raise InputError(f"spins are for a system with a trap, and {name} has none of its own.")
    if "species" in entry and has_statistics:
        raise InputError(f"statistics: {name} is a mixture, in which each species has its own.")


def _check_row_with_tolerance(values: Settings, system: Hamiltonian) -> None:
    if "N" in values or "dtau" in values:
        raise InputError("give N and dtau, or a tolerance, but not both.")
    if values["sampling"] != "quadrature" or values["kernel"] != "free":
        raise InputError(
            "sampling and kernel go with N and dtau. A tolerance picks its own meshes."
        )
    capable_methods(system, values["method"])  # It refuses a method that cannot solve the system.


def _check_row_with_fixed_mesh(
    values: Settings, entry: Settings, system: Hamiltonian, memory_gb: float
) -> None:
    if feature := beyond_a_fixed_mesh(system, entry):
        raise InputError(f"a system with {feature} needs a tolerance, in place of N and dtau.")
    if values["method"] not in ("auto", ITNUMM.name):
        raise InputError(
            f"tolerance is missing: the method {values['method']} takes one, and no N or dtau."
        )
    for column in ("N", "dtau"):
        if column not in values:
            raise InputError(f"{column} is missing. Give N and dtau, or a tolerance.")
    if values["states"] > values["N"]:
        raise InputError(f"{values['states']} states cannot come from {values['N']} points.")
    if values["D"] == 1:
        values.pop("core", None)
    splitting = Splitting.in_users_units(system, values["dtau"], values["kernel"])
    splitting.widths(system)  # It refuses a kernel that does not fit the system.
    needed = fixed_mesh_memory(values["N"], system.dimension, values["states"])
    require_allowance(needed, memory_gb, "this row", "N or states")
