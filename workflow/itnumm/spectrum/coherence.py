"""A spectrum's one-body density matrices, and what follows from them."""

import numpy as np

from itnumm.arguments import (
    state_indices,
    warn_of,
)
from itnumm.errors import InputError
from itnumm.observables import coherence
from itnumm.observables.error_bars.occupations import Occupations, occupations_of
from itnumm.runtime.arrays import Reals
from itnumm.spectrum.levels import Levels
from itnumm.states.eigenstates import Eigenstates


class Coherence(Levels):
    """The density matrix, its natural orbitals and the momentum distribution."""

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
