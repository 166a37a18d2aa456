"""A solved system, as users hold it. Each method checks its arguments, and asks an observable."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from itnumm.arguments import (
    checked_betas,
    checked_times,
    real_numbers,
    require_a_state,
    state_indices,
    warn_of,
)
from itnumm.errors import InputError, quoted, suggestion
from itnumm.formulas.operators import GivenOperator
from itnumm.further_solves.again import Solution
from itnumm.further_solves.derivatives import derivative
from itnumm.further_solves.tolerance import elements_to_tolerance
from itnumm.io.text.display import spectrum_as_html, spectrum_as_text, threshold_note
from itnumm.io.text.schema import load_schema
from itnumm.model.input.channels import channel_index
from itnumm.model.input.definition import build
from itnumm.model.input.motion import drive_of, wavefunction_of
from itnumm.model.input.parameters import formulas_in_parameters, with_formulas
from itnumm.model.input.quantities import (
    checked_points,
    operator_of,
    per_coordinate,
    positive_quantity,
)
from itnumm.model.species import coordinates_of
from itnumm.motion import Motion
from itnumm.observables import coherence, densities, structure, thermodynamics
from itnumm.observables.error_bars.densities import (
    state_densities_with_errors,
    state_density_errors,
    thermal_densities_with_errors,
)
from itnumm.observables.error_bars.matrix_elements import ElementsWithErrors
from itnumm.observables.error_bars.occupations import Occupations, occupations_of
from itnumm.observables.error_bars.thermal import thermal_table_with_errors
from itnumm.observables.lines import lines
from itnumm.observables.transitions import matrix_elements
from itnumm.runtime.arrays import Array, Reals
from itnumm.runtime.paths import home_expanded
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import level_table, total_spins

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

PLOT_KINDS = ("states", "levels", "potential", "thermal")


class Spectrum:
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

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it as it is stored, without callables, since a lambda cannot be pickled."""
        system = build(self._states.system.definition)
        return Spectrum, (self._states.with_system(system), self._stored_settings)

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

    def with_statistics(self, statistics: str) -> "Spectrum":
        """The same impenetrable particles under other statistics, by Girardeau's mapping.

        Args:
            statistics: "bose", "fermi" or "distinguishable".

        Returns:
            A spectrum with the same energies, whose wavefunctions have that exchange symmetry.
        """
        return Spectrum(self._states.with_statistics(statistics), self._settings, self._arguments)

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

    def density(
        self,
        state: int | Sequence[int] = 0,
        *,
        each: bool = False,
        species: str | None = None,
        channel: str | int | None = None,
    ) -> tuple[Reals, Reals]:
        """The one-body density ρ(x) = Σ_a ⟨δ(x - q_a)⟩ of a state, which integrates to D.

        It holds any volume element, so that of a radius is r² |ψ|². In a plane or in space it is
        the radial density, about the centre of the trap or else about the centre of mass.

        Args:
            state: The state, or several.
            each: Whether to give the density of each coordinate, in place of their sum. Identical
                particles count from the left.
            species: Whose density it is. By default it is that of all particles.
            channel: Whose part of it to give. By default all channels are added up.

        Returns:
            The points x, shape (X,), and the density, shape (X,), or (D, X) with `each`.
        """
        coordinates = coordinates_of(self._states.system, species)
        indices = state_indices(self._states, state)
        chosen = channel_index(self._states.system, channel)
        density = densities.state_densities(self._states).in_channel(chosen)
        return density.x, _select(density, coordinates, each)[indices.reshape(np.shape(state))]

    def density_error(
        self,
        state: int | Sequence[int] = 0,
        *,
        species: str | None = None,
        channel: str | int | None = None,
    ) -> Any:
        """The largest error of `density` at any of its points.

        Args:
            state: The state, or several.
            species: As for `density`.
            channel: As for `density`.

        Returns:
            A number for each state, in the unit of the density.
        """
        coordinates = coordinates_of(self._states.system, species)
        indices = state_indices(self._states, state)
        chosen = channel_index(self._states.system, channel)
        errors = state_density_errors(
            self._states,
            densities.state_densities(self._states),
            lambda density: _select(density.in_channel(chosen), coordinates, each=False),
        )
        return errors[indices.reshape(np.shape(state))]

    def thermal_density(
        self,
        beta: ArrayLike,
        *,
        each: bool = False,
        species: str | None = None,
        channel: str | int | None = None,
    ) -> tuple[Reals, Reals]:
        """The one-body density in thermal equilibrium, Σ_n exp(-βE_n) ρ_n(x) / Z.

        Args:
            beta: The inverse temperature, or several.
            each: Whether to give the density of each coordinate, in place of their sum.
            species: Whose density it is. By default it is that of all particles.
            channel: Whose part of it to give. By default all channels are added up.

        Returns:
            The points x, shape (X,), and the density, shape (X,), or (D, X) with `each`.
        """
        coordinates = coordinates_of(self._states.system, species)
        chosen = channel_index(self._states.system, channel)
        density = densities.thermal_densities(
            self._states, checked_betas(self._states, beta)
        ).in_channel(chosen)
        values = _select(density, coordinates, each)
        return density.x, values.reshape(np.shape(beta) + values.shape[1:])

    def thermodynamics(self, beta: ArrayLike, *, errors: bool = False) -> "DataFrame":
        """The canonical ensemble of the computed states.

        Args:
            beta: The inverse temperature, or several.
            errors: Whether to add the error bars, from `free_energy_error` to `lindemann_error`.
                They allow for the states that were not computed.

        Returns:
            A pandas table with a row for each `beta`. It has the `free_energy` and the `energy`,
            the `entropy` and the `heat_capacity` in units of k_B, and the `lindemann` ratio of
            the gaps between particles. `missing_weight` is the estimated fraction of Z in states
            that were not computed, and `reliable` is 0 where those matter.
        """
        from pandas import DataFrame

        table_of = thermal_table_with_errors if errors else structure.thermal_table
        return DataFrame(table_of(self._states, checked_betas(self._states, beta, heat=True)))

    def pair_distribution(
        self,
        beta: ArrayLike | None = None,
        *,
        state: int | Sequence[int] | None = None,
        species: str | None = None,
    ) -> tuple[Reals, Reals]:
        """The distribution of distances, g(r) = Σ_a<b ⟨δ(r - |x_a - x_b|)⟩.

        Args:
            beta: The inverse temperature, or several.
            state: In the place of `beta`, one state or several. It is the lowest by default.
            species: Two names, as in "li-k" or "up-up". By default all pairs count.

        Returns:
            The distances r ≥ 0 and g(r), both of shape (R,). g integrates to the number of pairs.
        """
        solved = self._states
        mixtures: Reals
        if beta is None:
            state = 0 if state is None else state
            shape = np.shape(state)
            mixtures = np.eye(len(solved.levels))[
                solved.quanta.level[state_indices(self._states, state)]
            ]
        elif state is None:
            shape = np.shape(beta)
            mixtures = thermodynamics.boltzmann_weights(
                solved.levels, checked_betas(self._states, beta)
            )
        else:
            raise InputError("give beta or state, but not both.")
        r, values = structure.pair_distributions(solved, mixtures, [species])
        return r, values.reshape(*shape, -1)

    def centre_of_mass_density(
        self, beta: ArrayLike, *, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """The thermal density as seen from the centre of mass X, Σ_a ⟨δ(x - x_a + X)⟩.

        Args:
            beta: The inverse temperature, or several.
            species: Whose density it is. By default it is that of all particles.

        Returns:
            The points x and the density, both of shape (X,). The density integrates to D.
        """
        x, values = structure.centre_of_mass_densities(
            self._states, checked_betas(self._states, beta), [species]
        )
        return x, values.reshape(*np.shape(beta), -1)

    def density_matrix(self, state: int = 0, *, species: str | None = None) -> tuple[Reals, Reals]:
        """The one-body density matrix γ(x, x') of particles, whose diagonal is the density.

        Args:
            state: One state.
            species: Whose matrix it is. A mixture needs one. Spins are summed over by default.

        Returns:
            Equally spaced points x, shape (X,), and γ, shape (X, X).
        """
        gamma = self._density_matrix(state, species)
        return gamma.x, gamma.matrix

    def natural_orbitals(
        self, state: int = 0, *, species: str | None = None
    ) -> tuple[Reals, Reals, Reals]:
        """The eigenvalues and eigenfunctions of the one-body density matrix.

        Args:
            state: One state.
            species: As for `density_matrix`.

        Returns:
            The occupations, shape (X,), which descend and sum to D. Then the points x, shape (X,).
            Then the normalised orbitals, one in each row, shape (X, X).
        """
        gamma = self._density_matrix(state, species)
        occupations, orbitals = gamma.natural_orbitals()
        return occupations, gamma.x, orbitals

    def occupations(self, state: int = 0, *, species: str | None = None) -> tuple[Reals, Reals]:
        """The occupations of the natural orbitals, with their error bars.

        Args:
            state: One state.
            species: As for `density_matrix`.

        Returns:
            The occupations, which descend and sum to D, and their error bars. Both have shape (X,).
        """
        found = self._occupations(state, species)
        return found.values, found.errors

    def entanglement_entropy(
        self, state: int = 0, *, species: str | None = None
    ) -> tuple[float, float]:
        """The entropy of one particle, S = -Σ p ln p, where p is each occupation over their sum.

        Args:
            state: One state.
            species: As for `density_matrix`.

        Returns:
            S and its error bar. D like fermions have at least S = ln D, by their exchange alone.
        """
        found = self._occupations(state, species)
        return found.entropy, found.entropy_error

    def momentum_distribution(
        self, state: int = 0, *, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """The distribution n(k) = ∫∫ γ(x, x') exp(-ik(x - x')) dx dx' / 2π, which integrates to D.

        Args:
            state: One state.
            species: Whose distribution it is. By default it is that of all particles.

        Returns:
            The wavenumbers k, in the inverse of the unit of length, and n(k), both of shape (K,).
        """
        gamma = coherence.density_matrix(
            self._states, state_indices(self._states, state)[0], species
        )
        k, n = gamma.momentum_distribution()
        warn_of(coherence.coarse_lattice_warning([gamma]), gamma.missing_tail_warning(k, n))
        return k, n

    def matrix_elements(self, operator: GivenOperator, other: "Spectrum | None" = None) -> Array:
        """The matrix ⟨n| f |m⟩ of an operator.

        Args:
            operator: A callable of the coordinates, or a formula. That may hold i, and the momenta
                up to their second power, as "x*k_y - y*k_x" does. The coordinates of particles are
                x1, x2, and so on. In a plane or in space it is a function of their distances: r1,
                r2, ... from the centre, and then r12, r13, ... between two. With channels it may be
                a matrix of those, as a list of rows.
            other: The spectrum whose states m are, by default this one. With another, the
                operator "1" gives the Franck-Condon overlaps.

        Returns:
            A row for each state n and a column for each state m, in the unit of the operator. It is
            complex if the states are, or if the operator has i or a first power of a momentum.
        """
        other_states = self._spectrum_of("other", other)._states
        checked = operator_of(self._states.system, "operator", operator)
        result = matrix_elements(self._states, checked, other_states)
        warn_of(*result.warnings)
        return result.values

    def expectation(
        self, operator: GivenOperator, tolerance: float | None = None
    ) -> tuple[Array, Reals]:
        """The expectation value ⟨n| f |n⟩ in each state, with its error bar.

        Args:
            operator: As for `matrix_elements`.
            tolerance: The largest absolute error wanted, in the unit of the operator. The system
                is solved again on finer meshes until that is met. This spectrum does not change.

        Returns:
            The values and their error bars, both of shape (S,). The values are real if the operator
            is Hermitian.

        Warns:
            AccuracyWarning: If the tolerance is out of reach. The error bars hold all the same.

        Example:
            >>> from itnumm import System, solve
            >>> values, errors = solve(System("x^2 / 2"), states=3).expectation("x^2")
            >>> values.round(6)
            array([0.5, 1.5, 2.5])
        """
        found, *_ = self._elements(operator, None, tolerance, only_diagonal=True)
        return found.expectation_values()

    def transitions(
        self,
        operator: GivenOperator,
        other: "Spectrum | None" = None,
        tolerance: float | None = None,
    ) -> "DataFrame":
        """The matrix elements of an operator with their error bars, like matrix_elements.tsv.

        Args:
            operator: As for `matrix_elements`.
            other: As for `matrix_elements`.
            tolerance: As for `expectation`.

        Returns:
            A pandas table with the columns `operator`, `state`, `other`, `frequency`, `value`, any
            `phase`, and `error`. A Hermitian matrix has a row for each pair of states, with the
            lower one first. Any other has a row for each element.

        Warns:
            AccuracyWarning: If the tolerance is out of reach. The error bars hold all the same.
        """
        from pandas import DataFrame

        found, bra, ket = self._elements(operator, other, tolerance, only_diagonal=False)
        other_energies = None
        if ket is not bra:
            other_energies = ket.energies * ket.system.units.energy_in(bra.system.units)
        name = getattr(operator, "__name__", str(operator))
        columns = lines(bra.energies, found.values, found.errors, other_energies)
        return DataFrame({"operator": name, **columns})

    def derivative(self, parameter: str) -> tuple[Reals, Reals]:
        """dE/da of each state for a parameter a, with its error bar.

        Whatever was given as a formula in a follows it, as in `with_parameters`. Where a moves a
        wall, a twist or a delta, this takes six further solves or more.

        Args:
            parameter: Its name. It may stand in any term, such as a mass or a contact.

        Returns:
            The derivatives and their error bars, both of shape (S,).

        Example:
            >>> from itnumm import System, solve
            >>> oscillator = System("w^2 * x^2 / 2", parameters={"w": 2})
            >>> solve(oscillator, states=3).derivative("w")[0].round(6)
            array([0.5, 1.5, 2.5])
        """
        self._states.require_lowest_states("the derivative of a level")
        found = derivative(self._solution, parameter)
        warn_of(*found.warnings)
        return found.values, found.errors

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
        density = _select(evolution.density.in_channel(chosen), coordinates, each=False)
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

    def _spectrum_of(self, name: str, other: object) -> "Spectrum":
        """The argument with this name, which by default is the spectrum itself."""
        if not isinstance(other, Spectrum | None):
            raise InputError(
                f"{name} is a {type(other).__name__}, and should be a Spectrum, as solve gives."
            )
        spectrum = self if other is None else other
        require_a_state(self._states)
        require_a_state(spectrum._states)
        return spectrum

    def _initial_state(self, given: Any) -> Any:
        if isinstance(given, int | np.integer):
            return self._states.only(int(state_indices(self._states, int(given), "initial")[0]))
        if isinstance(given, str | Mapping | list | tuple) or callable(given):
            return wavefunction_of(self._states.system, given)
        if not isinstance(given, Spectrum | None):
            raise InputError(
                f"initial is a {type(given).__name__}, and should be a Spectrum, the number of a "
                "state, a formula or a callable."
            )
        return self._spectrum_of("initial", given)._states

    def _elements(
        self, operator: GivenOperator, other: object, tolerance: object, *, only_diagonal: bool
    ) -> tuple[ElementsWithErrors, Eigenstates, Eigenstates]:
        """The matrix with its error bars, and the two sets of states that it is between."""
        system = self._states.system
        spectrum = self._spectrum_of("other", other)
        bra = self._solution
        ket = bra if spectrum is self else spectrum._solution
        checked = operator_of(system, "operator", operator)
        goal = None if tolerance is None else positive_quantity(system, "tolerance", tolerance)
        found, bra, ket = elements_to_tolerance(
            bra, checked, ket, goal, only_diagonal=only_diagonal
        )
        warn_of(*found.warnings)
        return found, bra.states, ket.states

    def _density_matrix(self, state: int, species: str | None) -> coherence.DensityMatrix:
        system = self._states.system
        system.require_a_line("the one-body density matrix")
        if species is None and system.species_coordinates and not system.spins:
            raise InputError(
                "unlike particles share no orbitals, so each species has a density matrix of its "
                f"own. Give species, from: {', '.join(system.species_coordinates)}."
            )
        gamma = coherence.density_matrix(
            self._states, state_indices(self._states, state)[0], species
        )
        warn_of(coherence.coarse_lattice_warning([gamma]))
        return gamma

    def _occupations(self, state: int, species: str | None) -> Occupations:
        gamma = self._density_matrix(state, species)

        def on_step(step: Eigenstates, which: list[int]) -> list[coherence.DensityMatrix]:
            return [coherence.density_matrix(step, each, species) for each in which]

        (found,) = occupations_of(self._states, [int(np.ravel(state)[0])], [gamma], on_step)
        return found


def _select(density: densities.Density, coordinates: list[int], each: bool) -> Reals:
    """The densities of these coordinates, one for `each` or else their sum."""
    chosen = density.per_coordinate[:, coordinates]
    return chosen if each else np.asarray(chosen.sum(axis=1))
