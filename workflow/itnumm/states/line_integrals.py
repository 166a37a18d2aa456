"""Matrix elements in one coordinate, integrated to rounding whatever the operator's kinks."""

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.numerics.adaptive_quadrature import adaptive_rule
from itnumm.potential.probe_points import breaks_and_knots
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals, batches
from itnumm.states.matrix_elements import Integrals, finite_part, median_point
from itnumm.states.wavefunctions import States

# Up to this relative error the integrals need no warning.
TOLERATED_ERROR = 1e-7
# The quadrature leaves this fraction of an integral unsettled only at a pole.
DIVERGENT_ERROR = 1e-3
# Edges are put at these fractions of the range from each place that a formula names, for a spike.
AROUND_A_PLACE = np.outer([-1, 1], np.logspace(-9, -1, 9)).ravel()
# Where only this much of a state's probability lies further out, the state is about to be cut off.
TAIL_WEIGHT = 1e-16
# A callable may have a spike anywhere, so it gets at least this many panels.
CALLABLE_PANELS = 2000


def line_integrals(bra: States, ket: States, operator: Function) -> Integrals:
    """⟨ψ_n| f |ψ'_m⟩, where at least one of the two sets of states has `polynomial_edges`."""
    edges = _panel_edges(bra, ket, operator)
    count = bra.count + ket.count
    rng = np.random.default_rng(0)
    bra_mix = rng.uniform(1, 2, bra.count)
    ket_mix = rng.uniform(1, 2, ket.count)

    def states_at(x: Reals) -> tuple[Array, Array]:
        left = bra.psi(x[:, None], np.arange(bra.count))
        return left, left if ket is bra else ket.psi(x[:, None], np.arange(ket.count))

    def integrands(x: Reals) -> Array:
        """Each state times a mix of the others, which is as rough as any of the products."""
        left, right = states_at(x)
        products = left * (right @ ket_mix)[:, None], right * (left @ bra_mix)[:, None]
        return np.hstack(products) * finite_part(operator(x))[:, None]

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
    density = np.empty(len(x))  # the largest of any state's
    overlap = np.empty(len(x))  # a bound on any product of two states
    for rows in batches(len(x), count):
        left, right = states_at(x[rows])
        total = total + left.conj().T @ ((weights * f)[rows, None] * right)
        probabilities = weights[rows, None] * np.abs(np.hstack([left, right])) ** 2
        undefined_weights += is_undefined[rows] @ probabilities
        density[rows] = probabilities.max(axis=1)
        overlap[rows] = weights[rows] * np.abs(left).max(axis=1) * np.abs(right).max(axis=1)
    if ket is bra:
        error += _fraction_in_cut_tails(bra, edges, density, overlap * np.abs(f))
    return Integrals(
        total,
        undefined_weight=float(undefined_weights.max()),
        undefined_at=median_point(x[:, None], is_undefined * density),
        relative_error=error,
        tolerated_error=TOLERATED_ERROR,
    )


def _fraction_in_cut_tails(states: States, edges: Reals, density: Reals, sizes: Reals) -> float:
    """The part of an integrand of these sizes that lies where the states' tails were cut off."""
    true_ends = states.system.domain.ends[0]
    is_cut = ~np.isclose(edges[[0, -1]], true_ends, rtol=0, atol=NOISE * np.abs(edges).max())
    tails = [sizes[::way][np.cumsum(density[::way]) < TAIL_WEIGHT].sum() for way in (1, -1)]
    return float(is_cut @ np.array(tails) / (sizes.sum() + TINY))


def _panel_edges(bra: States, ket: States, operator: Function) -> Reals:
    """The edges of both sets of polynomials where they overlap, and the operator's own places."""
    candidates = bra.wavefunctions.polynomial_edges(), ket.wavefunctions.polynomial_edges()
    own_edges = [edges for edges in candidates if edges is not None]
    ranges = [*own_edges, bra.system.domain.walls[0], ket.system.domain.walls[0]]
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
