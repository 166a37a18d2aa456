"""The compiled matrix elements between correlated Gaussians, and their gradients.

For a bra (A, u) and a ket (A', u'), let B = (A + A')⁻¹, y = B u and y' = B u'. Each linear factor k
of the prefactors has γ_k = y_k · u'_k. Then, over the common factor det(B)^(d/2), every element is

    {c; q} = Σ_s c_|s| Π_(k in s) q_k Π_(k not in s) γ_k,

summed over the subsets s of those factors, with a series c and numbers q of its own:

    overlap    c = (1, 0, ...)
    kinetic    c = (d τ / 2, 1, 0, ...)    τ = tr(Λ A B A')    q = y · A' Λ A y'
    force      c = (D_0, D_1, ...)(σ²)     σ² = w · B w        q = (w · y)(w · y') / σ²

Here w gives the force's distance, and D is from `averages.py`. With K' = A' Λ A', the bra enters
the kinetic energy only through B, since τ = tr(Λ A') - tr(K' B) and q = y · (A' Λ u' - K' y').

One bra meets SIMD_WIDTH kets at a time. Every matrix has a row and a column of zeros in front, for
body 0, so that a distance from that body is no special case. Its side is therefore m = n + 1.
"""

from typing import Any, NamedTuple

import numpy as np

from itnumm.runtime.arrays import SIMD_WIDTH, Integers, Reals, aligned_copy
from itnumm.runtime.compilation import compiled, inlined
from itnumm.runtime.simd_arithmetic import (
    add_to,
    filled,
    get,
    piecewise_polynomial,
    put,
    square_root,
)


class Problem(NamedTuple):
    """What is the same for all elements.

    Attributes:
        dimensions: d.
        bodies: m.
        vectors: U.
        factors: R.
        weights: Those of the G images of a bra.
        forces: A row for each force, with its two bodies and the number of its table.
        averages: The `Averages.coefficients`, with R + 2 orders.
        lowest: The least σ² of those.
        highest: Their greatest σ².
    """

    dimensions: int
    bodies: int
    vectors: int
    factors: int
    weights: Reals
    forces: Integers
    averages: Reals
    lowest: float
    highest: float


class Bras(NamedTuple):
    """The images of I functions: A, shape (I, G, m²), and u, shape (I, G, U m)."""

    exponents: Reals
    vectors: Reals


class Kets(NamedTuple):
    """J blocks of functions. Each array has a first axis of J, and a last one of SIMD_WIDTH.

    Attributes:
        exponents: A', with m² entries.
        kinetic: K', with m² entries.
        traces: tr(Λ A'), with one entry.
        vectors: u', with U m entries.
        kinetic_vectors: A' Λ u', with U m entries.
    """

    exponents: Reals
    kinetic: Reals
    traces: Reals
    vectors: Reals
    kinetic_vectors: Reals


class Scratch(NamedTuple):
    """One thread's arrays of vectors. A name with "by" holds the element's derivative by that."""

    inverse: Reals
    y: Reals
    ket_y: Reals
    kinetic_y: Reals
    gamma: Reals
    q: Reals
    series: Reals
    terms: Reals
    by_inverse: Reals
    by_y: Reals
    by_ket_y: Reals
    by_gamma: Reals
    by_q: Reals
    product: Reals

    @staticmethod
    def of(problem: Problem) -> "Scratch":
        size = max(problem.bodies**2, problem.factors + 2)
        return Scratch(*aligned_copy(np.zeros((len(Scratch._fields), size, SIMD_WIDTH))))


@inlined
def _invert(p: Problem, exponents: Reals, ket_exponents: Reals, inverse: Reals) -> Any:
    """Set B by Gauss-Jordan elimination, and return det(B)^(d/2)."""
    m = p.bodies
    for a in range(1, m):
        for b in range(1, m):
            put(inverse, m * a + b, exponents[m * a + b] + get(ket_exponents, m * a + b))
    determinant = filled(1.0)
    for k in range(1, m):
        reciprocal = 1.0 / get(inverse, m * k + k)
        determinant *= reciprocal
        put(inverse, m * k + k, filled(1.0))
        for b in range(1, m):
            put(inverse, m * k + b, reciprocal * get(inverse, m * k + b))
        for a in range(1, m):
            if a != k:
                multiple = get(inverse, m * a + k)
                put(inverse, m * a + k, filled(0.0))
                for b in range(1, m):
                    eliminated = get(inverse, m * a + b) - multiple * get(inverse, m * k + b)
                    put(inverse, m * a + b, eliminated)
    return determinant * square_root(determinant) if p.dimensions == 3 else determinant


@inlined
def _dot(m: int, left: Reals, left_row: int, right: Reals, right_row: int) -> Any:
    total = filled(0.0)
    for b in range(1, m):
        total += get(left, m * left_row + b) * get(right, m * right_row + b)
    return total


@inlined
def _set_global_vectors(p: Problem, vectors: Reals, kets: Kets, block: int, s: Scratch) -> None:
    """Set y, y', γ, and A' Λ u' - K' y'."""
    m = p.bodies
    for k in range(p.vectors):
        for a in range(1, m):
            y = filled(0.0)
            for b in range(1, m):
                y += get(s.inverse, m * a + b) * vectors[m * k + b]
            put(s.y, m * k + a, y)
            put(s.ket_y, m * k + a, _dot(m, s.inverse, a, kets.vectors[block], k))
        for a in range(1, m):
            pulled = _dot(m, kets.kinetic[block], a, s.ket_y, k)
            put(s.kinetic_y, m * k + a, get(kets.kinetic_vectors[block], m * k + a) - pulled)
        put(s.gamma, k, _dot(m, s.y, k, kets.vectors[block], k))


@inlined
def _set_kinetic_series(p: Problem, kets: Kets, block: int, s: Scratch) -> None:
    m = p.bodies
    trace = get(kets.traces[block], 0)
    for a in range(1, m):
        trace -= _dot(m, kets.kinetic[block], a, s.inverse, a)
    put(s.series, 0, p.dimensions / 2 * trace)
    for j in range(1, p.factors + 1):
        put(s.series, j, filled(1.0 if j == 1 else 0.0))
    for k in range(p.vectors):
        put(s.q, k, _dot(m, s.y, k, s.kinetic_y, k))


@inlined
def _difference(vectors: Reals, first: int, second: int) -> Any:
    return get(vectors, second) - get(vectors, first)


@inlined
def _set_force_series(p: Problem, force: int, orders: int, s: Scratch) -> Any:
    """Set so many of a force's D_j and its q, and return σ²."""
    m = p.bodies
    a = p.forces[force, 0]
    b = p.forces[force, 1]
    variance = _difference(s.inverse, m * a + b, m * a + a) + _difference(
        s.inverse, m * b + a, m * b + b
    )
    for j in range(orders):
        start = (p.forces[force, 2] * p.averages.shape[1] + j) * p.averages.shape[2] * SIMD_WIDTH
        put(s.series, j, piecewise_polynomial(p.averages, start, p.lowest, p.highest, variance))
    for k in range(p.vectors):
        along = _difference(s.y, m * k + a, m * k + b)
        put(s.q, k, along * _difference(s.ket_y, m * k + a, m * k + b) / variance)
    return variance


@inlined
def _contract(p: Problem, series: Reals, left_out: int, s: Scratch) -> Any:
    """{c; q} without one factor, or with all for -1. The same from c_1 on is left in `terms[1]`."""
    if not p.factors:
        return get(series, 0)
    for j in range(p.factors + 1):
        put(s.terms, j, get(series, j))
    remaining = p.factors
    for factor in range(p.factors):
        if factor != left_out:
            k = min(factor, p.vectors - 1)
            for j in range(remaining):
                lower = get(s.gamma, k) * get(s.terms, j)
                put(s.terms, j, lower + get(s.q, k) * get(s.terms, j + 1))
            remaining -= 1
    return get(s.terms, 0)


@compiled()
def matrix_elements(
    p: Problem, bras: Bras, kets: Kets, blocks: Integers, overlap: Reals, energy: Reals, s: Scratch
) -> None:
    """Write S and H, shape (I, J SIMD_WIDTH), in each bra's range of `blocks`."""
    for i in range(len(blocks)):
        for block in range(blocks[i, 0], blocks[i, 1]):
            total_overlap = filled(0.0)
            total_energy = filled(0.0)
            for g in range(len(p.weights)):
                common = _invert(p, bras.exponents[i, g], kets.exponents[block], s.inverse)
                common *= p.weights[g]
                _set_global_vectors(p, bras.vectors[i, g], kets, block, s)
                _set_kinetic_series(p, kets, block, s)
                element = _contract(p, s.series, -1, s)
                for force in range(len(p.forces)):
                    _set_force_series(p, force, p.factors + 1, s)
                    element += _contract(p, s.series, -1, s)
                total_energy += common * element
                for factor in range(p.factors):
                    common *= get(s.gamma, min(factor, p.vectors - 1))
                total_overlap += common
            put(overlap[i], block, total_overlap)
            put(energy[i], block, total_energy)


@inlined
def _contract_with_slopes(p: Problem, weight: Any, s: Scratch) -> Any:
    """weight · {c; q}. Its derivatives are added to `by_gamma`, and written to `by_q`."""
    for k in range(p.vectors):
        repeats = p.factors / p.vectors
        add_to(s.by_gamma, k, repeats * weight * _contract(p, s.series, k, s))
        put(s.by_q, k, repeats * weight * get(s.terms, 1))
    return weight * _contract(p, s.series, -1, s)


@inlined
def _start_with_kinetic_slopes(
    p: Problem, kets: Kets, block: int, weight: Any, overlap_weight: Any, s: Scratch
) -> Any:
    """The weighted sum of the kinetic energy and the overlap. It starts all the derivatives."""
    m = p.bodies
    _set_kinetic_series(p, kets, block, s)
    put(s.series, 0, weight * get(s.series, 0) + overlap_weight)
    put(s.series, 1, weight)
    by_trace = p.dimensions / 2 * weight
    for factor in range(p.factors):
        by_trace *= get(s.gamma, min(factor, p.vectors - 1))
    for a in range(1, m):
        for b in range(1, m):
            put(s.by_inverse, m * a + b, -1.0 * by_trace * get(kets.kinetic[block], m * a + b))

    for k in range(p.vectors):
        put(s.by_gamma, k, filled(0.0))
    element = _contract_with_slopes(p, filled(1.0), s)
    for k in range(p.vectors):
        by_q = get(s.by_q, k)
        for a in range(1, m):
            put(s.by_y, m * k + a, by_q * get(s.kinetic_y, m * k + a))
            put(s.by_ket_y, m * k + a, -1.0 * by_q * _dot(m, kets.kinetic[block], a, s.y, k))
    return element


@inlined
def _add_force_slopes(p: Problem, force: int, weight: Any, s: Scratch) -> Any:
    """The weighted element of one force, whose derivatives are added to the others."""
    m = p.bodies
    a = p.forces[force, 0]
    b = p.forces[force, 1]
    reciprocal = 1.0 / _set_force_series(p, force, p.factors + 2, s)
    element = _contract_with_slopes(p, weight, s)
    for k in range(p.vectors):
        by_product = get(s.by_q, k) * reciprocal
        by_along = by_product * _difference(s.ket_y, m * k + a, m * k + b)
        by_ket_along = by_product * _difference(s.y, m * k + a, m * k + b)
        add_to(s.by_y, m * k + b, by_along)
        add_to(s.by_y, m * k + a, -1.0 * by_along)
        add_to(s.by_ket_y, m * k + b, by_ket_along)
        add_to(s.by_ket_y, m * k + a, -1.0 * by_ket_along)

    # σ² D_j' is j D_j + (d/2 + j) D_(j+1), and the σ² within q cancels the first of those terms.
    for j in range(p.factors + 1):
        put(s.series, j, (p.dimensions / 2 + j) * get(s.series, j + 1))
    by_variance = weight * reciprocal * _contract(p, s.series, -1, s)
    add_to(s.by_inverse, m * a + a, by_variance)
    add_to(s.by_inverse, m * b + b, by_variance)
    add_to(s.by_inverse, m * a + b, -2.0 * by_variance)
    return element


@inlined
def _add_vector_slopes(
    p: Problem, vectors: Reals, ket_vectors: Reals, by_vectors: Reals, s: Scratch
) -> None:
    """Pass the derivatives by γ, y and y' on to those by B and by u."""
    m = p.bodies
    for k in range(p.vectors):
        for a in range(1, m):
            add_to(s.by_y, m * k + a, get(s.by_gamma, k) * get(ket_vectors, m * k + a))
            for b in range(1, m):
                of_ket = get(s.by_ket_y, m * k + a) * get(ket_vectors, m * k + b)
                add_to(
                    s.by_inverse, m * a + b, get(s.by_y, m * k + a) * vectors[m * k + b] + of_ket
                )
        for a in range(1, m):
            add_to(by_vectors, m * k + a, _dot(m, s.inverse, a, s.by_y, k))


@inlined
def _add_exponent_slopes(p: Problem, element: Any, by_exponents: Reals, s: Scratch) -> None:
    """Pass the derivatives by B and by its determinant on to those by A, as dB = -B dA B."""
    m = p.bodies
    for a in range(1, m):
        for b in range(1, m):
            put(s.product, m * a + b, _dot(m, s.inverse, a, s.by_inverse, b))
    for a in range(1, m):
        for b in range(1, m):
            of_determinant = p.dimensions / 2 * element * get(s.inverse, m * a + b)
            slope = _dot(m, s.product, a, s.inverse, b) + of_determinant
            put(by_exponents, m * a + b, get(by_exponents, m * a + b) - slope)


@compiled()
def gradients(
    p: Problem,
    bras: Bras,
    kets: Kets,
    overlap_weights: Reals,
    energy_weights: Reals,
    by_bras: Bras,
    s: Scratch,
) -> None:
    """The derivatives of Σ_ij (overlap_weights S + energy_weights H)_ij by each image of a bra.

    They are added to `by_bras`, whose arrays have a last axis of SIMD_WIDTH that is yet to be
    summed. Those by A are yet to be made symmetric.
    """
    for i in range(len(energy_weights)):
        for g in range(len(p.weights)):
            for block in range(len(kets.traces)):
                common = _invert(p, bras.exponents[i, g], kets.exponents[block], s.inverse)
                common *= p.weights[g]
                weight = common * get(energy_weights[i], block)
                overlap_weight = common * get(overlap_weights[i], block)
                _set_global_vectors(p, bras.vectors[i, g], kets, block, s)
                element = _start_with_kinetic_slopes(p, kets, block, weight, overlap_weight, s)
                for force in range(len(p.forces)):
                    element += _add_force_slopes(p, force, weight, s)
                _add_vector_slopes(
                    p, bras.vectors[i, g], kets.vectors[block], by_bras.vectors[i, g], s
                )
                _add_exponent_slopes(p, element, by_bras.exponents[i, g], s)
