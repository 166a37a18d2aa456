"""How a wavefunction starts from a place where V or the mass diverges, if it can.

At a distance d from such a place, ψ goes as d^ν (Frobenius). Near V = c/d², the indicial equation
is ν(ν - 1) = 2mc. With no real root the particle falls in (Landau and Lifshitz, §35).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.probing import ORDINARY_VALUES
from itnumm.numerics.differences import (
    local_powers,
    local_powers_above_a_constant,
    oblique_direction,
)
from itnumm.potential.probe_points import BOX_ROUNDING_FACTOR
from itnumm.potential.singular_mass import mass_powers
from itnumm.runtime.arrays import NOISE, Mask, Reals

# At this distance from the origin only the leading power of V is left.
NEAREST_TO_ORIGIN = 1e-40
# Elsewhere, V is read at these fractions of the coordinate. The first two give its power. The
# other four are far enough to keep their digits, and give the strength of a 1/d² pole.
DISTANCE_FRACTIONS = np.array([1e-12, 5e-13, 1e-5, 5e-6, 2.5e-6, 1.25e-6])
# These weights extrapolate those four to d = 0.
RICHARDSON_WEIGHTS = np.array([-1, 14, -56, 64]) / 21
# At a pole, V is this many times higher at the first two than at the four. A pole of 1/d has 2e7.
# Without that test, noise could feign any power.
LEAST_POLE_HEIGHT = 1e4
# A power that is read from a few values is known to within this.
POWER_MARGIN = 0.03
# The discriminant counts as 0 within this relative rounding, at the origin and elsewhere.
CRITICAL_AT_ORIGIN = 1e-14
CRITICAL_ELSEWHERE = 1e-8
# The highest ν that is factored out of ψ. Polynomials on Jacobi's nodes lose digits as ν grows,
# while ψ falls so fast that the elements can end short of the pole, as they do in a core.
HIGHEST_EXPONENT = 8
# From this ν on, a lattice's error, h^(2ν - 1), falls fast enough to be given an error bar.
LEAST_EXPONENT_ON_A_LATTICE = 0.7
# A suspected pole is approached at these fractions of a length.
TOWARD_A_POLE = np.logspace(-1, -4, 4)
# That length is at least this fraction of the coordinate, which rounding leaves alone.
LEAST_RELATIVE_LENGTH = 1e-8


class LocalBehaviour(NamedTuple):
    """What happens near each of K places. Each array has the shape (K,).

    Attributes:
        exponents: ν. It is 0 if neither V nor the mass forces one, and NaN if the particle falls
            in.
        is_attractive: Whether V goes to -∞, and is not integrable.
        is_hard_core: Whether V goes to +∞ so fast that ψ vanishes faster than any useful power.
        mass_powers: The p with which 1/2m goes as d^p.
    """

    exponents: Reals
    is_attractive: Mask
    is_hard_core: Mask
    mass_powers: Reals


def indicial_discriminant(mass: Any, d: Any, potential: Any) -> Any:
    """(ν - 1/2)², from the value of V = c/d² at a distance d."""
    return 1 / 4 + 2 * mass * d**2 * potential


@np.errstate(all="ignore")
def behaviour_near(system: Hamiltonian, places: Reals, axis: int, side: int) -> LocalBehaviour:
    """Approach places of shape (K, D) along an axis, from above (side 1) or from below (-1)."""
    points = _approaching_points(system, places, axis, side)
    d = np.abs(points[..., axis] - places[:, axis, None])
    values = system.potential(points.reshape(-1, system.dimension)).reshape(d.shape)
    masses = np.full(d.shape, system.masses[axis])
    p: Reals = np.zeros(len(places))
    if system.varying_mass:
        masses = system.mass_at(points[..., 0])
        p = mass_powers(d, masses)

    # The power of V counts from that of 1/2m, so that -2 always balances the kinetic energy.
    innermost = values[:, 1]
    further_out = np.abs(values[:, 2:]).max(axis=1)
    # Where large terms cancel, V may round to exactly 0 at all four. A pole would reach them.
    has_pole = ~(np.abs(innermost) < LEAST_POLE_HEIGHT * further_out) & (further_out != 0)
    power = np.where(has_pole, local_powers(d[:, :2], values[:, :2])[:, 0] - p, 0)
    power[innermost == -np.inf] = -np.inf
    is_negative = innermost < 0
    is_not_integrable = power < -1 + POWER_MARGIN
    balances_kinetic = np.abs(power + 2) <= POWER_MARGIN
    outweighs_kinetic = power < -2 - POWER_MARGIN

    strength = (2 * masses * d**2 * values)[:, 2:] @ RICHARDSON_WEIGHTS
    from_pole = _greater_indicial_root(strength, p, is_at_origin=places[:, axis] == 0)
    # With a weaker pole, ν is 1 if V is not integrable, or else what a singular mass alone gives.
    without_pole = np.where(p == 0, is_not_integrable, np.maximum(1 - p, 0))
    exponents = np.where(balances_kinetic, from_pole, without_pole)
    exponents[outweighs_kinetic & is_negative] = np.nan

    is_too_high = exponents > HIGHEST_EXPONENT
    exponents[is_too_high] = 1
    is_hard_core = (outweighs_kinetic & ~is_negative) | ~(innermost < np.inf) | is_too_high
    return LocalBehaviour(exponents, is_not_integrable & is_negative, is_hard_core, p)


def _approaching_points(system: Hamiltonian, places: Reals, axis: int, side: int) -> Reals:
    """The points at the `DISTANCE_FRACTIONS` from each place. Shape (K, 6, D)."""
    sizes = np.abs(places[:, axis, None])
    at_origin = NEAREST_TO_ORIGIN / DISTANCE_FRACTIONS.max()
    distances = np.where(sizes == 0, at_origin, sizes) * DISTANCE_FRACTIONS
    box = np.abs(system.domain.walls[axis]).max()
    if system.varying_mass and np.isfinite(box):
        # A formula such as 1 - (x - 5)²/24 is rounded on the scale of its box, even at x = 0.1.
        distances[:, :2] *= np.clip(
            box / np.where(sizes == 0, np.inf, sizes), 1, BOX_ROUNDING_FACTOR
        )
    points = np.repeat(places[:, None], len(DISTANCE_FRACTIONS), axis=1)
    points[..., axis] += side * distances
    return points


def _greater_indicial_root(strength: Reals, p: Reals, *, is_at_origin: Mask) -> Reals:
    """The greater ν with ν(ν + p - 1) = strength, where that is 2m d² V. NaN if there is none."""
    middle = (1 - p) / 2
    discriminant = middle**2 + strength
    relative_rounding = np.where(is_at_origin, CRITICAL_AT_ORIGIN, CRITICAL_ELSEWHERE)
    is_critical = np.abs(discriminant) < relative_rounding * 2 * (middle**2 + np.abs(strength))
    return middle + np.sqrt(np.where(is_critical, 0, discriminant))


@np.errstate(all="ignore")
def is_attractive_pole(system: Hamiltonian, points: Reals, lengths: Reals) -> Mask:
    """Whether V falls toward each point by no less with each decade, as a logarithm just does.

    The points lie within a millionth of the `lengths` of where V is lowest.
    """
    lengths = np.maximum(lengths, LEAST_RELATIVE_LENGTH * np.abs(points))
    directions = lengths * oblique_direction(system.dimension)
    probes = points[:, None] + TOWARD_A_POLE[:, None] * directions[:, None]
    values = system.potential(probes.reshape(-1, system.dimension)).reshape(probes.shape[:2])
    falls_clearly = values[:, 0] - values[:, 1] > NOISE / POWER_MARGIN * np.abs(values[:, 0])
    powers = local_powers_above_a_constant(TOWARD_A_POLE, values)
    highest_power = -math.log10(1 - POWER_MARGIN)  # Each fall may be that much less than the last.
    return np.asarray(falls_clearly & (powers < highest_power).all(axis=1))


def require_mild_walls(system: Hamiltonian) -> None:
    """Refuse a wall with a pole on it that is too attractive for a lattice."""
    domain = system.domain
    inside = np.clip(ORDINARY_VALUES[0], *domain.bounds.T)[None]
    is_boxed = np.isfinite(domain.bounds).all(axis=1)
    inside[:, is_boxed] = domain.bounds[is_boxed].mean(axis=1)
    for axis, side in np.argwhere(np.isfinite(domain.walls)).tolist():
        wall = domain.walls[axis, side]
        on_wall = np.where(np.arange(system.dimension) == axis, wall, inside)
        (exponent,) = behaviour_near(system, on_wall, axis, -1 if side else 1).exponents
        if not 0 < exponent < LEAST_EXPONENT_ON_A_LATTICE:
            continue
        if system.dimension == 1:
            advice = "Use the method dvr, which is exact there."
        else:
            advice = "Solve a radius by itself, or use the x and y that it stands for."
        raise InputError(
            f"the potential has a pole at {domain.names[axis]} = {wall:g}, at or near the "
            f"critical -1 / (8*m*r^2), on which a lattice does not converge. {advice}"
        )


def pole_error(system: Hamiltonian, point: Reals) -> InputError:
    """The error for an attractive pole that no wall stands on."""
    if system.dimension > 1 and not system.particle_count:
        alternative = (
            "Or, if it is central, solve its radial form: one coordinate r with a wall at 0, and "
            "V(r) + (l^2 - 1/4) / (2*m*r^2) in a plane, or V(r) + l*(l + 1) / (2*m*r^2) in space."
        )
    else:
        alternative = "Or put a wall there."
    return InputError(
        f"the potential has a pole: it falls without bound near {system.domain.describe(point)}. "
        f"Soften it, as in -1 / sqrt(x**2 + a**2). {alternative}"
    )


def collapse_error(system: Hamiltonian, axis: int, wall: float) -> InputError:
    """The error for a pole on a wall that the particle falls into."""
    critical = "the kinetic energy can balance" if system.varying_mass else "-1 / (8*m*r^2)"
    return InputError(
        f"the potential has a pole at {system.domain.names[axis]} = {wall:g} that is more "
        f"attractive than {critical}, so the particle falls in, and there is no lowest level. "
        "Add a repulsive core, or move the wall."
    )
