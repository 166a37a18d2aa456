"""The sites of a finished matrix product state, and operators that are a product over them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.runtime.arrays import Array, Complexes, Reals, batches, count_leading

# Two linear forms share a contraction as far as their coefficients agree to this many decimals.
SAME_DECIMALS = 12
# Each wavenumber counts as this many copies of a tensor, so that a batch stays in the cache.
COPIES_PER_WAVENUMBER = 32


class Site(NamedTuple):
    """One gap of the chain.

    Attributes:
        grid: Its DVR.
        orbitals: A few functions of the gap, as orthonormal columns over the grid's points.
        tensor: Its site tensor in those functions, shape (orbital, left bond, right bond).
    """

    grid: SineDVR
    orbitals: Reals
    tensor: Reals

    def values(self, r: Reals) -> Reals:
        """The orbitals at these distances. Shape (len(r), orbital)."""
        return self.grid.values(r) @ self.orbitals

    def quadrature(self, wavenumber: float = 0.0) -> tuple[Reals, Reals]:
        """Distances, and weighted products of two orbitals, for a factor that varies so fast."""
        grid = self.grid
        half_waves = wavenumber * grid.map.jacobian(grid.u[-1]) * (grid.high - grid.low) / np.pi
        fine = replace(grid, size=2 * grid.size + math.ceil(half_waves))
        values = fine.interpolation_from(grid) @ self.orbitals
        return fine.x, values[:, :, None] * values[:, None]

    def moments(self, densities: Reals) -> Reals:
        """⟨r⟩ and ⟨r²⟩ in C density matrices over the orbitals. Shape (2, C)."""
        r, products = self.quadrature()
        return np.stack([r, r**2]) @ np.tensordot(products, densities, ((1, 2), (1, 2)))


class _Contracted(NamedTuple):
    """A gap's coefficient, and the environment from that gap on. None stands for the identity."""

    coefficient: float
    environment: Complexes | None


def exponential_environments(
    sites: Sequence[Site], forms: Reals, k: Array, means: Reals
) -> Iterator[tuple[int, int, Complexes]]:
    """Contract exp(-ik Σ c_a (r_a - mean_a)) from the right, for each form c, shape (F, gap).

    It yields each form's index, its first gap with c ≠ 0, and the environment on the bond before
    that, shape (K, bond, bond). Forms that end alike share that part of their contraction.
    """
    from_the_right = [tuple(np.trim_zeros(form.round(SAME_DECIMALS), "f")[::-1]) for form in forms]
    quadratures = [site.quadrature(np.abs(k).max() * np.abs(forms).max()) for site in sites]
    stack: list[_Contracted] = []
    for index in sorted(range(len(forms)), key=from_the_right.__getitem__):
        coefficients = from_the_right[index]
        agrees = [c == done.coefficient for c, done in zip(coefficients, stack, strict=False)]
        del stack[count_leading(np.array(agrees, dtype=bool)) :]
        for c in coefficients[len(stack) :]:
            a = len(sites) - 1 - len(stack)
            environment = stack[-1].environment if stack else None
            if c or environment is not None:
                r, products = quadratures[a]
                phases = np.exp(-1j * c * np.outer(k, r - means[a]))
                operators = np.tensordot(phases, products, 1)
                environment = _contracted(sites[a].tensor, operators, environment)
            stack.append(_Contracted(c, environment))
        assert stack[-1].environment is not None
        yield index, len(sites) - len(stack), stack[-1].environment


def _contracted(tensor: Reals, operators: Complexes, environments: Complexes | None) -> Complexes:
    """Σ_ij O_ij A_i R A_jᵀ for each k. Real and imaginary parts go apart, for half the work."""
    size, left, right = tensor.shape
    if environments is None:
        environments = np.broadcast_to(np.eye(right), (len(operators), right, right))
    as_real = np.block([[operators.real, -operators.imag], [operators.imag, operators.real]])
    transposed = tensor.transpose(0, 2, 1).reshape(-1, left)
    results = []
    for rows in batches(len(operators), COPIES_PER_WAVENUMBER * tensor.size):
        parts = np.stack([environments[rows].real, environments[rows].imag], axis=1)
        parts = tensor.reshape(-1, right) @ parts  # A R
        parts = as_real[rows] @ parts.reshape(len(parts), 2 * size, -1)  # O A R
        parts = parts.reshape(-1, *tensor.shape).transpose(0, 2, 1, 3).reshape(-1, size * right)
        real, imaginary = (parts @ transposed).reshape(-1, 2, left, left).transpose(1, 0, 2, 3)
        results.append(real + 1j * imaginary)
    return np.concatenate(results)
