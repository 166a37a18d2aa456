"""The config and the table together, checked as a whole before any job starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.schema import spelled
from itnumm.io.text.table import read_table
from itnumm.model.input.quantities import per_coordinate, positive_quantity
from itnumm.pipeline.case import (
    Case,
    Settings,
    checked_case,
    checked_temperatures,
    configured_system,
    with_curves_read,
)
from itnumm.pipeline.config import NOTHING, Given, read_config


@dataclass(frozen=True)
class Project:
    """All that the rules need to know.

    Attributes:
        config: The checked config, with its defaults.
        cases: The rows of the table, by name.
        dynamics: The settings of each motion, by name.
        paper: The config's section for the paper's figures, or None if they are not made.
        notes: Messages about what was accepted but will not be used.
    """

    config: Settings
    cases: dict[str, Case]
    dynamics: dict[str, Settings]
    paper: Settings | None
    notes: list[str]

    @property
    def scans(self) -> dict[str, Settings]:
        """For each parameter that takes several values among like rows, those rows."""
        groups: dict[str, Settings] = {}
        for name, case in self.cases.items():
            for parameter, value in case.row.parameters.items():
                system = case.row.values["system"]
                key = f"{system}_{parameter}"
                scan = groups.setdefault(
                    key, {"title": system, "parameter": parameter, "units": case.units, "cases": {}}
                )
                others = {p: v for p, v in case.row.parameters.items() if p != parameter}
                family = [*case.particle_content, *(f"{p} = {v:g}" for p, v in others.items())]
                scan["cases"][name] = [value, ", ".join(family)]
        return {
            key: scan
            for key, scan in groups.items()
            if len({v for v, _ in scan["cases"].values()}) > 1
        }

    @property
    def chains(self) -> dict[str, Settings]:
        """A row of each length, for each chain that has several and a long one among them."""
        groups: dict[tuple[str, ...], dict[int, Case]] = {}
        for case in self.cases.values():
            if case.system.is_chain and not case.has_fixed_mesh:
                changes = (f"{p} = {v:.12g}" for p, v in case.row.parameters.items())
                rows = groups.setdefault((case.row.values["system"], *changes), {})
                rows.setdefault(case.system.dimension, case)
        return {
            "_".join(key).replace(" = ", "_"): {
                "title": ", ".join(key),
                "units": rows[max(rows)].units,
                "cases": [rows[count].row.values["case"] for count in sorted(rows)],
            }
            for key, rows in groups.items()
            if len(rows) > 1 and not rows[max(rows)].has_cheap_density_matrices
        }


def load_project(files: Sequence[Path] = (), given: Given = NOTHING) -> Project:
    """From config files, and over those what Snakemake was `given`."""
    notes: list[str] = []
    config, place = read_config(files, given, notes.append)
    systems = {}
    for name, given_entry in config["systems"].items():
        with located(f"{place}, systems.{name}"):
            entry = with_curves_read(given_entry)
            # A trial row shows the faults of a system, even if no row of the table uses it.
            trial_row: Settings = {"statistics": "fermi"}
            if "pair" in entry and "spins" not in entry:
                trial_row["D"] = 2
            checked_temperatures(entry, configured_system(entry, trial_row, {}))
        systems[name] = entry
    parameters = [name for entry in systems.values() for name in entry.get("parameters", {})]
    cases = {}
    for row in read_table(Path(config["cases"]), dict.fromkeys(parameters), notes.append):
        if "tolerance" in row.values and row.values.pop("core", None) is not None:
            notes.append(
                f"{row.place}: core is not used, since a tolerance takes it from the potential."
            )
        with located(row.place):
            case = checked_case(row, systems, config["memory_gb"])
        cases[row.values["case"]] = case
        if case.operators and case.reason_for_no_overlaps:
            notes.append(f"{row.place}: operators are left out, as they need the whole grid.")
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


def _dynamics(entry: Settings, cases: dict[str, Case], systems: Settings) -> Settings:
    """The settings of one motion, as numbers."""
    name = spelled(entry["case"], cases)
    if name is None:
        raise InputError(
            f"unknown case {quoted(entry['case'])}. {suggestion(entry['case'], cases)}"
        )
    case = cases[name]
    settings = {
        "case": name,
        "duration": positive_quantity(case.system, "duration", entry["duration"]),
        "frames": entry["frames"],
        **{
            key: per_coordinate(case.system, key, entry[key]).tolist()
            for key in ("displace", "kick")
        },
    }
    if "quench" in entry:
        if reason := case.reason_for_no_overlaps:
            raise InputError(reason)
        values = case.row.values
        changes = {**case.row.parameters, **entry["quench"]}
        with located("quench"):
            before = configured_system(systems[values["system"]], values, changes)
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
    counts = {
        role: {cases[name].system.particle_count for name in names} for role, names in found.items()
    }
    has_needed_rows = (
        {1, 2} <= counts["cases"] & counts["exact"]
        and 2 in counts["converged"]
        and len(found["dimer"]) == 2
    )
    if not has_needed_rows:
        notes.append(
            "The paper's figures are left out, as the table lacks rows that `paper` names."
        )
        return None
    for name in (*found["cases"], *found["converged"], *found["exact"]):
        if not cases[name].system.is_trapped:
            raise InputError(f"{name} is not of particles in a harmonic trap.")
    for name in (*found["cases"], found["dimer"][0]):
        if not cases[name].has_fixed_mesh:
            raise InputError(
                f"{name} stands for one of the paper's meshes, so it needs N and dtau."
            )
    for values in (cases[name].row.values for name in found["converged"]):
        if values["method"] == "auto":  # these rows are there to show the paper's method
            values["method"] = "itnumm"
    return {**paper, **found}
