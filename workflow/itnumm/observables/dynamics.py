"""Real time, by expansion in the eigenstates: ψ(t) = Σ c_n exp(-i E_n t/ħ) ψ_n."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.observables.densities import Density, packet_densities
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.expansion import expand

LEAST_CAPTURED = 0.99  # a missing hundredth can show in a plot
NONE_CAPTURED = 1e-6  # below this, what is captured is mostly the quadrature's error
FROZEN = 1e-4  # radians that the fastest beat turns by: no plot shows so little


@dataclass(frozen=True)
class Evolution:
    times: Reals  # (T,)
    density: Density  # shares (T, D, X), of the captured part, normalised
    survival: Reals  # (T,): |⟨ψ(0)|ψ(t)⟩|², of the captured part, normalised
    captured: float  # Σ |c_n|²: the share of the initial state that the computed states hold
    warnings: list[str]


def evolve(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals, times: Reals
) -> Evolution:
    """The motion of exp(i kick · q/ħ) ψ₀(q - displace), with ψ₀ the ground state of `initial`."""
    hbar = states.system.units.hbar
    c = expand(states, initial, displace, kick / hbar)
    captured = float((np.abs(c) ** 2).sum())
    if captured < NONE_CAPTURED:
        raise InputError("the computed states hold none of the initial state. Start more gently.")
    c /= math.sqrt(captured)
    energies = states.levels[:, None] - states.levels[0] + states.centre.energies(c.shape[1])
    moving = c * np.exp(-1j * times[:, None, None] / hbar * energies)
    survival = np.abs((c.conj() * moving).sum(axis=(1, 2))) ** 2
    warnings = [*_incomplete(captured), *_frozen(states, times, float(np.ptp(energies)))]
    return Evolution(times, packet_densities(states, moving), survival, captured, warnings)


def _incomplete(captured: float) -> Iterator[str]:
    if captured < LEAST_CAPTURED:
        yield (
            f"the computed states hold only {captured:.1%} of the initial state, and the "
            "motion shown is that of this part. Ask for more states, or start more gently."
        )


def _frozen(states: Eigenstates, times: Reals, spread: float) -> Iterator[str]:
    """A warning for times that are likely to be in another unit, such as seconds."""
    units, last = states.system.units, float(np.abs(times).max())
    if 0 < last * spread / units.hbar < FROZEN:
        unit = units.names.get("time", "") if units.scales else ""
        advice = "" if unit else " For seconds, give units a mass and a time."
        yield (
            f"the times end at {last:.3g}, which is far too short for anything to move: the "
            f"fastest period is {2 * math.pi * units.hbar / spread:.3g}. They are in "
            f"{unit or 'units of ħ/energy'}.{advice}"
        )
