"""A solved system, as users hold it. Each method hands over to the workflow's own code."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from itnumm.errors import AccuracyWarning, InputError, quoted, suggestion
from itnumm.formulas.function import Potential
from itnumm.io.text.schema import load_schema
from itnumm.model.input.definition import build
from itnumm.model.input.quantities import operator_of, per_coordinate, positive_quantity
from itnumm.model.species import coordinates_of
from itnumm.observables import coherence, densities, dynamics, structure, thermodynamics
from itnumm.runtime.arrays import Array, Integers, Reals
from itnumm.runtime.paths import home_expanded
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import level_table, total_spins

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

PRINTED_ROWS = 20  # that fit a terminal


class Motion(NamedTuple):
    x: Reals  # (X,)
    density: Reals  # (T, X), normalised to D
    survival: Reals  # (T,): |⟨ψ(0)|ψ(t)⟩|²
    captured: float  # the share of the initial state that the computed states hold


class Spectrum:
    """The lowest states of a system, from `solve` or `load`. States count from 0.

    Where `state` or `beta` is a sequence, the result gains an axis in front for it. A `beta` may
    be a formula, such as "1 / (kB * 300)". A `species` is a name from a mixture, or "up" or "down",
    and counts only those particles.
    """

    def __init__(self, states: Eigenstates, settings: Mapping[str, Any]) -> None:
        self._states, self._settings = states, settings

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled as it is stored, without callables, so that a lambda is no obstacle."""
        states = self._states
        return Spectrum, (replace(states, system=build(states.system.definition)), self._settings)

    @property
    def energies(self) -> Reals:
        return self._states.energies

    @property
    def errors(self) -> Reals:
        """The error bar of each energy. NaN for a single mesh, which has none."""
        return self._states.errors

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._states.warnings

    @property
    def spins(self) -> Reals:
        """The total spin S of each state, for particles that were given `spins`."""
        return total_spins(self._states)

    def __len__(self) -> int:
        return self._states.count

    def __repr__(self) -> str:
        rows = [f"{'state':>5}  {'energy':>17}  {'error':>7}"]
        for n, (energy, error) in enumerate(
            zip(self.energies[:PRINTED_ROWS], self.errors, strict=False)
        ):
            rows.append(f"{n:5d}  {energy:#17.10g}  {'' if np.isnan(error) else f'{error:7.1e}'}")
        if self._states.system.spins:
            spins = ["spin", *(f"{spin:4g}" for spin in self.spins)]
            rows = [f"{row}  {spin}" for row, spin in zip(rows, spins, strict=False)]
        if len(self) > PRINTED_ROWS:
            rows.append(f"... and {len(self) - PRINTED_ROWS} more")
        return "\n".join([*rows, *(f"Warning: {message}" for message in self.warnings)])

    def to_frame(self) -> "DataFrame":
        """The columns `state`, `energy`, `error` and any `spin`, as in energies.tsv."""
        from pandas import DataFrame

        return DataFrame(level_table(self._states))

    def save(self, path: str | Path) -> None:
        """Write a store like the workflow's states.zarr. It replaces only another such store."""
        from itnumm.io.stores.states import write_states

        write_states(home_expanded(path), self._states, self._settings)

    def with_statistics(self, statistics: str) -> "Spectrum":
        """The same impenetrable particles as "bose", "fermi" or "distinguishable"."""
        return Spectrum(self._states.with_statistics(statistics), self._settings)

    def wavefunction(self, points: ArrayLike, state: int | Sequence[int] = 0) -> Reals:
        """ψ at points of shape (..., D), or of any shape if D = 1. Normalised over all space."""
        q, dimension = _numbers("points", points), self._states.system.dimension
        if dimension == 1 and (q.ndim < 2 or q.shape[-1] != 1):
            q = q[..., None]
        if q.shape[-1:] != (dimension,) or not np.isfinite(q).all():
            raise InputError(f"points must be finite, of shape (..., {dimension}), not {q.shape}.")
        values = self._states.psi(
            q.reshape(-1, dimension)[:, self._states.system.domain.user_order], self._which(state)
        )
        return values.T.reshape(np.shape(state) + q.shape[:-1])

    def density(
        self, state: int | Sequence[int] = 0, *, each: bool = False, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """x and the one-body density, normalised to D. `each` splits it by coordinate."""
        along, which = coordinates_of(self._states.system, species), self._which(state)
        return _pick(densities.state_densities(self._states), which, along, np.shape(state), each)

    def thermal_density(
        self, beta: ArrayLike, *, each: bool = False, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """x and the one-body density at inverse temperature `beta`, as for `density`."""
        along = coordinates_of(self._states.system, species)
        density = densities.thermal_densities(self._states, self._betas(beta))
        return _pick(density, np.arange(np.size(beta)), along, np.shape(beta), each)

    def thermodynamics(self, beta: ArrayLike) -> "DataFrame":
        """Free energy, energy, entropy, heat capacity and Lindemann ratio, a row for each beta."""
        from pandas import DataFrame

        return DataFrame(structure.thermal_table(self._states, self._betas(beta, heat=True)))

    def pair_distribution(
        self, beta: ArrayLike, *, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """r and the distribution of distances, normalised to the number of pairs.

        Here `species` names two, as in "li-k" or "up-up".
        """
        r, values = structure.pair_distributions(self._states, self._betas(beta), [species])
        return r, values.reshape(*np.shape(beta), -1)

    def centre_of_mass_density(
        self, beta: ArrayLike, *, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """x and the density as seen from the centre of mass, normalised to D."""
        x, values = structure.centre_of_mass_densities(self._states, self._betas(beta), [species])
        return x, values.reshape(*np.shape(beta), -1)

    def density_matrix(self, state: int = 0, *, species: str | None = None) -> tuple[Reals, Reals]:
        """x and the one-body density matrix γ(x, x'), whose diagonal is the density.

        By default it is summed over spin. A mixture has one for each species, and none in all.
        """
        gamma = self._gamma(state, species)
        return gamma.x, gamma.matrix

    def natural_orbitals(
        self, state: int = 0, *, species: str | None = None
    ) -> tuple[Reals, Reals, Reals]:
        """The occupations (descending, summing to D), x, and the orbitals, one a row."""
        gamma = self._gamma(state, species)
        occupations, orbitals = gamma.natural_orbitals()
        return occupations, gamma.x, orbitals

    def momentum_distribution(
        self, state: int = 0, *, species: str | None = None
    ) -> tuple[Reals, Reals]:
        """k and the one-body momentum distribution, normalised to D."""
        gamma = coherence.density_matrix(self._states, self._which(state)[0], species)
        k, n = gamma.momentum_distribution()
        _warn(coherence.coarse_lattice_warning([gamma]), 3)
        _warn(gamma.missing_tail_warning(k, n), 3)
        return k, n

    def matrix_elements(self, operator: Potential, other: "Spectrum | None" = None) -> Array:
        """⟨n| f |m⟩ for a formula or callable in the coordinates, which for particles are x1, ...

        With `other`, m runs over that spectrum's states, and "1" gives Franck-Condon overlaps.
        """
        from itnumm.observables import transitions

        states, others = self._states, self._states_of("other", other)
        f = operator_of(states.system, "operator", operator)
        result = transitions.matrix_elements(states, f, others)
        for message in result.warnings:
            _warn(message, 3)
        return result.values

    def evolve(
        self,
        times: ArrayLike,
        *,
        displace: Any = 0.0,
        kick: Any = 0.0,
        initial: "Spectrum | None" = None,
        species: str | None = None,
    ) -> Motion:
        """The motion of the ground state, displaced and then kicked by a momentum.

        `initial` takes the ground state from another system instead, which is a quench.
        `displace` and `kick` may be lists or mappings, with an entry for each coordinate, or for
        each species. `species` is the one whose density is given.
        """
        along = coordinates_of(self._states.system, species)
        states, moments = self._states, np.atleast_1d(_numbers("times", times))
        if moments.ndim != 1 or not moments.size or not np.isfinite(moments).all():
            raise InputError("times must be a list of finite numbers.")
        shift, push = (
            per_coordinate(states.system, *given)
            for given in (("displace", displace), ("kick", kick))
        )
        before = self._states_of("initial", initial)
        default = load_schema("config")["properties"]["memory_gb"]["default"]
        memory_gb = self._settings.get("memory_gb", default)
        result = dynamics.evolve(states, before, shift, push, moments, memory_gb)
        for message in result.warnings:
            _warn(message, 3)
        density = result.density.shares[:, along].sum(axis=1)
        return Motion(result.density.x, density, result.survival, result.captured)

    def plot(self, kind: str = "states", *, beta: ArrayLike | None = None) -> "Figure":
        """The standard figure "levels", "states" or "thermal", as a Matplotlib figure."""
        from itnumm.figures import standard

        states, units = self._states, self._states.system.units.names
        if kind == "levels":
            return standard.levels(level_table(states), units)
        if kind == "states":
            return standard.states(states, densities.state_densities(states), units)
        if kind == "thermal":
            betas = thermodynamics.chosen_betas(states) if beta is None else self._betas(beta)
            return standard.thermal(
                states.system, betas, densities.thermal_densities(states, betas), units
            )
        raise InputError(
            f"unknown kind {quoted(kind)}. {suggestion(kind, ('levels', 'states', 'thermal'))}"
        )

    def _states_of(self, name: str, other: object) -> Eigenstates:
        """Those of the argument with this name, which by default are the spectrum's own."""
        if not isinstance(other, Spectrum | None):
            raise InputError(
                f"{name} is a {type(other).__name__}, and should be a Spectrum, as solve gives."
            )
        return self._states if other is None else other._states

    def _which(self, state: int | Sequence[int]) -> Integers:
        which = np.ravel(state)
        if which.dtype.kind not in "iu" or not ((which >= 0) & (which < len(self))).all():
            raise InputError(f"state is {quoted(state)}, and should be from 0 to {len(self) - 1}.")
        return which

    def _betas(self, beta: ArrayLike, *, heat: bool = False) -> Reals:
        formula = partial(positive_quantity, self._states.system, "beta")
        given = np.ravel(np.asarray(beta, dtype=object))
        values = _numbers("beta", [formula(b) if isinstance(b, str) else b for b in given])
        if not (values.size and ((values > 0) & np.isfinite(values)).all()):
            raise InputError(f"beta is {quoted(beta)}, and should be finite and above zero.")
        result = thermodynamics.thermodynamics(self._states, values)
        _warn(thermodynamics.missing_states_warning(result, heat=heat), 4)
        return values

    def _gamma(self, state: int, species: str | None) -> coherence.DensityMatrix:
        system = self._states.system
        if species is None and system.species_coordinates and not system.spins:
            raise InputError(
                "unlike particles share no orbitals, so each species has a density matrix of its "
                f"own. Give species, from: {', '.join(system.species_coordinates)}."
            )
        gamma = coherence.density_matrix(self._states, self._which(state)[0], species)
        _warn(coherence.coarse_lattice_warning([gamma]), 4)
        return gamma


def _numbers(name: str, given: Any) -> Reals:
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(given):
            return np.asarray(given, dtype=float)
    raise InputError(f"{name} is {quoted(given)}, and should be real numbers.")


def _pick(
    density: densities.Density, rows: Integers, along: list[int], shape: tuple[int, ...], each: bool
) -> tuple[Reals, Reals]:
    shares = density.shares[rows][:, along]
    values = shares if each else shares.sum(axis=1)
    return density.x, values.reshape(shape + values.shape[1:])


def _warn(message: str | None, stacklevel: int) -> None:
    if message:
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)
