"""Wavefunctions with cusps, interpolated between refinement steps and extrapolated to h → 0."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import polar

from itnumm.methods.itnumm.contact.extrapolation import ErrorTerm, extrapolation_weights
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.propagators.finite_difference import contact_factors
from itnumm.methods.itnumm.propagators.product import Product
from itnumm.methods.itnumm.refined.step import Step
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal
from itnumm.runtime.arrays import Reals

# Up to this many degrees of freedom a third step is used. With more, its interpolation costs more
# than it gains.
THREE_STEPS_UP_TO = 3
# Another step must hold this much of a state for its values to count. Else the two disagree on
# which levels are the lowest.
LEAST_OVERLAP = 0.9


def interpolated_with_cusps(system: Hamiltonian, step: Step, mesh: LatticeMesh) -> Reals:
    """A step's vectors on another mesh, so closely that a fit can use their overlaps there."""

    def root_weights(on: LatticeMesh) -> Reals:
        return np.sqrt(on.weights * contact_factors(system, on))[:, None]

    values = step.ritz.vectors / root_weights(step.mesh)
    return np.asarray(
        interpolate(_with_cusps(system, step), values, mesh.points) * root_weights(mesh)
    )


def extrapolated_amplitudes(
    system: Hamiltonian, steps: Sequence[Step], mixing: Reals | None
) -> tuple[LatticeMesh, Reals]:
    """Orthonormal amplitudes at h → 0, on a mesh whose weights and interpolation know of the cusps.

    The extrapolation gives the space of the wanted levels. `mixing` picks the states within it.
    """
    steps = steps[-3:] if system.symmetry.degrees_of_freedom <= THREE_STEPS_UP_TO else steps[-2:]
    *coarser, last = steps
    mesh = _with_cusps(system, last)
    wanted = last.plan.wanted
    root_weights = np.sqrt(mesh.weights)[:, None]
    finest = _values(system, last, wanted) * root_weights

    even_powers = [ErrorTerm(2 * n) for n in range(1, len(steps))]
    weights = extrapolation_weights(np.array([step.dtau for step in steps]), even_powers)
    correction = np.zeros_like(finest)
    is_on_every_step = np.ones(wanted, dtype=bool)
    for step, weight in zip(coarser, weights, strict=False):
        values = _values(system, step, min(max(wanted, step.plan.wanted), step.width))
        amplitudes = interpolate(_with_cusps(system, step), values, mesh.points) * root_weights
        overlaps = amplitudes.T @ finest
        is_on_every_step &= (overlaps**2).sum(axis=0) > LEAST_OVERLAP
        nearest_rotation, _ = polar(overlaps)
        correction += weight * (amplitudes @ nearest_rotation - finest)
    amplitudes = orthonormal(finest + correction * is_on_every_step)
    return mesh, amplitudes if mixing is None else amplitudes @ mixing


def _with_cusps(system: Hamiltonian, step: Step) -> LatticeMesh:
    return replace(step.mesh.lattice, cusps=system.cusps).mesh(step.mesh.indices)


def _values(system: Hamiltonian, step: Step, count: int) -> Reals:
    """φ = W^½ u of the first levels, normalised.

    One more product gives it all its digits at contact, where a strong repulsion makes it tiny.
    """
    vectors = Product(step.propagator, count)(step.ritz.vectors[:, :count])
    values = vectors * step.propagator.right[:, None]
    return np.asarray(values / np.sqrt(_with_cusps(system, step).weights @ values**2))
