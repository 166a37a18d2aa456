"""The paper's method as it stands: one mesh, one Δτ, and no error bar.

The largest eigenvalues λ_n of the propagator give the lowest levels, E_n = -ln(λ_n) / Δτ.
"""

import math
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError, rounded_up
from itnumm.methods.itnumm.fixed_mesh.arnoldi import (
    NEGLIGIBLE_EIGENVALUE,
    TOLERANCE,
    Eigenpairs,
    largest_eigenpairs,
)
from itnumm.methods.itnumm.fixed_mesh.parity import SharedProducts, parity_sectors
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.methods.itnumm.propagators.product import multiplier
from itnumm.methods.itnumm.propagators.propagator import Propagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions, SampledWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.potential.periodicity import band_warnings, endless_rows
from itnumm.runtime.arrays import NOISE, Reals
from itnumm.runtime.memory import numerical_faults
from itnumm.runtime.threads import own_threads
from itnumm.states import table_errors
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.mesh import Mesh
from itnumm.states.parity import with_definite_parity
from itnumm.states.wavefunctions import Wavefunctions

# The largest spacing of a mesh, in widths of the Gaussian. The aliased term 2 exp(-2π²/1.2²) is
# 2e-6 there.
COARSEST_SPACING = 1.2
# A hundred times the residual that the iteration is asked for.
LARGEST_RESIDUAL = 1e-7
# On scattered points, noise in the energy below this needs no warning.
TOLERATED_NOISE = 1e-3
# A smaller probability is left out of an average. Deep in a core it is rounding, and the force
# there is enormous.
SMALLEST_PROBABILITY = 1e-20
# Splitting by parity repays its set-up from so many points, and so many points for each level.
PARITY_FROM_POINTS = 10_000
PARITY_FROM_POINTS_PER_LEVEL = 8


@numerical_faults()
def solve_mesh(
    system: Hamiltonian,
    mesh: Mesh,
    splitting: Splitting,
    propagator: Propagator,
    states: int,
    seed: int = 0,
) -> Eigenstates:
    """The lowest `states` levels of an assembled propagator. `seed` is for the start vectors."""
    if states > len(mesh):
        raise InputError(f"{states} states cannot come from {len(mesh)} points. Raise N.")
    pairs, have_parity = _eigenpairs(mesh, propagator, states, seed)
    warnings = []
    usable = int((pairs.values > NEGLIGIBLE_EIGENVALUE * pairs.values[0]).sum())
    if usable < states:
        warnings.append(
            f"only {usable} of the {states} levels stand above rounding in exp(-dtau E). "
            "Lower dtau for more."
        )
    values = pairs.values[:usable]
    vectors = with_fixed_signs(pairs.vectors[:, :usable])
    residuals = pairs.residuals[:usable] / values
    if (residuals * values > LARGEST_RESIDUAL * values[0]).any():
        raise InputError(
            f"the eigenvectors' residuals reach {residuals.max():.1e}. Change dtau or N."
        )
    warnings += _coarse_mesh_warnings(system, mesh, splitting, vectors**2)
    energies = propagator.shift - np.log(values) / splitting.dtau
    wavefunctions: Wavefunctions
    if isinstance(mesh, LatticeMesh):
        wavefunctions = LatticeWavefunctions(mesh, vectors)
    else:
        wavefunctions = SampledWavefunctions(mesh, vectors, system, splitting, energies)
    peak = mesh.points[np.abs(vectors[:, 0]).argmax()]
    warnings += band_warnings(system, endless_rows(system, peak), energies[-1])
    found = Eigenstates(
        system=system,
        wavefunctions=wavefunctions,
        levels=energies,
        level_errors=np.full(usable, np.nan),
        residuals=residuals,
        count=usable,
        method="itnumm",
        method_attributes=splitting.store_attributes(system),
    )
    if system.uses_curves:  # with no tolerance, its own error sets the scale
        warnings += table_errors.table_warnings(found, splitting_error(found))
    found = replace(found, warnings=tuple(warnings))
    if have_parity and len(system.domain.axes) == 1:  # Then there is no other reflection.
        return found
    return with_definite_parity(found, (residuals + NOISE) / splitting.dtau)


def _eigenpairs(
    mesh: Mesh, propagator: Propagator, count: int, seed: int
) -> tuple[Eigenpairs, bool]:
    """The largest eigenpairs, and whether each is even or odd already."""
    multiply = multiplier(propagator)
    is_large = len(mesh) >= max(PARITY_FROM_POINTS, PARITY_FROM_POINTS_PER_LEVEL * count)
    sectors = parity_sectors(mesh, multiply) if is_large else []
    if not sectors:
        return largest_eigenpairs([(multiply, len(mesh))], count, seed)[0], False
    products = SharedProducts(sectors, multiply)
    with own_threads():
        even, odd = largest_eigenpairs(products.blocks, count, seed, products.for_each_block)

    # Of two that agree within the tolerance, the even one comes first.
    order = np.argsort(-np.append(even.values * (1 + TOLERANCE), odd.values), kind="stable")
    values = np.sort(np.append(even.values, odd.values))[::-1]
    in_sectors = [(sectors[0], u) for u in even.vectors.T] + [
        (sectors[1], u) for u in odd.vectors.T
    ]
    rows = np.empty((count, len(mesh)))
    for row, n in zip(rows, order, strict=True):
        sector, u = in_sectors[n]
        row[:] = sector.to_mesh(u)
    return Eigenpairs(values, rows.T, np.append(even.residuals, odd.residuals)[order]), True


def _coarse_mesh_warnings(
    system: Hamiltonian, mesh: Mesh, splitting: Splitting, weights: Reals
) -> list[str]:
    """A warning if the points, where some state lives, are too far apart for the Gaussian."""
    ratio = float((weights.T @ (mesh.spacings() / splitting.widths(system))).mean(axis=1).max())
    if not isinstance(mesh, QuadratureMesh):
        noise = (ratio / math.sqrt(2 * math.pi)) ** mesh.dimension  # a point's weight on itself
        if noise < TOLERATED_NOISE * splitting.dtau:
            return []
        return [
            f"scattered points are {ratio:.2g} kernel widths apart, so energies carry sampling "
            "noise. Raise N or dtau until two seeds agree, or use the quadrature."
        ]
    if ratio <= COARSEST_SPACING:
        return []
    # In a harmonic trap the spacing goes as Δτ^-½, and the width as Δτ^½.
    excess = ratio / COARSEST_SPACING
    return [
        f"the mesh spacing is {ratio:.1f} kernel widths, so energies will be aliased. "
        f"Raise N above {rounded_up(len(mesh) * excess**mesh.dimension):.0f}, "
        f"or dtau above {rounded_up(splitting.dtau * system.units.hbar * excess):g}."
    ]


def splitting_error(states: Eigenstates) -> float:
    """Roughly how far Δτ has lowered the ground state: ⟨Δτ² |∇V|² / 24m⟩, to first order."""
    system = states.system
    on_mesh = states.wavefunctions.on_mesh()
    splitting = Splitting.in_users_units(system, **states.method_attributes["splitting"])
    weights = on_mesh.amplitudes[:, 0] ** 2
    is_significant = weights > SMALLEST_PROBABILITY
    with np.errstate(over="ignore", invalid="ignore"):
        corrections = splitting.correction(system, on_mesh.mesh.points[is_significant])
        return float(np.nansum(weights[is_significant] * corrections))
