"""The wells of a potential, and the effective potential whose minima they are."""

import itertools
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from itnumm.errors import InputError, NothingBound
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Objective
from itnumm.runtime.arrays import Reals

# The most wells that are kept, which is more than any mesh could take in.
MOST_WELLS = 256
# A rise of V by less than this fraction of the zero-point energy does not matter.
NEGLIGIBLE_RISE = 1e-2
# A minimisation's first step is this fraction of its scale, so that it does not leave its well.
FIRST_STEP = 1 / 4
# V confines every level if it has risen by this many quanta at this many lengths from the well.
CONFINING_QUANTA = 1e6
FAR_LENGTHS = 1e12
# A NaN at one of these ordinary distances would explain why there is no well.
ORDINARY_DISTANCES = np.logspace(-2, 1, 7)


@dataclass(frozen=True)
class Wells:
    """The W local minima of a potential, with the deepest first.

    Attributes:
        points: Where they are, shape (W, D).
        floors: V at each, shape (W,).
        lengths: The size of the ground state along each axis, which is 1/√(mω) in a parabola.
        frequencies: 1 / (m length²), shape (W, D).
        is_leaky: Whether the potential falls away for good beyond some ridge.
        has_open_channel: Whether the search met a flat valley that leads out between the axes.
    """

    points: Reals
    floors: Reals
    lengths: Reals
    frequencies: Reals
    is_leaky: bool
    has_open_channel: bool = field(default=False, kw_only=True)

    @property
    def frequency(self) -> float:
        """The fastest oscillation in the deepest well, which is the system's scale of energy."""
        return float(self.frequencies[0].max())


@np.errstate(all="ignore")
def effective_potential(system: Hamiltonian, points: Reals) -> Reals:
    """V, plus Hardy's bound 1/(8μd²) on the kinetic energy at a distance d from each node.

    The bound keeps minima off the walls, and apart where particles cannot meet. NaN becomes +∞.
    """
    domain = system.domain
    symmetry = system.symmetry
    values = system.potential(points)
    if np.isfinite(domain.walls).any():
        for distances in (points - domain.walls[:, 0], domain.walls[:, 1] - points):
            values = values + (1 / (8 * system.masses * np.maximum(distances, 0) ** 2)).sum(axis=1)
    if symmetry.antisymmetric:  # Two like particles have the reduced mass m/2.
        ordered = symmetry.sorted(domain.wrapped(points))
        masses = system.masses[symmetry.antisymmetric]
        values = values + (1 / (4 * masses * symmetry.gaps(ordered) ** 2)).sum(axis=1)
        if symmetry.ring:
            for a, gaps in symmetry.gaps_around_ring(ordered, domain.periods[0]).items():
                values += 1 / (4 * system.masses[a] * gaps**2)
    for contact in system.contacts:
        if contact.strength == np.inf:
            gaps = domain.minimum_image(points - points[:, contact.b, None])[:, contact.a]
            values = values + system.inverse_reduced_mass(contact.a, contact.b) / (8 * gaps**2)
    return np.where(np.isnan(values), np.inf, values)


def objective_of(system: Hamiltonian) -> Objective:
    """The effective potential as a function of the points alone."""
    return partial(effective_potential, system)


def zero_point_energy(system: Hamiltonian, lengths: Reals) -> Reals:
    """Σ ω / 2 over the last axis of the `lengths`, where ω = 1 / (m ℓ²)."""
    return np.asarray((1 / (2 * system.masses * lengths**2)).sum(axis=-1))


def is_confining(system: Hamiltonian, wells: Wells) -> bool:
    """Whether V rises without end as any coordinates leave together, so that no level is free."""
    if wells.has_open_channel:
        return False
    signs = [(0,) if np.isfinite(period) else (-1, 0, 1) for period in system.domain.periods]
    directions = np.array([way for way in itertools.product(*signs) if any(way)])
    offsets = FAR_LENGTHS * wells.lengths[0] * directions.reshape(-1, system.dimension)
    far_values = effective_potential(system, wells.points[0] + offsets)
    return bool((far_values > wells.floors[0] + CONFINING_QUANTA * wells.frequency).all())


class NoWell(NothingBound):
    """The refusal of a potential in which the search found no well."""


def no_well_error(system: Hamiltonian) -> InputError:
    """The error for a search that found nothing. If V is undefined nearby, that is raised."""
    points = ORDINARY_DISTANCES[:, None] * np.arange(1, system.dimension + 1)
    points = np.clip(np.concatenate([-points, points]), *system.domain.bounds.T)
    inside = system.domain.contains(points)
    if inside.any():
        system.checked_potential(points[inside])
    return NoWell(
        "the potential has no well, so nothing is bound. If there is a narrow or distant "
        "one, say where with bounds. If the system is in a box, give its walls."
    )
