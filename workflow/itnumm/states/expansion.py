"""The overlaps of a displaced and kicked ground state with a system's eigenstates."""

import math

import numpy as np

from itnumm.arrays import Complexes, Reals, batches
from itnumm.errors import InputError, quoted
from itnumm.states.eigenstates import Eigenstates

MOST_QUANTA = 400  # of a separated centre of mass, whose states cost nothing to solve
FINENESS = 40  # sets the steps in X to a tenth of the last of those states' wavelength
NEGLIGIBLE = 1e-12  # of the whole weight, in the centre's highest states, which are left out
GROUND = np.zeros(1, dtype=int)


def require_comparable(states: Eigenstates, other: Eigenstates, name: str) -> None:
    """Refuse `other`, which messages call `name`, unless it is a function of the same points."""
    own, theirs = states.wavefunctions.symmetry, other.wavefunctions.symmetry
    if own.dimension != theirs.dimension:
        raise InputError(f"{name} must have the same coordinates and statistics.")
    if own.orderings != theirs.orderings:
        raise InputError(f"{name} must be impenetrable, or not, as the system is.")
    units = states.system.units, other.system.units
    metres = [each.scales.metres for each in units if each.scales]
    if len(metres) > 1 and not math.isclose(*metres):
        lengths = " and ".join(quoted(each.names["length"]) for each in units)
        raise InputError(f"{name} must have the same unit of length. They are {lengths}.")


def is_adrift(states: Eigenstates) -> bool:
    """Whether no trap holds the centre of mass, so that only the internal states are known."""
    return states.wavefunctions.symmetry.relative and not states.system.trapped


def expand(states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals) -> Complexes:
    """c[l, k] = ⟨φ_l χ_k| exp(i kick · q) ψ₀(q - displace)⟩, with ψ₀ the lowest of `initial`."""
    require_comparable(states, initial, "the initial state")
    own, other = states.wavefunctions.symmetry, initial.wavefunctions.symmetry
    if any(sign * other.exchanges.get(a, 0) < 0 for a, sign in own.exchanges.items()):
        raise InputError("the initial state must have the same coordinates and statistics.")
    if is_adrift(states) or is_adrift(initial):
        raise InputError("without a trap the centre of mass has no states to expand in.")
    if not own.relative:
        points, weights = states.wavefunctions.quadrature()
        psi = initial.ordered_psi(points - displace, GROUND)[:, 0] * np.exp(1j * points @ kick)
        return np.asarray(psi.real @ weights + 1j * (psi.imag @ weights))[:, None]
    centre, project = states.centre, _factorised if other.relative else _projected
    shifts, profile, spacing = project(states, initial, displace)
    # Only the centre's states that this spacing resolves can be integrated.
    count = 1 + sum(centre.wavenumber(n) * spacing < np.pi for n in range(2, MOST_QUANTA + 1))
    parts = batches(len(shifts), count)
    kicked = profile * np.exp(1j * kick.sum() * shifts)
    c = np.sum([kicked[:, p] @ centre.wavefunctions(shifts[p], count) for p in parts], axis=0)
    tail = np.cumsum((np.abs(c) ** 2).sum(axis=0)[::-1])[::-1]
    return np.asarray(c[:, : max(1, int((tail > NEGLIGIBLE * tail[0]).sum()))])


def _factorised(
    states: Eigenstates, initial: Eigenstates, displace: Reals
) -> tuple[Reals, Reals, float]:
    """Shifts of the centre, ψ₀'s weighted projection on each level at each, and their spacing."""
    centre, inner = states.centre, np.eye(len(states.levels))[0]
    if initial.wavefunctions is not states.wavefunctions:
        points, weights = states.wavefunctions.quadrature()
        inner = initial.wavefunctions.values(points, GROUND)[:, 0] @ weights
    spacing = centre.extent(1) ** 2 / (FINENESS * centre.extent(MOST_QUANTA))
    shifts, weight = centre.quadrature(MOST_QUANTA, spacing)
    offset = centre.place - initial.centre.place - displace.mean()
    return (
        shifts,
        weight * np.outer(inner, initial.centre.wavefunctions(shifts + offset, 1)),
        spacing,
    )


def _projected(
    states: Eigenstates, initial: Eigenstates, displace: Reals
) -> tuple[Reals, Reals, float]:
    """The same for a ψ₀ that spans the centre of mass itself, by its own quadrature."""
    (points, weights), dimension = initial.wavefunctions.quadrature(), len(displace)
    values = states.wavefunctions.values(points + displace, np.arange(len(states.levels)))
    (along,) = initial.wavefunctions.marginals(np.full((1, dimension), 1 / dimension))
    shifts = (points + displace).mean(axis=1) - states.centre.place
    return shifts, weights[:, 0] * values.T, np.pi / along.span[2] / math.sqrt(dimension)
