"""How a wavefunction starts from a place where V diverges, if it can."""

from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.probing import ORDINARY_VALUES
from itnumm.potential.scan import FURTHER
from itnumm.potential.singular_mass import mass_powers
from itnumm.runtime.arrays import NOISE, Mask, Reals

NEAREST = 1e-40  # a distance from the origin at which only the leading power is left
# Elsewhere, as shares of the coordinate: two for that power, and four for the strength of 1/d²,
# which are far enough to keep their digits and are then extrapolated to d = 0.
SHARES = np.array([1e-12, 5e-13, 1e-5, 5e-6, 2.5e-6, 1.25e-6])
TO_ZERO = np.array([-1, 14, -56, 64]) / 21
TOWERING = 1e4  # times V at the four: a pole of 1/d is 2e7, and noise can feign any power
BLUR = 0.03  # of a power that is read so
CRITICAL = (1e-14, 1e-8)  # ν's discriminant is 0 within this rounding: at the origin, and elsewhere
# The highest ν that is factored out of ψ. Polynomials on Jacobi's nodes lose digits as ν grows,
# while ψ falls so fast that the elements can end short of the pole, as they do in a core.
HIGHEST_EXPONENT = 8
MILDEST = 0.7  # ν, from which a lattice's error, h^(2ν - 1), falls fast enough to be barred
DECADES_IN = np.logspace(-1, -4, 4)  # of a length, toward a pole
DIGITS_LEFT = 1e-8  # of a coordinate: the least such length that rounding leaves alone


class Approach(NamedTuple):
    """ψ goes as d^ν at a distance d. Near c/d², ν(ν - 1) = 2mc if the mass is regular."""

    exponents: Reals  # ν: 0 if neither V nor the mass forces one, and NaN if the particle falls in
    attractive: Mask  # whether V goes to -∞, and is not integrable
    steep: Mask  # whether it goes to +∞ so fast that ψ vanishes faster than any useful power
    mass_powers: Reals  # p, where 1/2m goes as d^p


def discriminant(mass: Any, d: Any, potential: Any) -> Any:
    """(ν - 1/2)², where V = c/d² makes ψ go as d^ν, with ν(ν - 1) = 2mc."""
    return 1 / 4 + 2 * mass * d**2 * potential


def approach(system: Hamiltonian, places: Reals, axis: int, side: int) -> Approach:
    """At places of shape (K, D), from above (side 1) or below (-1) along an axis."""
    at = places[:, axis, None]
    points = np.repeat(places[:, None], len(SHARES), axis=1)
    offsets = np.where(at == 0, NEAREST / SHARES.max(), np.abs(at)) * SHARES
    # A formula such as 1 - (x - 5)²/24 is rounded on the scale of its box, even at x = 0.1.
    if system.varying_mass and np.isfinite(size := np.abs(system.domain.walls[axis]).max()):
        offsets[:, :2] *= np.clip(size / np.where(at == 0, np.inf, np.abs(at)), 1, FURTHER)
    points[..., axis] += side * offsets
    d = np.abs(points[..., axis] - at)
    with np.errstate(all="ignore"):
        masses = np.full(d.shape, system.masses[axis])
        p: Reals = np.zeros(len(places))
        if system.varying_mass:
            masses = system.mass_at(points[..., 0])
            p = mass_powers(d, masses)
        values = system.potential(points.reshape(-1, system.dimension)).reshape(d.shape)
        power = np.log(values[:, 1] / values[:, 0]) / np.log(d[:, 1] / d[:, 0])
        beside = np.abs(values[:, 2:]).max(axis=1)
        # Where large terms cancel, V may round to exactly 0 at all four. A pole would reach them.
        has_pole = ~(np.abs(values[:, 1]) < TOWERING * beside) & (beside != 0)
        # V competes with the kinetic energy if it goes as d^(p - 2). Then ν(ν + p - 1) = 2m d² V.
        strength = (2 * masses * d**2 * values)[:, 2:] @ TO_ZERO
        middle = (1 - p) / 2  # halfway between the two roots ν, of which the greater is meant
        square = middle**2 + strength
        rounding = np.where(at[:, 0] == 0, *CRITICAL) * 2 * (middle**2 + np.abs(strength))
        exponents = middle + np.sqrt(np.where(np.abs(square) < rounding, 0, square))
    # From here on the power counts from the mass's own, so that -2 always balances T.
    power = np.where(has_pole, power - p, 0)
    power[values[:, 1] == -np.inf] = -np.inf
    diverges = power < -1 + BLUR
    falls = values[:, 1] < 0
    steep = power < -2 - BLUR
    # With a weaker pole, ν is 1 if V is not integrable, or else what a singular mass alone gives.
    without_pole = np.where(p == 0, diverges, np.maximum(1 - p, 0))
    exponents = np.where(np.abs(power + 2) <= BLUR, exponents, without_pole)
    exponents[steep & falls] = np.nan
    steep = (steep & ~falls) | ~(values[:, 1] < np.inf) | (exponents > HIGHEST_EXPONENT)
    exponents[exponents > HIGHEST_EXPONENT] = 1
    return Approach(exponents, diverges & falls, steep, p)


def pole_error(system: Hamiltonian, point: Reals) -> InputError:
    """For an attractive pole that no wall stands on."""
    way_out = "put a wall there"
    if system.dimension > 1 and not system.particle_count:
        way_out = (
            "if it is central, solve its radial form: one coordinate r with a wall at 0, and "
            "V(r) + (l^2 - 1/4) / (2*m*r^2) in a plane, or V(r) + l*(l + 1) / (2*m*r^2) in space"
        )
    return InputError(
        f"the potential has a pole: it falls without bound near {system.domain.describe(point)}. "
        f"Soften it, as in -1 / sqrt(x**2 + a**2), or {way_out}."
    )


def is_pole(system: Hamiltonian, points: Reals, lengths: Reals) -> Mask:
    """Whether V falls toward each point by no less with each decade, as a logarithm just does.

    The points lie within a millionth of the `lengths` of where V is lowest.
    """
    lengths = np.maximum(lengths, DIGITS_LEFT * np.abs(points))
    way = lengths * np.sqrt(np.arange(1, system.dimension + 1))  # along no valley
    probes = points[:, None] + DECADES_IN[:, None] * way[:, None]
    with np.errstate(all="ignore"):
        values = system.potential(probes.reshape(-1, system.dimension)).reshape(probes.shape[:2])
        falls = -np.diff(values)
        real = falls[:, 0] > NOISE / BLUR * np.abs(values[:, 0])
        return np.asarray(real & (falls[:, 1:] > (1 - BLUR) * falls[:, :-1]).all(axis=1))


def require_mild_walls(system: Hamiltonian) -> None:
    """Refuse a wall with a pole on it that is too attractive for a lattice."""
    inside = np.clip(ORDINARY_VALUES[0], *system.domain.bounds.T)[None]
    boxed = np.isfinite(system.domain.bounds).all(axis=1)
    inside[:, boxed] = system.domain.bounds[boxed].mean(axis=1)
    for axis, side in np.argwhere(np.isfinite(system.domain.walls)).tolist():
        wall = system.domain.walls[axis, side]
        place = np.where(np.arange(system.dimension) == axis, wall, inside)
        exponent = approach(system, place, axis, 1 - 2 * side).exponents[0]
        if 0 < exponent < MILDEST:
            way_out = "Use the method dvr, which is exact there"
            if system.dimension > 1:
                way_out = "Solve a radius by itself, or use the x and y that it stands for"
            raise InputError(
                f"the potential has a pole at {system.domain.names[axis]} = {wall:g}, at or near "
                "the "
                f"critical -1 / (8*m*r^2), on which a lattice does not converge. {way_out}."
            )


def collapse_error(system: Hamiltonian, axis: int, wall: float) -> InputError:
    critical = "the kinetic energy can balance" if system.varying_mass else "-1 / (8*m*r^2)"
    return InputError(
        f"the potential has a pole at {system.domain.names[axis]} = {wall:g} that is more "
        "attractive "
        f"than {critical}, so the particle falls in, and there is no lowest level. "
        "Add a repulsive core, or move the wall."
    )
