"""The paper's method as it stands: one mesh, one Δτ, and no error bar."""

import math
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError, rounded_up
from itnumm.methods.itnumm.fixed_mesh.arnoldi import (
    NEGLIGIBLE,
    TOLERANCE,
    Largest,
    largest_eigenpairs,
)
from itnumm.methods.itnumm.fixed_mesh.parity import InStep, halves
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.methods.itnumm.propagators.product import multiplier
from itnumm.methods.itnumm.propagators.propagator import Propagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions, SampledWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.potential.periodicity import band_warnings
from itnumm.runtime.arrays import NOISE, Reals
from itnumm.runtime.memory import numerical_faults
from itnumm.runtime.threads import own_threads
from itnumm.states import table_errors
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.mesh import Mesh
from itnumm.states.parity import with_definite_parity
from itnumm.states.wavefunctions import Wavefunctions

COARSEST = 1.2  # spacing over kernel width. The aliased term, 2 exp(-2π²/1.2²), is 2e-6 there.
LARGEST_RESIDUAL = 1e-7  # a hundred times what the iteration is asked for
QUIET = 1e-3  # an energy: less noise from a point's weight on itself needs no warning
LIVELY = 1e-20  # a probability: deep in a core it is rounding, and the force is enormous
SPLIT_FROM = (10_000, 8)  # points, and points a level, from which parity repays its set-up


@numerical_faults()
def solve_mesh(
    system: Hamiltonian,
    mesh: Mesh,
    splitting: Splitting,
    propagator: Propagator,
    states: int,
    seed: int = 0,
) -> Eigenstates:
    """E_n = -ln(λ_n) / Δτ from the propagator's largest eigenvalues."""
    if states > len(mesh):
        raise InputError(f"{states} states cannot come from {len(mesh)} points. Raise N.")
    (values, vectors, misses), by_parity = _eigenpairs(mesh, propagator, states, seed)
    warnings = []
    usable = int((values > NEGLIGIBLE * values[0]).sum())
    if usable < states:
        warnings.append(
            f"only {usable} of the {states} levels stand above rounding in exp(-dtau E). "
            "Lower dtau for more."
        )
    values, vectors = values[:usable], with_fixed_signs(vectors[:, :usable])
    residuals = misses[:usable] / values
    if (residuals * values > LARGEST_RESIDUAL * values[0]).any():
        raise InputError(
            f"the eigenvectors' residuals reach {residuals.max():.1e}. Change dtau or N."
        )
    warnings += _coarseness(system, mesh, splitting, vectors**2)
    energies = propagator.shift - np.log(values) / splitting.dtau
    unknown = np.full(usable, np.nan)
    held: Wavefunctions = SampledWavefunctions(mesh, vectors, system, splitting, energies)
    if isinstance(mesh, LatticeMesh):
        held = LatticeWavefunctions(mesh, vectors)
    peak = mesh.points[np.abs(vectors[:, 0]).argmax()]
    warnings += band_warnings(system, peak, energies[-1])
    found = Eigenstates(
        system=system,
        wavefunctions=held,
        levels=energies,
        level_errors=unknown,
        residuals=residuals,
        count=usable,
        method="itnumm",
        method_attributes=splitting.store_attributes(system),
    )
    if system.uses_curves:  # with no tolerance, its own error sets the scale
        warnings += table_errors.table_warnings(found, splitting_error(found))
    found = replace(found, warnings=tuple(warnings))
    if by_parity and len(system.domain.axes) == 1:  # then there is no other mirror
        return found
    return with_definite_parity(found, (residuals + NOISE) / splitting.dtau)


def _eigenpairs(mesh: Mesh, propagator: Propagator, count: int, seed: int) -> tuple[Largest, bool]:
    """The second result says whether each is even or odd already."""
    multiply = multiplier(propagator)
    parts = halves(mesh, multiply) if len(mesh) >= max(SPLIT_FROM[0], SPLIT_FROM[1] * count) else []
    if not parts:
        return largest_eigenpairs([(multiply, len(mesh))], count, seed)[0], False
    both = InStep(parts, multiply)
    with own_threads():
        even, odd = largest_eigenpairs(both.blocks, count, seed, both.each)
    # Within the tolerance, even ones lead.
    order = np.argsort(-np.append(even.values * (1 + TOLERANCE), odd.values), kind="stable")
    values = np.sort(np.append(even.values, odd.values))[::-1]
    found = [(half, u) for half, own in zip(parts, (even, odd), strict=True) for u in own.vectors.T]
    rows = np.empty((count, len(mesh)))
    for row, (half, u) in zip(rows, map(found.__getitem__, order), strict=True):
        row[:] = half.whole(u)
    return Largest(values, rows.T, np.append(even.misses, odd.misses)[order]), True


def _coarseness(system: Hamiltonian, mesh: Mesh, splitting: Splitting, weights: Reals) -> list[str]:
    """A warning if the points, where some state lives, are too far apart for the Gaussian."""
    ratio = float((weights.T @ (mesh.spacings() / splitting.widths(system))).mean(axis=1).max())
    if not isinstance(mesh, QuadratureMesh):
        noise = (ratio / math.sqrt(2 * math.pi)) ** mesh.dimension  # a point's weight on itself
        if noise < QUIET * splitting.dtau:
            return []
        return [
            f"scattered points are {ratio:.2g} kernel widths apart, so energies carry sampling "
            "noise. Raise N or dtau until two seeds agree, or use the quadrature."
        ]
    if ratio <= COARSEST:
        return []
    excess = ratio / COARSEST  # the spacing goes as Δτ^-½ in a harmonic trap, the width as Δτ^½
    return [
        f"the mesh spacing is {ratio:.1f} kernel widths, so energies will be aliased. "
        f"Raise N above {rounded_up(len(mesh) * excess**mesh.dimension):.0f}, "
        f"or dtau above {rounded_up(splitting.dtau * system.units.hbar * excess):g}."
    ]


def splitting_error(states: Eigenstates) -> float:
    """Roughly how far Δτ has lowered the ground state: ⟨Δτ² |∇V|² / 24m⟩, to first order."""
    system, held = states.system, states.wavefunctions.on_mesh()
    step = Splitting.in_users_units(system, **states.method_attributes["splitting"])
    weights = held.amplitudes[:, 0] ** 2
    lively = weights > LIVELY
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.nansum(weights[lively] * step.correction(system, held.mesh.points[lively])))
