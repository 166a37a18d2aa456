"""The config and the table together, checked as a whole before any job starts."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.files.config import read_config
from itnumm.files.schema import spelled
from itnumm.files.table import Row, read_table
from itnumm.machine import require_memory
from itnumm.propagators.splitting import Splitting
from itnumm.solvers.demands import mesh_memory, require_dvr_support
from itnumm.systems.coordinates import Coordinates
from itnumm.systems.definition import build, per_coordinate
from itnumm.systems.hamiltonian import Hamiltonian, positive
from itnumm.systems.particles import Chain

Settings = dict[str, Any]


@dataclass(frozen=True)
class Case:
    row: Row
    system: Hamiltonian
    beta: list[float] | None  # None leaves the temperatures to the spectrum
    units: dict[str, str]

    @property
    def one_mesh(self) -> bool:
        return "N" in self.row.values

    @property
    def particles(self) -> int:
        return self.system.dimension if isinstance(self.system, Chain) else 0

    @property
    def statistics(self) -> list[str]:
        """Which of bose and fermi this case's states can be given as."""
        hard = self.particles == 1 or self.system.impenetrable or "core" in self.row.values
        return [
            s for s in ("bose", "fermi") if self.particles and (hard or s == self.system.statistics)
        ]

    def settings(self, *columns: str) -> Settings:
        """The system, and those of the columns that the row has."""
        values = self.row.values
        chosen = {column: values[column] for column in ("case", *columns) if column in values}
        return {**chosen, "system": self.system.definition}


@dataclass(frozen=True)
class Project:
    config: Settings
    cases: dict[str, Case]
    dynamics: dict[str, Settings]
    paper: Settings | None
    notes: list[str]  # about what was accepted but will not be used

    @property
    def scans(self) -> dict[str, Settings]:
        """For each parameter that takes several values among like rows, those rows."""
        groups: dict[str, Settings] = {}
        for name, case in self.cases.items():
            for parameter, value in case.row.parameters.items():
                key = f"{case.row.values['system']}_{parameter}"
                scan = groups.setdefault(
                    key, {"parameter": parameter, "units": case.units, "cases": {}}
                )
                others = {p: v for p, v in case.row.parameters.items() if p != parameter}
                family = [f"D = {case.particles}", case.system.statistics] if case.particles else []
                family += [f"{p} = {v:g}" for p, v in others.items()]
                scan["cases"][name] = [value, ", ".join(family)]
        return {
            key: scan
            for key, scan in groups.items()
            if len({v for v, _ in scan["cases"].values()}) > 1
        }


def load_project(files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Project:
    config, place = read_config(files, overrides or {})
    systems = config["systems"]
    for name, entry in systems.items():
        with located(f"{place}, systems.{name}"):
            _temperatures(entry, _system(entry, 2, "fermi", {}))
    parameters = [name for entry in systems.values() for name in entry.get("parameters", {})]
    cases, notes = {}, []
    for row in read_table(Path(config["cases"]), dict.fromkeys(parameters)):
        if "tolerance" in row.values and row.values.pop("core", None) is not None:
            notes.append(
                f"{row.place}: core is not used, since a tolerance takes it from the potential."
            )
        with located(row.place):
            cases[row.values["case"]] = _case(row, systems, config["memory_gb"])
    dynamics = {}
    for name, entry in config["dynamics"].items():
        if spelled(entry["case"], cases) is None and "paper" in config:
            notes.append(
                f"{place}: dynamics.{name} is left out, as the table has no {entry['case']}."
            )
            continue
        with located(f"{place}, dynamics.{name}"):
            dynamics[name] = _dynamics(entry, cases, systems)
    with located(f"{place}, paper"):
        paper = _paper(config.get("paper"), cases, notes)
    return Project(config, cases, dynamics, paper, notes)


def _system(
    entry: Settings, count: int, statistics: str, changes: Mapping[str, Any]
) -> Hamiltonian:
    if ("trap" in entry) == ("potential" in entry):
        raise InputError("give either a trap, for particles, or a potential in coordinates.")
    for key in ("coordinates",) if "trap" in entry else ("pair", "impenetrable"):
        if key in entry:
            raise InputError(f"{key} goes with a {'potential' if 'trap' in entry else 'trap'}.")
    known = entry.get("parameters", {})
    for name in changes:
        if name not in known:
            raise InputError(
                f"the system has no parameter {quoted(name)}. {suggestion(name, known)}"
            )
    definition = {key: value for key, value in entry.items() if key not in ("beta", "units")}
    definition["parameters"] = {**known, **changes}
    if "trap" in entry:
        definition |= {"count": count, "statistics": statistics}
    return _built(json.dumps(definition))


@lru_cache(maxsize=64)
def _built(definition: str) -> Hamiltonian:
    return build(json.loads(definition))


def _names(system: Hamiltonian) -> dict[str, float]:
    """What a formula for a temperature or a time may use."""
    omega = {"omega": system.harmonic.omega} if system.harmonic else {}
    return {"mass": float(system.masses[0]), **omega, **system.parameters}


def _temperatures(entry: Settings, system: Hamiltonian) -> list[float] | None:
    return [positive("beta", beta, _names(system)) for beta in entry.get("beta", [])] or None


def _case(row: Row, systems: Settings, memory_gb: float) -> Case:
    values = row.values
    name = spelled(values["system"], systems)
    if name is None:
        raise InputError(
            f"unknown system {quoted(values['system'])}. {suggestion(values['system'], systems)}"
        )
    values["system"], entry = name, systems[name]
    if "pair" in entry and "D" not in values:
        raise InputError("D, the number of particles, is missing.")
    system = _system(entry, values.get("D", 1), values["statistics"], row.parameters)
    if values.setdefault("D", system.dimension) != system.dimension:
        raise InputError(f"D is {values['D']}, but {name} has {system.dimension} coordinate(s).")
    if isinstance(system, Coordinates) and (
        "core" in values or values["statistics"] != "distinguishable"
    ):
        raise InputError(f"core and statistics are for particles, and {name} has coordinates.")
    if "tolerance" in values:
        _check_tolerance_row(values, system)
    elif "walls" in entry:
        raise InputError("a system with walls needs a tolerance, in place of N and dtau.")
    else:
        _check_mesh_row(values, system, memory_gb)
    return Case(row, system, _temperatures(entry, system), entry.get("units", {}))


def _check_tolerance_row(values: Settings, system: Hamiltonian) -> None:
    if "N" in values or "dtau" in values:
        raise InputError("give N and dtau, or a tolerance, but not both.")
    if values["sampling"] != "quadrature" or values["kernel"] != "free":
        raise InputError(
            "sampling and kernel go with N and dtau. A tolerance picks its own meshes."
        )
    if values["method"] == "dvr":
        require_dvr_support(system)


def _check_mesh_row(values: Settings, system: Hamiltonian, memory_gb: float) -> None:
    if values["method"] == "dvr":
        raise InputError("tolerance is missing: the method dvr takes one, and no N or dtau.")
    if missing := [column for column in ("N", "dtau") if column not in values]:
        raise InputError(f"{missing[0]} is missing. Give N and dtau, or a tolerance.")
    if values["states"] > values["N"]:
        raise InputError(f"{values['states']} states cannot come from {values['N']} points.")
    if values["D"] == 1:
        values.pop("core", None)
    Splitting(values["dtau"], values["kernel"]).widths(system)  # refuses a kernel that does not fit
    needed = mesh_memory(values["N"], system.dimension, values["states"])
    require_memory(needed, memory_gb, "this row", "N or states")


def _dynamics(entry: Settings, cases: dict[str, Case], systems: Settings) -> Settings:
    name = spelled(entry["case"], cases)
    if name is None:
        raise InputError(
            f"unknown case {quoted(entry['case'])}. {suggestion(entry['case'], cases)}"
        )
    case, names = cases[name], _names(cases[name].system)
    settings = {
        "case": name,
        "duration": positive("duration", entry["duration"], names),
        "frames": entry["frames"],
        **{
            key: per_coordinate(case.system, key, entry[key], names).tolist()
            for key in ("displace", "kick")
        },
    }
    if "quench" in entry:
        values, changes = case.row.values, {**case.row.parameters, **entry["quench"]}
        with located("quench"):
            before = _system(systems[values["system"]], values["D"], values["statistics"], changes)
        settings["quench"] = {**case.settings("tolerance", "method"), "system": before.definition}
    elif not any(settings["displace"]) and not any(settings["kick"]):
        raise InputError("give displace, kick or quench: the ground state alone does not move.")
    return settings


def _paper(paper: Settings | None, cases: dict[str, Case], notes: list[str]) -> Settings | None:
    """The paper's section, if the table still has the rows that its figures cannot do without."""
    if paper is None:
        return None
    found = {
        role: [name for typed in paper[role] if (name := spelled(typed, cases))]
        for role in ("cases", "converged", "exact", "dimer")
    }
    counts = {role: {cases[name].particles for name in names} for role, names in found.items()}
    if not (
        {1, 2} <= counts["cases"] & counts["exact"]
        and 2 in counts["converged"]
        and len(found["dimer"]) == 2
    ):
        notes.append(
            "The paper's figures are left out, as the table lacks rows that `paper` names."
        )
        return None
    for name in (*found["cases"], *found["converged"], *found["exact"]):
        trap = cases[name].system.harmonic
        if trap is None or not trap.omega:
            raise InputError(f"{name} is not of particles in a harmonic trap.")
    for name in (*found["cases"], found["dimer"][0]):
        if not cases[name].one_mesh:
            raise InputError(
                f"{name} stands for one of the paper's meshes, so it needs N and dtau."
            )
    return {**paper, **found}
