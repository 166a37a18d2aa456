"""What each element costs each level, with the same parts as for a scalar."""

import numpy as np

from itnumm.methods.fedvr.coefficients import Coefficients
from itnumm.methods.fedvr.eigensolver.inverse_iteration import Levels
from itnumm.methods.fedvr.error_budget import OPAQUE_WIDTH, SAFETY, TERM_ROUNDING, ErrorBudget
from itnumm.methods.fedvr.general.condensation import CoupledHamiltonian
from itnumm.methods.fedvr.general.elements import End
from itnumm.methods.fedvr.layout import Layout
from itnumm.numerics.hermitian import applied, diagonals
from itnumm.numerics.wkb import decay_rate
from itnumm.runtime.arrays import Array, Reals, squared_modulus

OUTERMOST = [0, -1]
# At a singular end, a channel may have a fractional power of its own. Its modes then decay so
# slowly that those beyond the highest hold this many times its energy.
SINGULAR_FACTOR = 20


def general_budget(
    coefficients: Coefficients, layout: Layout, hamiltonian: CoupledHamiltonian, levels: Levels
) -> ErrorBudget:
    """The budget of one slice of the spectrum."""
    sampled = hamiltonian.sampled
    chi = levels.psi
    psi = hamiltonian.at_points(chi)
    # The Rayleigh quotient is taken relative to the energy that is already known.
    terms = [
        (u.conj() * v).real
        for u, v in hamiltonian.energy_terms(chi, levels.slopes, levels.energies)
    ]
    energies = levels.energies + sum(each.sum(axis=(0, 1, 2)) for each in terms)

    # Each product counts by its size, since they may cancel.
    weights = sampled.weights[..., None, None]
    metric = np.abs(sampled.values.metric)
    kinetic = weights * np.abs(levels.slopes) * applied(metric, np.abs(levels.slopes))
    potential = weights * np.abs(psi) * applied(np.abs(sampled.values.potential), np.abs(psi))
    rounding = (TERM_ROUNDING + sampled.edge_rounding) @ (kinetic + np.abs(terms[1])).sum(
        axis=(1, 2)
    )
    rounding += TERM_ROUNDING * (
        np.abs(energies) + (potential.sum(axis=1) + np.abs(terms[2]).sum(axis=1)).sum(axis=(0, 1))
    )
    for kind, rows in sampled.kinds:  # Beside a pole, V magnifies the rounding of a point.
        nearness = any(kind.left) / kind.points + any(kind.right) / (1 - kind.points)
        rounding += sampled.edge_rounding[rows] @ (nearness @ np.abs(terms[1][rows]).sum(axis=2))
    # Even a constant ψ has some kinetic energy in its rounding, which shows in a level at zero.
    rounding += TERM_ROUNDING**2 * (metric.max(axis=(1, 2, 3)) / layout.elements.widths**2).min()
    of_gauge = sampled.values.vector_potential[..., None, None] * np.abs(psi)
    of_gauge = weights * of_gauge * applied(metric, of_gauge)
    rounding += TERM_ROUNDING * of_gauge.sum(axis=(0, 1, 2)) + SAFETY * levels.errors

    truncation, quadrature = _truncation_and_quadrature(layout, hamiltonian, levels)
    return ErrorBudget(
        energies=energies,
        rounding=rounding,
        truncation=SAFETY * truncation,
        quadrature=SAFETY * quadrature,
        boundary_layer=SAFETY * _boundary_layers(layout, hamiltonian, levels, psi),
        domain=SAFETY * _cut_tails(coefficients, layout, hamiltonian, levels.energies, psi),
    )


def _truncation_and_quadrature(
    layout: Layout, hamiltonian: CoupledHamiltonian, levels: Levels
) -> tuple[Reals, Reals]:
    """The kinetic energy in the two highest polynomials, and the misfits times the peaks of ψ."""
    sampled = hamiltonian.sampled
    truncation = np.empty((len(layout.elements), len(levels.energies)))
    quadrature = np.empty_like(truncation)
    for kind, rows in sampled.kinds:
        widths = layout.elements.widths[rows, None, None, None]
        chi = levels.psi[rows]
        fastest = (
            np.einsum("qp,epcl->eqcl", kind.to_fastest_slopes, chi - chi[:, :1], optimize=True)
            / widths
        )
        energies = (fastest.conj() * applied(sampled.values.metric[rows], fastest)).real.sum(axis=2)
        truncation[rows] = (sampled.weights[rows, None] @ energies)[:, 0]
        if {kind.left, kind.right} - {End(), End(1.0)}:
            truncation[rows] *= SINGULAR_FACTOR

        inner = kind.nodes[1:-1, None, None]
        smooth = chi[:, 1:-1] / kind.to_pinned_ends(inner, 1 - inner)
        peaks = squared_modulus(smooth).max(axis=1)
        slopes = squared_modulus(np.diff(smooth, axis=1) / (widths * np.diff(inner, axis=0))).max(
            axis=1
        )
        of_potential, of_metric = sampled.misfits[:, rows, :, None]
        of_norm = sampled.norm_misfits[rows, None, None] * np.abs(levels.energies)
        quadrature[rows] = ((of_potential + of_norm) * peaks + of_metric * slopes).sum(axis=1)
    return truncation, quadrature


def _boundary_layers(
    layout: Layout, hamiltonian: CoupledHamiltonian, levels: Levels, psi: Array
) -> Reals:
    """The cost |lost flux|² / (J G κ) of an element that acts as a node in some channel."""
    sampled = hamiltonian.sampled
    volume, _, metric, linear, potential = sampled.values
    masses = 1 / (2 * diagonals(metric[:, OUTERMOST])[..., None])
    rates = decay_rate(masses, diagonals(potential[:, OUTERMOST])[..., None] - levels.energies)
    # A wave that is too fast for an element is turned back by it, just as a steep tail is.
    offsets = masses * np.abs(linear[:, OUTERMOST]).max(axis=-1)[..., None]
    rates = np.maximum(rates, 1 / layout.elements.widths[:, None, None, None])
    is_opaque = (
        np.hypot(rates, offsets) * layout.elements.widths[:, None, None, None] > OPAQUE_WIDTH
    )
    if not is_opaque.any():
        return np.zeros((len(psi), 2, len(levels.energies)))

    at_points = volume[..., None, None] * (
        applied(metric, levels.slopes) + applied(0.5j * linear, psi)
    )
    flux = np.empty((len(psi), 2, *psi.shape[2:]))
    for kind, rows in sampled.kinds:
        flux[rows] = np.abs(
            np.einsum("sq,eqcl->escl", kind.fit(np.array([0.0, 1.0])), at_points[rows])
        )
        sides = np.flatnonzero([any(kind.left), any(kind.right)])
        is_opaque[np.ix_(rows, sides)] = False
    neighbours = np.stack([np.roll(flux[:, 1], 1, axis=0), np.roll(flux[:, 0], -1, axis=0)], axis=1)
    deltas = np.stack([hamiltonian.deltas[:-1], hamiltonian.deltas[1:]], axis=1)
    lost = np.maximum(np.abs(neighbours - flux) - np.abs(deltas @ levels.psi[:, OUTERMOST]), 0)
    costs = 2 * masses * lost**2 / (volume[:, OUTERMOST, None, None] * rates)
    return np.asarray(np.where(is_opaque, costs, 0).sum(axis=2))


def _cut_tails(
    coefficients: Coefficients,
    layout: Layout,
    hamiltonian: CoupledHamiltonian,
    energies: Reals,
    psi: Array,
) -> Reals:
    """J G |ψ'|² / κ at each outermost edge that is no true wall, with the slowest channel's κ."""
    model = coefficients.system
    sampled = hamiltonian.sampled
    edges = layout.elements.edges
    costs = np.zeros(len(energies))
    for cuts_a_tail, end in zip(layout.cuts_a_tail, OUTERMOST, strict=True):
        if cuts_a_tail:
            x = sampled.x[end, [end]]
            mass = model.mass_at(x)
            rates = decay_rate(mass, model.potential(x[:, None]) - energies)
            squared_slopes = squared_modulus(psi[end, end]).sum(axis=0) / (x - edges[end]) ** 2
            costs += (
                sampled.values.volume[end, end]
                * squared_slopes
                / (2 * mass * np.fmax(rates, 1 / np.ptp(edges)))
            )
    return costs
