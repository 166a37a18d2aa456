"""A mean field for each of two regions, where the states see an unlike potential in each.

One mean field fails for wells that lie diagonally to each other, as those of the 0-π qubit do,
since it averages them away. So one axis is divided by two smooth windows χ with Σ χ² = 1, and the
inverse is Σ χ (H_χ - σ)⁻¹ χ, with the mean field H_χ of each window.
"""

from functools import reduce

import numpy as np

from itnumm.methods.product.basis.grid import marginal
from itnumm.methods.product.eigensolver.mean_field import MeanField
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.runtime.arrays import Array, Reals, squared_modulus

# Below this correlation of an axis with the others, a second mean field costs more than it saves.
LEAST_CORRELATION = 0.5
# Below this fraction of its peak, the density says nothing of the region that a point belongs to.
FAINTEST_DENSITY = 1e-6


class LocalMeanFields:
    """The sum of the mean fields of two windows, or the mean field of the whole if that will do.

    Its arguments and attributes are those of a `MeanField`.
    """

    def __init__(
        self, hamiltonian: ProductHamiltonian, block: Array, lowest: float, width: float
    ) -> None:
        self._parts = [
            MeanField(hamiltonian, block, lowest, width, window)
            for window in _windows(hamiltonian, block, width)
        ]
        self.shift = self._parts[0].shift
        self.damping = reduce(np.maximum, (part.damping for part in self._parts))

    def __call__(self, rows: Array) -> Array:
        return reduce(np.add, (part(rows) for part in self._parts))


def _windows(hamiltonian: ProductHamiltonian, block: Array, width: float) -> list[Reals | float]:
    """The χ along the axis that is most strongly correlated with the others, or else just 1.

    Confining the states to the windows costs the kinetic energy Σ ⟨G χ'²⟩. That must be less than
    the `width` of their levels.
    """
    grid = hamiltonian.grid
    windows: list[Reals | float] = [1.0]
    axes = [a for a, basis in enumerate(grid.bases) if basis.size > 1]  # One may be held fixed.
    if len(axes) < 2:
        return windows
    density = squared_modulus(block).reshape(-1, *grid.shape[1:]).sum(axis=0)
    density /= density.sum()
    strongest = LEAST_CORRELATION
    for a in axes:
        correlation, indicator = _maximal_correlation(density, a)
        if correlation < strongest:
            continue
        angles = np.pi / 4 * (1 + np.tanh(indicator))
        metric = grid.on_nodes(hamiltonian.kinetic_coefficient((a, a))) / grid.volume
        weights = marginal(np.abs(metric).max(axis=0) * density, a).max(axis=0)
        slopes = np.gradient(angles) / grid.bases[a].weights  # The weights are the spacings.
        if weights @ slopes**2 < width:
            strongest = correlation
            angles = angles.reshape([-1 if b == a else 1 for b in range(density.ndim)])
            windows = [np.cos(angles), np.sin(angles)]
    return windows


def _maximal_correlation(density: Reals, axis: int) -> tuple[float, Reals]:
    """The greatest correlation of any function of one coordinate with one of the others.

    The first function comes with it. It has the mean 0 and the variance 1, so its sign tells the
    two regions apart. Both follow from the second singular value of ρ(x, y) / √(ρ(x) ρ(y)).
    """
    joint = np.moveaxis(density, axis, 0).reshape(density.shape[axis], -1)
    own, others = (
        np.sqrt(each + FAINTEST_DENSITY * each.max())
        for each in (joint.sum(axis=1), joint.sum(axis=0))
    )
    normalised = joint / np.outer(own, others)
    squares, functions = np.linalg.eigh(normalised @ normalised.T)
    return float(np.sqrt(abs(squares[-2]))), functions[:, -2] / own
