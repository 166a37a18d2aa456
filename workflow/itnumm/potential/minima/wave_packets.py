"""Find where a wave packet has the least energy.

With its centre at q and its lengths ℓ, that energy is

    E(q, ℓ) = Σ_a 1 / (4 m_a ℓ_a²) + ⟨V⟩,

which gives ℓ = 1/√(mω) in a parabola. This is the self-consistent harmonic approximation. Here a
packet is a row of 2D numbers, q followed by ln ℓ.
"""

from functools import cache, partial

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import minimise, never_small_enough
from itnumm.potential.minima.lengths import TRIED_LENGTHS
from itnumm.potential.minima.wells import FIRST_STEP, effective_potential, zero_point_energy
from itnumm.runtime.arrays import Reals

# V is averaged over this many pairs of opposite points for each coordinate.
SAMPLES_PER_COORDINATE = 12
# These lengths are tried for a packet before it is relaxed.
FIRST_LENGTHS = TRIED_LENGTHS[::5]
# This many packets, those of the lowest energy, are relaxed.
RELAXED_PACKETS = 6
# The first number of iterations takes a packet's lengths across all scales. The second is enough
# to see where a point is heading.
LONG_MINIMISATION = 80
SHORT_MINIMISATION = 20
# Moving or widening a packet that is held costs this fraction of its kinetic energy along an axis.
LEAST_COST = 0.1
# A packet is free along an axis that has less than this fraction of its energy as kinetic energy.
LEAST_KINETIC_FRACTION = 1e-9


def relaxed_packets(system: Hamiltonian, starts: Reals) -> tuple[Reals, Reals]:
    """The centres and lengths of the packets of least energy, from these starts. Both (W, D)."""
    dimension = system.dimension
    packets = _relaxed(system, _best_first_packets(system, starts), LONG_MINIMISATION)

    # One that is still creeping along a narrow valley is on its way to the lowest.
    further = _relaxed(system, packets, SHORT_MINIMISATION)
    moves = np.abs(further - packets)[:, :dimension] / _lengths_of(system, packets)
    is_at_rest = moves.max(axis=1) < 1
    is_at_rest[_packet_energy(system, further).argmin()] = True
    packets = further[is_at_rest]

    kept: list[Reals] = []
    for packet in packets[np.argsort(_packet_energy(system, packets), kind="stable")]:
        lengths = _lengths_of(system, packet)
        offsets = (system.domain.minimum_image((packet - other)[:dimension]) for other in kept)
        is_new = all((np.abs(offset) > lengths).any() for offset in offsets)
        if is_new and _is_held(system, packet):
            kept.append(packet)
    packets = np.reshape(kept, (-1, 2 * dimension))
    return system.domain.wrapped(packets[:, :dimension]), _lengths_of(system, packets)


def _best_first_packets(system: Hamiltonian, starts: Reals) -> Reals:
    """The few packets of lowest energy on the starts, each with its best length for all axes."""
    dimension = system.dimension
    tried = np.empty((len(starts), len(FIRST_LENGTHS), 2 * dimension))
    tried[..., :dimension] = starts[:, None]
    tried[..., dimension:] = np.log(FIRST_LENGTHS)[:, None]
    energies = _packet_energy(system, tried.reshape(-1, 2 * dimension)).reshape(tried.shape[:2])
    packets = tried[np.arange(len(starts)), energies.argmin(axis=1)]
    return np.asarray(packets[np.argsort(energies.min(axis=1), kind="stable")[:RELAXED_PACKETS]])


def _relaxed(system: Hamiltonian, packets: Reals, iterations: int) -> Reals:
    lengths = _lengths_of(system, packets)
    steps = FIRST_STEP * np.hstack([lengths, np.ones(lengths.shape)])
    energy = partial(_packet_energy, system)
    return minimise(energy, packets, steps, never_small_enough, iterations=iterations)[0]


@cache
def _sample_offsets(dimension: int) -> Reals:
    """Points about 0 whose covariance is that of exp(-q²), and which have no far outliers."""
    half = np.random.default_rng(0).uniform(-1, 1, (SAMPLES_PER_COORDINATE * dimension, dimension))
    root = np.linalg.cholesky(2 * half.T @ half / len(half))
    half = np.linalg.solve(root, half.T).T
    return np.concatenate([half, -half])


def sampled_potential(system: Hamiltonian, centres: Reals, lengths: Reals) -> Reals:
    """The effective potential over each packet. Shape (W, samples)."""
    points = centres[:, None] + lengths[:, None] * _sample_offsets(system.dimension)
    values = effective_potential(system, points.reshape(-1, system.dimension))
    return values.reshape(points.shape[:2])


def _lengths_of(system: Hamiltonian, packets: Reals) -> Reals:
    """On a ring, a packet is no longer than the ring's radius."""
    return np.minimum(np.exp(packets[..., system.dimension :]), system.domain.periods / (2 * np.pi))


@np.errstate(all="ignore")
def _packet_energy(system: Hamiltonian, packets: Reals) -> Reals:
    lengths = _lengths_of(system, packets)
    potential = sampled_potential(system, packets[:, : system.dimension], lengths).mean(axis=1)
    energies = zero_point_energy(system, lengths) / 2 + potential
    return np.where(np.isnan(energies), np.inf, energies)


@np.errstate(all="ignore")
def _is_held(system: Hamiltonian, packet: Reals) -> bool:
    """Whether it costs energy to move the packet, or to widen it, along each axis but a ring's."""
    dimension = system.dimension
    centre = packet[:dimension]
    lengths = _lengths_of(system, packet)
    changes = np.zeros((3, dimension, 2 * dimension))
    changes[0, :, :dimension] = np.diag(lengths)
    changes[1, :, :dimension] = -np.diag(lengths)
    changes[2, :, dimension:] = np.eye(dimension)

    (energy,) = _packet_energy(system, packet[None])
    changed = _packet_energy(system, packet + changes.reshape(-1, 2 * dimension))
    kinetic = 1 / (4 * system.masses * lengths**2)
    is_held = changed.reshape(3, dimension).min(axis=0) - energy > LEAST_COST * kinetic
    is_held &= kinetic > LEAST_KINETIC_FRACTION * (abs(energy) + kinetic.sum())
    low, high = system.domain.bounds.T
    is_held &= (low <= centre) & (centre <= high)
    return bool(np.isfinite(energy) and (is_held | np.isfinite(system.domain.periods)).all())
