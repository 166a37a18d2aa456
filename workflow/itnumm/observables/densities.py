"""One-body densities ρ(x) = Σ_a ⟨δ(x - q_a)⟩: of each state, of an ensemble, and of a wave packet.

Each is built as its Fourier transform ⟨exp(-ikq_a)⟩. The convolution with the motion of a separated
centre of mass is then a product.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from itnumm.numerics.fourier import Window
from itnumm.observables.thermodynamics import boltzmann_weights
from itnumm.runtime.arrays import TINY, Complexes, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import ChannelMarginal, Marginal

# A thermal centre of mass is followed to this many standard deviations. 4e-8 of it lies beyond.
THERMAL_DEVIATIONS = 5.5
# If all coordinates together span this many times the range of one, each gets a grid of its own.
OWN_GRID_RATIO = 4


@dataclass(frozen=True)
class Density:
    """The probability density of each coordinate, in several states or ensembles.

    Where particles are identical or in order, coordinate a is the a-th particle from the left.

    Attributes:
        x: The points, ascending. Shape (X,).
        per_coordinate: Shape (..., D, X). Each is normalised to 1, and holds any volume element.
        per_channel: The part of those in each channel, shape (..., C, D, X), if there are any.
        errors: The largest error of `total` at any point, if that was estimated. Shape (...).
        windows: The points and the wavenumbers from which each coordinate's density was made.
        grid_error: Roughly, the fraction of its peak by which a density was changed to bring it to
            those points, and to give it its norm there.
    """

    x: Reals
    per_coordinate: Reals
    per_channel: Reals | None = None
    errors: Reals | None = None
    windows: Sequence[Window] = ()
    grid_error: float = 0.0

    def in_channel(self, channel: int | None) -> "Density":
        """The part that lies in one channel, or for None the whole."""
        if channel is None or self.per_channel is None:
            return self
        return replace(
            self, per_coordinate=self.per_channel[..., channel, :, :], per_channel=None, errors=None
        )

    @property
    def total(self) -> Reals:
        """ρ(x), normalised to D. Shape (..., X)."""
        return np.asarray(self.per_coordinate.sum(axis=-2))

    def along(self, axes: Mapping[str, list[int]]) -> dict[str, Reals]:
        """The density summed over the coordinates of each axis. Each has the shape (..., X)."""
        return {name: self.per_coordinate[..., each, :].sum(axis=-2) for name, each in axes.items()}


def of_coordinates(density: Density, coordinates: list[int], each: bool) -> Reals:
    """The densities of these coordinates, one for `each` or else their sum."""
    chosen = density.per_coordinate[:, coordinates]
    return chosen if each else np.asarray(chosen.sum(axis=1))


# From a coordinate's marginal and K wavenumbers to the transforms of C densities, shape (K, C).
Transform = Callable[[Marginal, Reals], Complexes]


def state_densities(states: Eigenstates, like: Density | None = None) -> Density:
    """ρ_n(x) of every state. Its transform is its level's times that of its centre of mass.

    It is given at the same points as a density that it is to be `like`.
    """
    levels, quanta = states.quanta
    centre_states = int(quanta.max()) + 1

    def transform(marginal: Marginal, k: Reals) -> Complexes:
        of_centre = np.einsum("kaa->ka", states.centre.form_factors(k, centre_states))
        return marginal.transform(k)[:, levels] * of_centre[:, quanta]

    return _density(states, transform, states.centre.extent(centre_states), centre_states, like)


def thermal_densities(states: Eigenstates, beta: Reals, like: Density | None = None) -> Density:
    """Σ_n exp(-βE_n) ρ_n(x) / Z for each β. A separated centre of mass is summed exactly."""
    weights = boltzmann_weights(states.levels, beta)
    variances = states.centre.thermal_variance(beta)

    def transform(marginal: Marginal, k: Reals) -> Complexes:
        of_centre = np.exp(-np.outer(k**2, variances) / 2)
        return np.asarray(marginal.transform(k) @ weights.T * of_centre)

    centre_extent = THERMAL_DEVIATIONS * float(np.sqrt(variances.max()))
    return _density(states, transform, centre_extent, 1, like)


def packet_densities(states: Eigenstates, coefficients: Complexes) -> Density:
    """The density of Σ c[t, l, k] φ_l χ_k at each t."""

    def transform(marginal: Marginal, k: Reals) -> Complexes:
        return marginal.packet(k, coefficients, states.centre)

    centre_states = coefficients.shape[2]
    return _density(states, transform, states.centre.extent(centre_states), centre_states)


def _density(
    states: Eigenstates,
    transform: Transform,
    centre_extent: float,
    centre_states: int,
    like: Density | None = None,
) -> Density:
    """Apply a transform to each coordinate's marginal, and bring the results to one grid.

    The centre of mass moves by up to `centre_extent`, and is no sharper than its lowest
    `centre_states` states.
    """
    system = states.system
    wavefunctions = states.wavefunctions
    coordinates = np.eye(system.dimension)
    if centre_extent:
        marginals = wavefunctions.marginals(coordinates)
    else:
        marginals = wavefunctions.cusped_marginals(coordinates)
    windows = like.windows if like else _windows(states, marginals, centre_extent, centre_states)

    x = np.unique(np.concatenate([window.x for window in windows]))
    if len(x) > len(windows[0].x):  # Each density must drop to zero just past its own points.
        just_past = [np.nextafter(window.x[[0, -1]], [-np.inf, np.inf]) for window in windows]
        x = np.union1d(x, np.concatenate(just_past))

    grid_errors = [max(getattr(each, "grid_error", 0.0) for each in marginals)]

    def on_common_points(parts: Sequence[Marginal]) -> Reals:
        densities = []
        for marginal, window, walls in zip(parts, windows, system.domain.walls, strict=True):
            density = window.invert(transform(marginal, window.k))
            if len(x) > len(window.x):
                # A straight line misses a curve by an eighth of its second difference.
                grid_errors.append(np.abs(np.diff(density, 2)).max() / 8 / (density.max() + TINY))
                density = np.stack(
                    [np.interp(x, window.x, row, left=0, right=0) for row in density]
                )
            densities.append(density * wavefunctions.support(walls[None], x[:, None]))
        return wavefunctions.symmetry.averaged_around_ring(np.stack(densities, axis=1), axis=1)

    by_channel = [
        on_common_points([cast(ChannelMarginal, each).in_channel(channel) for each in marginals])
        for channel in range(len(system.channels))
    ]
    result = np.sum(by_channel, axis=0) if by_channel else on_common_points(marginals)
    if np.isfinite(system.domain.walls).any():  # The cut-off in k lets a little past a wall.
        norms = np.trapezoid(result, x)[..., None]
        grid_errors.append(np.abs(norms - 1).max())
        for each in result, *by_channel:
            each /= norms
    per_channel = np.stack(by_channel, axis=1) if by_channel else None
    return Density(x, result, per_channel, windows=windows, grid_error=float(sum(grid_errors)))


def _windows(
    states: Eigenstates, marginals: Sequence[Marginal], centre_extent: float, centre_states: int
) -> list[Window]:
    """The points and wavenumbers for each coordinate. They are the same unless that is wasteful."""
    spans = np.array([marginal.span for marginal in marginals])
    spans += np.array([-centre_extent, centre_extent, 0])
    lows, highs, cutoffs = spans.T
    cutoff = cutoffs.max()
    if centre_extent:  # It blurs a heavy particle, however close that keeps to the centre.
        cutoff = np.clip(2 * states.centre.wavenumber(centre_states), cutoffs.min(), cutoff)
    are_alike = highs.max() - lows.min() < OWN_GRID_RATIO * (highs - lows).min()
    if are_alike or len(states.system.domain.axes) == 1:
        return [marginal.window(lows.min(), highs.max(), cutoff) for marginal in marginals]
    return [marginal.window(*span) for marginal, span in zip(marginals, spans, strict=True)]
