"""What a scan is asked to do, checked before any of its points is solved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from itnumm.errors import InputError, located
from itnumm.formulas.operators import GivenOperator
from itnumm.methods.registry import capable_methods
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import from_arguments
from itnumm.model.input.parameters import (
    Arguments,
    has_callable,
    parameter_units,
    require_an_effect,
    with_parameters,
)
from itnumm.model.input.quantities import operator_of
from itnumm.runtime.memory import require_allowance
from itnumm.scans.grid import Grid, checked_grid

# With a warm start, up to this many points in a row are solved one from the other. Toward the end
# a segment takes only this fraction of the points that are left, so that the cores finish together.
LONGEST_SEGMENT = 25
SHORTEST_SEGMENT = 3
FRACTION_OF_THE_REST = 1 / 2
# An entry of the results is at most a complex number with an error bar, and is held twice while
# those are joined.
BYTES_PER_ENTRY = 48


@dataclass(frozen=True, kw_only=True)
class ScanTask:
    """A system, the points at which to solve it, and what to compute at each.

    Attributes:
        arguments: Those of the system, with curves as arrays.
        grid: The points.
        operators: The functions whose matrix elements are wanted, by name.
        settings: The `states`, `tolerance`, `method` and `memory_gb` of each solve.
        longest_segment: How many points in a row may start from each other.
    """

    arguments: Arguments
    grid: Grid
    operators: Mapping[str, GivenOperator]
    settings: Mapping[str, Any]
    longest_segment: int

    def arguments_at(self, point: int) -> Arguments:
        return with_parameters(self.arguments, self.grid.parameters_at(point))

    def system_at(self, point: int) -> Hamiltonian:
        return from_arguments(self.arguments_at(point))

    @cached_property
    def segments(self) -> list[range]:
        """The points in groups, each of which is solved in order and without the others.

        They do not depend on the number of cores, so neither does any result. The first point
        stands alone, since it shows how long the others will take.
        """
        segments = [range(1)]
        while (start := segments[-1].stop) < self.grid.size:
            rest = self.grid.size - start
            length = max(math.ceil(FRACTION_OF_THE_REST * rest), SHORTEST_SEGMENT)
            segments.append(range(start, start + min(length, rest, self.longest_segment)))
        return segments

    @property
    def has_callable(self) -> bool:
        return has_callable(self.arguments) or has_callable({"potential": self.operators})

    @property
    def record(self) -> dict[str, Any]:
        """The task in a form that JSON can hold, if it has no callable."""
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        return {**given, "grid": self.grid.record, "operators": list(self.operators.items())}

    @staticmethod
    def restored(record: Mapping[str, Any]) -> "ScanTask":
        """The inverse of `record`."""
        grid = Grid.restored(record["grid"])
        return ScanTask(**{**record, "grid": grid, "operators": dict(record["operators"])})


def checked_task(
    arguments: Arguments,
    system: Hamiltonian,
    over: object,
    operators: object,
    settings: Mapping[str, Any],
    unit_names: Mapping[str, str],
) -> ScanTask:
    """The task for the `system` that these arguments make. The `settings` are checked already."""
    if not isinstance(operators, Mapping) or not all(isinstance(name, str) for name in operators):
        raise InputError('operators: give each a name, as in {"dipole": "x"}.')
    for name, given in operators.items():
        operator_of(system, f"operators.{name}", given)
    with located("over"):
        grid = checked_grid(over, parameter_units(arguments, system, unit_names), system.symbols)
        _require_an_effect(arguments, grid, operators)

    needed = memory_of_results(grid.size, settings["states"], len(operators))
    what = "the table of this scan's results"
    require_allowance(needed, settings["memory_gb"], what, "states or the points")

    method = capable_methods(system, settings["method"])[0]
    return ScanTask(
        arguments=arguments,
        grid=grid,
        operators=dict(operators),
        settings=settings,
        longest_segment=LONGEST_SEGMENT if method.has_warm_start else 1,
    )


def memory_of_results(points: int, states: int, operators: int) -> float:
    """The bytes that the levels and matrix elements of a scan take."""
    return BYTES_PER_ENTRY * points * (states + operators * states**2)


def _require_an_effect(arguments: Arguments, grid: Grid, operators: Mapping[str, Any]) -> None:
    """Refuse a parameter that nothing uses, since flat levels would pass for a result."""
    # A scanned parameter has lost any formula of its own.
    arguments = with_parameters(arguments, grid.parameters_at(0))
    for axis in grid.axes:
        require_an_effect(arguments, axis.name, operators)
