"""Real time, by expansion in the eigenstates: ψ(t) = Σ c_n(t) ψ_n."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.operators import Operator
from itnumm.model.input.motion import GivenDrive, GivenWavefunction
from itnumm.observables.densities import Density, packet_densities
from itnumm.observables.lines import is_hermitian
from itnumm.observables.motion import too_few_states
from itnumm.observables.motion.drive import Drive
from itnumm.observables.motion.initial_state import expand_given
from itnumm.observables.motion.schrodinger import integrate
from itnumm.observables.transitions import matrix_elements
from itnumm.runtime.arrays import (
    FLOAT_BYTES,
    Array,
    Complexes,
    Integers,
    Reals,
    batches,
    squared_modulus,
)
from itnumm.runtime.memory import require_memory
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.overlaps import Expansion, expand, require_expandable
from itnumm.states.wavefunctions import Quanta

# Below this, what the states hold is mostly the error of the quadrature.
NONE_CAPTURED = 1e-6
# A further state of the centre of mass is left out if it has less than this weight.
NEGLIGIBLE_WEIGHT = 1e-15
# A cut on a ring may spoil this fraction of the initial state without a warning.
MOST_DISTURBED = 1e-3
# So many times are taken at once. Their temporaries then stay small beside the result.
TIMES_AT_ONCE = 2000
# There are this many copies of the densities while those of a species are picked and added up.
DENSITY_COPIES = 3
# No plot shows a motion in which the fastest beat turns by less than this many radians.
LEAST_VISIBLE_PHASE = 1e-4


class Start(NamedTuple):
    """The initial state exp(i kick · q/ħ) ψ₀(q - displace).

    Attributes:
        state: ψ₀, as a user's function or as the first of some eigenstates.
        displace: A length for each coordinate.
        kick: A momentum for each.
    """

    state: GivenWavefunction | Eigenstates
    displace: Reals
    kick: Reals


@dataclass(frozen=True)
class Evolution:
    """The motion of that part of the initial state which the computed states hold, normalised.

    Attributes:
        times: Shape (T,).
        basis: The S computed states. Without a drive, further ones of a separated centre of mass
            follow them, since those cost nothing.
        coefficients: Those of the basis at each time, shape (T, B).
        count: S.
        density: At each time.
        survival: |⟨ψ(0)|ψ(t)⟩|², shape (T,).
        captured: The fraction of the initial state that the basis holds.
        is_driven: Whether the populations change.
        warnings: What the user should know about the result.
    """

    times: Reals
    basis: Eigenstates
    coefficients: Complexes
    count: int
    density: Density
    survival: Reals
    captured: float
    is_driven: bool
    warnings: list[str]

    @property
    def populations(self) -> Reals:
        """Those of the computed states. Shape (T, S)."""
        return squared_modulus(self.coefficients[:, : self.count])

    def at(self, rows: Integers) -> "Evolution":
        """The same at some of its times."""
        density = self.density
        per_channel = None if density.per_channel is None else density.per_channel[rows]
        return replace(
            self,
            times=self.times[rows],
            coefficients=self.coefficients[rows],
            density=Density(density.x, density.per_coordinate[rows], per_channel),
            survival=self.survival[rows],
        )

    def expectation(self, operator: Operator) -> tuple[Array, list[str]]:
        """⟨ψ(t)| operator |ψ(t)⟩, shape (T,), and the warnings about it."""
        found = matrix_elements(self.basis, operator, self.basis)
        c = self.coefficients
        values = (c.conj() * (c @ found.values.T)).sum(axis=1)
        return values.real if is_hermitian(found.values) else values, found.warnings

    def wavefunction(self, points: Reals) -> Complexes:
        """ψ at N points. Shape (T, N), with one more axis if there are channels."""
        every = np.arange(self.basis.count)
        c = self.coefficients
        parts = [
            np.tensordot(c, self.basis.psi(points[rows], every), axes=(1, 1))
            for rows in batches(len(points), len(every))
        ]
        empty = np.zeros((len(c), 0, *self.basis.wavefunctions.channel_shape), dtype=complex)
        return np.concatenate([empty, *parts], axis=1)


def evolve(
    states: Eigenstates,
    start: Start,
    drive: GivenDrive | None,
    times: Reals,
    memory_gb: float,
    are_all_bound: bool,
) -> Evolution:
    """The motion from the start. `are_all_bound` says that the system has no more levels."""
    hbar = states.system.units.hbar
    expansion = _expansion(states, start)
    basis, c = _basis_for(states, expansion.coefficients, takes_more=drive is None)
    captured = float(squared_modulus(c).sum())
    populations = squared_modulus(c[: states.count])
    if captured < NONE_CAPTURED:
        advice = too_few_states.advice_at_start(populations, are_all_bound)
        raise InputError(f"the computed states hold none of the initial state. {advice}")
    c = c / math.sqrt(captured)
    warnings = [
        *too_few_states.warnings_at_start(captured, populations, are_all_bound),
        *_not_single_valued(expansion.disturbed),
    ]
    if len(times) > TIMES_AT_ONCE:
        _require_memory(basis, c, len(times), memory_gb)

    slow_parts = c
    if drive and times.max() > 0:
        with np.errstate(all="ignore"):
            matrix = Drive(drive, basis, float(times.max()))
            highest = too_few_states.highest_states(basis.count)
            driven = integrate(c, basis.energies, hbar, matrix, times, highest)
        slow_parts = driven.slow_parts
        warnings += [*matrix.warnings, *too_few_states.warnings_if_driven(driven, are_all_bound)]
    else:
        warnings += _too_short(states, times, float(np.ptp(basis.energies)))

    # The common phase stands apart, so that a large constant in the energies costs no digits.
    lowest = basis.energies[0]
    coefficients = slow_parts * np.exp(-1j * np.outer(times / hbar, basis.energies - lowest))
    coefficients *= np.exp(-1j * lowest * times / hbar)[:, None]
    return Evolution(
        times=times,
        basis=basis,
        coefficients=coefficients,
        count=states.count,
        density=_densities(basis, coefficients),
        survival=squared_modulus(coefficients @ c.conj()),
        captured=min(captured, 1.0),
        is_driven=drive is not None,
        warnings=warnings,
    )


def _expansion(states: Eigenstates, start: Start) -> Expansion:
    wavenumbers = start.kick / states.system.units.hbar
    require_expandable(states, start.displace)
    if isinstance(start.state, GivenWavefunction):
        return Expansion(expand_given(states, start.state, start.displace, wavenumbers), 0.0)
    return expand(states, start.state, start.displace, wavenumbers)


def _basis_for(
    states: Eigenstates, c: Complexes, *, takes_more: bool
) -> tuple[Eigenstates, Complexes]:
    """The states that the motion is in, and their coefficients, from c[level, centre]."""
    levels, quanta = states.quanta
    c = np.pad(c, ((0, 0), (0, max(0, quanta.max() + 1 - c.shape[1]))))
    is_further = (squared_modulus(c) > NEGLIGIBLE_WEIGHT) & takes_more
    is_further[levels, quanta] = False
    more_levels, more_quanta = np.nonzero(is_further)
    chosen = Quanta(np.append(levels, more_levels), np.append(quanta, more_quanta))
    return states.with_quanta(chosen), c[chosen]


def _by_level_and_centre(basis: Eigenstates, coefficients: Complexes) -> Complexes:
    """The coefficients at each time in the shape (T, L, K)."""
    levels, quanta = basis.quanta
    last = quanta[np.abs(coefficients).max(axis=0) ** 2 > NEGLIGIBLE_WEIGHT].max()
    c = np.zeros((len(coefficients), len(basis.levels), quanta.max() + 1), dtype=complex)
    c[:, levels, quanta] = coefficients
    return c[..., : last + 1]


def _require_memory(basis: Eigenstates, c: Complexes, count: int, memory_gb: float) -> None:
    """Refuse so many times, if their densities and coefficients would not fit."""
    one = packet_densities(basis, _by_level_and_centre(basis, c[None])).per_coordinate.size
    numbers = (DENSITY_COPIES + len(basis.system.channels)) * one + 2 * DENSITY_COPIES * len(c)
    needed = FLOAT_BYTES * count * numbers
    require_memory(needed, memory_gb, f"the density at {count} times", "their number")


def _densities(basis: Eigenstates, coefficients: Complexes) -> Density:
    c = _by_level_and_centre(basis, coefficients)
    starts = range(0, len(c), TIMES_AT_ONCE)
    parts = [packet_densities(basis, c[start : start + TIMES_AT_ONCE]) for start in starts]
    by_channel = [each.per_channel for each in parts if each.per_channel is not None]
    return Density(
        parts[0].x,
        np.concatenate([each.per_coordinate for each in parts]),
        np.concatenate(by_channel) if by_channel else None,
    )


def _not_single_valued(disturbed: float) -> Iterator[str]:
    if disturbed > MOST_DISTURBED:
        yield (
            "the initial state reaches around the ring, and does not come back to itself there. "
            "It is cut where it is faintest, and the motion depends on that choice. Keep the ring "
            "and its twist, and make a kick a multiple of 2πħ over the ring's length."
        )


def _too_short(states: Eigenstates, times: Reals, spread: float) -> Iterator[str]:
    """A warning for times that are likely to be in another unit, such as seconds."""
    units = states.system.units
    last = float(np.abs(times).max())
    if 0 < last * spread / units.hbar < LEAST_VISIBLE_PHASE:
        unit = units.names.get("time", "") if units.scales else ""
        advice = "" if unit else " For seconds, give units a mass and a time."
        yield (
            f"the times end at {last:.3g}, which is far too short for anything to move: the "
            f"fastest period is {2 * math.pi * units.hbar / spread:.3g}. They are in "
            f"{unit or 'units of ħ/energy'}.{advice}"
        )
