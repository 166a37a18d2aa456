"""Matrix elements on a product of quadratures, each finer than the basis of its axis."""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Protocol, runtime_checkable

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import run_along_one_axis
from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.methods.product.basis.grid import open_mesh
from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.potential.narrow_features import zeros
from itnumm.runtime.arrays import TINY, Array, Integers, Reals, batches, squared_modulus
from itnumm.states.matrix_elements import Integrals, finite_part, median_point, weak_form_pairs
from itnumm.states.wavefunctions import States

# The integrals are taken with the first of these times the nodes, and then with each next one until
# two agree to the fraction, or the rule would have more than so many points.
RULES = (1.2, 1.7, 3.1, 6.7, 14.3, 31.0)
SETTLED = 1e-8
MOST_POINTS = 1_000_000
# The last change counts this many times, and needs no warning up to this relative error.
SAFETY = 2
TOLERATED_ERROR = 1e-5
# The jumps of an operator are looked for on this many times the nodes.
SEARCH_RULE = 20


@runtime_checkable
class OnProductBasis(Protocol):
    """What is needed of `ProductWavefunctions`."""

    @property
    def bases(self) -> tuple[AxisBasis, ...]: ...

    def on_grid(
        self, axes: Sequence[Reals], levels: Integers, derivative: int | None = None
    ) -> Array: ...


def product_integrals(bra: States, ket: States, term: OperatorTerm) -> Integrals:
    """⟨ψ_n| term |ψ'_m⟩, without the term's factor. The bra is on a product basis."""
    assert isinstance(bra.wavefunctions, OnProductBasis)
    bases = bra.wavefunctions.bases
    breaks = [_breaks(basis, a, ket, term.function) for a, basis in enumerate(bases)]
    # Along any other axis, the basis's own nodes are as good as a finer rule.
    refined = term.function.used_variables | set(term.momenta)
    if ket.wavefunctions is not bra.wavefunctions or not refined:
        refined = set(range(len(bases)))

    previous = None
    for factor in RULES:
        rules = [
            basis.finer_rule(factor, breaks[a]) if a in refined else basis.own_rule
            for a, basis in enumerate(bases)
        ]
        if previous and factor > RULES[1] and math.prod(len(x) for x, _ in rules) > MOST_POINTS:
            break
        integrals = _on_rules(bra, ket, term, rules)
        if previous:
            change = np.abs(integrals.values - previous.values).max() / (integrals.size + TINY)
            integrals = integrals._replace(relative_error=SAFETY * float(change))
            if change < SETTLED and not _may_hide_a_spike(term.function, integrals):
                return integrals
        previous = integrals
    assert previous
    return previous


def _may_hide_a_spike(function: Function, integrals: Integrals) -> bool:
    """Whether the rules may agree only because neither has a point where the operator is not 0."""
    return integrals.size == 0 and not integrals.values.any() and bool(function.used_variables)


def _breaks(basis: AxisBasis, a: int, ket: States, function: Function) -> Reals:
    """Where the operator or the ket is not smooth, across the axis a."""
    x, _ = basis.finer_rule(SEARCH_RULE) if features.switches(function.program) else basis.own_rule
    places = [ket.system.domain.walls[a]]
    if isinstance(ket.wavefunctions, OnProductBasis):
        places.append(ket.wavefunctions.bases[a].axis.edges)
    for switch in features.switches(function.program):
        if features.variables(switch) == {a}:
            places.append(zeros(partial(run_along_one_axis, switch, len(function.variables)), x))
            x = np.union1d(x, places[-1])
    if basis.axis.is_ring and a in function.used_variables:  # It need not be periodic.
        places.append(np.array([np.mean(basis.axis.ends)]))
    return np.concatenate(places)


def _on_rules(
    bra: States, ket: States, term: OperatorTerm, rules: list[tuple[Reals, Reals]]
) -> Integrals:
    """The integrals on one product of rules."""
    (first_points, first_weights), *others = rules
    across = math.prod(len(x) for x, _ in others) * bra.system.channel_count
    total: Array = np.zeros((bra.count, ket.count))
    sizes = np.zeros(bra.count)
    undefined = np.zeros(bra.count)
    undefined_at: Reals = np.zeros(len(rules))
    for rows in batches(len(first_points), across * (bra.count + ket.count)):
        axes = [first_points[rows], *(x for x, _ in others)]
        q = open_mesh(axes)
        weights = reduce(np.multiply.outer, [first_weights[rows], *(each for _, each in others)])
        weights = weights * bra.system.volume(q)
        f = np.broadcast_to(term.function.broadcast(q), weights.shape)
        for factor, of_bra, of_ket in weak_form_pairs(term.momenta):
            left = _on_grid(bra, axes, of_bra)
            right = left if ket is bra and of_bra == of_ket else _on_grid(ket, axes, of_ket)
            if term.entry:
                left = left[:, [term.entry[0]]]
                right = right[:, [term.entry[1]]]
            weighted = (weights * finite_part(f) * right).reshape(ket.count, -1)
            total = total + factor * left.reshape(bra.count, -1).conj() @ weighted.T
            sizes += np.abs(left).reshape(bra.count, -1) @ np.abs(weighted).max(axis=0)
        if not np.isfinite(f).all():
            missed = (
                squared_modulus(_on_grid(bra, axes, None)).sum(axis=1) * weights * ~np.isfinite(f)
            )
            missed = missed.reshape(bra.count, -1)
            if missed.sum(axis=1).max() > undefined.max():
                undefined_at = median_point(_points(axes), missed.max(axis=0))
            undefined += missed.sum(axis=1)
    return Integrals(
        total,
        undefined_weight=float(undefined.max()),
        undefined_at=undefined_at,
        tolerated_error=TOLERATED_ERROR,
        size=float(sizes.max()),
    )


def _points(axes: list[Reals]) -> Reals:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _on_grid(states: States, axes: list[Reals], derivative: int | None) -> Array:
    """ψ or one of its slopes, shape (S, C, X_1, ..., X_D)."""
    every = np.arange(states.count)
    if isinstance(states.wavefunctions, OnProductBasis):
        return states.wavefunctions.on_grid(axes, every, derivative)
    points = _points(axes)
    if derivative is None:
        values = states.psi(points, every)
    else:
        values = states.slopes(points, every, derivative)
    values = np.moveaxis(values.reshape(len(points), states.count, -1), 0, -1)
    return values.reshape(*values.shape[:2], *map(len, axes))
