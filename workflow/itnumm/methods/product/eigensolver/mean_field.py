"""An approximate inverse of H - σ that treats each axis in the mean field of the others."""

from functools import reduce

import numpy as np

from itnumm.methods.product.basis.grid import LEADING_AXES, along, marginal
from itnumm.methods.product.hamiltonian import ProductHamiltonian, ProductTerm
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals, squared_modulus

# In the mean field, W counts only up to this many times the fastest kinetic energy above the
# levels. Otherwise the last digits of ψ in a steep core would set its mean.
HIGHEST_MEAN_POTENTIAL = 1.0


class MeanField:
    """The inverse of Σ_a h_a - σ, where h_a is H averaged over all but the axis a.

    The channels count as one more axis. It is applied by diagonalising each h_a. Where H's diagonal
    far exceeds that of the sum, as in a steep core, the result is scaled down by their ratio.

    It takes a block of the shape (B, size).

    Attributes:
        shift: σ.
        modes: The eigenvectors of each h_a, as amplitudes. The channels have the axis -1.
        scaled_modes: The same as √w ψ.
        damping: That ratio at each node, which is at most 1.
    """

    def __init__(
        self,
        hamiltonian: ProductHamiltonian,
        block: Array,
        lowest: float,
        width: float,
        window: Reals | float = 1.0,
    ) -> None:
        """Average over a block of functions, whose levels span `width` from `lowest`.

        With a `window` χ on the nodes, it averages only there, and applies χ (Σ_a h_a - σ)⁻¹ χ.
        """
        grid = hamiltonian.grid
        self.shift = lowest - width
        self._shape = grid.shape
        self._axes = range(-1, len(grid.bases))
        block = block.reshape(-1, *grid.shape) * window**2
        mixture = _Mixture(grid.without_volume(block))
        potential = _capped(hamiltonian, lowest)
        terms = [*hamiltonian.terms, ProductTerm(potential * grid.volume, {}, {})]
        volume = ProductTerm(grid.volume, {}, {})

        self.modes = {}
        self.scaled_modes = {}
        energies = []
        diagonals = []
        for a in self._axes:
            factors = _averaged(volume, mixture, a).diagonal().real ** -0.5
            # A term that does not depend on this axis would only shift all its levels alike.
            own_terms = [term for term in terms if _depends_on(term, a)]
            matrix = sum((_averaged(term, mixture, a) for term in own_terms), np.zeros((1, 1)))
            matrix = matrix * np.outer(factors, factors)
            is_complex = (
                hamiltonian.dtype is complex
                and np.abs(matrix.imag).max() > NOISE * np.abs(matrix).max()
            )
            values, modes = np.linalg.eigh(matrix if is_complex else matrix.real)
            if len(values) > 1:
                self.modes[a] = modes
                self.scaled_modes[a] = modes if a == -1 else factors[:, None] * modes
            energies.append(values - values[0])
            diagonals.append(matrix.diagonal().real - values[0])
        own_diagonal = reduce(np.add.outer, diagonals) + width
        self.damping = own_diagonal / np.maximum(hamiltonian.diagonal - self.shift, own_diagonal)
        self._width = width
        # An approximate inverse needs only single precision, which is twice as fast.
        self._factors = _single(width / (reduce(np.add.outer, energies) + width))
        self._scaling = _single(np.sqrt(self.damping) * window)
        self._transforms = [
            (a, _single(each.conj().T), _single(each)) for a, each in self.modes.items()
        ]

    def __call__(self, rows: Array) -> Array:
        sizes = np.sqrt(np.vecdot(rows, rows).real)[:, None] + TINY
        block = _single(rows * (1 / sizes)).reshape(-1, *self._shape)
        block *= self._scaling
        for axis, to_modes, _ in self._transforms:
            block = along(to_modes, block, axis)
        block *= self._factors
        for axis, _, from_modes in self._transforms:
            block = along(from_modes, block, axis)
        block *= self._scaling
        return np.asarray(block.reshape(rows.shape) * (sizes / self._width))


def _single(values: Array) -> Array:
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)


class _Mixture:
    """The equal mixture of a block's functions √w ψ, as each axis alone sees it.

    So J is shared out among the axes. The channels have the axis -1.
    """

    def __init__(self, block: Array) -> None:
        self.shape = block.shape[1:]
        self._block = block
        density = squared_modulus(block).sum(axis=0, keepdims=True)
        self._norm = density.sum()
        self.densities = {
            a - 1: marginal(density, a)[0] / self._norm for a in range(len(self.shape))
        }
        self._matrices: dict[int, Array] = {}

    def density_matrix(self, axis: int) -> Array:
        """The reduced one, whose diagonal is in `densities`. Most Hamiltonians need no more."""
        if axis not in self._matrices:
            rows = np.moveaxis(self._block, LEADING_AXES + axis, 0).reshape(
                self.shape[axis + 1], -1
            )
            self._matrices[axis] = rows @ rows.conj().T / self._norm
        return self._matrices[axis]


def _depends_on(term: ProductTerm, axis: int) -> bool:
    return axis in term.right or term.coefficient.shape[LEADING_AXES + axis] > 1


def _capped(hamiltonian: ProductHamiltonian, lowest: float) -> Array:
    potential = hamiltonian.potential
    heights = np.einsum("cc...->c...", potential).real
    reach = HIGHEST_MEAN_POTENTIAL * np.median(hamiltonian.diagonal - heights) * potential.ndim
    excess = np.maximum((heights.min(axis=0) - lowest) / reach, 1)
    identity = np.eye(len(potential)).reshape(potential.shape[:2] + (1,) * excess.ndim)
    return np.asarray(lowest * identity + (potential - lowest * identity) / excess)


def _averaged(term: ProductTerm, mixture: _Mixture, kept: int) -> Array:
    """A term's matrix along the `kept` axis, with each other axis in its density matrix."""
    values = term.coefficient
    for axis in range(len(mixture.shape) - 1):
        if axis == kept:
            continue
        if axis in term.left:
            images = term.right[axis] @ mixture.density_matrix(axis)
            weights = (images * term.left[axis].conj()).sum(axis=1)
        elif axis in term.right:
            weights = np.array([(term.right[axis] * mixture.density_matrix(axis).T).sum()])
        elif values.shape[LEADING_AXES + axis] > 1:
            weights = mixture.densities[axis]
        else:
            continue
        values = along(weights[None], values, axis)
    size = mixture.shape[kept + 1]
    values = values.reshape(len(values), len(values), -1)
    if kept == -1:
        return values[..., 0] if len(values) > 1 else values.item() * np.eye(size)
    if len(values) > 1:
        values = np.einsum("cdq,dc->q", values, mixture.density_matrix(-1))
    else:
        values = values[0, 0]
    return term.matrices_along(kept, values) if kept in term.right else values * np.eye(size)
