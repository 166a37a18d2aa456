"""The scans of a project: those under `scans:`, and those that the table's rows make up."""

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from itnumm.errors import InputError
from itnumm.pipeline.case import Case, Settings
from itnumm.pipeline.resources import Request, request
from itnumm.scans.grid import Axis, Grid
from itnumm.scans.task import ScanTask, checked_task, memory_of_results

# A part is expected to take up to this many minutes. That is long beside the start of a job, and
# little to lose when a run is interrupted.
MINUTES_PER_PART = 1
# A single solve has minutes to spare in its time limit. A part has many, so it gets this factor.
TIME_MARGIN = 4
# More parts than this take longer to schedule than they save.
MOST_PARTS = 48


@dataclass(frozen=True, kw_only=True)
class ProjectScan:
    """What the tables and figures of any scan need.

    Attributes:
        case: The row that it starts from, or the first of its rows.
        title: The heading of its figures.
        grid: Its parameters.
        states: The most states that a point has.
        operators: The names of the operators whose matrix elements it has.
        has_binding_energies: Whether the system can break up, at some point at least.
    """

    case: Case
    title: str
    grid: Grid
    states: int
    operators: list[str]
    has_binding_energies: bool

    @property
    def megabytes(self) -> float:
        """What its results take in memory, with the columns of their tables."""
        return 2 * memory_of_results(self.grid.size, self.states, len(self.operators)) / 1e6

    @property
    def layout(self) -> Settings:
        """The settings of the job that gathers its points."""
        units = self.case.units
        return {
            "grid": self.grid.record,
            "states": self.states,
            "operators": self.operators,
            "units": units,
        }


@dataclass(frozen=True, kw_only=True)
class ScanOfRows(ProjectScan):
    """Rows of the table that differ in one parameter. Their fields are as in `ScanResults`."""

    cases: list[str]
    families: list[str]


@dataclass(frozen=True, kw_only=True)
class ConfiguredScan(ProjectScan):
    """A scan of the config, which is solved in a few parts."""

    task: ScanTask

    @cached_property
    def _request_of_a_point(self) -> Request:
        """The most that the row itself, the first point or the last one asks for."""
        systems = [self.case.system]
        for point in (0, self.grid.size - 1):
            with suppress(InputError):  # That point will fail at once, and say why.
                systems.append(self.task.system_at(point))
        settings = self.task.settings
        requests = [request(system, settings, settings["memory_gb"]) for system in systems]
        return Request(*map(max, zip(*requests, strict=True)))

    @cached_property
    def parts(self) -> list[list[range]]:
        """The task's segments in groups of about equal cost, one for each job."""
        minutes = self._request_of_a_point.minutes * self.grid.size
        count = min(math.ceil(minutes / MINUTES_PER_PART), MOST_PARTS)
        groups = itertools.groupby(
            self.task.segments, lambda segment: segment.start * count // self.grid.size
        )
        return [list(segments) for _, segments in groups]

    @property
    def request_of_a_part(self) -> Request:
        points = max(sum(map(len, segments)) for segments in self.parts)
        point = self._request_of_a_point
        minutes = TIME_MARGIN * points * point.minutes
        return Request(point.threads, point.megabytes + self.megabytes, minutes)

    def settings_of_part(self, number: int) -> Settings:
        """A part that an earlier config had, and this one lacks, has no segments."""
        # A unit is only a label, so a new one solves nothing again.
        unlabelled = Grid(tuple(axis._replace(unit="") for axis in self.grid.axes))
        segments = self.parts[number] if number < len(self.parts) else []
        return {
            "task": replace(self.task, grid=unlabelled).record,
            "segments": [[segment.start, segment.stop] for segment in segments],
        }


def configured_scan(name: str, entry: Settings, case: Case, memory_gb: float) -> ConfiguredScan:
    """The scan of one entry under `scans:`, which starts from this case."""
    values = case.row.values
    if case.has_fixed_mesh:
        raise InputError(
            f"{values['case']} has N and dtau, and a scan needs a row with a tolerance."
        )
    settings = {key: entry.get(key, values[key]) for key in ("states", "tolerance", "method")}
    settings["memory_gb"] = memory_gb
    operators = {} if case.reason_for_no_overlaps else case.operators
    task = checked_task(case.arguments, case.system, entry["over"], operators, settings, case.units)
    return ConfiguredScan(
        case=case,
        title=f"{name}: {case.description(entry['over'])}",
        grid=task.grid,
        states=settings["states"],
        operators=list(operators),
        has_binding_energies=case.may_break_up,
        task=task,
    )


def scans_of_rows(cases: Mapping[str, Case]) -> dict[str, ScanOfRows]:
    """A scan for each parameter that takes several values among the rows of one system."""
    by_system: dict[str, list[Case]] = {}
    for case in cases.values():
        by_system.setdefault(case.row.values["system"], []).append(case)
    scans = {}
    for system, rows in by_system.items():
        for parameter in dict.fromkeys(name for case in rows for name in case.row.parameters):
            scan = _scan_of_rows(rows, parameter)
            if np.ptp(scan.grid.axes[0].values):
                scans[f"{system}_{parameter}"] = scan
    return scans


def _scan_of_rows(rows: list[Case], parameter: str) -> ScanOfRows:
    def family(case: Case) -> str:
        return ", ".join([*case.particle_content, *case.parameter_values(without=[parameter])])

    def value(case: Case) -> float:
        return float(case.system.definition["parameters"][parameter])

    # A row that leaves the parameter at the config's value belongs to the scan of its family.
    families = list(
        dict.fromkeys(family(case) for case in rows if parameter in case.row.parameters)
    )
    members = [case for case in rows if family(case) in families]
    members.sort(key=lambda case: (families.index(family(case)), value(case)))
    first = members[0]
    axis = Axis(parameter, np.array(list(map(value, members))), first.parameter_units[parameter])
    has_overlaps = not (first.operators and any(case.reason_for_no_overlaps for case in members))
    return ScanOfRows(
        case=first,
        title=first.description([parameter]) if len(families) == 1 else first.row.values["system"],
        grid=Grid((axis,)),
        states=max(case.row.values["states"] for case in members),
        operators=list(first.operators) if has_overlaps else [],
        has_binding_energies=any(case.may_break_up for case in members),
        cases=[case.row.values["case"] for case in members],
        families=list(map(family, members)),
    )
