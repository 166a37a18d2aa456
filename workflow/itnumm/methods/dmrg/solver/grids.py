"""Each gap's axis on a chain's next grid, which reaches further with more points to a wavelength.

A gap is mapped as r = r₀ + exp(u), which puts points where the core is steep.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.dmrg.sine_dvr import CoordinateMap, SineDVR
from itnumm.potential.minima.crystal import Crystal
from itnumm.potential.singularities import indicial_discriminant
from itnumm.runtime.arrays import HUGE, TINY, Reals

# The ways to contact and out of the trap, in gaps at rest, and in steps that resolve a core
INWARD, OUTWARD = (np.geomspace(1, end, 6000) for end in (1e-12, 1e6))
# The action at a grid's ends, and what each grid adds: ψ² there starts at 2e-6, and falls
# fourfold, about as fast as the other errors do. A coarser grid's noise would raise the ranks.
ACTION = (6.6, 0.7)
CORE_ACTION = (253, 5.6)  # likewise at r₀: so deep that the map is still mild where ψ lives
CORE_MARGIN = 0.75  # r₀ is at most this share of the inner end, so that a wall leaves room
SOFT = 1e-3  # of the inner end: an r₀ so far inside it shows that there is no real core
REACHES_IN = 0.02  # of the gap at rest: from further out, exp(u) spans it in fewer points
# Of the gap at rest, that other map's first and last scale. Finer, rounding takes the levels.
# Each grid divides it by so much, or by the second where a pole's error asks for more.
SCALES, CLOSER = (1 / 8, 1e-4), (2, 3)
WAVES = (1.2, 0.1)  # points to the fastest half wavelength, and what each grid adds
TAIL_WAVES = (5, 1)  # likewise a wavenumber in u, for the tails, where nothing oscillates
# Likewise the highest wavenumber over the states' r.m.s. one. In a long chain that counts the most,
# since a gap's momentum is that of all the particles beyond it.
MOMENTA = (4, 0.25)
# Shares of an axis, from which its steps may become even. A steep core wants the first, a gas the
# last. The one is taken on which the fewest sines hold all but so much of the first grid's states.
BENDS, UNRESOLVED = (2, 1 / 2, 1 / 4, 1 / 7), 1e-4
PROBES = 400  # for the fastest motion


@dataclass(frozen=True)
class Well:
    """The potential of one gap, with the others at rest."""

    crystal: Crystal
    rest: Reals  # (D - 1,)
    a: int
    zero_point: float

    def height(self, r: Reals) -> Reals:
        """Above that at rest."""
        values = self.crystal.potential_along_gap(
            self.rest, self.a, np.append(r, self.rest[self.a])
        )
        return np.asarray(values[:-1] - values[-1])

    @cached_property
    def paths(self) -> tuple[tuple[Reals, Reals], tuple[Reals, Reals]]:
        """Distances and heights, inward to contact, which is a node in any case, and outward."""
        inward, outward = self.rest[self.a] * INWARD, self.rest[self.a] * OUTWARD
        return (inward, np.append(self.height(inward[:-1]), np.inf)), (
            outward,
            self.height(outward),
        )

    def has_rival(self, excitation: float) -> bool:
        """Whether another well along this gap is low enough for such a state."""
        allowed = (heights < self.zero_point + excitation for _, heights in self.paths)
        return any((each[1:] & ~each[:-1]).any() for each in allowed)

    def at_pole(self, axis: SineDVR, density: Reals) -> float:
        """A pole that ψ reaches is summed wrongly by about the innermost point's share of ⟨V⟩.

        An attraction c/r² leaves ψ as r^ν, and 1/(2ν - 1) times that share further in.
        """
        if axis.map.exponential:
            return 0.0
        r, height = axis.x[0], self.height(axis.x[:1])[0]
        order = math.sqrt(
            np.clip(4 * indicial_discriminant(self.crystal.mass / 2, r, height), TINY, 1)
        )
        return float(density[0, 0] * abs(height) / order)

    def next_axis(
        self, grid: int, excitation: float, old: SineDVR, density: Reals, accuracy: float
    ) -> SineDVR:
        """For states so far above the lowest, whose density matrix on the `old` axis is given."""
        wavenumber, scale = math.sqrt(old.spectrum(density) @ old.wavenumbers**2), SCALES[0]
        if not old.map.exponential:
            scale = old.map.scale / self.rest[self.a]
        scale /= CLOSER[1] if self.at_pole(old, density) > accuracy else CLOSER[0] ** bool(grid)
        laid = partial(self.axis, grid, excitation, wavenumber, max(scale, SCALES[1]))
        if not grid:
            return min(map(laid, BENDS), key=lambda axis: _sines(axis, old, density))
        axis = laid(old.map.bend / float(old.map.x(np.array(old.high)) - old.map.origin))
        return replace(axis, size=max(axis.size, old.size + 1))

    def first_axis(self) -> SineDVR:
        """Before any energy is known."""
        return self.axis(0, self.zero_point, 0, SCALES[0], BENDS[1])

    def axis(
        self, grid: int, excitation: float, wavenumber: float, scale: float, share: float
    ) -> SineDVR:
        """With this r.m.s. wavenumber in u, one of the SCALES, and one of the BENDS."""
        action, core_action, waves, tail_waves, momenta = (
            first + step * grid for first, step in (ACTION, CORE_ACTION, WAVES, TAIL_WAVES, MOMENTA)
        )
        # One gap may take all of the excitation, on top of its own zero-point energy.
        mass, energy = self.crystal.mass / 2, self.zero_point + excitation
        (inward, outward), rest = self.paths, self.rest[self.a]
        near, core = (decay_point(*inward, mass, energy, s) for s in (action, core_action))
        if (far := decay_point(*outward, mass, energy, action)) == outward[0][-1]:
            raise InputError("the DVR needs a trap that confines the gaps.")
        origin = min(core, CORE_MARGIN * near)
        bend = share * (far - origin)
        mapping = CoordinateMap(origin, bend, bend, exponential=True)
        # Where ψ reaches in as a power of r, each grid closes in on contact.
        if core <= max(SOFT * near, inward[0][-1]) and near < REACHES_IN * rest:
            near, mapping = 0.0, CoordinateMap(0.0, scale * rest, bend, exponential=False)
        low, high = mapping.u(np.array([near, far]))
        u = np.linspace(low, high, PROBES)[1:]  # contact itself may be a pole
        speed = np.sqrt(2 * mass * np.fmax(energy - self.height(mapping.x(u)), 0))
        fastest = (speed * mapping.jacobian(u)).max() * waves + tail_waves
        size = math.ceil((high - low) * max(fastest, momenta * wavenumber) / np.pi)
        return SineDVR(mapping, low, high, size)


def _sines(axis: SineDVR, old: SineDVR, density: Reals) -> float:
    """How many of an axis's sines the states on the `old` one need."""
    axis = replace(axis, size=2 * old.size)
    carrier = axis.carrier(old)
    beyond = np.cumsum(axis.spectrum(carrier @ density @ carrier.T)[::-1])
    logarithms = np.log(np.maximum(beyond, TINY))
    return float(np.interp(math.log(UNRESOLVED), logarithms, np.arange(axis.size, 0, -1)))


def decay_rates(potential: Reals, mass: float, energy: float) -> Reals:
    """WKB's √(2m(V - E)), which is 0 where the motion is free. NaN counts as a wall."""
    return np.sqrt(2 * mass * np.maximum(np.fmin(potential, HUGE) - energy, 0))


def decay_point(x: Reals, potential: Reals, mass: float, energy: float, action: float) -> float:
    """Where, along a path x away from a well, one barrier's ∫ √(2m(V - E)) dx reaches `action`.

    If none does, it is where the last barrier ends, or the path's crest if it has none.
    """
    potential, rates = np.fmin(potential, HUGE), decay_rates(potential, mass, energy)
    passed = np.cumsum(np.append(0, np.minimum(rates[1:], rates[:-1]) * np.abs(np.diff(x))))
    passed -= np.maximum.accumulate(np.where(rates == 0, passed, 0))
    if (passed >= action).any():
        return float(x[(passed >= action).argmax()])
    return float(x[potential >= min(energy, potential.max())][-1])
