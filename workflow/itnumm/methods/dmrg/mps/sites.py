"""The gaps of a finished tensor train, and operators that are a product over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.runtime.arrays import Array, Complexes, Reals, batches, leading

DIGITS = 12  # to which two forms' coefficients must agree to share a pass
TEMPORARIES = 32  # times a core, that count for a wavenumber, so that a batch stays in the cache


class Site(NamedTuple):
    grid: SineDVR
    orbitals: Reals  # (point, orbital), in orthonormal columns
    tensor: Reals  # (orbital, left, right)

    def values(self, r: Reals) -> Reals:
        """The orbitals at these distances, shape (len(r), orbital)."""
        return self.grid.values(r) @ self.orbitals

    def quadrature(self, wavenumber: float = 0.0) -> tuple[Reals, Reals]:
        """Distances, and weighted products of two orbitals, for a factor that varies so fast."""
        axis = self.grid
        waves = wavenumber * axis.map.jacobian(axis.u[-1]) * (axis.high - axis.low) / np.pi
        fine = replace(axis, size=2 * axis.size + math.ceil(waves))
        values = fine.carrier(axis) @ self.orbitals
        return fine.x, values[:, :, None] * values[:, None]

    def moments(self, densities: Reals) -> Reals:
        """⟨r⟩ and ⟨r²⟩ in density matrices over the orbitals. Shape (2, C)."""
        r, products = self.quadrature()
        return np.stack([r, r**2]) @ np.tensordot(products, densities, ((1, 2), (1, 2)))


def exponentials(
    links: Sequence[Site], forms: Reals, k: Array, means: Reals
) -> Iterator[tuple[int, int, Complexes]]:
    """Each form's number, its first gap, and exp(-ik Σ c_a (r_a - mean_a)) on the bond before it.

    The cores are canonical. Forms, (F, gap), that end alike share that part of their pass.
    """
    keys = [tuple(np.trim_zeros(form.round(DIGITS), "f")[::-1]) for form in forms]
    quadratures = [link.quadrature(np.abs(k).max() * np.abs(forms).max()) for link in links]
    passed = list[tuple[float, Complexes | None]]()
    for f in sorted(range(len(forms)), key=keys.__getitem__):
        alike = [c == known for c, (known, _) in zip(keys[f], passed, strict=False)]
        del passed[leading(np.array(alike, dtype=bool)) :]
        for c in keys[f][len(passed) :]:
            a, right = len(links) - 1 - len(passed), passed[-1][1] if passed else None
            if c or right is not None:  # until then it is the identity
                r, products = quadratures[a]
                phases = np.exp(-1j * c * np.outer(k, r - means[a]))
                right = _through(links[a].tensor, np.tensordot(phases, products, 1), right)
            passed.append((c, right))
        right = passed[-1][1]
        assert right is not None
        yield f, len(links) - len(passed), right


def _through(core: Reals, operators: Complexes, right: Complexes | None) -> Complexes:
    """Σ_ij O_ij A_i R A_jᵀ for each k. Real and imaginary parts go apart, for half the work."""
    size, left, rank = core.shape
    right = np.broadcast_to(np.eye(rank), (len(operators), rank, rank)) if right is None else right
    mixing = np.block([[operators.real, -operators.imag], [operators.imag, operators.real]])
    closing, result = core.transpose(0, 2, 1).reshape(-1, left), []
    for rows in batches(len(operators), TEMPORARIES * core.size):
        parts = core.reshape(-1, rank) @ np.stack([right[rows].real, right[rows].imag], axis=1)
        parts = (mixing[rows] @ parts.reshape(len(parts), 2 * size, -1)).reshape(-1, *core.shape)
        parts = parts.transpose(0, 2, 1, 3).reshape(-1, size * rank) @ closing
        real, imaginary = parts.reshape(-1, 2, left, left).transpose(1, 0, 2, 3)
        result.append(real + 1j * imaginary)
    return np.concatenate(result)
