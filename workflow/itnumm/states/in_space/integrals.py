"""Matrix elements of a function of the distances, between states in a plane or in space.

The function is split into the terms of its sum. A term in one distance is integrated over that
distance's distribution, where that has a closed form. Any other is integrated over all
configurations: by a product rule for two or three bodies, and by Monte Carlo for more.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.algebra.summands import sum_of, summands
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.function import Function
from itnumm.numerics.adaptive_quadrature import adaptive_rule
from itnumm.potential.probe_points import breaks_and_knots
from itnumm.runtime.arrays import TINY, Array, Reals, batches
from itnumm.states.in_space.sector_states import DistanceDensity, SectorStates
from itnumm.states.in_space.shapes import orientations, shape_rule
from itnumm.states.line_integrals import DIVERGENT_ERROR
from itnumm.states.matrix_elements import Integrals, finite_part

# Up to this relative error the integrals need no warning.
TOLERATED_ERROR = 1e-6
# The first panels along one distance have this width in arcsinh(r / the finest length).
PANEL_WIDTH = 0.25
# The product rule takes these numbers of nodes on each axis, until two agree to this fraction.
NODE_COUNTS = (24, 32, 42, 56, 74, 96, 128)
AGREEMENT = 1e-7
# It stops before this many values of a state, in all orientations.
MOST_VALUES = 2_200_000
# Monte Carlo takes so many batches of so many samples. Its error bar is this many standard errors.
BATCHES = 16
SAMPLES_PER_BATCH = 4000
STANDARD_ERRORS = 3
# Forms that agree to this many decimals are the same.
FORM_DECIMALS = 12
ROUGH_ADVICE = "A sum of smooth terms in one distance each is integrated best."

# From configurations to the operator's value in each.
Integrand = Callable[[Reals], Reals]


def distinct_forms(forms: Reals) -> Reals:
    """Each distance among forms of the shape (F, n) once. A form and its negative are one."""
    leading = np.take_along_axis(forms, (np.abs(forms) > 10**-FORM_DECIMALS).argmax(1)[:, None], 1)
    signed = forms * np.sign(leading)
    return np.asarray(signed[np.unique(signed.round(FORM_DECIMALS) + 0, True, axis=0)[1]])


def matrix_elements(
    bras: Sequence[SectorStates],
    kets: Sequence[SectorStates],
    operator: Function,
    forms: Reals,
    enough: float = 0.0,
) -> Integrals:
    """Between all the states of some parts in a row.

    `forms` has the shape (V, G, n). It gives each of the operator's variables in each of the G
    exchanges that the operator is averaged over. An absolute error of `enough` will do.
    """
    blocks = [[_between(bra, ket, operator, forms, enough) for ket in kets] for bra in bras]
    values = np.block([[each.values for each in row] for row in blocks])
    every = [each for row in blocks for each in row]
    error = max(each.relative_error for each in every)
    return max(every, key=lambda each: each.undefined_weight)._replace(
        values=values,
        relative_error=error,
        tolerated_error=TOLERATED_ERROR,
        advice=ROUGH_ADVICE,
        size=max(each.size for each in every),
    )


def _between(
    bra: SectorStates, ket: SectorStates, operator: Function, forms: Reals, enough: float
) -> Integrals:
    total = Integrals(np.zeros((bra.count, ket.count)))
    symmetries = {(each.sector.angular_momentum, each.sector.is_axial) for each in (bra, ket)}
    if len(symmetries) > 1:  # A function of the distances changes neither.
        return total
    remaining = []
    for term in _by_distances(operator):
        variable, *others = sorted(term.used_variables) or [0]
        density = None if others else bra.distance_density(ket, distinct_forms(forms[variable]))
        if density:
            size = np.abs(forms[variable]).sum(axis=1).max()
            total = total.plus(_along_one_distance(density, term, variable, (bra, ket), size))
        else:
            remaining.append(term)
    if remaining:
        function = partial(_averaged, remaining, forms)
        if bra.sector.cluster.size > 3:
            return total.plus(_by_monte_carlo(bra, ket, function))
        return total.plus(_by_product_rule(bra, ket, function, enough))
    return total


def _by_distances(operator: Function) -> list[Function]:
    """Functions that add up to the operator, each with the terms in one set of distances."""
    if not operator.program:
        return [operator]
    terms: dict[frozenset[int], list[Program]] = {}
    for term in summands(operator.program):
        terms.setdefault(frozenset(features.variables(term.rest)), []).append(term.program)
    sums = map(sum_of, terms.values()) if len(terms) > 1 else [operator.program]
    return [replace(operator, program=each, evaluate=partial(run, each)) for each in sums]


def _along_one_distance(
    density: DistanceDensity,
    term: Function,
    variable: int,
    states: tuple[SectorStates, SectorStates],
    size: float,
) -> Integrals:
    """`size` is the most by which the distance can exceed that between two bodies."""
    bra, ket = states

    def function(r: Reals) -> Reals:
        return term(*[r] * len(term.variables))

    def integrands(r: Reals) -> Reals:
        """Each state with a mix of the others, which is as rough as any of the products."""
        return finite_part(function(r))[:, None] * (density(r) @ np.sqrt(1 + np.arange(ket.count)))

    finest = min(each.lengths[0] for each in states)
    reach = size * max(each.lengths[1] for each in states)
    edges = finest * np.sinh(np.arange(0, math.asinh(reach / finest) + PANEL_WIDTH, PANEL_WIDTH))
    in_one_variable = [0 if isinstance(step, int) else step for step in term.program]
    places = breaks_and_knots([in_one_variable], edges) if term.program else ()
    r, weights, error, _ = adaptive_rule(integrands, reduce(np.union1d, places, edges), bra.count)
    if error > DIVERGENT_ERROR:
        raise InputError(f"{term.name}: its integral over {term.variables[variable]} diverges.")

    values = function(r)
    finite = finite_part(values)
    factors = np.array([finite, np.abs(finite), ~np.isfinite(values)]) * weights
    parts = batches(len(r), bra.count * ket.count)
    sums = [np.tensordot(factors[:, rows], density(r[rows]), 1) for rows in parts]
    total, sizes, undefined = np.sum(sums, axis=0)
    return Integrals(
        total, float(np.abs(undefined).max()), relative_error=error, size=float(np.abs(sizes).max())
    )


def _averaged(terms: Sequence[Function], forms: Reals, x: Reals) -> Reals:
    """The sum of the terms in each configuration, averaged over the exchanges."""
    used = sorted(set().union(*(term.used_variables for term in terms)))
    distinct, counts = np.unique(forms[used].swapaxes(0, 1), axis=0, return_counts=True)
    by_component = np.ascontiguousarray(x.transpose(1, 2, 0))

    @cache
    def distance(*form: float) -> Reals:
        return np.asarray(np.sqrt((np.tensordot(form, by_component, axes=1) ** 2).sum(axis=0)))

    total = np.zeros(len(x))
    arguments: list[Reals] = [np.ones(len(x))] * len(forms)
    for own_forms, count in zip(distinct, counts, strict=True):
        for variable, form in zip(used, own_forms, strict=True):
            arguments[variable] = distance(*form)
        total += count * sum(term(*arguments) for term in terms)
    return np.asarray(total / counts.sum())


def _summed(left: Array, right: Array, weights: Reals, values: Reals) -> Integrals:
    """Σ w f left* right over the first axis."""
    weighted = (weights * finite_part(values))[:, None]
    sizes = np.abs(weighted[:, 0]) @ np.abs(left) ** 2, np.abs(weighted[:, 0]) @ np.abs(right) ** 2
    undefined = float(((weights * ~np.isfinite(values)) @ np.abs(left) ** 2).max())
    size = math.sqrt(sizes[0].max() * sizes[1].max()) + TINY
    return Integrals((left.conj().T @ (weighted * right)).real, undefined, size=size)


def _by_product_rule(
    bra: SectorStates, ket: SectorStates, function: Integrand, enough: float
) -> Integrals:
    """For two bodies, whose states are of different methods, or for three."""
    lengths = min(bra.lengths[0], ket.lengths[0]), max(bra.lengths[1], ket.lengths[1])
    rotations, _ = orientations(bra.sector)
    found = Integrals(np.full((bra.count, ket.count), np.inf), relative_error=math.inf)
    for count in NODE_COUNTS:
        if found.relative_error < math.inf and count**3 * len(rotations) > MOST_VALUES:
            break
        shapes, weights = shape_rule(lengths, bra.sector.cluster, count)
        left = bra.on_shapes(shapes).reshape(-1, bra.count)
        right = left if ket is bra else ket.on_shapes(shapes).reshape(-1, ket.count)
        values = np.repeat(function(shapes.vectors), len(rotations))
        before = found.values
        found = _summed(left, right, np.repeat(weights, len(rotations)), values)
        change = float(np.abs(found.values - before).max())
        found = found._replace(relative_error=change / found.size)
        if change < max(AGREEMENT * found.size, enough):
            break
    return found


def _by_monte_carlo(bra: SectorStates, ket: SectorStates, function: Integrand) -> Integrals:
    rng = np.random.default_rng(0)
    estimates = []
    for _ in range(BATCHES):
        x, densities = bra.samples(rng, SAMPLES_PER_BATCH)
        left = bra.values(x)
        right = left if ket is bra else ket.values(x)
        # Each state's own norm among the samples takes most of the noise out of the ratio.
        left, right = (
            each / np.sqrt((1 / densities) @ np.abs(each) ** 2) for each in (left, right)
        )
        estimates.append(_summed(left, right, 1 / densities, function(x)))
    values = np.array([each.values for each in estimates])
    size = float(np.mean([each.size for each in estimates]))
    error = STANDARD_ERRORS * values.std(axis=0).max() / math.sqrt(BATCHES - 1)
    return Integrals(
        values.mean(axis=0),
        float(np.mean([each.undefined_weight for each in estimates])),
        relative_error=float(error / size),
        size=size,
    )
