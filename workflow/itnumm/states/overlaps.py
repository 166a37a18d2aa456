"""The overlaps of a displaced and kicked eigenstate with a system's eigenstates."""

import math
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, quoted
from itnumm.model.cluster import cluster_of
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Complexes, Reals, batches
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.ring_cuts import faintest_places

# So many states of a separated centre of mass are taken at most. They cost nothing to solve.
MOST_QUANTA = 400
# This sets the steps in the centre's position to a tenth of the last of those states' wavelength.
FINENESS = 40
# The centre's highest states are left out while they hold less than this fraction of the weight.
NEGLIGIBLE_WEIGHT = 1e-12
# Two rings whose lengths differ by less than this fraction are one, written with fewer digits.
SAME_RING = 1e-4
FIRST = np.zeros(1, dtype=int)


def require_comparable(states: Eigenstates, other: Eigenstates, name: str) -> None:
    """Refuse `other`, which messages call `name`, unless it is a function of the same points."""
    own = states.wavefunctions.symmetry
    theirs = other.wavefunctions.symmetry
    if states.system.space_dimensions != other.system.space_dimensions:
        raise InputError(f"{name} must have the same number of dimensions.")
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
    if len(states.system.channels) != len(other.system.channels):
        raise InputError(f"{name} must have the same number of channels.")
    if other.system is not states.system and not _have_same_volume(states.system, other.system):
        raise InputError(f"{name} must have the same volume element.")
    units = states.system.units, other.system.units
    metres = [each.scales.metres for each in units if each.scales]
    if len(metres) > 1 and not math.isclose(*metres):
        lengths = " and ".join(quoted(each.names["length"]) for each in units)
        raise InputError(f"{name} must have the same unit of length. They are {lengths}.")


def _have_same_volume(first: Hamiltonian, second: Hamiltonian) -> bool:
    if not (first.volume_element or second.volume_element):
        return True
    points = first.sample_points
    q = list(points[second.domain.contains(points)].T)
    return bool(np.allclose(first.volume(q), second.volume(q), rtol=1e-9, atol=0, equal_nan=True))


def is_untrapped(states: Eigenstates) -> bool:
    """Whether no trap holds the centre of mass, so that only the internal states are known."""
    if states.system.space_dimensions > 1:
        return not cluster_of(states.system).has_centre
    return states.wavefunctions.symmetry.relative and not states.system.is_trapped


class Expansion(NamedTuple):
    """A state in terms of a system's eigenstates.

    Attributes:
        coefficients: A row for each level, and a column for each state of the centre of mass.
        disturbed: About the fraction of the state that is spoilt by cutting it open on a ring.
    """

    coefficients: Complexes
    disturbed: float


def expand(states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals) -> Expansion:
    """c[l, k] = ⟨φ_l χ_k| exp(i kick · q) ψ₀(q - displace)⟩, with ψ₀ the first of `initial`."""
    require_comparable(states, initial, "the initial state")
    own = states.wavefunctions.symmetry
    other = initial.wavefunctions.symmetry
    if any(sign * other.exchanges.get(a, 0) < 0 for a, sign in own.exchanges.items()):
        raise InputError("the initial state must have the same coordinates and statistics.")
    require_expandable(initial, displace)
    if initial.wavefunctions is states.wavefunctions and not (displace.any() or kick.any()):
        level, quantum = (int(each[0]) for each in initial.quanta)
        c = np.zeros((len(states.levels), quantum + 1), dtype=complex)
        c[level, quantum] = 1
        return Expansion(c, disturbed=0.0)
    if not own.relative:
        return _over_own_points(states, initial, displace, kick)
    project = _project_separated if other.relative else _project_unseparated
    shifts, projections, spacing = project(states, initial, displace, kick)
    kicked = projections * np.exp(1j * kick.sum() * shifts)
    return Expansion(in_states_of_centre(states.centre, shifts, kicked, spacing), disturbed=0.0)


def in_states_of_centre(
    centre: CentreOfMass, shifts: Reals, projections: Array, spacing: float
) -> Complexes:
    """c[l, k], from the projections on each level at these shifts, times their weights."""
    # Only the centre's states that this spacing resolves can be integrated.
    count = 1 + sum(centre.wavenumber(n) * spacing < np.pi for n in range(2, MOST_QUANTA + 1))
    count = min(count, len(centre.energies(count)))
    parts = batches(len(shifts), count)
    c = np.sum([projections[:, p] @ centre.wavefunctions(shifts[p], count) for p in parts], axis=0)
    weight_from_on = np.cumsum((np.abs(c) ** 2).sum(axis=0)[::-1])[::-1]
    kept = max(1, int((weight_from_on > NEGLIGIBLE_WEIGHT * weight_from_on[0]).sum()))
    return np.asarray(c[:, :kept])


def require_expandable(states: Eigenstates, displace: Reals) -> None:
    if is_untrapped(states):
        raise InputError("without a trap the centre of mass has no states to expand in.")
    require_rigid_displacement(states.system, displace)


def require_rigid_displacement(system: Hamiltonian, displace: Reals) -> None:
    """Refuse to displace a state along a coordinate such as a radius. Its norm would change."""
    for a in system.volume_element.used_variables if system.volume_element else ():
        if displace[a]:
            raise InputError(
                f"displace: the volume element depends on {system.domain.names[a]}, so a state "
                "cannot be moved along it. Start from the ground state of a shifted potential."
            )


def _over_own_points(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> Expansion:
    """The expansion by the states' own quadrature, where they span the centre of mass too."""
    system = states.system
    before = initial.system
    points, weights = states.wavefunctions.quadrature(_cusps_kept(initial, displace))
    ring = np.isfinite(system.domain.periods)
    was_ring = np.isfinite(before.domain.periods)
    periods = np.where(ring, system.domain.periods, before.domain.periods)

    # By this angle, the phase of the kicked state fails to come back to that of the system's.
    jumps = np.where(ring, kick * np.where(ring, periods, 0) + before.twists - system.twists, 0)
    # How badly the state fails to join up around each axis, from 0 to 1. Between a ring and a line
    # it must always be cut.
    phase_mismatches = np.minimum(np.abs(np.expm1(1j * jumps)) ** 2, 1)
    mismatches = np.where(ring == was_ring, phase_mismatches, 1)

    # How many times around each point must go to lie on the one turn that starts at the cut
    turns = np.zeros(points.shape)
    disturbed = 0.0
    if mismatches.any():
        cuts = faintest_places(initial, displace, periods)
        disturbed = float(mismatches @ cuts.disturbed)
        turns = np.nan_to_num(np.ceil((cuts.starts - points) / periods))

    read_at = points + turns * np.where(ring & ~was_ring, periods, 0)
    # Each point has a row of channels, even if that is only one.
    psi = initial.ordered_psi(read_at - displace, FIRST).reshape(len(points), -1)
    weights = weights.reshape(*weights.shape[:2], -1).swapaxes(1, 2)
    psi = psi * np.exp(1j * (points @ kick + turns @ jumps))[:, None]
    # From a ring to a line, only the turn on which the system's ground state peaks is kept.
    own_turns = turns[np.abs(weights[..., 0]).max(axis=1).argmax()]
    is_opened = was_ring & ~ring
    is_on_that_turn = (turns == own_turns)[:, is_opened].all(axis=1)
    psi *= is_on_that_turn[:, None]
    return Expansion(_weighted_sum(psi.ravel(), weights.reshape(psi.size, -1))[:, None], disturbed)


def _cusps_kept(states: Eigenstates, displace: Reals) -> Reals:
    """The cusps that stay at contact, since both of their particles are displaced alike."""
    return states.system.cusps * (displace[:, None] == displace)


def _weighted_sum(psi: Array, weights: Array) -> Complexes:
    return np.asarray(psi.real @ weights + 1j * (psi.imag @ weights))  # with no complex copy


def _internal_kick(states: Eigenstates, points: Reals, kick: Reals) -> Array:
    """The part of a kick that acts within the cloud, which is none if all gain the same speed."""
    within = kick - kick.sum() * states.system.symmetry.centre_of_mass(np.eye(len(kick)))
    return np.exp(1j * points @ within)


def _project_separated(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> tuple[Reals, Array, float]:
    """Project a ψ₀ whose centre of mass is separated too on each level, at fixed centres.

    Returns:
        The X shifts of the centre. The projections times their quadrature weights, shape (L, X).
        The spacing of the shifts.
    """
    centre = states.centre
    level, quantum = (int(each[0]) for each in initial.quanta)
    changes_shape = np.ptp(displace) or np.ptp(kick / states.system.masses)
    if changes_shape or initial.wavefunctions is not states.wavefunctions:
        points, weights = states.wavefunctions.quadrature(_cusps_kept(initial, displace))
        psi = initial.wavefunctions.values(points - displace, np.array([level]))[:, 0]
        internal = _weighted_sum(psi * _internal_kick(states, points, kick), weights)
    else:
        internal = np.eye(len(states.levels), dtype=complex)[level]
    spacing = centre.extent(1) ** 2 / (FINENESS * centre.extent(MOST_QUANTA))
    shifts, weight = centre.quadrature(MOST_QUANTA, spacing)
    displacement = states.system.symmetry.centre_of_mass(displace)
    offset = centre.position - initial.centre.position - displacement
    chi = initial.centre.wavefunctions(shifts + offset, quantum + 1)[:, quantum]
    return shifts, weight * np.outer(internal, chi), spacing


def _project_unseparated(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> tuple[Reals, Array, float]:
    """The same for a ψ₀ that spans the centre of mass itself, by its own quadrature."""
    points, weights = initial.wavefunctions.quadrature(_cusps_kept(states, displace))
    points = points + displace
    coordinates = np.eye(len(displace))
    mass_fractions = states.system.symmetry.centre_of_mass(coordinates)
    values = states.wavefunctions.values(points, np.arange(len(states.levels)))
    projections = (
        weights[:, initial.quanta.level[0]] * _internal_kick(states, points, kick) * values.T
    )
    (marginal,) = initial.wavefunctions.marginals(coordinates[:1])
    _, _, cutoff = marginal.span
    spacing = np.pi / cutoff * float(np.linalg.norm(mass_fractions))
    return points @ mass_fractions - states.centre.position, projections, spacing
