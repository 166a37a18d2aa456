"""Real time, by expansion in the eigenstates: ψ(t) = Σ c_n exp(-i E_n t) ψ_n."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.observables.densities import Density, packet_densities
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.expansion import expand

LEAST_CAPTURED = 0.99  # a missing hundredth can show in a plot
NONE_CAPTURED = 1e-6  # below this, what is captured is mostly the quadrature's error


@dataclass(frozen=True)
class Evolution:
    times: Reals  # (T,)
    density: Density  # shares (T, D, X), of the captured part, normalised
    survival: Reals  # (T,): |⟨ψ(0)|ψ(t)⟩|², of the captured part, normalised
    captured: float  # Σ |c_n|²: the share of the initial state that the computed states hold

    @property
    def warning(self) -> str | None:
        if self.captured >= LEAST_CAPTURED:
            return None
        return (
            f"the computed states hold only {self.captured:.1%} of the initial state, and the "
            "motion shown is that of this part. Ask for more states, or start more gently."
        )


def evolve(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals, times: Reals
) -> Evolution:
    """The motion of exp(i kick · q) ψ₀(q - displace), with ψ₀ the ground state of `initial`."""
    c = expand(states, initial, displace, kick)
    captured = float((np.abs(c) ** 2).sum())
    if captured < NONE_CAPTURED:
        raise InputError("the computed states hold none of the initial state. Start more gently.")
    c /= math.sqrt(captured)
    energies = states.levels[:, None] - states.levels[0] + states.centre.energies(c.shape[1])
    moving = c * np.exp(-1j * times[:, None, None] * energies)
    survival = np.abs((c.conj() * moving).sum(axis=(1, 2))) ** 2
    return Evolution(times, packet_densities(states, moving), survival, captured)
