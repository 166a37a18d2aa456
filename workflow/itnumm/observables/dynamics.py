"""Real time, by expansion in the eigenstates: ψ(t) = Σ c_n exp(-i E_n t/ħ) ψ_n."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from itnumm.errors import InputError
from itnumm.observables.densities import Density, packet_densities
from itnumm.runtime.arrays import FLOAT_BYTES, Reals
from itnumm.runtime.memory import require_memory
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.overlaps import expand

# If the states hold less of the initial state than this, what is missing can show in a plot.
LEAST_CAPTURED = 0.99
# Below this, what they hold is mostly the error of the quadrature.
NONE_CAPTURED = 1e-6
# A cut on a ring may spoil this fraction of the initial state without a warning.
MOST_DISTURBED = 1e-3
# So many times are taken at once. Their temporaries then stay small beside the result.
TIMES_AT_ONCE = 2000
# There are this many copies of the densities while those of a species are picked and added up.
DENSITY_COPIES = 3
# No plot shows a motion in which the fastest beat turns by less than this many radians.
LEAST_VISIBLE_PHASE = 1e-4


@dataclass(frozen=True)
class Evolution:
    """The motion of that part of the initial state which the computed states hold, normalised.

    Attributes:
        times: Shape (T,).
        density: At each time.
        survival: |⟨ψ(0)|ψ(t)⟩|², shape (T,).
        captured: Σ |c_n|², the fraction of the initial state that the computed states hold.
        warnings: What the user should know about the result.
    """

    times: Reals
    density: Density
    survival: Reals
    captured: float
    warnings: list[str]


def evolve(
    states: Eigenstates,
    initial: Eigenstates,
    displace: Reals,
    kick: Reals,
    times: Reals,
    memory_gb: float,
) -> Evolution:
    """The motion of exp(i kick · q/ħ) ψ₀(q - displace), with ψ₀ the ground state of `initial`."""
    hbar = states.system.units.hbar
    c, disturbed = expand(states, initial, displace, kick / hbar)
    captured = float((np.abs(c) ** 2).sum())
    if captured < NONE_CAPTURED:
        raise InputError("the computed states hold none of the initial state. Start more gently.")
    c = c / math.sqrt(captured)
    energies = states.levels[:, None] - states.levels[0] + states.centre.energies(c.shape[1])
    survival = np.empty(len(times))
    for start in range(0, len(times), TIMES_AT_ONCE):
        part = slice(start, start + TIMES_AT_ONCE)
        c_of_t = c * np.exp(-1j * times[part, None, None] / hbar * energies)
        survival[part] = np.abs((c.conj() * c_of_t).sum(axis=(1, 2))) ** 2
        density = packet_densities(states, c_of_t)
        if start == 0:  # The first part shows how many points a density has.
            shape = len(times), *density.per_coordinate.shape[1:]
            channels = len(states.system.channels)
            needed = (DENSITY_COPIES + channels) * FLOAT_BYTES * math.prod(shape)
            require_memory(needed, memory_gb, f"the density at {len(times)} times", "their number")
            densities = np.empty(shape)
            by_channel = np.empty((len(times), channels, *shape[1:])) if channels else None
        densities[part] = density.per_coordinate
        if by_channel is not None:
            by_channel[part] = density.per_channel
    warnings = [
        *_incomplete(captured),
        *_not_single_valued(disturbed),
        *_too_short(states, times, float(np.ptp(energies))),
    ]
    return Evolution(
        times, Density(density.x, densities, by_channel), survival, min(captured, 1.0), warnings
    )


def _not_single_valued(disturbed: float) -> Iterator[str]:
    if disturbed > MOST_DISTURBED:
        yield (
            "the initial state reaches around the ring, and does not come back to itself there. "
            "It is cut where it is faintest, and the motion depends on that choice. Keep the ring "
            "and its twist, and make a kick a multiple of 2πħ over the ring's length."
        )


def _incomplete(captured: float) -> Iterator[str]:
    if captured < LEAST_CAPTURED:
        yield (
            f"the computed states hold only {captured:.1%} of the initial state, and the "
            "motion shown is that of this part. Ask for more states, or start more gently."
        )
    if captured > 2 - LEAST_CAPTURED:
        yield (
            f"the overlaps with the initial state add up to {captured:.1%}, since the mesh is too "
            "coarse for it. Ask for more states, or tighten the tolerance."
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
