"""A basis in which H is real, although an offset charge or a flux through a ring makes it complex.

Such a term breaks time reversal. But if V is even around each ring, time reversal and the
reflection R of the rings together are still a symmetry. Then U† H U is real for U = √R, and V is
still diagonal. The iteration is twice as fast on that matrix, and needs half the memory.
"""

from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis.grid import LEADING_AXES, along
from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.methods.product.hamiltonian import ProductHamiltonian, ProductTerm
from itnumm.runtime.arrays import NOISE, Array, Integers

# The phases of a twist are rounded, which leaves an imaginary part of up to this fraction.
ROUNDED_PHASES = 10 * NOISE


class RealForm(NamedTuple):
    """The real `hamiltonian` U† H U, and the factor of U along each of the `rings`."""

    hamiltonian: ProductHamiltonian
    rings: dict[int, Array]

    def to_real(self, rows: Array) -> Array:
        """Real functions like these, to start from. Both have the shape (B, size)."""
        block = rows.reshape(-1, *self.hamiltonian.grid.shape)
        for axis, unitary in self.rings.items():
            block = along(unitary.conj().T, block, axis)
        return np.asarray(block.real + block.imag).reshape(rows.shape)

    def from_real(self, rows: Array) -> Array:
        """The eigenvectors of H, from those of the real form."""
        block = rows.reshape(-1, *self.hamiltonian.grid.shape)
        for axis, unitary in self.rings.items():
            block = along(unitary, block, axis)
        return block.reshape(rows.shape)


def real_form(hamiltonian: ProductHamiltonian) -> RealForm | None:
    """That of a complex H, if it has the symmetry to within its rounding errors."""
    if hamiltonian.dtype is float or np.iscomplexobj(hamiltonian.potential):
        return None
    rings = {
        a: _root_of_reflection(basis)
        for a, basis in enumerate(hamiltonian.grid.bases)
        if basis.axis.is_ring and not basis.axis.is_polynomial and _is_even(hamiltonian, a)
    }
    if not rings:
        return None
    real = hamiltonian.with_terms([_transformed(term, rings) for term in hamiltonian.terms])
    return RealForm(real, rings) if real.dtype is float else None


def _mirror_images(size: int) -> Integers:
    """The node to which each node of a ring is reflected. The first stays where it is."""
    return -np.arange(size) % size


def _is_even(hamiltonian: ProductHamiltonian, axis: int) -> bool:
    """Whether V is even around this ring, and no other coefficient varies along it."""
    position = LEADING_AXES + axis
    others = [hamiltonian.grid.volume, *(term.coefficient for term in hamiltonian.terms)]
    if any(coefficient.shape[position] > 1 for coefficient in others):
        return False
    potential = hamiltonian.potential
    reflected = potential.take(_mirror_images(potential.shape[position]), axis=position)
    return bool((np.abs(potential - reflected) <= NOISE * np.abs(hamiltonian.diagonal)).all())


def _root_of_reflection(basis: AxisBasis) -> Array:
    """√R on one ring. A node that is reflected across the join picks up the ring's twist."""
    identity = np.eye(basis.size)
    root = ((1 + 1j) * identity + (1 - 1j) * identity[_mirror_images(basis.size)]) / 2
    root[1:] *= np.exp(0.5j * basis.axis.carrier * basis.axis.width)
    return np.asarray(root)


def _transformed(term: ProductTerm, rings: dict[int, Array]) -> ProductTerm:
    """U† T U for a term T, with every factor i of its matrices moved into the last of them."""
    coefficient, phase = _without_i(term.coefficient)
    right = {}
    for axis, matrix in term.right.items():
        if axis in rings:
            matrix = rings[axis].conj().T @ matrix @ rings[axis]
        right[axis], factor = _without_i(matrix)
        phase *= factor
    right[axis] = right[axis] * (phase if phase.imag else phase.real)
    return ProductTerm(coefficient, term.left, right)


def _without_i(values: Array) -> tuple[Array, complex]:
    """Real values and the factor 1 or i that they lack, or else the same values and 1."""
    rounding = ROUNDED_PHASES * np.abs(values).max()
    if np.abs(values.imag).max() <= rounding:
        return np.ascontiguousarray(values.real), 1
    if np.abs(values.real).max() <= rounding:
        return np.ascontiguousarray(values.imag), 1j
    return values, 1
