"""A solved system, as users hold it. Each method hands over to the workflow's own code."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from itnumm.arrays import Array, Integers, Reals
from itnumm.errors import AccuracyWarning, InputError, quoted, suggestion
from itnumm.files.paths import home_expanded
from itnumm.observables import coherence, densities, dynamics, structure, thermodynamics
from itnumm.states.eigenstates import Eigenstates
from itnumm.systems.definition import build
from itnumm.systems.functions import Potential
from itnumm.systems.quantities import operator_of, per_coordinate, positive_quantity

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
    be a formula, such as "1 / (kB * 300)".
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

    def __len__(self) -> int:
        return self._states.count

    def __repr__(self) -> str:
        rows = [f"{'state':>5}  {'energy':>17}  {'error':>7}"]
        for n, (energy, error) in enumerate(
            zip(self.energies[:PRINTED_ROWS], self.errors, strict=False)
        ):
            rows.append(f"{n:5d}  {energy:#17.10g}  {'' if np.isnan(error) else f'{error:7.1e}'}")
        if len(self) > PRINTED_ROWS:
            rows.append(f"... and {len(self) - PRINTED_ROWS} more")
        return "\n".join([*rows, *(f"Warning: {message}" for message in self.warnings)])

    def to_frame(self) -> "DataFrame":
        """The columns `state`, `energy` and `error`, as in the workflow's energies.tsv."""
        from pandas import DataFrame

        return DataFrame({"state": range(len(self)), "energy": self.energies, "error": self.errors})

    def save(self, path: str | Path) -> None:
        """Write a store like the workflow's states.zarr. It replaces only another such store."""
        from itnumm.files.records import write_states

        write_states(home_expanded(path), self._states, self._settings)

    def with_statistics(self, statistics: str) -> "Spectrum":
        """The same impenetrable particles as "bose", "fermi" or "distinguishable"."""
        return Spectrum(self._states.with_statistics(statistics), self._settings)

    def wavefunction(self, points: ArrayLike, state: int | Sequence[int] = 0) -> Reals:
        """ψ at points of shape (..., D), or of any shape if D = 1. Normalised over all space."""
        q, dimension = np.asarray(points, dtype=float), self._states.system.dimension
        if dimension == 1 and (q.ndim < 2 or q.shape[-1] != 1):
            q = q[..., None]
        if q.shape[-1:] != (dimension,) or not np.isfinite(q).all():
            raise InputError(f"points must be finite, of shape (..., {dimension}), not {q.shape}.")
        values = self._states.psi(q.reshape(-1, dimension), self._which(state))
        return values.T.reshape(np.shape(state) + q.shape[:-1])

    def density(self, state: int | Sequence[int] = 0, *, each: bool = False) -> tuple[Reals, Reals]:
        """x and the one-body density, normalised to D. `each` splits it by coordinate."""
        return _pick(
            densities.state_densities(self._states), self._which(state), np.shape(state), each
        )

    def thermal_density(self, beta: ArrayLike, *, each: bool = False) -> tuple[Reals, Reals]:
        """x and the one-body density at inverse temperature `beta`, as for `density`."""
        density = densities.thermal_densities(self._states, self._betas(beta))
        return _pick(density, np.arange(np.size(beta)), np.shape(beta), each)

    def thermodynamics(self, beta: ArrayLike) -> "DataFrame":
        """Free energy, energy, entropy, heat capacity and Lindemann ratio, a row for each beta."""
        from pandas import DataFrame

        return DataFrame(structure.thermal_table(self._states, self._betas(beta, heat=True)))

    def pair_distribution(self, beta: ArrayLike) -> tuple[Reals, Reals]:
        """r and the distribution of distances, normalised to the D(D - 1)/2 pairs."""
        r, values = structure.pair_distribution(self._states, self._betas(beta))
        return r, values.reshape(*np.shape(beta), -1)

    def centre_of_mass_density(self, beta: ArrayLike) -> tuple[Reals, Reals]:
        """x and the density as seen from the centre of mass, normalised to D."""
        x, values = structure.centre_of_mass_density(self._states, self._betas(beta))
        return x, values.reshape(*np.shape(beta), -1)

    def density_matrix(self, state: int = 0) -> tuple[Reals, Reals]:
        """x and the one-body density matrix γ(x, x'), whose diagonal is the density."""
        gamma = self._gamma(state)
        return gamma.x, gamma.matrix

    def natural_orbitals(self, state: int = 0) -> tuple[Reals, Reals, Reals]:
        """The occupations (descending, summing to D), x, and the orbitals, one a row."""
        gamma = self._gamma(state)
        occupations, orbitals = gamma.natural_orbitals()
        return occupations, gamma.x, orbitals

    def momentum_distribution(self, state: int = 0) -> tuple[Reals, Reals]:
        """k and the one-body momentum distribution, normalised to D."""
        return self._gamma(state).momentum_distribution()

    def matrix_elements(self, operator: Potential, other: "Spectrum | None" = None) -> Array:
        """⟨n| f |m⟩ for a formula or callable in the coordinates, which for particles are x1, ...

        With `other`, m runs over that spectrum's states, and "1" gives Franck-Condon overlaps.
        """
        from itnumm.observables import transitions

        if not isinstance(other, Spectrum | None):
            raise InputError(f"other is a {type(other).__name__}, and should be a Spectrum.")
        states = self._states
        f = operator_of(states.system, "operator", operator)
        result = transitions.matrix_elements(states, f, states if other is None else other._states)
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
    ) -> Motion:
        """The motion of the ground state, displaced and then kicked by a momentum.

        `initial` takes the ground state from another system instead, which is a quench.
        `displace` and `kick` may be lists or mappings, with an entry for each coordinate.
        """
        states, moments = self._states, np.atleast_1d(np.asarray(times, dtype=float))
        if moments.ndim != 1 or not moments.size or not np.isfinite(moments).all():
            raise InputError("times must be a list of finite numbers.")
        shift, push = (
            per_coordinate(states.system, *given)
            for given in (("displace", displace), ("kick", kick))
        )
        result = dynamics.evolve(
            states, states if initial is None else initial._states, shift, push, moments
        )
        for message in result.warnings:
            _warn(message, 3)
        return Motion(result.density.x, result.density.total, result.survival, result.captured)

    def plot(self, kind: str = "states", *, beta: ArrayLike | None = None) -> "Figure":
        """The standard figure "levels", "states" or "thermal", as a Matplotlib figure."""
        from itnumm.figures import standard

        states, units = self._states, self._states.system.units.names
        if kind == "levels":
            return standard.levels(states.energies, states.errors, units)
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

    def _which(self, state: int | Sequence[int]) -> Integers:
        which = np.ravel(state)
        if which.dtype.kind not in "iu" or not ((which >= 0) & (which < len(self))).all():
            raise InputError(f"state is {quoted(state)}, and should be from 0 to {len(self) - 1}.")
        return which

    def _betas(self, beta: ArrayLike, *, heat: bool = False) -> Reals:
        formula = partial(positive_quantity, self._states.system, "beta")
        given = np.ravel(np.asarray(beta, dtype=object))
        values = np.array([formula(b) if isinstance(b, str) else b for b in given], dtype=float)
        if not (values.size and ((values > 0) & np.isfinite(values)).all()):
            raise InputError(f"beta is {quoted(beta)}, and should be finite and above zero.")
        result = thermodynamics.thermodynamics(self._states, values)
        _warn(thermodynamics.missing_states_warning(result, heat=heat), 4)
        return values

    def _gamma(self, state: int) -> coherence.DensityMatrix:
        which, statistics = self._which(state).tolist(), self._states.system.statistics
        return coherence.density_matrices(self._states, which, [statistics])[0][0]


def _pick(
    density: densities.Density, rows: Integers, shape: tuple[int, ...], each: bool
) -> tuple[Reals, Reals]:
    values = (density.shares if each else density.total)[rows]
    return density.x, values.reshape(shape + values.shape[1:])


def _warn(message: str | None, stacklevel: int) -> None:
    if message:
        warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)
