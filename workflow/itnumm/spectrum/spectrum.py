"""A solved system, as users hold it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from itnumm.arguments import (
    checked_betas,
    checked_times,
    require_a_state,
    state_indices,
    warn_of,
)
from itnumm.errors import InputError, quoted, suggestion
from itnumm.formulas.operators import GivenOperator
from itnumm.model.input.channels import channel_index
from itnumm.model.input.definition import build
from itnumm.model.input.motion import drive_of, wavefunction_of
from itnumm.model.input.quantities import (
    per_coordinate,
)
from itnumm.model.species import coordinates_of
from itnumm.motion import Motion
from itnumm.observables import thermodynamics
from itnumm.observables.densities import of_coordinates
from itnumm.observables.error_bars.densities import (
    state_densities_with_errors,
    thermal_densities_with_errors,
)
from itnumm.spectrum.coherence import Coherence
from itnumm.spectrum.distributions import Distributions
from itnumm.spectrum.operators import Operators
from itnumm.states.spin import level_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_KINDS = ("states", "levels", "potential", "thermal")


class Spectrum(Distributions, Coherence, Operators):
    """The lowest states of a system as `solve` returns them, or the poles that `resonances` does.

    States count from 0, and `len` gives their number S. D is the number of coordinates, or of
    particles. Energies, lengths and times are in the system's own units.

    Several methods share these arguments:

    - `state` is the number of a state. A sequence of them adds an axis in front of the result.
    - `beta` is 1 / (k_B T), in the inverse of the unit of energy. It may be a formula, such as
      "1 / (kB * 300)". A sequence of them adds an axis in front of the result. An
      `AccuracyWarning` says if states that were not computed matter at that temperature.
    - `species` is a name from a mixture, or "up" or "down". Only those particles then count.
    - `channel` is the name of a channel, or its number from 0. Only that one then counts.

    The error bar of an observable is NaN for the states of a fixed mesh, for resonances, and for a
    store that was written before observables had error bars.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it as it is stored, without callables, since a lambda cannot be pickled."""
        system = build(self._states.system.definition)
        return Spectrum, (self._states.with_system(system), self._stored_settings)

    def with_statistics(self, statistics: str) -> "Spectrum":
        """The same impenetrable particles under other statistics, by Girardeau's mapping.

        Args:
            statistics: "bose", "fermi" or "distinguishable".

        Returns:
            A spectrum with the same energies, whose wavefunctions have that exchange symmetry.
        """
        return Spectrum(self._states.with_statistics(statistics), self._settings, self._arguments)

    def evolve(
        self,
        times: ArrayLike,
        *,
        initial: Any = None,
        drive: GivenOperator | None = None,
        displace: Any = 0.0,
        kick: Any = 0.0,
        species: str | None = None,
        channel: str | int | None = None,
    ) -> Motion:
        """The motion of exp(i kick · q/ħ) ψ₀(q - displace), by expansion in the computed states.

        Args:
            times: The times at which to give it, shape (T,).
            initial: ψ₀, which by default is the ground state. It may be the number of a state, or
                another `Spectrum`, whose ground state then makes a quench. It may be a formula or
                a callable of the coordinates, which may be complex and is normalised for you. With
                channels, give a list or a mapping with one of those for each.
            drive: A formula in the coordinates, the momenta and the time t, or with channels a
                matrix of those. It is added to H from t = 0 on, and may jump.
            displace: A length. A list or a mapping gives one for each coordinate, or each species.
            kick: A momentum, given in the same way.
            species: Whose density is given. By default it is that of all particles.
            channel: Whose part of it is given. By default all channels are added up.

        Returns:
            The `Motion`, which unpacks into (x, density, survival, captured).

        Warns:
            AccuracyWarning: If the computed states hold less than 99% of the initial state, or the
                drive reaches the highest of them. It says how many to ask for.

        Example:
            >>> from itnumm import System, solve
            >>> oscillator = solve(System("x^2 / 2"), states=20)
            >>> oscillator.evolve([0, np.pi], drive="x").expectation("x").round(6)[1]
            np.float64(-2.0)
        """
        from itnumm.observables.motion.evolution import Start, evolve

        states = self._states
        system = states.system
        system.require_a_line("the motion of a wave packet")
        states.require_lowest_states("the motion of a wave packet")
        coordinates = coordinates_of(system, species)
        chosen = channel_index(system, channel)
        start = Start(
            self._initial_state(initial),
            per_coordinate(system, "displace", displace),
            per_coordinate(system, "kick", kick),
        )
        evolution = evolve(
            states,
            start,
            None if drive is None else drive_of(system, drive),
            checked_times(times),
            self._memory_gb,
            are_all_bound=states.count < self._settings.get("states", 0),
        )
        warn_of(*evolution.warnings)
        density = of_coordinates(evolution.density.in_channel(chosen), coordinates, each=False)
        return Motion._of(evolution, density)

    def plot(
        self,
        kind: str = "states",
        *,
        beta: ArrayLike | None = None,
        states: int | Sequence[int] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw one of the workflow's standard figures.

        Args:
            kind: "states" for the wavefunctions on the potential, or the densities of particles.
                "levels" for the energies, "potential" for that alone, or "thermal" for the density
                at some temperatures.
            beta: The inverse temperatures of "thermal". By default they suit the levels.
            states: The numbers of the states to draw, or how many of the lowest.
            ax: Matplotlib axes to draw in, or a list with one for each panel.

        Returns:
            A Matplotlib figure.
        """
        from itnumm.figures import standard
        from itnumm.figures.potential import potential
        from itnumm.figures.states import draw_states

        solved = self._states
        units = solved.system.units.names
        if kind != "potential":
            require_a_state(solved)
        if kind == "states":
            return draw_states(solved, state_densities_with_errors(solved), units, states, ax)
        if kind == "levels":
            return standard.levels(level_table(solved), units, states, ax)
        if kind == "potential":
            return potential(solved.system, units, ax)
        if kind == "thermal":
            solved.require_lowest_states("a thermal average")
            betas = (
                thermodynamics.chosen_betas(solved)
                if beta is None
                else checked_betas(self._states, beta)
            )
            density = thermal_densities_with_errors(solved, betas)
            return standard.thermal(solved.system, betas, density, units, ax)
        raise InputError(f"unknown kind {quoted(kind)}. {suggestion(kind, PLOT_KINDS)}")

    def _initial_state(self, given: Any) -> Any:
        if isinstance(given, int | np.integer):
            return self._states.only(int(state_indices(self._states, given, "initial")[0]))
        if isinstance(given, str | Mapping | list | tuple) or callable(given):
            return wavefunction_of(self._states.system, given)
        if not isinstance(given, Spectrum | None):
            raise InputError(
                f"initial is a {type(given).__name__}, and should be a Spectrum, the number of a "
                "state, a formula or a callable."
            )
        return self._spectrum_of("initial", given)._states
