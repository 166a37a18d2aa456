"""One-body densities: of each state, in thermal equilibrium, and of a wave packet."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Complexes, Reals
from itnumm.observables.fourier import Marginal, Window, marginal
from itnumm.observables.thermodynamics import boltzmann_weights
from itnumm.solvers.eigenstates import Eigenstates
from itnumm.systems.particles import Chain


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


Transform = Callable[[Marginal, Reals, Reals], Complexes]


def state_densities(states: Eigenstates) -> Density:
    """ρ_n(x) of every state: the level's transform times that of its centre of mass."""
    level, quanta = states.quanta
    count = int(quanta.max()) + 1

    def transform(along: Marginal, sums: Reals, k: Reals) -> Complexes:
        centre = np.einsum("kaa->ka", states.centre.form_factors(k, count))
        return along.transform(sums, k)[:, level] * centre[:, quanta]

    return _density(states, transform, states.centre.extent(count))


def thermal_densities(states: Eigenstates, beta: Reals) -> Density:
    """Σ_n exp(-βE_n) ρ_n(x) / Z. A separated centre of mass is summed exactly."""
    weights, variance = boltzmann_weights(states.levels, beta), states.centre.thermal_variance(beta)

    def transform(along: Marginal, sums: Reals, k: Reals) -> Complexes:
        levels = along.transform(sums, k)
        return np.asarray(levels @ weights.T * np.exp(-np.outer(k**2, variance) / 2))

    return _density(states, transform, 5.5 * float(np.sqrt(variance.max())))


def packet_densities(states: Eigenstates, coefficients: Complexes) -> Density:
    """The density of Σ c[t, l, k] φ_l χ_k at each t."""
    count = coefficients.shape[2]
    weights = (np.abs(coefficients) ** 2).sum(axis=(0, 2))
    used = np.flatnonzero(weights > 1e-12 * weights.sum())
    amplitudes, c = states.amplitudes[:, used], coefficients[:, used]

    def transform(along: Marginal, sums: Reals, k: Reals) -> Complexes:
        order = np.argsort(along.index, kind="stable")
        blocks = np.split(amplitudes[order], np.cumsum(np.bincount(along.index))[:-1])
        transitions = np.stack([(block.T @ block).ravel() for block in blocks])
        levels = along.transform(transitions, k, along.sharpness(sums @ weights[:, None]))
        levels, centre = levels.reshape(len(k), len(used), -1), states.centre.form_factors(k, count)
        return np.stack(
            [
                (c.conj() * (f @ c @ g.T)).sum(axis=(1, 2))
                for f, g in zip(levels, centre, strict=True)
            ]
        )

    return _density(states, transform, states.centre.extent(count))


def _density(states: Eigenstates, transform: Transform, swing: float) -> Density:
    """Apply a transform to each coordinate's marginal, and bring the results to one grid."""
    squares = np.square(states.amplitudes, order="F")
    marginals = [
        marginal(states.mesh, form, squares.sum(axis=1)) for form in np.eye(states.mesh.dimension)
    ]
    sums = [along.sums(squares) for along in marginals]
    spans = np.array([along.span(p) for along, p in zip(marginals, sums, strict=True)])
    spans += [-swing, swing, 0]
    low, high, cutoff = spans[:, 0].min(), spans[:, 1].max(), spans[:, 2].max()
    # Coordinates of unlike size or place each get a grid of their own, and x is the union.
    alike = isinstance(states.system, Chain) or high - low < 4 * (spans[:, 1] - spans[:, 0]).min()
    windows = [Window.around(*((low, high, cutoff) if alike else span)) for span in spans]
    x = np.unique(np.concatenate([window.x for window in windows]))
    shares = []
    for along, p, window, walls in zip(marginals, sums, windows, states.system.walls, strict=True):
        share = window.invert(transform(along, p, window.k))
        if not alike:
            share[:, [0, -1]] = 0
            share = np.stack([np.interp(x, window.x, row) for row in share])
        shares.append(share * ((walls[0] < x) & (x < walls[1])))
    result = np.stack(shares, axis=1)
    if np.isfinite(states.system.walls).any():  # the cut-off lets a little past a wall
        result /= np.trapezoid(result, x)[..., None]
    return Density(x, result)
