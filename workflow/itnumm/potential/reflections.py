"""Where a system may have a reflection symmetry, and how well it really has it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm, channel_mean
from itnumm.runtime.arrays import HUGE, NOISE, TINY, Mask, Reals

# A density around a ring is searched for up to this many equal wells.
MOST_HARMONICS = 12
# The last digits of a centre may put this fraction of the points on the wrong side of a jump.
OUTLIER_FRACTION = 0.02
# A centre is fitted by this many Gauss-Newton steps, with finite differences over this fraction of
# the states' size.
FITTING_STEPS = 3
DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Reflection:
    """The map q → 2 centre - q, for the coordinates that are `reflected`. Both have shape (D,)."""

    reflected: Mask
    centre: Reals

    def __call__(self, points: Reals) -> Reals:
        return np.where(self.reflected, 2 * self.centre - points, points)

    def moved(self, offset: Reals) -> "Reflection":
        return Reflection(self.reflected, self.centre + offset)


def candidate_reflections(
    system: Hamiltonian, points: Reals, probabilities: Reals, sample: Reals
) -> Iterator[list[Reflection]]:
    """For each axis, and for all at once, the reflections that suit a density on some points.

    Each is then fitted to V, on a `sample` of that density.
    """
    axes = list(system.domain.axes.values())
    centres = np.tile(probabilities @ points, (MOST_HARMONICS + 1, 1))
    for coordinates in axes:
        centres[:, coordinates] = centres[:, coordinates].mean()
        period = system.domain.periods[coordinates[0]]
        if np.isfinite(period):
            on_ring = _centres_on_ring(points[:, coordinates], probabilities, period)
            centres[:, coordinates] = on_ring[:, None]
    if len(axes) > 1:
        axes.append(list(range(system.dimension)))
    coupled_axes = [] if system.is_cartesian_scalar else WeakForm(system).coupled_axes
    for coordinates in axes:
        reflected = np.isin(np.arange(system.dimension), coordinates)
        if any(reflected[a] != reflected[b] for a, b in coupled_axes):
            continue  # It would change the sign of k_a k_b.
        distinct = dict.fromkeys(map(tuple, centres * reflected))
        yield [_fitted(system, Reflection(reflected, np.array(each)), sample) for each in distinct]


def _centres_on_ring(x: Reals, probabilities: Reals, period: float) -> Reals:
    """The origin, and each maximum or minimum of the density's strongest harmonic."""
    wavenumbers = 2 * np.pi / period * np.arange(1, MOST_HARMONICS + 1)
    amplitudes = np.array([probabilities @ np.exp(1j * k * x).mean(axis=1) for k in wavenumbers])
    n = np.abs(amplitudes).argmax()
    phases = np.angle(amplitudes[n]) + np.pi * (np.arange(MOST_HARMONICS) % (n + 1))
    return np.append(0, phases / wavenumbers[n])


def _invariant(system: Hamiltonian, points: Reals, size: float) -> Reals:
    """One energy for all that a symmetry must keep: V, the mass, the walls and the deltas."""
    domain = system.domain
    to_walls = np.minimum(points - domain.walls[:, 0], domain.walls[:, 1] - points)
    near_walls = np.exp(-to_walls / size).sum(axis=1)
    values = system.potential(points)
    if system.is_cartesian_scalar:
        values += (1 + near_walls) / (system.mass_at(points[:, 0]) * size**2)
    else:
        form = WeakForm(system)
        q = list(points.T)
        kinetic = 2 * np.trace(form.mean_metric(q), axis1=1, axis2=2) / size**2
        values += kinetic * (1 + near_walls + np.log(system.volume(q)))
        values += channel_mean(form.kinetic.coefficient((), q))
    for delta in system.deltas:
        distances = np.abs(domain.minimum_image(points - delta.position))[:, 0]
        values += delta.strength / size * np.exp(-distances / size)
    return np.nan_to_num(values, nan=HUGE, posinf=HUGE, neginf=-HUGE)


def _fitted(system: Hamiltonian, reflection: Reflection, points: Reals) -> Reflection:
    """The reflection with its centre moved to where it changes V the least."""
    axes = [np.isin(np.arange(system.dimension), along) for along in system.domain.axes.values()]
    size = float(points.std(axis=0).max())
    step = DIFFERENCE_STEP * size
    moves = np.array([step * axis for axis in axes if (axis & reflection.reflected).any()])
    values = _invariant(system, points, size)

    def changes_under(trial: Reflection) -> Reals:
        return _invariant(system, trial(points), size) - values

    for _ in range(FITTING_STEPS):
        changes = changes_under(reflection)
        if np.abs(changes).max() <= NOISE * np.abs(values).max():
            break
        slopes = [changes_under(reflection.moved(move)) - changes for move in moves]
        equations = np.column_stack([changes, *slopes])
        sizes = np.abs(equations).sum(axis=1)
        equations = equations[sizes <= np.quantile(sizes, 1 - OUTLIER_FRACTION)]
        jacobian = equations[:, 1:]
        if not np.abs(jacobian).max() > DIFFERENCE_STEP**2 * np.median(np.abs(values)) + TINY:
            break  # V is flat, and tells nothing.
        reflection = reflection.moved(-np.linalg.lstsq(jacobian, equations[:, 0])[0] @ moves)
    return reflection


def asymmetry(system: Hamiltonian, reflection: Reflection, points: Reals) -> tuple[float, float]:
    """How much V changes at the points under a reflection, and the size that sets its rounding."""
    extent = float(points.std(axis=0).max())
    values = _invariant(system, points, extent)
    changes = _invariant(system, reflection(points), extent) - values
    # The rounding of a coordinate counts for more, the further the states are from the origin.
    variation = np.abs(values - np.median(values))
    sizes = np.abs(values) + variation * np.abs(points).max() / extent
    change, size = np.quantile([np.abs(changes), sizes], 1 - OUTLIER_FRACTION, axis=1)
    return float(change), float(size)
