"""Matrix elements in one coordinate, integrated to rounding whatever the function's kinks."""

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.numerics.adaptive_quadrature import adapted
from itnumm.potential.scan import places_of
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals, batches
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import Integrals, finite_part, typical

DIVERGES = 1e-3  # of an integral: so much is still open only at a pole
AROUND = np.outer([-1, 1], np.logspace(-9, -1, 9)).ravel()  # of the range: edges to meet a spike
CUT_OFF = 1e-16  # of a state's weight: so far out, it is about to be cut off
PROBES = 2000  # panels at the least for a callable, which may have one anywhere


def line_integrals(bra: Eigenstates, ket: Eigenstates, f: Function) -> Integrals:
    """At least one of the two has `pieces`."""
    edges, rng = _edges(bra, ket, f), np.random.default_rng(0)
    mixes = [rng.uniform(1, 2, each.count) for each in (bra, ket)]

    def both(x: Reals) -> tuple[Array, Array]:
        left = bra.psi(x[:, None], np.arange(bra.count))
        return left, left if ket is bra else ket.psi(x[:, None], np.arange(ket.count))

    def integrands(x: Reals) -> Array:
        """Each state against a mix of the others, which is as rough as any of the products."""
        left, right = both(x)
        mixed = left * (right @ mixes[1])[:, None], right * (left @ mixes[0])[:, None]
        return np.hstack(mixed) * finite_part(f(x))[0][:, None]

    count = bra.count + ket.count
    x, weights, doubt, worst = adapted(integrands, edges, count)
    (values, missing), total, left_out = finite_part(f(x)), np.zeros(1), np.zeros(count)
    density, overlap = np.empty((2, len(x)))
    for rows in batches(len(x), count):
        left, right = both(x[rows])
        total = total + left.conj().T @ ((weights * values)[rows, None] * right)
        squares = weights[rows, None] * np.abs(np.hstack([left, right])) ** 2
        left_out += missing[rows] @ squares
        density[rows] = squares.max(axis=1)
        overlap[rows] = weights[rows] * np.abs(left).max(axis=1) * np.abs(right).max(axis=1)
    if doubt > DIVERGES:
        place = np.array([worst if abs(worst) > NOISE * np.ptp(x) else 0.0])
        raise InputError(f"{f.name}: its integral diverges at {bra.system.describe(place)}.")
    if ket is bra:
        doubt += _in_tails(bra, edges, density, overlap * np.abs(values))
    return Integrals(total, float(left_out.max()), typical(x[:, None], missing * density), doubt)


def _in_tails(states: Eigenstates, edges: Reals, density: Reals, sizes: Reals) -> float:
    """The share of the sizes that comes from where the states were cut off."""
    ends = np.where(np.isfinite(states.system.rings), states.system.rings, states.system.walls)[0]
    cut = ~np.isclose(edges[[0, -1]], ends, rtol=0, atol=NOISE * np.abs(edges).max())
    tails = [sizes[::way][np.cumsum(density[::way]) < CUT_OFF].sum() for way in (1, -1)]
    return float(cut @ np.array(tails) / (sizes.sum() + TINY))


def _edges(bra: Eigenstates, ket: Eigenstates, f: Function) -> Reals:
    """Of both sets of pieces, where they overlap, and wherever a formula says to look."""
    pieces = [p for each in (bra, ket) if (p := each.wavefunctions.pieces()) is not None]
    low = max(*(p[0] for p in pieces), bra.system.walls[0, 0], ket.system.walls[0, 0])
    high = min(*(p[-1] for p in pieces), bra.system.walls[0, 1], ket.system.walls[0, 1])
    if low >= high:
        return pieces[0][:2]
    edges = np.unique(np.concatenate(pieces).clip(low, high))
    more = np.linspace(edges[:-1], edges[1:], 2 + PROBES // len(edges)).ravel()
    if f.program:
        centres = features.planes(f.program, 1)[:, 1]
        around = (centres[:, None] + (high - low) * AROUND).ravel()
        more = np.concatenate([centres, around, *places_of([f.program], np.union1d(more, around))])
    return np.union1d(edges, more.clip(low, high))
