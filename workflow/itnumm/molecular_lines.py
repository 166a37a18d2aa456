"""A line list, as users hold it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from itnumm.arguments import warn_of
from itnumm.errors import InputError, quoted
from itnumm.molecules.lines import RovibrationalLines
from itnumm.runtime.arrays import Reals
from itnumm.runtime.paths import home_expanded

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# The temperature at which line lists are usually quoted, in kelvin.
REFERENCE_TEMPERATURE = 296.0


class LineList:
    """The lines of a diatomic molecule, as `line_list` returns them.

    The lines are in the order of their frequency, and `len` gives their number. Frequencies and
    energies are in the molecule's unit of energy. A `temperature` is in kelvin. An
    `AccuracyWarning` says if levels that were not computed matter at that temperature.
    """

    def __init__(self, found: RovibrationalLines) -> None:
        self._found = found

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings that the solves gave."""
        return self._found.warnings

    def __len__(self) -> int:
        return len(self._found.lines.upper)

    def __repr__(self) -> str:
        levels = self._found.levels
        summary = (
            f"{len(self)} lines between {len(levels.v)} levels, with v up to {levels.v.max()} and "
            f"J from {levels.J.min()} to {levels.J.max()}."
        )
        if quasi_bound := np.count_nonzero(levels.width):
            summary += f" Of those levels, {quasi_bound} are quasi-bound."
        return "\n".join([summary, *(f"Warning: {message}" for message in self.warnings)])

    def to_frame(self) -> "DataFrame":
        """The lines as a pandas table.

        Returns:
            A row for each line, with the columns `v_upper`, `J_upper`, `v_lower`, `J_lower`, the
            `frequency` and its `error`, and `einstein_a` in 1/s. With two curves, `curve_upper`
            and `curve_lower` say which each level is on.
        """
        from pandas import DataFrame

        return DataFrame(self._found.line_table())

    def levels(self) -> "DataFrame":
        """The levels as a pandas table.

        Returns:
            A row for each level, with the columns `v`, `J`, `degeneracy`, `energy`, `error`,
            `width`, `width_error` and `lifetime`. The last three are those of tunnelling, as for
            `resonances`. With two curves, `curve` says which it is on.
        """
        from pandas import DataFrame

        return DataFrame(self._found.level_table())

    def rotational_constants(self) -> "DataFrame":
        """The constants in E(v, J) = energy + B x - D x² + H x³, with x = J(J + 1).

        Returns:
            A pandas table with a row for each v. Its columns are `v`, the `energy` at J = 0 and
            its `error`, `B`, `D`, `D_error`, `H` and `H_error`, and with two curves the `curve`.
        """
        from pandas import DataFrame

        return DataFrame(self._found.constants)

    def partition_function(self, temperature: float = REFERENCE_TEMPERATURE) -> float:
        """Q = Σ g exp(-E / kT) over the levels of the list, with E counted from the lowest."""
        return self._found.partition_function(self._checked(temperature))

    def intensities(self, temperature: float = REFERENCE_TEMPERATURE) -> Reals:
        """The absorption intensity of each line, in cm per molecule. Shape (lines,)."""
        return self._found.intensities(self._checked(temperature))

    def plot(self, temperature: float = REFERENCE_TEMPERATURE, *, ax: Any = None) -> "Figure":
        """Draw the absorption spectrum, and below it the strongest band from close by.

        Args:
            temperature: That of the gas.
            ax: Matplotlib axes to draw the first of those in, or a list with one for each.

        Returns:
            A Matplotlib figure.
        """
        from itnumm.figures.spectroscopy.bands import absorption_spectrum

        found = self._found
        temperature = self._checked(temperature)
        intensities = found.intensities(temperature)
        return absorption_spectrum(
            found.line_table(), intensities, temperature, found.units.names, ax
        )

    def save(self, name: str | Path) -> None:
        """Write the files name.states and name.trans, in ExoMol's format.

        Args:
            name: Their path without the ending. It may start with ~.
        """
        from itnumm.io.text.exomol import write_exomol

        path = home_expanded(name)
        write_exomol(f"{path}.states", f"{path}.trans", self._found)

    def _checked(self, temperature: Any) -> float:
        is_a_number = isinstance(temperature, int | float | np.integer | np.floating)
        if not (is_a_number and 0 < temperature < np.inf):
            raise InputError(
                f"temperature is {quoted(temperature)}, and should be a number above zero, in K."
            )
        warn_of(self._found.missing_levels_warning(float(temperature)))
        return float(temperature)
