"""One-body densities: of each state, in thermal equilibrium, and of a wave packet."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from itnumm.observables.thermodynamics import boltzmann_weights
from itnumm.runtime.arrays import Complexes, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import Marginal

SWING = 5.5  # standard deviations of a thermal centre of mass, beyond which 4e-8 of it lies
UNLIKE = 4  # times a coordinate's range, from which a common grid would waste most of its points


@dataclass(frozen=True)
class Density:
    """Each particle's (or coordinate's) probability density, for several states or ensembles.

    Where particles are identical or in order, particle a is the a-th from the left.
    """

    x: Reals  # (X,), ascending
    shares: Reals  # (..., D, X), each normalised to 1

    @property
    def total(self) -> Reals:
        """ρ(x), normalised to D. Shape (..., X)."""
        return np.asarray(self.shares.sum(axis=-2))

    def along(self, axes: Mapping[str, list[int]]) -> dict[str, Reals]:
        """The density along each of a system's axes. Each has shape (..., X)."""
        return {name: self.shares[..., each, :].sum(axis=-2) for name, each in axes.items()}


Transform = Callable[[Marginal, Reals], Complexes]


def state_densities(states: Eigenstates) -> Density:
    """ρ_n(x) of every state: the level's transform times that of its centre of mass."""
    level, quanta = states.quanta
    count = int(quanta.max()) + 1

    def transform(along: Marginal, k: Reals) -> Complexes:
        centre = np.einsum("kaa->ka", states.centre.form_factors(k, count))
        return along.transform(k)[:, level] * centre[:, quanta]

    return _density(states, transform, states.centre.extent(count), count)


def thermal_densities(states: Eigenstates, beta: Reals) -> Density:
    """Σ_n exp(-βE_n) ρ_n(x) / Z. A separated centre of mass is summed exactly."""
    weights, variance = boltzmann_weights(states.levels, beta), states.centre.thermal_variance(beta)

    def transform(along: Marginal, k: Reals) -> Complexes:
        return np.asarray(along.transform(k) @ weights.T * np.exp(-np.outer(k**2, variance) / 2))

    return _density(states, transform, SWING * float(np.sqrt(variance.max())), 1)


def packet_densities(states: Eigenstates, coefficients: Complexes) -> Density:
    """The density of Σ c[t, l, k] φ_l χ_k at each t."""

    def transform(along: Marginal, k: Reals) -> Complexes:
        return along.packet(k, coefficients, states.centre)

    count = coefficients.shape[2]
    return _density(states, transform, states.centre.extent(count), count)


def _density(states: Eigenstates, transform: Transform, swing: float, quanta: int) -> Density:
    """Apply a transform to each coordinate's marginal, and bring the results to one grid.

    The centre of mass reaches as far as `swing`, and is no sharper than its lowest `quanta` states.
    """
    system = states.system
    held = states.wavefunctions
    marginals = (held.marginals if swing else held.cusped_marginals)(np.eye(system.dimension))
    spans = np.array([along.span for along in marginals]) + np.array([-swing, swing, 0])
    low, high, cutoff = spans[:, 0].min(), spans[:, 1].max(), spans[:, 2].max()
    if swing:  # which blurs a heavy particle, however close it keeps to the centre
        cutoff = np.clip(2 * states.centre.wavenumber(quanta), spans[:, 2].min(), cutoff)
    # Coordinates of unlike size or place each get a grid of their own, and x is the union.
    alike = len(system.domain.axes) == 1 or high - low < UNLIKE * (spans[:, 1] - spans[:, 0]).min()
    windows = [
        along.window(*((low, high, cutoff) if alike else span))
        for along, span in zip(marginals, spans, strict=True)
    ]
    x = np.unique(np.concatenate([window.x for window in windows]))
    if len(x) > len(windows[0].x):  # each share must drop to zero just past its own points
        past = np.concatenate([np.nextafter(w.x[[0, -1]], [-np.inf, np.inf]) for w in windows])
        x = np.union1d(x, past)
    shares = []
    for along, window, walls in zip(marginals, windows, system.domain.walls, strict=True):
        share = window.invert(transform(along, window.k))
        if len(x) > len(window.x):
            share = np.stack([np.interp(x, window.x, row, 0, 0) for row in share])
        shares.append(share * held.support(walls[None], x[:, None]))
    result = held.symmetry.averaged_around_ring(np.stack(shares, axis=1), axis=1)
    if np.isfinite(system.domain.walls).any():  # the cut-off lets a little past a wall
        result /= np.trapezoid(result, x)[..., None]
    return Density(x, result)
