"""The levels of a spectrum, and what its other parts share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from itnumm.arguments import (
    real_numbers,
    require_a_state,
    state_indices,
)
from itnumm.errors import InputError
from itnumm.further_solves.again import Solution
from itnumm.io.text.display import spectrum_as_html, spectrum_as_text, threshold_note
from itnumm.io.text.schema import load_schema
from itnumm.model.input.parameters import formulas_in_parameters, with_formulas
from itnumm.model.input.quantities import (
    checked_points,
)
from itnumm.runtime.arrays import Array, Reals
from itnumm.runtime.paths import home_expanded
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import level_table, total_spins

if TYPE_CHECKING:
    from pandas import DataFrame


class Levels:
    """The energies of some states, and how they were solved."""

    def __init__(
        self,
        states: Eigenstates,
        settings: Mapping[str, Any],
        arguments: Mapping[str, Any] | None = None,
    ) -> None:
        """`arguments` are those of the system. A store has them in its `settings` instead."""
        self._states = states
        self._settings = settings
        self._arguments = arguments

    @property
    def energies(self) -> Reals:
        """The energy of each state, in ascending order. Shape (S,)."""
        return self._states.energies

    @property
    def errors(self) -> Reals:
        """The error bar of each energy, shape (S,). It is NaN where there is no estimate."""
        return self._states.errors

    @property
    def widths(self) -> Reals:
        """The full width Γ of each pole E - iΓ/2, shape (S,). A bound state has the width 0.

        Only `resonances` finds widths. For the result of `solve` they are NaN.
        """
        return self._states.widths.values if self._states.widths else np.full(len(self), np.nan)

    @property
    def width_errors(self) -> Reals:
        """The error bar of each width, shape (S,). A width that equals it is an upper bound."""
        return self._states.widths.errors if self._states.widths else np.full(len(self), np.nan)

    @property
    def lifetimes(self) -> Reals:
        """ħ/Γ for each state, shape (S,). It is infinite for a bound state."""
        return self._states.lifetimes

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings that the solve gave."""
        return self._states.warnings

    @property
    def spins(self) -> Reals:
        """The total spin of each state, shape (S,), if `spins` or a `total_spin` was given."""
        return total_spins(self._states)

    @property
    def threshold(self) -> float:
        """For particles in a plane or in space, the least energy at which they break up.

        It is infinite if they cannot, and NaN for every other system.
        """
        return self._states.threshold.energy if self._states.threshold else np.nan

    @property
    def binding_energies(self) -> Reals:
        """By how much each state lies below that threshold. Shape (S,)."""
        return self.threshold - self.energies

    @property
    def populations(self) -> Reals:
        """The probability of each state in each channel, shape (S, C). A scalar has one channel."""
        return self._states.populations

    def __len__(self) -> int:
        return self._states.count

    def __repr__(self) -> str:
        note = threshold_note(self._states.threshold)
        return spectrum_as_text(level_table(self._states), self.warnings, note)

    def _repr_html_(self) -> str:
        units = self._states.system.units.names
        return spectrum_as_html(
            level_table(self._states), units, self.warnings, threshold_note(self._states.threshold)
        )

    def to_frame(self) -> "DataFrame":
        """The levels as a pandas table, like the workflow's energies.tsv.

        Returns:
            A row for each state, with the columns `state`, `energy`, `error`, any `spin`, and a
            `population_` for each channel. Where there is a `threshold`, that follows, with the
            `binding_energy` and its `binding_error`. Resonances have a `width`, a `width_error` and
            a `lifetime`.
        """
        from pandas import DataFrame

        return DataFrame(level_table(self._states))

    def save(self, path: str | Path) -> None:
        """Write a zarr store, which `load` opens in this and in every later version.

        Args:
            path: The folder to write. It may start with ~. Only another such store is replaced.
        """
        from itnumm.io.stores.states import write_states

        write_states(home_expanded(path), self._states, self._stored_settings)

    def wavefunction(self, points: ArrayLike, state: int | Sequence[int] = 0) -> Array:
        """The wavefunction ψ, normalised over all space with any volume element.

        Args:
            points: Shape (..., D). In one coordinate, any shape will do. In a plane or in space it
                is (..., D, dimensions), with the position of each particle.
            state: The state, or several.

        Returns:
            ψ at each point, shape (...), or (..., C) with channels. Without a volume element its
            unit is length^(-D/2). It is complex wherever H is, as it is in a field or with a twist.
            With an angular momentum L, it is the complex state that has M = L.
        """
        rows, shape = checked_points(self._states.system, real_numbers("points", points))
        values = self._states.psi(rows, state_indices(self._states, state))
        channel_shape = values.shape[2:]
        return values.swapaxes(0, 1).reshape(np.shape(state) + shape + channel_shape)

    @property
    def _stored_settings(self) -> Mapping[str, Any]:
        if self._arguments is None:
            return self._settings
        return {**self._settings, "formulas": formulas_in_parameters(self._arguments)}

    @property
    def _memory_gb(self) -> float:
        default = load_schema("config")["properties"]["memory_gb"]["default"]
        return float(self._settings.get("memory_gb", default))

    @property
    def _solution(self) -> Solution:
        formulas = self._settings.get("formulas")
        return Solution(
            states=self._states,
            arguments=self._arguments
            or with_formulas(self._states.system.definition, formulas or {}),
            has_all_formulas=self._arguments is not None or formulas is not None,
            tolerance=self._settings.get("tolerance"),
            memory_gb=self._memory_gb,
        )

    def _spectrum_of(self, name: str, other: object) -> "Levels":
        """The argument with this name, which by default is the spectrum itself."""
        if not isinstance(other, Levels | None):
            raise InputError(
                f"{name} is a {type(other).__name__}, and should be a Spectrum, as solve gives."
            )
        spectrum = self if other is None else other
        require_a_state(self._states)
        require_a_state(spectrum._states)
        return spectrum
