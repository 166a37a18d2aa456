"""Choose each gap's grid. Each refinement step reaches further, with more points to a wavelength.

A gap is mapped as r = r₀ + exp(u), which puts points where the core is steep. Where ψ reaches
contact as a power of r, the map starts from r = 0 instead.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.dmrg.sine_dvr import CoordinateMap, SineDVR
from itnumm.numerics.wkb import action_steps, decay_rate, local_wavenumber
from itnumm.potential.minima.crystal import Crystal
from itnumm.potential.singularities import indicial_discriminant
from itnumm.runtime.arrays import HUGE, TINY, Reals


class _Schedule(NamedTuple):
    """A setting that has one value on the first grid, and grows by the same amount with each."""

    first: float
    increase: float

    def on(self, step: int) -> float:
        return self.first + self.increase * step


# The WKB action at a grid's ends. ψ² there starts at 2e-6 and falls fourfold with each step, about
# as fast as the other errors do. A coarser grid's noise would raise the bond dimensions.
END_ACTION = _Schedule(6.6, 0.7)
# The action at r₀, which is so deep in the core that the map is still mild where ψ lives.
CORE_ACTION = _Schedule(253, 5.6)
# The points to the shortest half wavelength.
POINTS_PER_HALF_WAVE = _Schedule(1.2, 0.1)
# A further wavenumber in u for the tails, where nothing oscillates.
TAIL_WAVENUMBER = _Schedule(5, 1)
# The highest wavenumber over the states' r.m.s. one. In a long chain this counts the most, since a
# gap's momentum is that of all the particles beyond it.
HIGHEST_OVER_RMS = _Schedule(4, 0.25)

# The paths to contact and out of the trap, in units of the gap at rest. They resolve a core.
INWARD = np.geomspace(1, 1e-12, 6000)
OUTWARD = np.geomspace(1, 1e6, 6000)
# r₀ is at most this fraction of the grid's inner end, so that a wall leaves room.
HIGHEST_ORIGIN = 0.75
# If r₀ is below this fraction of the inner end, there is no real core.
NO_CORE_BELOW = 1e-3
# If the inner end is beyond this fraction of the gap at rest, exp(u) needs fewer points all the
# same.
FAR_FROM_CONTACT = 0.02
# The first and the finest scale of a map from contact, as fractions of the gap at rest. On a finer
# one, rounding takes the levels. Each step divides the scale by the first factor, or by the second
# where the error from a pole asks for more.
FIRST_SCALE = 1 / 8
FINEST_SCALE = 1e-4
SCALE_FACTOR = 2
SCALE_FACTOR_AT_A_POLE = 3
# The steps of a grid become even from one of these fractions of its range on. A steep core wants
# the first, and a gas the last. That one is taken on which the fewest sines hold all but the given
# weight of the first grid's states.
BEND_FRACTIONS = (2, 1 / 2, 1 / 4, 1 / 7)
UNRESOLVED_WEIGHT = 1e-4
# The fastest motion is looked for at this many points.
WAVENUMBER_PROBES = 400


class _Path(NamedTuple):
    """Distances that lead away from the gap at rest, and the potential there above that at rest."""

    r: Reals
    heights: Reals


@dataclass(frozen=True)
class GapPotential:
    """The potential of the gap `a`, with the others `at_rest`, and that gap's zero-point energy."""

    crystal: Crystal
    at_rest: Reals
    a: int
    zero_point: float

    def height(self, r: Reals) -> Reals:
        """The potential above its value at rest."""
        with_rest = np.append(r, self.at_rest[self.a])
        values = self.crystal.potential_along_gap(self.at_rest, self.a, with_rest)
        return np.asarray(values[:-1] - values[-1])

    @cached_property
    def _inward(self) -> _Path:
        r = self.at_rest[self.a] * INWARD
        return _Path(r, np.append(self.height(r[:-1]), np.inf))  # Contact is a node in any case.

    @cached_property
    def _outward(self) -> _Path:
        r = self.at_rest[self.a] * OUTWARD
        return _Path(r, self.height(r))

    def has_second_well(self, excitation: float) -> bool:
        """Whether another well along this gap is low enough for a state of this excitation."""
        for path in (self._inward, self._outward):
            is_allowed = path.heights < self.zero_point + excitation
            if (is_allowed[1:] & ~is_allowed[:-1]).any():
                return True
        return False

    def pole_error(self, grid: SineDVR, density: Reals) -> float:
        """A pole that ψ reaches is summed wrongly by about the innermost point's part of ⟨V⟩.

        An attraction c/r² leaves ψ as r^ν, and 1/(2ν - 1) times that part further in.
        """
        if grid.map.exponential:
            return 0.0
        (height,) = self.height(grid.x[:1])
        discriminant = indicial_discriminant(self.crystal.mass / 2, grid.x[0], height)
        return float(density[0, 0] * abs(height) / math.sqrt(np.clip(4 * discriminant, TINY, 1)))

    def first_grid(self) -> SineDVR:
        """The grid to start from, before any energy is known."""
        return self._grid(0, self.zero_point, 0, FIRST_SCALE, BEND_FRACTIONS[1])

    def next_grid(
        self, step: int, excitation: float, old: SineDVR, density: Reals, accuracy: float
    ) -> SineDVR:
        """The grid of this step, for states whose density matrix on the `old` grid is given."""
        rms_wavenumber = math.sqrt(old.spectrum(density) @ old.wavenumbers**2)
        scale = FIRST_SCALE if old.map.exponential else old.map.scale / self.at_rest[self.a]
        if self.pole_error(old, density) > accuracy:
            scale /= SCALE_FACTOR_AT_A_POLE
        elif step:
            scale /= SCALE_FACTOR
        with_bend = partial(self._grid, step, excitation, rms_wavenumber, max(scale, FINEST_SCALE))
        if step == 0:
            candidates = map(with_bend, BEND_FRACTIONS)
            return min(candidates, key=lambda grid: _sines_needed(grid, old, density))
        old_range = float(old.map.x(np.array(old.high)) - old.map.origin)
        grid = with_bend(old.map.bend / old_range)
        return replace(grid, size=max(grid.size, old.size + 1))

    def _grid(
        self,
        step: int,
        excitation: float,
        rms_wavenumber: float,
        scale: float,
        bend_fraction: float,
    ) -> SineDVR:
        # One gap may take all of the excitation, on top of its own zero-point energy.
        energy = self.zero_point + excitation
        mass = self.crystal.mass / 2
        near = _decay_point(self._inward, mass, energy, END_ACTION.on(step))
        core = _decay_point(self._inward, mass, energy, CORE_ACTION.on(step))
        far = _decay_point(self._outward, mass, energy, END_ACTION.on(step))
        if far == self._outward.r[-1]:
            raise InputError("DMRG needs a trap that confines the gaps.")

        rest = self.at_rest[self.a]
        origin = min(core, HIGHEST_ORIGIN * near)
        bend = bend_fraction * (far - origin)
        mapping = CoordinateMap(origin, bend, bend, exponential=True)
        has_no_core = core <= max(NO_CORE_BELOW * near, self._inward.r[-1])
        if has_no_core and near < FAR_FROM_CONTACT * rest:
            near = 0.0
            mapping = CoordinateMap(0.0, scale * rest, bend, exponential=False)

        low, high = mapping.u(np.array([near, far]))
        u = np.linspace(low, high, WAVENUMBER_PROBES)[1:]  # Contact itself may be a pole.
        barriers = np.fmin(self.height(mapping.x(u)) - energy, 0)
        classical = (local_wavenumber(mass, barriers) * mapping.jacobian(u)).max()
        for_waves = classical * POINTS_PER_HALF_WAVE.on(step) + TAIL_WAVENUMBER.on(step)
        highest = max(for_waves, HIGHEST_OVER_RMS.on(step) * rms_wavenumber)
        return SineDVR(mapping, low, high, math.ceil((high - low) * highest / np.pi))


def _sines_needed(grid: SineDVR, old: SineDVR, density: Reals) -> float:
    """How many sines of this grid's map the states on the `old` grid need."""
    grid = replace(grid, size=2 * old.size)
    interpolation = grid.interpolation_from(old)
    weights_beyond = np.cumsum(grid.spectrum(interpolation @ density @ interpolation.T)[::-1])
    logarithms = np.log(np.maximum(weights_beyond, TINY))
    return float(np.interp(math.log(UNRESOLVED_WEIGHT), logarithms, np.arange(grid.size, 0, -1)))


def _decay_point(path: _Path, mass: float, energy: float, action: float) -> float:
    """Where along the path the WKB action through one barrier reaches this value.

    If it never does, that is where the last barrier ends, or the path's top if it has none.
    """
    heights = np.fmin(path.heights, HUGE)  # NaN counts as a wall.
    rates = decay_rate(mass, heights - energy)
    actions = np.cumsum(np.append(0, action_steps(path.r, rates)))
    actions -= np.maximum.accumulate(np.where(rates == 0, actions, 0))  # Each barrier starts anew.
    if (actions >= action).any():
        return float(path.r[(actions >= action).argmax()])
    return float(path.r[heights >= min(energy, heights.max())][-1])
