"""A finished parameter scan, as users hold it."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from itnumm.errors import InputError, quoted, suggestion
from itnumm.io.text.display import scan_as_html, scan_as_text
from itnumm.runtime.arrays import Array, Reals
from itnumm.runtime.paths import home_expanded
from itnumm.scans.results import ScanResults
from itnumm.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from itnumm.scans.task import ScanTask


class Scan:
    """The lowest levels of a system against one or two parameters, as `scan` returns them.

    The arrays have an axis for each parameter, which is written as ... below, and then the axes
    of the S states. They hold NaN where fewer levels are bound, and at a point that failed. At each
    point the states are numbered by energy, so two levels that cross exchange their numbers.

    `scan[i]`, or `scan[i, j]` with two parameters, is the `Spectrum` at one point. `len` gives the
    number of points, and a loop goes over all their spectra.
    """

    def __init__(
        self,
        results: ScanResults,
        settings: Mapping[str, Any],
        task: "ScanTask | None" = None,
        pickled_states: Sequence[bytes | None] = (),
    ) -> None:
        self._results = results
        self._settings = settings
        self._task = task
        self._pickled_states = pickled_states

    @property
    def parameters(self) -> dict[str, Reals]:
        """The values of each scanned parameter, by its name, in the order of the axes."""
        return {axis.name: axis.values.copy() for axis in self._results.grid.axes}

    @property
    def energies(self) -> Reals:
        """The energy of each state at each point. Shape (..., S)."""
        return self._on_grid(self._results.points.levels["energy"])

    @property
    def errors(self) -> Reals:
        """The error bar of each energy. Shape (..., S)."""
        return self._on_grid(self._results.points.levels["error"])

    @property
    def spins(self) -> Reals:
        """The total spin of each state, shape (..., S), if `spins` or a `total_spin` was given."""
        if "spin" not in self._results.points.levels:
            raise InputError(
                'these states have no spin. Give the particles some, as in spins="uud".'
            )
        return self._on_grid(self._results.points.levels["spin"])

    @property
    def binding_energies(self) -> Reals:
        """As `Spectrum.binding_energies`, and NaN where there is no threshold. Shape (..., S)."""
        levels = self._results.points.levels
        return self._on_grid(levels.get("binding_energy", np.nan * levels["energy"]))

    @property
    def populations(self) -> Reals:
        """The probability of each state in each channel, shape (..., S, C). A scalar has one."""
        points = self._results.points
        columns = list(points.populations.values()) or [np.where(points.is_found, 1.0, np.nan)]
        return self._on_grid(np.stack(columns, axis=-1))

    @property
    def matrix_elements(self) -> dict[str, Array]:
        """⟨n| f |m⟩ for each of the `operators`, by its name. Each has the shape (..., S, S).

        The sign of a state is a convention, which may change from one point to the next.
        """
        return {
            name: self._on_grid(each) for name, each in self._results.points.matrix_elements.items()
        }

    @property
    def matrix_element_errors(self) -> dict[str, Reals]:
        """The error bars of those, in the same form. An older store has NaN."""
        errors = self._results.points.matrix_element_errors
        return {name: self._on_grid(each) for name, each in errors.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings that the scan gave."""
        return tuple(self._results.grouped_warnings())

    def _on_grid(self, values: Array) -> Array:
        return values.reshape(*self._results.grid.shape, *values.shape[1:]).copy()

    def __len__(self) -> int:
        return self._results.grid.size

    def __getitem__(self, index: int | tuple[int, ...]) -> Spectrum:
        shape = self._results.grid.shape
        indices = index if isinstance(index, tuple) else (index,)
        if len(indices) != len(shape) or not all(hasattr(each, "__index__") for each in indices):
            raise InputError(
                f"{quoted(index)} is not one point of this scan. Give a whole number for each of: "
                f"{', '.join(self.parameters)}."
            )
        numbers = np.arange(len(self)).reshape(shape)
        return self._spectrum_at(int(numbers[tuple(map(operator.index, indices))]))

    def __iter__(self) -> Iterator[Spectrum]:
        return map(self._spectrum_at, range(len(self)))

    def _spectrum_at(self, point: int) -> Spectrum:
        from itnumm.scans.solve import states_at

        place = self._results.grid.describe(point)
        points = self._results.points
        if not points.is_found[point].any():
            raise InputError(f"at {place}, {points.warnings[point][0]}")
        if self._task is None:
            raise InputError(
                f"a stored scan holds no wavefunctions. For those, solve the system at {place}."
            )
        states = states_at(self._task, point, self._pickled_states[point])
        return Spectrum(states, self._settings, self._task.arguments_at(point))

    def __repr__(self) -> str:
        return scan_as_text(self._results)

    def _repr_html_(self) -> str:
        return scan_as_html(self._results)

    def to_frame(self, operator: str | None = None) -> "DataFrame":
        """The levels as a long pandas table, like the workflow's energies.tsv for a scan.

        Args:
            operator: The name of an operator, to get the table of its matrix elements instead.

        Returns:
            A row for each state at each point. The columns are the parameters, `state`, `energy`,
            `error`, and any `spin` or populations. For an operator, there is a row for each pair
            of states, with its `value` and `error`.
        """
        from pandas import DataFrame

        if operator is None:
            return DataFrame(self._results.level_table())
        operators = self._results.points.matrix_elements
        if operator not in operators:
            raise InputError(
                f"unknown operator {quoted(operator)}. {suggestion(operator, operators)}"
            )
        return DataFrame(self._results.line_table(operator))

    def save(self, path: str | Path) -> None:
        """Write a zarr store of the levels and matrix elements, which `load` and xarray open.

        Args:
            path: The folder to write. It may start with ~. Only another store of ours is replaced.
        """
        from itnumm.io.stores.scans import write_scan

        write_scan(home_expanded(path), self._results, self._settings)

    def plot(
        self, kind: str = "levels", *, states: int | Sequence[int] | None = None, ax: Any = None
    ) -> "Figure":
        """Draw curves against the parameter, or with two parameters a map for each state.

        Args:
            kind: "levels" for the energies, "transitions" for E_n - E_0, "binding" for the
                binding energies, or the name of an operator for the sizes of its matrix elements.
            states: The numbers of the states to draw, or how many of the lowest.
            ax: Matplotlib axes to draw in, or a list with one for each panel.

        Returns:
            A Matplotlib figure.
        """
        from itnumm.figures import scans

        results = self._results
        if kind == "levels":
            return scans.levels(results, states, ax)
        if kind == "transitions":
            return scans.transitions(results, states, ax)
        if kind in results.points.matrix_elements:
            return scans.matrix_elements(results, kind, states, ax)
        known = ["levels", "transitions", *results.points.matrix_elements]
        if "binding_energy" in results.points.levels:
            known.append("binding")
            if kind == "binding":
                return scans.binding_energies(results, states, ax)
        raise InputError(f"unknown kind {quoted(kind)}. {suggestion(kind, known)}")
