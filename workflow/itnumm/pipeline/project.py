"""The config and the table together, checked as a whole before any job starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.schema import spelled
from itnumm.io.text.table import read_table
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.pipeline.case import (
    Case,
    Settings,
    checked_case,
    checked_temperatures,
    configured_arguments,
    solvable_system,
    with_curves_read,
)
from itnumm.pipeline.config import NOTHING, Given, is_shipped, read_config
from itnumm.pipeline.dynamics import checked_motion
from itnumm.pipeline.scans import ConfiguredScan, ScanOfRows, configured_scan, scans_of_rows
from itnumm.pipeline.spectroscopy import Entry, line_list_entry, require_own_files, resonances_entry


@dataclass(frozen=True)
class Project:
    """All that the rules need to know.

    Attributes:
        config: The checked config, with its defaults.
        cases: The rows of the table, by name.
        dynamics: The settings of each motion, by name.
        scans: The scans of the config, and those that the rows of the table make up, by name.
        resonances: The entries under that key by name, and so are the `line_lists`.
        paper: The config's section for the paper's figures, or None if they are not made.
        notes: Messages about what was accepted but will not be used.
    """

    config: Settings
    cases: dict[str, Case]
    dynamics: dict[str, Settings]
    scans: dict[str, ConfiguredScan | ScanOfRows]
    resonances: dict[str, Entry]
    line_lists: dict[str, Entry]
    paper: Settings | None
    notes: list[str]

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
            checked_temperatures(entry, _trial_system(entry))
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
            dynamics[name] = checked_motion(entry, _case_named(entry["case"], cases), systems)
    scans: dict[str, ConfiguredScan | ScanOfRows] = dict(scans_of_rows(cases))
    resonances = {}
    line_lists = {}
    # A shipped example may be run with the user's own table.
    is_example = any(map(is_shipped, [*files, *given.files]))

    def entries(key: str) -> Iterator[tuple[str, Settings]]:
        for name, entry in config[key].items():
            if spelled(entry["case"], cases) is None and is_example:
                notes.append(
                    f"{place}: {key}.{name} is left out, as the table has no {entry['case']}."
                )
            else:
                yield name, entry

    memory_gb = config["memory_gb"]
    for name, entry in entries("scans"):
        with located(f"{place}, scans.{name}"):
            case = _case_named(entry["case"], cases)
            scans[name] = configured_scan(name, entry, case, memory_gb)
    for name, entry in entries("resonances"):
        with located(f"{place}, resonances.{name}"):
            case = _case_named(entry["case"], cases)
            resonances[name] = resonances_entry(name, entry, case, memory_gb)
    for name, entry in entries("line_lists"):
        with located(f"{place}, line_lists.{name}"):
            curves = [_case_named(entry[key], cases) for key in ("case", "upper") if key in entry]
            line_lists[name] = line_list_entry(name, entry, curves, memory_gb)
            require_own_files(name, line_lists)
    with located(f"{place}, paper"):
        paper = _paper(config.get("paper"), cases, notes)
    return Project(config, cases, dynamics, scans, resonances, line_lists, paper, notes)


def _trial_system(entry: Settings) -> Hamiltonian:
    """An entry's system with two like fermions, if it leaves its particles to the rows."""
    row: Settings = {"statistics": "fermi"}
    if "pair" in entry and "spins" not in entry:
        row["D"] = 2
    if "trap" in entry:  # Which total spins there are depends on a row's number of particles.
        entry = {key: value for key, value in entry.items() if key != "total_spin"}
    return solvable_system(configured_arguments(entry, row, {}))


def _case_named(typed: str, cases: dict[str, Case]) -> Case:
    name = spelled(typed, cases)
    if name is None:
        raise InputError(f"unknown case {quoted(typed)}. {suggestion(typed, cases)}")
    return cases[name]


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
