"""V and 1/2m on each element, and how far they are from the polynomials through those values.

Neither is ever asked for on an edge, where it may jump or diverge, so the values at the ends are
extrapolated. Under an envelope f = t^left (1 - t)^right, the kinetic energy of f itself is moved
into V, where it cancels the pole that called for the envelope.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.coefficients import COORDINATE_ROUNDING, Coefficients
from itnumm.methods.fedvr.elements import DEGREE, ReferenceElement, reference_element
from itnumm.methods.fedvr.layout import Layout
from itnumm.numerics.polynomials import differentiation_matrix, interpolation_matrix
from itnumm.potential.singular_mass import REGULAR_FROM
from itnumm.runtime.arrays import Integers, Reals

# An end is sampled this fraction of the way to the next node.
END_INSET = 1 / 4
# Below this exponent ν, the first node is 20 times closer to the end than the next.
CROWDED_EXPONENT = 0.1
# There are more probes at these fractions from each edge, for a jump just inside it.
BESIDE_AN_EDGE = np.array([0, 1e-11, 1e-8, 1e-6, 1e-4])
# Within this fraction of an element from a 1/d² pole, what is left of V is its rounding.
BESIDE_A_POLE = 1e-4


class Sampled(NamedTuple):
    """The Hamiltonian on the nodes. The arrays have the shape (E, P), unless another is given.

    Attributes:
        weights: Those of the quadrature.
        slopes: `ReferenceElement.slopes` for each element, per unit of x. Shape (E, P, P).
        potential: V, with the kinetic energy of the envelope.
        kinetic_coefficient: 1/2m.
        misfits: The mean distance of V times `to_nodal_ends` from its polynomial, and that of
            1/2m from its own. Shape (2, E).
        envelope_slopes: f'/f, per unit of x.
        to_nodal_ends: The product of t and 1 - t, each only if ψ vanishes at that end.
        edge_rounding: The rounding of a coordinate, as a fraction of the element. Shape (E,).
    """

    weights: Reals
    slopes: Reals
    potential: Reals
    kinetic_coefficient: Reals
    misfits: Reals
    envelope_slopes: Reals
    to_nodal_ends: Reals
    edge_rounding: Reals


class _SamplingRule(NamedTuple):
    """Where one kind of element is sampled and probed.

    Attributes:
        t: The P samples, followed by the probes.
        to_nodes: The matrix from the samples to the nodes.
        to_probes: That from the samples to the probes.
        probe_weights: The fraction of the element that each probe stands for.
        differentiation: The matrix of d/dt at the nodes.
    """

    t: Reals
    to_nodes: Reals
    to_probes: Reals
    probe_weights: Reals
    differentiation: Reals


def probe_rule(count: int, has_left_pole: bool, has_right_pole: bool) -> tuple[Reals, Reals]:
    """The fractions at which an element is probed, and the fraction of it that each stands for."""
    probes = np.concatenate([BESIDE_AN_EDGE, np.arange(1, count) / count, 1 - BESIDE_AN_EDGE[::-1]])
    weights = np.maximum(np.diff(probes, prepend=0), np.diff(probes, append=1))
    if has_left_pole:
        weights[probes < BESIDE_A_POLE] = 0
    if has_right_pole:
        weights[1 - probes < BESIDE_A_POLE] = 0
    return probes, weights


@lru_cache(maxsize=256)
def _sampling_rule(left: float, right: float, probe_count: int) -> _SamplingRule:
    nodes = reference_element(left, right).nodes
    samples = nodes.copy()
    samples[[0, -1]] += END_INSET * (nodes[[1, -2]] - nodes[[0, -1]])
    # For a small ν, the first node is so close to the end that a sample between would add noise.
    if 0 < left < CROWDED_EXPONENT:
        samples[0] = nodes[1:3].mean()
    if 0 < right < CROWDED_EXPONENT:
        samples[-1] = nodes[-3:-1].mean()

    probes, probe_weights = probe_rule(probe_count, left not in (0, 1), right not in (0, 1))
    return _SamplingRule(
        t=np.append(samples, probes),
        to_nodes=interpolation_matrix(samples, nodes).T,
        to_probes=interpolation_matrix(samples, probes).T,
        probe_weights=probe_weights,
        differentiation=differentiation_matrix(nodes),
    )


def sample_elements(coefficients: Coefficients, layout: Layout) -> Sampled:
    """Evaluate V and 1/2m on all the elements at once, and bring them to the nodes."""
    elements = layout.elements
    count = len(elements)
    shape = count, DEGREE + 1
    low = elements.edges[:-1]
    high = elements.edges[1:]
    probe_count = coefficients.probes_per_element(count)
    kinds = elements.by_kind()
    rules = [_sampling_rule(reference.left, reference.right, probe_count) for reference, _ in kinds]

    t = np.empty((count, len(rules[0].t)))
    weights = np.empty(shape)
    slopes = np.empty((*shape, DEGREE + 1))
    for (reference, rows), rule in zip(kinds, rules, strict=True):
        t[rows] = rule.t
        weights[rows] = reference.weights
        slopes[rows] = reference.slopes
    x = coefficients.points_within(low, high, t)
    values = _defined_values(coefficients, layout, x)  # V alone, or V and 1/2m
    rounding = coefficients.rounding(values[..., : DEGREE + 1], low, high)

    sampled = Sampled(
        weights=weights * elements.widths[:, None],
        slopes=slopes / elements.widths[:, None, None],
        potential=np.empty(shape),
        kinetic_coefficient=np.full(shape, 1 / (2 * coefficients.system.masses[0])),
        misfits=np.zeros((2, count)),
        envelope_slopes=np.zeros(shape),
        to_nodal_ends=np.ones(shape),
        edge_rounding=COORDINATE_ROUNDING
        * coefficients.coordinate_size(low, high)
        / elements.widths,
    )
    for (reference, rows), rule in zip(kinds, rules, strict=True):
        if reference.left or reference.right:
            (row,) = rows
            smooth = _without_singular_parts(
                values[:, rows], x[rows], row, reference, layout, sampled
            )
            rounding[0, row] += (
                sampled.edge_rounding[row] * np.abs(smooth[0, :, : DEGREE + 1]).max()
            )
            _fit_polynomials(smooth, rows, rule, sampled)
            _restore_singular_parts(smooth, row, reference, rule, layout, sampled)
        else:
            _fit_polynomials(values[:, rows], rows, rule, sampled)
    sampled.kinetic_coefficient[[0, -1], [0, -1]] *= ~np.array(layout.is_free)  # It vanishes there.
    sampled.misfits[: len(values)] = np.maximum(sampled.misfits[: len(values)] - rounding, 0)
    return sampled


def _fit_polynomials(values: Reals, rows: Integers, rule: _SamplingRule, sampled: Sampled) -> None:
    """Fill in these elements' values at the nodes and their misfits, from samples and probes."""
    samples = values[..., : DEGREE + 1]
    probed = values[..., DEGREE + 1 :]
    targets = sampled.potential, sampled.kinetic_coefficient
    for target, at_nodes in zip(targets, samples @ rule.to_nodes, strict=False):
        target[rows] = at_nodes
    sampled.misfits[: len(values), rows] = (
        np.abs(probed - samples @ rule.to_probes) @ rule.probe_weights
    )


def _without_singular_parts(
    values: Reals, x: Reals, row: int, reference: ReferenceElement, layout: Layout, sampled: Sampled
) -> Reals:
    """One element's V and 1/2m, made smooth. It overwrites the values.

    The envelope's kinetic energy cancels a 1/d² pole, and the factor d takes out a Coulomb pole.
    """
    edges = layout.elements.edges
    width = layout.elements.widths[row]
    t = (x - edges[row]) / width
    rest = (edges[row + 1] - x) / width
    slope, curvature, to_nodal_ends = _envelope(reference.left, reference.right, t, rest)
    mass_factor, mass_slope = _mass_factor(_factored_mass_powers(layout, row), t, rest)
    kinetic = values[1] if len(values) > 1 else sampled.kinetic_coefficient[row, 0]
    of_envelope = kinetic * (curvature + mass_slope * slope) / width**2
    values[0] = (values[0] - of_envelope) * to_nodal_ends
    values[1:] /= mass_factor
    return values


def _restore_singular_parts(
    smooth: Reals,
    row: int,
    reference: ReferenceElement,
    rule: _SamplingRule,
    layout: Layout,
    sampled: Sampled,
) -> None:
    """Put back at the nodes the two factors that were taken out, and add the envelope's flux."""
    width = layout.elements.widths[row]
    free = reference.free_nodes
    t = reference.nodes[free]
    mass_powers = _factored_mass_powers(layout, row)
    sampled.misfits[1, row] += (
        _misfit_of_mass_factor(mass_powers, rule) * smooth[-1, :, : DEGREE + 1].max()
    )
    slope, _, to_nodal_ends = _envelope(reference.left, reference.right, t, 1 - t)
    sampled.envelope_slopes[row, free] = slope / width
    sampled.to_nodal_ends[row, free] = to_nodal_ends

    # Integration by parts leaves -(1/2m)' f'/f everywhere, and ±(1/2m) f'/f at the free end.
    kinetic = sampled.kinetic_coefficient[row]
    mass_factor, _ = _mass_factor(mass_powers, t, 1 - t)
    flux = -mass_factor * (rule.differentiation @ (kinetic - kinetic[0]))[free]
    kinetic[free] *= mass_factor
    outward_normal = (t == 1) * 1.0 - (t == 0)
    flux += kinetic[free] * outward_normal / reference.weights[free]
    sampled.potential[row] /= sampled.to_nodal_ends[row]
    sampled.potential[row, free] += flux * slope / width**2


def _envelope(left: float, right: float, t: Reals, rest: Reals) -> tuple[Reals, Reals, Reals]:
    """f'/f and f''/f for f = t^left rest^right, with rest = 1 - t, and `Sampled.to_nodal_ends`."""
    if not left:
        t = np.ones_like(t)
    if not right:
        rest = np.ones_like(rest)
    slope = left / t - right / rest
    curvature = left * (left - 1) / t**2 + right * (right - 1) / rest**2
    return slope, curvature - 2 * left * right / (t * rest), t * rest


def _factored_mass_powers(layout: Layout, row: int) -> tuple[float, float]:
    """The powers of t and 1 - t that are taken out of 1/2m on an element, to leave it smooth.

    Only an end at a wall has one. From the power 1 on, 1/2m is smooth enough as it is.
    """
    left, right = layout.mass_powers
    has_left = row == 0 and left < REGULAR_FROM
    has_right = row == len(layout.elements) - 1 and right < REGULAR_FROM
    return left if has_left else 0.0, right if has_right else 0.0


def _mass_factor(powers: tuple[float, float], t: Reals, rest: Reals) -> tuple[Reals, Reals]:
    """g and g'/g for g = t^left rest^right, with rest = 1 - t."""
    left, right = powers
    slope, _, _ = _envelope(left, right, t, rest)
    return t**left * rest**right, slope


def _misfit_of_mass_factor(powers: tuple[float, float], rule: _SamplingRule) -> float:
    """How far a mass that diverges as a fractional power keeps Jacobi's rule from being exact.

    Relative to that rule's weight, the kinetic energy then holds the power t^(1 + p).
    """
    left, right = (1 + power if power > 0 else 0 for power in powers)
    if not (left or right):
        return 0.0
    samples, probed = np.split(rule.t**left * (1 - rule.t) ** right, [DEGREE + 1])
    return float(np.abs(probed - samples @ rule.to_probes) @ rule.probe_weights)


def _defined_values(coefficients: Coefficients, layout: Layout, x: Reals) -> Reals:
    """The coefficients at each element's points. A point or two that hit a pole count as a wall."""
    values = coefficients(x)
    if layout.forbidden.size:
        is_forbidden = layout.is_forbidden(x[:, DEGREE // 2])
        values[0, is_forbidden] = coefficients.wall_height
        values[1:, is_forbidden] = 1 / (2 * coefficients.profile.masses.min())
    is_undefined = np.isnan(values[0])
    if is_undefined.any():
        in_a_stretch = is_undefined & (is_undefined.sum(axis=1, keepdims=True) > 2)
        if in_a_stretch.any():
            coefficients.system.checked_potential(x[in_a_stretch][:, None])  # This raises.
        values[0, is_undefined] = coefficients.wall_height
    return values
