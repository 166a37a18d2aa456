"""Where a formula has a narrow well or barrier, even one whose argument is not linear.

In exp(-((x² - 0.5) / w)²), the feature lies where x² - 0.5 vanishes. So each such inner function
is followed to its zeros, and to the places where it comes closest to zero.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.function import Function
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import allowed_misfit
from itnumm.runtime.arrays import NOISE, Integers, Mask, Reals, points_on_lines

# In each round a bracket is cut at these fractions. So many rounds narrow it to the last bit.
SECTIONS = np.linspace(0, 1, 129)
ROUNDS = 9
# Between points that are closer than this fraction of their coordinate, rounding feigns extrema.
CLOSEST = 1e-9
# Each inner function gives at most this many places. Those at which the formula is lowest are kept.
MOST_PLACES = 200
# A segment is probed at these fractions. Those next to its ends show a place that is close to one.
ALONG_A_SEGMENT = np.array([0, 1e-6, 0.25, 0.5, 0.75, 1 - 1e-6, 1])
# A feature is narrow if the polynomial through the formula at the stencil misses it at the probes.
# Both are in steps of the probe points.
STENCIL = 8.0 * np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5])
PROBES = np.outer([-1, 1], np.geomspace(1e-12, 4, 60)).ravel()
# A smooth formula may miss that polynomial by this many times its fourth-order roughness.
SMOOTH_MISFIT = 0.8

Values = Callable[[Reals], Reals]


def narrow_places(program: Program, x: Reals) -> Reals:
    """The features of a formula in one variable that the ascending points are too coarse for."""
    inner_functions = features.inner_functions(program)
    if not inner_functions:
        return np.zeros(0)
    formula = partial(run, program)
    x = x[np.diff(x, prepend=-np.inf) > CLOSEST * np.abs(x)]
    found: list[Reals] = []
    for inner in inner_functions:
        function = partial(run, inner)
        closest = closest_to_zero(function, x, formula)
        found += [closest, zeros(function, np.union1d(x, closest), formula)]
    places = np.unique(np.concatenate(found))
    return places[_is_narrow(formula, places, x)] if places.size else places


def zeros(function: Values, x: Reals, rank: Values | None = None, most: int = MOST_PLACES) -> Reals:
    """Where a function changes sign between the ascending points.

    Of more than `most`, those that `rank` puts lowest are given, or none if there is no `rank`.
    """
    signs = np.broadcast_to(np.sign(function(x)), x.shape)
    x = x[np.abs(signs) > 0]
    signs = signs[np.abs(signs) > 0]
    cells = _lowest(np.flatnonzero(signs[1:] != signs[:-1]), x, rank, most)
    low = x[cells]
    high = x[cells + 1]
    rows = np.arange(len(cells))
    for _ in range(ROUNDS if cells.size else 0):
        tried = low[:, None] + (high - low)[:, None] * SECTIONS
        tried[:, -1] = high
        past = (np.sign(function(tried)) != signs[cells, None]).argmax(axis=1)
        low = tried[rows, past - 1]
        high = tried[rows, past]
    return np.where((low <= 0) & (high >= 0), 0, high)


def closest_to_zero(function: Values, x: Reals, rank: Values) -> Reals:
    """Where a function turns back on its way toward zero, between the ascending points."""
    values = function(x)
    signs = np.sign(values[1:-1])
    here = signs * values[1:-1]
    before = signs * values[:-2]
    after = signs * values[2:]
    turns = (here < before) & (here <= after) & (np.maximum(before, after) > (1 + NOISE) * here)
    cells = _lowest(np.flatnonzero(turns), x, rank, MOST_PLACES)
    low, high = _closing_in(lambda at: signs[cells, None] * function(at), x[cells], x[cells + 2])
    return np.where((low <= 0) & (high >= 0), 0, (low + high) / 2)


def places_on_segments(
    system: Hamiltonian, starts: Reals, ends: Reals
) -> Iterator[tuple[Integers, Reals]]:
    """For each part of V's formulas: the segments within which it comes closest to zero, and where.

    The segments run from `starts` to `ends`, both of shape (S, D). A place is a fraction of the
    way.
    """
    for function, arguments in system.potential_uses:
        program = function.program
        if features.is_polynomial(program):
            continue
        planes = features.planes(program, len(function.variables))[:MOST_PLACES]
        for part in (*map(features.off_plane, planes), *features.inner_functions(program)):
            size = partial(_size_on_segments, part, function, arguments)
            sizes = size(starts, ends, ALONG_A_SEGMENT)
            at_the_ends = np.minimum(sizes[:, 0], sizes[:, -1])
            rows = np.flatnonzero(at_the_ends > (1 + NOISE) * sizes.min(axis=1))
            if rows.size:
                best = sizes[rows].argmin(axis=1)
                bracket = ALONG_A_SEGMENT[best - 1], ALONG_A_SEGMENT[best + 1]
                places, _ = _closing_in(partial(size, starts[rows], ends[rows]), *bracket)
                yield rows, places


def _size_on_segments(
    part: Program,
    function: Function,
    arguments: Callable[[Reals], Sequence[Reals]],
    starts: Reals,
    ends: Reals,
    t: Reals,
) -> Reals:
    points = points_on_lines(starts, ends - starts, t)
    values = run(part, *function.mapped_arguments(*arguments(points.reshape(-1, starts.shape[1]))))
    return np.abs(values).reshape(points.shape[:2])


def _closing_in(function: Values, low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """Narrow each bracket onto a minimum. The function gets a row of points for each."""
    rows = np.arange(len(low))
    for _ in range(ROUNDS if rows.size else 0):
        tried = low[:, None] + (high - low)[:, None] * SECTIONS
        best = function(tried).argmin(axis=1).clip(1, len(SECTIONS) - 2)
        low = tried[rows, best - 1]
        high = tried[rows, best + 1]
    return low, high


def _lowest(cells: Integers, x: Reals, rank: Values | None, most: int) -> Integers:
    """At most so many of the intervals that start at these indices, as `zeros` chooses them."""
    if len(cells) <= most:
        return cells
    if rank is None:
        return cells[:0]
    return cells[np.lexsort((np.abs(x[cells]), rank(x[cells])))[:most]]


def _is_narrow(formula: Values, places: Reals, x: Reals) -> Mask:
    above = np.searchsorted(x, places).clip(1, len(x) - 1)
    # The stencil stays among the points, since the formula may have no value beyond a wall.
    room = np.minimum(places - x[0], x[-1] - places) / STENCIL[-1]
    steps = np.minimum(x[above] - x[above - 1], room)[:, None]
    known = formula(places[:, None] + steps * STENCIL)
    probed = formula(places[:, None] + steps * PROBES)
    to_probes = np.linalg.solve(np.vander(STENCIL).T, np.vander(PROBES, len(STENCIL)).T)
    allowed = allowed_misfit(known, SMOOTH_MISFIT)
    return np.asarray(np.abs(probed - known @ to_probes).max(axis=1) > allowed)
