"""What a central force V(r) is like: at contact, in its well and far away."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.model.cluster import Cluster
from itnumm.numerics.differences import local_powers
from itnumm.potential.narrow_features import narrow_places
from itnumm.potential.probe_points import breaks_and_knots
from itnumm.runtime.arrays import TINY, Reals

# These distances are 2% apart, and cover any unit of length.
DISTANCES = np.logspace(-20, 15, 4001)
# By the second of these a force has settled, if it ever does.
FAR_DISTANCES = np.array([1e10, 1e20, 1e30])
# A force grows without end if its second step between those is this fraction of the first, or more.
# For a logarithm the two are equal.
UNDIMINISHED_STEP = 0.9
# For 1/r^(3/2), that second step is this fraction of the first.
SHORT_RANGE_STEP = 1e-15
# A difference below this fraction of V is rounding.
VALUE_ROUNDING = 1e-12
# A value above this, or below its inverse, is next to an overflow.
EXTREME = 1e100
# The power of r at contact is read between these distances. A logarithm shows as -0.015 there.
NEAR_CONTACT = np.array([1e-29, 1e-28])
# A core is hard where it falls off at least as this power, while 2μr²V is above that number. ψ
# then falls by about five powers of ten on its way in.
STEEP_POWER = -3
HARD_CORE_STRENGTH = 30
# There V counts from its value at this many times the distance.
BEYOND_A_CORE = 10
# Over the size of a state, a polynomial of this degree follows any smooth r V(r).
SMOOTH_DEGREE = 60
# The two are compared from this fraction of that size outward.
NEAREST_FRACTION = 1e-7


@np.errstate(all="ignore")
def value_far_away(forces: Iterable[Function]) -> float:
    """The limit of the sum of these forces as r → ∞, which may be infinite."""
    values = _far_values_of_each(forces)
    first, second, last = values.sum(axis=0)
    if not math.isfinite(last):
        return math.inf if math.isnan(last) else float(last)
    step = abs(last - second)
    rounding = VALUE_ROUNDING * np.abs(values[:, -1]).sum()
    if step > rounding and step >= UNDIMINISHED_STEP * abs(second - first):
        return math.copysign(math.inf, last - second)
    return float(last) if abs(last) > step + rounding else 0.0


@np.errstate(all="ignore")
def has_long_attraction(forces: Sequence[Function]) -> bool:
    """Whether their sum nears its limit from below, and more slowly than 1/r^(3/2)."""
    values = _far_values_of_each(forces)
    first, second, last = values.sum(axis=0)
    # Between a neutral fragment and a charge, only the rounding of the 1/r terms is left.
    sizes = np.abs(values[:, 0]).sum()
    rises = second - first > VALUE_ROUNDING * sizes
    return bool(rises and last - second > SHORT_RANGE_STEP * (second - first))


def _far_values_of_each(forces: Iterable[Function]) -> Reals:
    """A row for each force, of which there may be none, and a column for each far distance."""
    return np.reshape([_far_values(force) for force in forces], (-1, len(FAR_DISTANCES)))


def _far_values(force: Function) -> Reals:
    """V at the `FAR_DISTANCES`. A callable that overflows there keeps its last value before."""
    values = force(FAR_DISTANCES)
    if np.isnan(values).any():
        nearer = force(DISTANCES)
        values[np.isnan(values)] = np.append(np.nan, nearer[~np.isnan(nearer)])[-1]
    return values


class ForceProfile:
    """One force, as two bodies of a `reduced_mass` μ feel it.

    Attributes:
        force: V(r).
        far_value: Its limit as r → ∞.
        special_places: Where its formula has a jump, a kink, a knot or a narrow feature.
    """

    @np.errstate(all="ignore")
    def __init__(self, force: Function, reduced_mass: float) -> None:
        self.force = force
        self.reduced_mass = reduced_mass
        self.far_value = value_far_away([force])
        self.special_places = _special_places(force)
        self._r = np.union1d(DISTANCES, self.special_places)
        values = force(self._r)
        defined = np.flatnonzero(~np.isnan(values))
        if not np.isfinite(values).any():
            raise InputError(f"{force.name}: it is not finite at any distance.")
        inner = values[defined[0] : defined[-1] + 1]
        is_undefined = np.isnan(values)
        is_undefined[: defined[0]] = not _has_overflowed(inner)
        is_undefined[defined[-1] + 1 :] = not _has_overflowed(inner[::-1])
        if is_undefined.any():
            place = self._r[is_undefined][-1 if is_undefined[0] else 0]
            raise InputError(
                f"{force.name}: it is NaN at r = {place:.3g}. In a plane or in space it needs a "
                "value at every distance."
            )
        self._r = self._r[defined]
        self._values = values[defined]

    def values(self, r: Reals) -> Reals:
        """V(r), which keeps its last value wherever a callable has overflowed."""
        values = self.force(r)
        nearest = np.where(r < self._r[0], self._values[0], self._values[-1])
        return np.where(np.isnan(values), nearest, values)

    @cached_property
    @np.errstate(all="ignore")
    def _depths(self) -> Reals:
        """V(∞) - V(r), without its rounding."""
        depths = self.far_value - self._values
        return np.where(np.abs(depths) > VALUE_ROUNDING * np.abs(self._values), depths, 0)

    @property
    def is_attractive(self) -> bool:
        """Whether it is anywhere below its value far away."""
        return bool((self._depths > 0).any())

    @cached_property
    @np.errstate(all="ignore")
    def _well(self) -> tuple[float, float]:
        """The radius and the energy scale of the well, by the uncertainty principle."""
        mass = self.reduced_mass
        energies = self._values + 1 / (2 * mass * self._r**2)
        best = int(energies.argmin())
        if not (energies[best] < self.far_value and 0 < best < len(energies) - 1):
            # It binds no pair, but may bind more bodies from where it is strongest.
            best = int((np.minimum(self._depths, np.finfo(float).max) * self._r**2).argmax())
            return float(self._r[best]), float(self._depths[best])
        r = self._r[best] * np.array([0.99, 1, 1.01])
        curvature = np.diff(self.values(r) + 1 / (2 * mass * r**2), 2)[0] / (r[1] - r[0]) ** 2
        frequency = max(math.sqrt(abs(curvature) / mass), 1 / (mass * r[1] ** 2))
        return float(r[1]), float(min(frequency, self._depths[best]))

    @property
    def radius(self) -> float:
        """The distance at which an attractive force holds the two bodies."""
        return self._well[0]

    @property
    def energy_scale(self) -> float:
        """The frequency of that well, or its depth if that is less."""
        return self._well[1]

    @cached_property
    def at_contact(self) -> tuple[float, float]:
        """The sign of V as r → 0, and the power p in V ∝ r^p there, which is 0 if V is finite."""
        values = self.values(NEAR_CONTACT)
        if not np.isfinite(values).all():
            return float(np.sign(values[0])), -math.inf
        power = local_powers(NEAR_CONTACT, np.abs(values))[0] if values.all() else 0.0
        return float(np.sign(values[0])), min(round(float(power), 3), 0.0)

    @np.errstate(all="ignore")
    def roughness(self, reach: float) -> float:
        """How far r V(r) is from a polynomial, between any core and this distance.

        It is a fraction of the largest size of r V(r) there.
        """
        low = self.core_radius
        reach = max(reach, 2 * low)
        polynomial = np.polynomial.Chebyshev.interpolate(
            lambda r: r * self.values(r), SMOOTH_DEGREE, [low, reach]
        )
        r = self._r[(low + NEAREST_FRACTION * reach < self._r) & (self._r < reach)]
        values = r * self.values(r)
        return float(np.abs(polynomial(r) - values).max() / (np.abs(values).max() + TINY))

    @cached_property
    @np.errstate(all="ignore")
    def core_radius(self) -> float:
        """That of a steep wall which keeps the two bodies apart, or 0 if there is none."""
        heights = self._values - self.values(BEYOND_A_CORE * self._r)
        is_strong = 2 * self.reduced_mass * self._r**2 * heights > HARD_CORE_STRENGTH
        falls = heights[1:] / heights[:-1] <= (self._r[1:] / self._r[:-1]) ** STEEP_POWER
        is_innermost = self._values <= np.minimum.accumulate(self._values)
        is_wall = (is_strong & is_innermost)[:-1] & (falls | np.isinf(heights[:-1]))
        return float(self._r[:-1][is_wall].max(initial=0))


def _has_overflowed(values: Reals) -> bool:
    """Whether a callable such as r**-24 - r**-12 is NaN before these values by overflow alone."""
    first, second = np.resize(values, 2)
    is_extreme = abs(first) > EXTREME or max(abs(first), abs(second)) < 1 / EXTREME
    return bool(is_extreme or abs(first - second) <= VALUE_ROUNDING * abs(first))


def _special_places(force: Function) -> Reals:
    if not force.program:
        return np.zeros(0)
    named = features.planes(force.program, 1)[:, 1]
    places = [named, narrow_places(force.program, DISTANCES)]
    places += breaks_and_knots([force.program], np.union1d(DISTANCES, named[named > 0]))
    found = np.unique(np.concatenate(places))
    return found[found > DISTANCES[0]]


class ClusterProfile:
    """The profile of each force in a cluster, by its two bodies, and the scales that they set."""

    def __init__(self, cluster: Cluster) -> None:
        distinct: dict[tuple[int, float], ForceProfile] = {}
        self.forces = {}
        for pair, force in cluster.forces.items():
            key = id(force), cluster.reduced_mass(*pair)
            if key not in distinct:
                distinct[key] = ForceProfile(force, key[1])
            self.forces[pair] = distinct[key]
        self.distinct = list(distinct.values())
        self._size = cluster.size

    @cached_property
    def binding_forces(self) -> list[ForceProfile]:
        """The attractions that hold the cluster together, and so set its scales.

        Each body starts as a fragment of its own. The attractions then join those, the strongest
        first, until one fragment is left. Any weaker attraction is only a perturbation, as a faint
        force between particles in a trap is. The list is empty if no force attracts.
        """
        attractive = [pair for pair, force in self.forces.items() if force.is_attractive]
        strongest_first = sorted(attractive, key=lambda pair: -self.forces[pair].energy_scale)
        fragment_of_body = np.arange(self._size)
        found = []
        for a, b in strongest_first:
            if len(set(fragment_of_body)) == 1:
                break
            is_with_b = fragment_of_body == fragment_of_body[b]
            fragment_of_body[is_with_b] = fragment_of_body[a]
            if self.forces[a, b] not in found:  # Like pairs share one profile.
                found.append(self.forces[a, b])
        return found

    @property
    def energy_scale(self) -> float:
        return min(each.energy_scale for each in self.binding_forces)

    @property
    def radii(self) -> tuple[float, float]:
        """The least and the greatest radius of a well."""
        radii = [each.radius for each in self.binding_forces]
        return min(radii), max(radii)
