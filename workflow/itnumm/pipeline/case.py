"""One row of the table with its system, and the checks that they fit each other."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.curve_file import curve_points
from itnumm.io.text.schema import spelled
from itnumm.io.text.table import Row
from itnumm.methods.demands import mesh_memory
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.registry import beyond_itnumm, capable
from itnumm.model.hamiltonian import SHORT_CHAIN, Hamiltonian
from itnumm.model.input.definition import build
from itnumm.model.input.particles import plain_spins
from itnumm.model.input.quantities import operator_of, positive_quantity
from itnumm.runtime.memory import require_allowance

Settings = dict[str, Any]


@dataclass(frozen=True)
class Case:
    row: Row
    system: Hamiltonian
    beta: list[float] | None  # None leaves the temperatures to the spectrum
    units: dict[str, str]
    operators: Settings
    files: list[str]  # of its curves

    @property
    def one_mesh(self) -> bool:
        return "N" in self.row.values

    @property
    def long_chain(self) -> bool:
        """Whether its states are held as a tensor train."""
        if self.one_mesh or self.system.dimension <= SHORT_CHAIN:
            return False
        return capable(self.system, self.row.values["method"])[0].method == "dvr"

    @property
    def statistics(self) -> list[str]:
        """Which of bose and fermi this case's states can be given as."""
        symmetry = self.system.symmetry.sampled(self.row.values.get("core"))
        kinds = () if self.system.named else ("bose", "fermi")
        return [kind for kind in kinds if symmetry.allows(kind)]

    @property
    def used(self) -> Settings:
        """The row, with None in place of a default that has no bearing on it."""
        idle = [] if self.one_mesh else ["sampling", "kernel"]
        idle += [] if "statistics" in self.system.definition else ["statistics"]
        return {**self.row.values, **dict.fromkeys(idle), **self.row.parameters}

    @property
    def makeup(self) -> list[str]:
        """Which particles it has, in a few words."""
        system = self.system
        if system.named and not system.spins:
            return [" + ".join(f"{len(along)} {name}" for name, along in system.named.items())]
        return [f"D = {system.particles}", system.spins or system.statistics] * bool(system.species)

    @property
    def title(self) -> str:
        """What the case's figures are headed with."""
        values = self.row.values
        facts = [values["system"], *(fact for fact in self.makeup if fact != "distinguishable")]
        facts += [f"{name} = {value:g}" for name, value in self.row.parameters.items()]
        return f"{values['case']}: {', '.join(facts)}"

    def settings(self, *columns: str) -> Settings:
        """The system, and those of the columns that the row has."""
        values = self.row.values
        chosen = {column: values[column] for column in ("case", *columns) if column in values}
        return {**chosen, "system": self.system.definition}


def configured_system(
    entry: Settings, columns: Settings, changes: Mapping[str, Any]
) -> Hamiltonian:
    """With a row's D, statistics and spins, and its `changes` to the parameters."""
    known = entry.get("parameters", {})
    for name in changes:
        if name not in known:
            raise InputError(
                f"the system has no parameter {quoted(name)}. {suggestion(name, known)}"
            )
    # Labels are left out, so that a new one solves nothing again.
    apart = ["beta", "operators", "files", *([] if "mass" in entry.get("units", ()) else ["units"])]
    definition = {key: value for key, value in entry.items() if key not in apart}
    definition["parameters"] = {**known, **changes}
    if "trap" in entry:
        definition |= {"count": columns.get("D", 1), "statistics": columns["statistics"]}
        if (spins := columns.get("spins", entry.get("spins"))) is not None:
            definition |= {"spins": spins, "count": columns.get("D", len(plain_spins(spins)))}
            if columns["statistics"] == "distinguishable":  # the table's default
                definition["statistics"] = "fermi"
    return _built(json.dumps(definition))


@lru_cache(maxsize=64)
def _built(definition: str) -> Hamiltonian:
    return build(json.loads(definition))


def temperatures(entry: Settings, system: Hamiltonian) -> list[float] | None:
    return [positive_quantity(system, "beta", beta) for beta in entry.get("beta", [])] or None


def operators(entry: Settings, system: Hamiltonian) -> Settings:
    for name, given in entry.get("operators", {}).items():
        operator_of(system, f"operators.{name}", given)
    return dict(entry.get("operators", {}))


def with_curves_read(entry: Settings) -> Settings:
    """With the points in place of each curve's file, and those `files` listed."""
    curves, files = {}, []
    for name, given in entry.get("curves", {}).items():
        with located(f"curves.{name}"):
            points = curve_points(given)
        if isinstance(given, Mapping):
            points = points.tolist()
            files.append(str(Path(given["file"]).absolute()))  # which no module's prefix moves
        curves[name] = points
    return {**entry, "curves": curves, "files": list(dict.fromkeys(files))}


def checked_case(row: Row, systems: Settings, memory_gb: float) -> Case:
    values = row.values
    name = spelled(values["system"], systems)
    if name is None:
        raise InputError(
            f"unknown system {quoted(values['system'])}. {suggestion(values['system'], systems)}"
        )
    values["system"], entry = name, systems[name]
    if {"trap", "pair"} <= entry.keys() and not {"D", "spins"} & {*values, *entry}:
        raise InputError("D, the number of particles, is missing.")
    system = configured_system(entry, values, row.parameters)
    if values.setdefault("D", system.dimension) != system.dimension:
        raise InputError(f"D is {values['D']}, but {name} has {system.dimension} coordinate(s).")
    if not system.particles and ("core" in values or values["statistics"] != "distinguishable"):
        raise InputError(f"core and statistics are for particles, and {name} has coordinates.")
    if "spins" in values and not system.spins:
        raise InputError(f"spins are for a system with a trap, and {name} has none of its own.")
    if "species" in entry and values["statistics"] != "distinguishable":
        raise InputError(f"statistics: {name} is a mixture, in which each species has its own.")
    if system.spins:
        values |= {"spins": system.spins, "statistics": system.statistics}
    if "tolerance" in values:
        _check_tolerance_row(values, system)
    elif has := _beyond_one_mesh(entry, system):
        raise InputError(f"a system with {has} needs a tolerance, in place of N and dtau.")
    else:
        _check_mesh_row(values, system, memory_gb)
    asked = temperatures(entry, system), entry.get("units", {}), operators(entry, system)
    return Case(row, system, *asked, entry["files"])


def _beyond_one_mesh(entry: Settings, system: Hamiltonian) -> str:
    if system.named or system.contacts:
        return "several species or spins" if system.named else "a contact interaction"
    ends = {"walls": "walls", "periodic": "a periodic coordinate"}
    return next((has for key, has in ends.items() if key in entry), beyond_itnumm(system))


def _check_tolerance_row(values: Settings, system: Hamiltonian) -> None:
    if "N" in values or "dtau" in values:
        raise InputError("give N and dtau, or a tolerance, but not both.")
    if values["sampling"] != "quadrature" or values["kernel"] != "free":
        raise InputError(
            "sampling and kernel go with N and dtau. A tolerance picks its own meshes."
        )
    capable(system, values["method"])  # refuses a method that cannot solve it


def _check_mesh_row(values: Settings, system: Hamiltonian, memory_gb: float) -> None:
    if values["method"] == "dvr":
        raise InputError("tolerance is missing: the method dvr takes one, and no N or dtau.")
    if missing := [column for column in ("N", "dtau") if column not in values]:
        raise InputError(f"{missing[0]} is missing. Give N and dtau, or a tolerance.")
    if values["states"] > values["N"]:
        raise InputError(f"{values['states']} states cannot come from {values['N']} points.")
    if values["D"] == 1:
        values.pop("core", None)
    step = Splitting.of(system, values["dtau"], values["kernel"])
    step.widths(system)  # refuses a kernel that does not fit
    needed = mesh_memory(values["N"], system.dimension, values["states"])
    require_allowance(needed, memory_gb, "this row", "N or states")
