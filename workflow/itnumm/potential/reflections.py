"""Where a system may have mirrors, and how well it really has them."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import HUGE, NOISE, TINY, Mask, Reals

HARMONICS = 12  # of a density around a ring: its most wells
STRAYS = 0.02  # of the points, which a centre's last digits may put across a jump
STEPS, DIFFERENCE = 3, 1e-6  # of Newton's for a centre, and of the states' size for its slope


@dataclass(frozen=True)
class Mirror:
    turned: Mask  # (D,): which coordinates
    centre: Reals  # (D,)

    def __call__(self, points: Reals) -> Reals:
        return np.where(self.turned, 2 * self.centre - points, points)

    def moved(self, offset: Reals) -> "Mirror":
        return Mirror(self.turned, self.centre + offset)


def candidate_reflections(
    system: Hamiltonian, mesh: Reals, weights: Reals, sample: Reals
) -> Iterator[list[Mirror]]:
    """The choices along each axis, and for all at once, that suit a density on a mesh's points.

    They are then fitted to V, on a sample of that density.
    """
    centres = np.tile(weights @ mesh, (HARMONICS + 1, 1))
    for along in system.domain.axes.values():
        centres[:, along] = centres[:, along].mean()
        if np.isfinite(period := system.domain.periods[along[0]]):
            centres[:, along] = _on_ring(mesh[:, along], weights, period)[:, None]
    groups = [
        *system.domain.axes.values(),
        *([list(range(system.dimension))] * (len(system.domain.axes) > 1)),
    ]
    for along in groups:
        turned = np.isin(np.arange(system.dimension), along)
        places = dict.fromkeys(map(tuple, centres * turned))
        yield [_fitted(system, Mirror(turned, np.array(place)), sample) for place in places]


def _on_ring(x: Reals, weights: Reals, period: float) -> Reals:
    """The origin, and each crest or trough of the density's strongest harmonic."""
    waves = 2 * np.pi / period * np.arange(1, HARMONICS + 1)
    amplitudes = np.array([weights @ np.exp(1j * k * x).mean(axis=1) for k in waves])
    n = np.abs(amplitudes).argmax()
    phases = np.angle(amplitudes[n]) + np.pi * (np.arange(HARMONICS) % (n + 1))
    return np.append(0, phases / waves[n])


def _features(system: Hamiltonian, points: Reals, size: float) -> Reals:
    """One energy for all that a mirror must keep: V, the mass, the walls and the deltas."""
    masses = system.mass_at(points[:, 0])
    room = np.minimum(points - system.domain.walls[:, 0], system.domain.walls[:, 1] - points)
    values = system.potential(points) + (1 + np.exp(-room / size).sum(axis=1)) / (masses * size**2)
    for place, strength in map(astuple, system.deltas):
        values += (
            strength
            / size
            * np.exp(-np.abs(system.domain.minimum_image(points - place))[:, 0] / size)
        )
    return np.nan_to_num(values, nan=HUGE, posinf=HUGE, neginf=-HUGE)


def _misfits(system: Hamiltonian, mirror: Mirror, points: Reals) -> tuple[Reals, Reals]:
    size = float(points.std(axis=0).max())
    own = _features(system, points, size)
    return _features(system, mirror(points), size) - own, own


def _fitted(system: Hamiltonian, mirror: Mirror, points: Reals) -> Mirror:
    ways = [np.isin(np.arange(system.dimension), along) for along in system.domain.axes.values()]
    step = DIFFERENCE * points.std(axis=0).max()
    steps = np.array([step * way for way in ways if (way & mirror.turned).any()])
    for _ in range(STEPS):
        misfits, own = _misfits(system, mirror, points)
        if np.abs(misfits).max() <= NOISE * np.abs(own).max():
            break
        moved = (_misfits(system, mirror.moved(each), points)[0] for each in steps)
        table = np.column_stack([misfits, *(each - misfits for each in moved)])
        sizes = np.abs(table).sum(axis=1)
        table = table[sizes <= np.quantile(sizes, 1 - STRAYS)]
        if not np.abs(table[:, 1:]).max() > DIFFERENCE**2 * np.median(np.abs(own)) + TINY:
            break  # V is flat, and tells nothing
        mirror = mirror.moved(-np.linalg.lstsq(table[:, 1:], table[:, 0])[0] @ steps)
    return mirror


def asymmetry(system: Hamiltonian, mirror: Mirror, points: Reals) -> tuple[float, float]:
    """How much V changes at the points under the mirror, and the size that sets its rounding."""
    misfits, own = _misfits(system, mirror, points)
    spread = np.abs(own - np.median(own)) * np.abs(points).max() / points.std(axis=0).max()
    misfit, size = np.quantile([np.abs(misfits), np.abs(own) + spread], 1 - STRAYS, axis=1)
    return float(misfit), float(size)
