"""A spectrum's densities, pair distributions and thermal averages."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from itnumm.arguments import (
    checked_betas,
    state_indices,
)
from itnumm.errors import InputError
from itnumm.model.input.channels import channel_index
from itnumm.model.species import coordinates_of
from itnumm.observables import densities, structure, thermodynamics
from itnumm.observables.densities import of_coordinates
from itnumm.observables.error_bars.densities import (
    state_density_errors,
)
from itnumm.observables.error_bars.thermal import thermal_table_with_errors
from itnumm.runtime.arrays import Reals
from itnumm.spectrum.levels import Levels

if TYPE_CHECKING:
    from pandas import DataFrame


class Distributions(Levels):
    """Where the particles are, in one state or in thermal equilibrium."""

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
        return density.x, of_coordinates(density, coordinates, each)[
            indices.reshape(np.shape(state))
        ]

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
            lambda density: of_coordinates(density.in_channel(chosen), coordinates, each=False),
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
        values = of_coordinates(density, coordinates, each)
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
