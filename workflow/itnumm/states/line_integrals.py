"""Matrix elements in one coordinate, integrated to rounding whatever the operator's kinks."""

import math
from functools import partial

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.numerics.adaptive_quadrature import adaptive_rule
from itnumm.potential.probe_points import breaks_and_knots
from itnumm.runtime.arrays import NOISE, TINY, Array, Mask, Reals, batches
from itnumm.states.matrix_elements import Integrals, finite_part, median_point, weak_form_pairs
from itnumm.states.wavefunctions import TAIL_WEIGHT, States

# Up to this relative error the integrals need no warning.
TOLERATED_ERROR = 1e-7
# The quadrature leaves this fraction of an integral unsettled only at a pole.
DIVERGENT_ERROR = 1e-3
# Edges are put at these fractions of the range from each place that a formula names, for a spike.
AROUND_A_PLACE = np.outer([-1, 1], np.logspace(-9, -1, 9)).ravel()
# A callable may have a spike anywhere, so it gets at least this many panels.
CALLABLE_PANELS = 2000


class IntegratedOnALine:
    """The matrix elements of any `Wavefunctions` that have `polynomial_edges`."""

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        return line_integrals(bra, ket, OperatorTerm(operator))

    def term_elements(self, bra: States, ket: States, term: OperatorTerm) -> Integrals:
        return line_integrals(bra, ket, term)


def line_integrals(bra: States, ket: States, term: OperatorTerm) -> Integrals:
    """⟨ψ_n| term |ψ'_m⟩, where at least one of the two sets of states has `polynomial_edges`."""
    operator = term.function
    edges = _panel_edges(bra, ket, operator)
    count = bra.count + ket.count
    width = count * bra.system.channel_count
    rng = np.random.default_rng(0)
    bra_mix = rng.uniform(1, 2, bra.count)
    ket_mix = rng.uniform(1, 2, ket.count)
    factors, of_bra, of_ket = zip(*weak_form_pairs(term.momenta), strict=True)

    def states_at(x: Reals) -> tuple[Array, Array]:
        """Two arrays of the shape (X, ·, S), such that the integrand is f Σ left* right."""
        own = {each: _with_volume(bra, x, each) for each in of_bra}
        other = own if ket is bra else {each: _with_volume(ket, x, each) for each in of_ket}
        row, column = ([each] for each in term.entry) if term.entry else (slice(None), slice(None))
        left = np.hstack([own[each][:, row] for each in of_bra])
        right = np.hstack(
            [c * other[each][:, column] for c, each in zip(factors, of_ket, strict=True)]
        )
        return left, right

    def integrands(x: Reals) -> Array:
        """Each state times a mix of the others, which is as rough as any of the products."""
        left, right = states_at(x)
        # The channels and the terms get unlike weights, so that none cancels another.
        unlike = np.sqrt(1 + np.arange(left.shape[1]))
        of_left = np.einsum("xcs,xc->xs", left, unlike * (right @ ket_mix))
        of_right = np.einsum("xcs,xc->xs", right, unlike * (left @ bra_mix))
        return np.hstack([of_left, of_right]) * finite_part(operator(x))[:, None]

    x, weights, error, worst_place = adaptive_rule(integrands, edges, count)
    if error > DIVERGENT_ERROR:
        place = worst_place if abs(worst_place) > NOISE * np.ptp(x) else 0.0
        where = bra.system.domain.describe(np.array([place]))
        raise InputError(f"{operator.name}: its integral diverges at {where}.")

    f = operator(x)
    is_undefined = ~np.isfinite(f)
    f = finite_part(f)
    total = np.zeros(1)
    undefined_weights = np.zeros(count)
    densities = np.empty((2, len(x)))  # the largest of any state's, among the bras and the kets
    norms = np.zeros(count)
    overlap = np.empty(len(x))  # a bound on any product of two states
    for rows in batches(len(x), width):
        left, right = states_at(x[rows])
        weighted = (weights * f)[rows, None, None] * right
        total = total + left.reshape(-1, bra.count).conj().T @ weighted.reshape(-1, ket.count)
        overlap[rows] = (
            weights[rows] * np.abs(left).max(axis=(1, 2)) * np.abs(right).max(axis=(1, 2))
        )
        if term.momenta or term.entry:
            left, right = (_with_volume(states, x[rows], None) for states in (bra, ket))
        probabilities = weights[rows, None] * (np.abs(np.dstack([left, right])) ** 2).sum(axis=1)
        undefined_weights += is_undefined[rows] @ probabilities
        densities[:, rows] = [each.max(axis=1) for each in np.hsplit(probabilities, [bra.count])]
        norms += probabilities.sum(axis=0)
    density = densities.max(axis=0)
    sizes = overlap * np.abs(f)
    is_cut = _are_ends_cut(bra, ket, edges)
    tail_error = 0.0
    if ket is bra:
        error += float(_in_cut_tails(is_cut * TAIL_WEIGHT, density, sizes) / (sizes.sum() + TINY))
    elif is_cut.any():
        # One set may go on where the other ends. Schwarz's inequality bounds what is lost there.
        tails = is_cut * np.array([states.wavefunctions.tail_weights for states in (bra, ket)])
        tail_error = math.sqrt(tails.max() * np.abs(1 - norms).max()) * np.abs(f[[0, -1]]).max()
        tail_error += sum(map(partial(_in_cut_tails, sizes=sizes), tails, densities))
    return Integrals(
        total,
        undefined_weight=float(undefined_weights.max()),
        undefined_at=median_point(x[:, None], is_undefined * density),
        relative_error=error,
        tolerated_error=TOLERATED_ERROR,
        size=float(sizes.sum()),
        tail_error=tail_error,
    )


def _with_volume(states: States, x: Reals, derivative: int | None) -> Array:
    """√J times ψ, or times its slope. Shape (X, C, S)."""
    every = np.arange(states.count)
    points = x[:, None]
    values = states.psi(points, every) if derivative is None else states.slopes(points, every, 0)
    values = values.reshape(len(x), states.count, -1).swapaxes(1, 2)
    if states.system.volume_element is None:
        return values
    return np.asarray(
        values * np.sqrt(finite_part(states.system.volume([x])).clip(0))[:, None, None]
    )


def _are_ends_cut(bra: States, ket: States, edges: Reals) -> Mask:
    """Whether each end of the edges cuts off a tail, and is no true end of either system."""
    true_ends = np.array([states.system.domain.ends[0] for states in (bra, ket)])
    is_true = np.isclose(edges[[0, -1]], true_ends, rtol=0, atol=NOISE * np.abs(edges).max())
    return np.asarray(~is_true.any(axis=0))


def _in_cut_tails(weights: Reals, density: Reals, sizes: Reals) -> float:
    """The part of an integrand of these sizes that lies in the two tails with these weights."""
    ends = zip((1, -1), weights, strict=True)
    return float(
        sum(sizes[::way][np.cumsum(density[::way]) < weight].sum() for way, weight in ends)
    )


def _panel_edges(bra: States, ket: States, operator: Function) -> Reals:
    """The edges of both sets of polynomials where they overlap, and the operator's own places."""
    candidates = bra.wavefunctions.polynomial_edges(), ket.wavefunctions.polynomial_edges()
    own_edges = [edges for edges in candidates if edges is not None]
    ranges = [*own_edges, bra.walls[0], ket.walls[0]]
    low = max(each[0] for each in ranges)
    high = min(each[-1] for each in ranges)
    if low >= high:  # The states do not overlap, so any one panel gives zero.
        return own_edges[0][:2]
    edges = np.unique(np.concatenate(own_edges).clip(low, high))
    more = np.linspace(edges[:-1], edges[1:], 2 + CALLABLE_PANELS // len(edges)).ravel()
    if operator.program:
        centres = features.planes(operator.program, 1)[:, 1]
        around = (centres[:, None] + (high - low) * AROUND_A_PLACE).ravel()
        breaks, knots = breaks_and_knots([operator.program], np.union1d(more, around))
        more = np.concatenate([centres, around, breaks, knots])
    return np.union1d(edges, more.clip(low, high))
