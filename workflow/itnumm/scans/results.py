"""The levels and matrix elements at every point of a scan, and the tables that they give.

P is the number of points, and S that of the states.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from itnumm.errors import InputError, grouped_by_kind
from itnumm.observables.lines import in_common_type, lines
from itnumm.runtime.arrays import Array, Integers, Reals
from itnumm.scans.grid import Grid
from itnumm.states.spin import POPULATION


@dataclass(frozen=True, kw_only=True)
class Points:
    """The results at some points. An entry is NaN where a state is not bound or a solve failed.

    Attributes:
        levels: The "energy" and its "error", and the other columns of energies.tsv. Each has
            the shape (P, S).
        matrix_elements: Those of each operator, by its name. Each has the shape (P, S, S).
        matrix_element_errors: Their error bars, likewise.
        warnings: The messages of each point.
    """

    levels: Mapping[str, Reals]
    matrix_elements: Mapping[str, Array]
    matrix_element_errors: Mapping[str, Reals]
    warnings: Sequence[Sequence[str]]

    @property
    def is_found(self) -> Array:
        """Whether each state exists at each point. Shape (P, S)."""
        return np.asarray(~np.isnan(self.levels["energy"]))

    @property
    def populations(self) -> dict[str, Reals]:
        """Those of each channel, by its name."""
        columns = (name for name in self.levels if name.startswith(POPULATION))
        return {name.removeprefix(POPULATION): self.levels[name] for name in columns}


def one_point(
    table: Mapping[str, Array], matrices: Mapping[str, tuple[Array, Reals]], warnings: Sequence[str]
) -> Points:
    """The results at one point, from its energies.tsv, and each operator's values and errors."""
    return Points(
        levels={name: np.asarray(each)[None] for name, each in table.items() if name != "state"},
        matrix_elements={name: values[None] for name, (values, _) in matrices.items()},
        matrix_element_errors={name: errors[None] for name, (_, errors) in matrices.items()},
        warnings=[list(warnings)],
    )


def joined(parts: Sequence[Points], states: int, operators: Collection[str]) -> Points:
    """The points of all the parts in a row, each filled up to so many states with NaN."""
    sizes = [len(part.warnings) for part in parts]
    columns = dict.fromkeys(["energy", "error", *(name for part in parts for name in part.levels)])

    def by_operator(matrices: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        return {
            name: _stacked([each.get(name) for each in matrices], sizes, (states, states))
            for name in operators
        }

    return Points(
        levels={
            name: _stacked([part.levels.get(name) for part in parts], sizes, (states,))
            for name in columns
        },
        matrix_elements=by_operator([part.matrix_elements for part in parts]),
        matrix_element_errors=by_operator([part.matrix_element_errors for part in parts]),
        warnings=[messages for part in parts for messages in part.warnings],
    )


def _stacked(blocks: Sequence[Array | None], sizes: Sequence[int], shape: tuple[int, ...]) -> Array:
    is_complex = any(np.iscomplexobj(block) for block in blocks if block is not None)
    stacked = np.full((sum(sizes), *shape), np.nan, dtype=complex if is_complex else float)
    for block, rows in zip(blocks, np.split(stacked, np.cumsum(sizes)[:-1]), strict=True):
        if block is not None:
            rows[tuple(map(slice, block.shape))] = block
    return stacked


@dataclass(frozen=True, kw_only=True)
class ScanResults:
    """A finished scan.

    Attributes:
        grid: Its parameters.
        points: The results, in the order of the grid's points.
        units: The names of the system's units, by their kind.
        cases: If its points are rows of the table, the name of each.
        families: For such rows, what else than the parameter each has set. Figures join only the
            points of one family.
    """

    grid: Grid
    points: Points
    units: Mapping[str, str]
    cases: Sequence[str] = ()
    families: Sequence[str] = ()

    def level_table(self) -> dict[str, Array]:
        """The columns of energies.tsv, with a row for each state at each point."""
        points, states = np.indices(self.points.is_found.shape).reshape(2, -1)
        levels = {name: values.ravel() for name, values in self.points.levels.items()}
        return self._table(points, {"state": states, **levels})

    def line_table(self, operator: str) -> dict[str, Array]:
        """The columns of matrix_elements.tsv for one operator."""
        columns = lines(
            self.points.levels["energy"],
            in_common_type(self.points.matrix_elements)[operator],
            self.points.matrix_element_errors[operator],
        )
        shape = columns["value"].shape  # (P, pairs)
        flat = {name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}
        points = np.repeat(np.arange(shape[0]), shape[1])
        return self._table(points, {"operator": np.full(len(points), operator), **flat})

    def _table(self, points: Integers, columns: dict[str, Array]) -> dict[str, Array]:
        if self.cases:  # Each row of the table has its own number of states, and none is padded.
            exists = ~np.isnan(columns.get("energy", columns.get("value", 0)))
            points = points[exists]
            columns = {name: values[exists] for name, values in columns.items()}
            columns["case"] = np.array(self.cases)[points]
        parameters = {name: values[points] for name, values in self.grid.columns().items()}
        return parameters | {self.grid.own_name(name): values for name, values in columns.items()}

    def require_a_level(self) -> None:
        """Refuse a scan in which every point has failed."""
        if not self.points.is_found.any():
            raise InputError(f"no point could be solved. For one, {self.grouped_warnings()[0]}")

    def grouped_warnings(self) -> list[str]:
        """Each kind of warning once, with its points. Messages of a kind differ only in numbers."""
        return grouped_by_kind(
            (self.grid.describe(point), message)
            for point, messages in enumerate(self.points.warnings)
            for message in messages
        )
