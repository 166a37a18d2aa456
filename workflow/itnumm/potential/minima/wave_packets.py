"""Find where a wave packet has the least energy.

With its centre at q and its lengths ℓ, that energy is

    E(q, ℓ) = Σ_a 1 / (4 m_a ℓ_a²) + ⟨V⟩,

which gives ℓ = 1/√(mω) in a parabola. This is the self-consistent harmonic approximation.
"""

from functools import cache, partial

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height, descend, never_settled
from itnumm.potential.minima.lengths import REACH
from itnumm.runtime.arrays import Reals

SAMPLES = 12  # pairs of opposite points for each coordinate, over which V is averaged
FIRST_LENGTHS = REACH[::5]  # that are tried for a packet before it is relaxed
RELAXED = 6  # the packets of lowest energy, which are relaxed
ITERATIONS = 80  # which take a packet's lengths across all scales
FIRST_STEP = 1 / 4  # of a packet's lengths, and of their logarithms
HELD = 0.1  # of its kinetic energy along an axis: what moving or widening a packet must cost
RESOLVED = 1e-9  # of its whole energy: a smaller kinetic energy along an axis means that it is free


def relaxed_packets(system: Hamiltonian, height: Height, starts: Reals) -> tuple[Reals, Reals]:
    """The centres and lengths of the packets of least energy, from these starts. Both (W, D)."""
    dimension = system.dimension
    energy = partial(_packet_energy, system, height)
    tried = np.empty((len(starts), len(FIRST_LENGTHS), 2 * dimension))
    tried[..., :dimension] = starts[:, None]
    tried[..., dimension:] = np.log(FIRST_LENGTHS)[:, None]
    energies = energy(tried.reshape(-1, 2 * dimension)).reshape(tried.shape[:2])
    packets = tried[np.arange(len(starts)), energies.argmin(axis=1)]
    packets = packets[np.argsort(energies.min(axis=1), kind="stable")[:RELAXED]]

    def moved_downhill(packets: Reals, iterations: int) -> Reals:
        scales = np.hstack([_lengths(system, packets), np.ones((len(packets), dimension))])
        steps = FIRST_STEP * scales
        return descend(energy, packets, steps, never_settled, iterations=iterations)[0]

    packets = moved_downhill(packets, ITERATIONS)
    # One that is still creeping along a narrow valley is on its way to the lowest.
    further = moved_downhill(packets, ITERATIONS // 4)
    moves = np.abs(further - packets)[:, :dimension] / _lengths(system, packets)
    at_rest = moves.max(axis=1) < 1
    at_rest[energy(further).argmin()] = True
    packets = further[at_rest]

    kept: list[Reals] = []
    for packet in packets[np.argsort(energy(packets), kind="stable")]:
        offsets = (
            system.domain.minimum_image(packet[:dimension] - other[:dimension]) for other in kept
        )
        is_new = all((np.abs(offset) > _lengths(system, packet)).any() for offset in offsets)
        if is_new and _is_held(system, height, packet):
            kept.append(packet)
    packets = np.reshape(kept, (-1, 2 * dimension))
    return system.domain.wrapped(packets[:, :dimension]), _lengths(system, packets)


def zero_point_energy(system: Hamiltonian, lengths: Reals) -> Reals:
    """Σ ω / 2 over the axes, where ω = 1 / (m ℓ²). The last axis of `lengths` is summed over."""
    return np.asarray((1 / (2 * system.masses * lengths**2)).sum(axis=-1))


@cache
def _offsets(dimension: int) -> Reals:
    """Points about 0 whose covariance is that of exp(-q²), and which have no far outliers."""
    half = np.random.default_rng(0).uniform(-1, 1, (SAMPLES * dimension, dimension))
    root = np.linalg.cholesky(2 * half.T @ half / len(half))
    half = np.linalg.solve(root, half.T).T
    return np.concatenate([half, -half])


def sampled_potential(height: Height, centres: Reals, lengths: Reals) -> Reals:
    """V over each packet. Shape (W, samples)."""
    points = centres[:, None] + lengths[:, None] * _offsets(centres.shape[1])
    return height(points.reshape(-1, centres.shape[1])).reshape(points.shape[:2])


def _lengths(system: Hamiltonian, packets: Reals) -> Reals:
    """A packet is a row (q, ln ℓ). On a ring it is no longer than the ring's radius."""
    return np.minimum(np.exp(packets[..., system.dimension :]), system.domain.periods / (2 * np.pi))


def _packet_energy(system: Hamiltonian, height: Height, packets: Reals) -> Reals:
    with np.errstate(all="ignore"):
        lengths = _lengths(system, packets)
        potential = sampled_potential(height, packets[:, : system.dimension], lengths).mean(axis=1)
        energies = zero_point_energy(system, lengths) / 2 + potential
    return np.where(np.isnan(energies), np.inf, energies)


def _is_held(system: Hamiltonian, height: Height, packet: Reals) -> bool:
    """Whether it costs energy to move the packet, or to widen it, along each axis but a ring's."""
    dimension = system.dimension
    lengths = _lengths(system, packet)
    moves = np.zeros((3, dimension, 2 * dimension))
    moves[0, :, :dimension] = np.diag(lengths)
    moves[1, :, :dimension] = -np.diag(lengths)
    moves[2, :, dimension:] = np.eye(dimension)
    with np.errstate(all="ignore"):
        (here,) = _packet_energy(system, height, packet[None])
        moved = _packet_energy(system, height, packet + moves.reshape(-1, 2 * dimension))
        kinetic = 1 / (4 * system.masses * lengths**2)
        held = moved.reshape(3, dimension).min(axis=0) - here > HELD * kinetic
        held &= kinetic > RESOLVED * (abs(here) + kinetic.sum())
    within = (system.domain.bounds[:, 0] <= packet[:dimension]) & (
        packet[:dimension] <= system.domain.bounds[:, 1]
    )
    return bool(np.isfinite(here) and ((held & within) | np.isfinite(system.domain.periods)).all())
