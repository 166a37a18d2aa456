"""The overlaps of a displaced and kicked ground state with a system's eigenstates."""

import math
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, quoted
from itnumm.runtime.arrays import Array, Complexes, Reals, batches
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.ring_cuts import faintest_places

MOST_QUANTA = 400  # of a separated centre of mass, whose states cost nothing to solve
FINENESS = 40  # sets the steps in X to a tenth of the last of those states' wavelength
NEGLIGIBLE = 1e-12  # of the whole weight, in the centre's highest states, which are left out
SAME_RING = 1e-4  # relative: two lengths that differ by less are one, typed with fewer digits
GROUND = np.zeros(1, dtype=int)


def require_comparable(states: Eigenstates, other: Eigenstates, name: str) -> None:
    """Refuse `other`, which messages call `name`, unless it is a function of the same points."""
    own, theirs = states.wavefunctions.symmetry, other.wavefunctions.symmetry
    if own.dimension != theirs.dimension:
        raise InputError(f"{name} must have the same coordinates and statistics.")
    if any(own.group_of(a) != theirs.group_of(a) for a in range(own.dimension)):
        if states.system.species_coordinates or other.system.species_coordinates:
            raise InputError(f"{name} must have as many like particles of each species, or spin.")
        raise InputError(f"{name} must be impenetrable, or not, as the system is.")
    if states.system.is_trapped and own.relative and theirs.relative:
        unit = np.eye(own.dimension)
        if not np.allclose(own.centre_of_mass(unit), theirs.centre_of_mass(unit), rtol=1e-9):
            raise InputError(
                f"{name} must have the same ratios of masses, since each has its centre of mass "
                "separated."
            )
    periods = np.array([states.system.domain.periods, other.system.domain.periods])
    for own_period, period in periods[:, np.isfinite(periods).all(axis=0)].T:
        if not math.isclose(own_period, period, rel_tol=SAME_RING):
            raise InputError(
                f"{name} must be on a ring of the same length, which is {own_period:g} and not "
                f"{period:g}. To compare rings, use their angle, and put the radius in the mass."
            )
    units = states.system.units, other.system.units
    metres = [each.scales.metres for each in units if each.scales]
    if len(metres) > 1 and not math.isclose(*metres):
        lengths = " and ".join(quoted(each.names["length"]) for each in units)
        raise InputError(f"{name} must have the same unit of length. They are {lengths}.")


def is_untrapped(states: Eigenstates) -> bool:
    """Whether no trap holds the centre of mass, so that only the internal states are known."""
    return states.wavefunctions.symmetry.relative and not states.system.is_trapped


class Expansion(NamedTuple):
    coefficients: Complexes  # (level, state of the centre of mass)
    disturbed: float  # about the share of the state that is spoilt by cutting it open on a ring


def expand(states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals) -> Expansion:
    """c[l, k] = ⟨φ_l χ_k| exp(i kick · q) ψ₀(q - displace)⟩, with ψ₀ the lowest of `initial`."""
    require_comparable(states, initial, "the initial state")
    own, other = states.wavefunctions.symmetry, initial.wavefunctions.symmetry
    if any(sign * other.exchanges.get(a, 0) < 0 for a, sign in own.exchanges.items()):
        raise InputError("the initial state must have the same coordinates and statistics.")
    if is_untrapped(states) or is_untrapped(initial):
        raise InputError("without a trap the centre of mass has no states to expand in.")
    if not own.relative:
        return _over_own_points(states, initial, displace, kick)
    centre, project = states.centre, _factorised if other.relative else _projected
    shifts, profile, spacing = project(states, initial, displace, kick)
    # Only the centre's states that this spacing resolves can be integrated.
    count = 1 + sum(centre.wavenumber(n) * spacing < np.pi for n in range(2, MOST_QUANTA + 1))
    parts = batches(len(shifts), count)
    kicked = profile * np.exp(1j * kick.sum() * shifts)
    c = np.sum([kicked[:, p] @ centre.wavefunctions(shifts[p], count) for p in parts], axis=0)
    tail = np.cumsum((np.abs(c) ** 2).sum(axis=0)[::-1])[::-1]
    return Expansion(c[:, : max(1, int((tail > NEGLIGIBLE * tail[0]).sum()))], 0.0)


def _over_own_points(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> Expansion:
    """By the states' own quadrature, where they span the centre of mass themselves."""
    system, before = states.system, initial.system
    points, weights = states.wavefunctions.quadrature(_kept(initial, displace))
    ring = np.isfinite(system.domain.periods)
    was_ring = np.isfinite(before.domain.periods)
    periods = np.where(ring, system.domain.periods, before.domain.periods)

    # By this angle, the phase of the kicked state fails to come back to that of the system's.
    jumps = np.where(ring, kick * np.where(ring, periods, 0) + before.twist - system.twist, 0)
    # How badly the state fails to join up around each axis, from 0 to 1. Between a ring and a line
    # it must always be cut.
    phase_mismatches = np.minimum(np.abs(np.expm1(1j * jumps)) ** 2, 1)
    mismatches = np.where(ring == was_ring, phase_mismatches, 1)

    # How many times around each point must go to lie on the one turn that starts at the cut
    turns = np.zeros(points.shape)
    disturbed = 0.0
    if mismatches.any():
        cuts = faintest_places(initial, displace, periods)
        disturbed = float(mismatches @ cuts.flaws)
        turns = np.nan_to_num(np.ceil((cuts.starts - points) / periods))

    read_at = points + turns * np.where(ring & ~was_ring, periods, 0)
    psi = initial.ordered_psi(read_at - displace, GROUND)[:, 0]
    psi = psi * np.exp(1j * (points @ kick + turns @ jumps))
    # From a ring to a line, only the turn on which the system's ground state peaks is kept.
    own_turns = turns[np.abs(weights[:, 0]).argmax()]
    is_opened = was_ring & ~ring
    is_on_that_turn = (turns == own_turns)[:, is_opened].all(axis=1)
    psi *= is_on_that_turn
    return Expansion(_summed(psi, weights)[:, None], disturbed)


def _kept(states: Eigenstates, displace: Reals) -> Reals:
    """The cusps that stay at contact, since both of their particles are displaced alike."""
    return states.system.cusps * (displace[:, None] == displace)


def _summed(psi: Array, weights: Array) -> Complexes:
    return np.asarray(psi.real @ weights + 1j * (psi.imag @ weights))  # with no complex copy


def _phases(states: Eigenstates, points: Reals, kick: Reals) -> Array:
    """The part of a kick that acts within the cloud, which is none if all gain the same speed."""
    within = kick - kick.sum() * states.system.symmetry.centre_of_mass(np.eye(len(kick)))
    return np.exp(1j * points @ within)


def _factorised(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> tuple[Reals, Array, float]:
    """Shifts of the centre, ψ₀'s weighted projection on each level at each, and their spacing."""
    centre = states.centre
    inner: Array = np.eye(len(states.levels))[0]
    unlike = np.ptp(displace) or np.ptp(kick / states.system.masses)
    if unlike or initial.wavefunctions is not states.wavefunctions:
        points, weights = states.wavefunctions.quadrature(_kept(initial, displace))
        psi = initial.wavefunctions.values(points - displace, GROUND)[:, 0]
        inner = _summed(psi * _phases(states, points, kick), weights)
    spacing = centre.extent(1) ** 2 / (FINENESS * centre.extent(MOST_QUANTA))
    shifts, weight = centre.quadrature(MOST_QUANTA, spacing)
    offset = (
        centre.position - initial.centre.position - states.system.symmetry.centre_of_mass(displace)
    )
    return (
        shifts,
        weight * np.outer(inner, initial.centre.wavefunctions(shifts + offset, 1)),
        spacing,
    )


def _projected(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> tuple[Reals, Array, float]:
    """The same for a ψ₀ that spans the centre of mass itself, by its own quadrature."""
    points, weights = initial.wavefunctions.quadrature(_kept(states, displace))
    points, shares = points + displace, states.system.symmetry.centre_of_mass(np.eye(len(displace)))
    values = states.wavefunctions.values(points, np.arange(len(states.levels)))
    (along,) = initial.wavefunctions.marginals(np.eye(len(shares))[:1])
    profile = weights[:, 0] * _phases(states, points, kick) * values.T
    spacing = np.pi / along.span[2] * float(np.linalg.norm(shares))
    return points @ shares - states.centre.position, profile, spacing
