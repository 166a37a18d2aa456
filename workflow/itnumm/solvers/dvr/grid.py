"""Eigenstates on a product of DVR axes, and their values on a lattice for the observables."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Reals
from itnumm.meshes.lattices import lay_lattice
from itnumm.meshes.mesh import LatticeMesh
from itnumm.solvers.dvr.axis import Axis
from itnumm.systems.hamiltonian import Hamiltonian

BOX_SITES = 2e7  # the most that the box around the lattice mesh may hold
DROPPED_WEIGHT = (1e-13, 1e-11, 1e-8, 1e-6, 1e-4)  # of any state, by the number of axes


@dataclass(frozen=True)
class Grid:
    axes: list[Axis]
    energies: Reals  # (B,)
    vectors: Reals  # (B, N): coefficients, flattened
    residuals: Reals  # (B,)
    noise: Reals  # (B,): errors that no finer grid would show
    quadrature_errors: Reals  # (B,): of ⟨V⟩, where they can be measured

    def tensor(self, n: int) -> Reals:
        return self.vectors[n].reshape([axis.size for axis in self.axes])

    def transformed(self, n: int, matrices: list[Reals]) -> Reals:
        psi = self.tensor(n)
        for a, matrix in enumerate(matrices):
            psi = along(matrix, psi, a)
        return psi

    def carried_to(self, axes: list[Axis]) -> Reals:
        """The vectors' coefficients on other axes, shape (B, N')."""
        pairs = zip(self.axes, axes, strict=True)
        matrices = [np.sqrt(new.weights)[:, None] * old.values(new.x) for old, new in pairs]
        return np.array([self.transformed(n, matrices).ravel() for n in range(len(self.vectors))])

    def on_lattice(self, system: Hamiltonian, count: int) -> tuple[LatticeMesh, Reals]:
        """The first `count` states as amplitudes on a lattice mesh that resolves them."""
        dropped = DROPPED_WEIGHT[min(len(self.axes), len(DROPPED_WEIGHT)) - 1]
        momentum, ranges = 0.0, []
        for a, axis in enumerate(self.axes):
            states = [
                np.moveaxis(self.tensor(n), a, 0).reshape(axis.size, -1) for n in range(count)
            ]
            laplacian = axis.laplacian()
            momentum = max(momentum, *(math.sqrt(np.vdot(psi, laplacian @ psi)) for psi in states))
            lively = np.flatnonzero(
                np.max([(psi**2).sum(axis=1) for psi in states], axis=0) > dropped / 10
            )
            ranges.append(axis.map.x(axis.u[lively[[0, -1]]] + np.array([-1, 1]) * axis.step))
        volume = math.prod(high - low for low, high in ranges)
        fineness = (0.15, 0.25, 0.4, 0.55, 0.7)[min(len(self.axes), 5) - 1]
        spacing = max(fineness / momentum, (volume / BOX_SITES) ** (1 / len(self.axes)))
        anchor = np.full(system.dimension, np.mean(ranges[0]))
        lattice = lay_lattice(system, np.full(system.dimension, spacing), anchor)
        origin, spacing = (
            (0.0 if lattice.symmetry.relative else lattice.origin[0]),
            lattice.spacing[0],
        )
        lowest, highest = (0, 2**30) if lattice.symmetry.relative else lattice.walls[0]
        steps = [
            np.arange(max(math.floor(low), lowest + 1), min(math.ceil(high), highest - 1) + 1)
            for low, high in (np.array(ranges) - origin) / spacing
        ]
        matrices = [
            math.sqrt(spacing) * axis.values(origin + spacing * n)
            for axis, n in zip(self.axes, steps, strict=True)
        ]
        weight = np.zeros([len(n) for n in steps])
        for n in range(count):
            np.maximum(weight, self.transformed(n, matrices) ** 2, out=weight)
        ranked = np.sort(weight, axis=None)
        kept = weight >= ranked[np.searchsorted(np.cumsum(ranked), dropped)]
        amplitudes = np.stack([self.transformed(n, matrices)[kept] for n in range(count)], axis=1)
        sites = np.stack(
            [n[where] for n, where in zip(steps, np.nonzero(kept), strict=True)], axis=1
        )
        if lattice.symmetry.relative:
            sites = np.cumsum(np.pad(sites, ((0, 0), (1, 0))), axis=1)
        values, vectors = np.linalg.eigh(amplitudes.T @ amplitudes)
        return lattice.mesh(sites.astype(np.int32)), amplitudes @ (
            vectors / np.sqrt(values) @ vectors.T
        )


def along(matrix: Reals, tensor: Reals, axis: int) -> Reals:
    """The matrix applied to one index of a tensor."""
    shape = (*tensor.shape[:axis], len(matrix), *tensor.shape[axis + 1 :])
    if axis == tensor.ndim - 1:
        return (tensor.reshape(-1, tensor.shape[axis]) @ matrix.T).reshape(shape)
    return (matrix @ tensor.reshape(math.prod(shape[:axis]), tensor.shape[axis], -1)).reshape(shape)
