"""The overlaps of a wavefunction that a user has written down with a system's eigenstates.

It is normalised over all space, and not only where the states are. So whatever lies beyond their
reach counts as not captured. Among identical particles, it is first given their exchange symmetry.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.model.input.motion import GivenWavefunction
from itnumm.numerics.adaptive_quadrature import adaptive_rule
from itnumm.runtime.arrays import NOISE, Array, Complexes, Reals, batches, squared_modulus
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.line_integrals import AROUND_A_PLACE, DIVERGENT_ERROR
from itnumm.states.overlaps import MOST_QUANTA, in_states_of_centre

# The norm is followed out to this many times the size of the states.
FURTHEST = 1e5
# It is refused if the outermost hundredth of that range, in steps that grow, holds this fraction.
ENDLESS_TAIL = 1e-4
# In one coordinate, the quadrature starts from this many panels beside those of the states.
FIRST_PANELS = 400
# In several, a grid has up to this many points, and this many along one axis. It is fitted to the
# packet so many times, and may leave out this fraction of it on each side.
MOST_POINTS = 1_000_000
MOST_POINTS_ON_AN_AXIS = 400
FITS = 4
OMITTED_WEIGHT = 1e-11
# The exchanges of identical particles may raise the values that are taken to this many.
MOST_VALUES = 3e7

# From points of the shape (N, D) to values of the shape (N, C).
Packet = Callable[[Reals], Array]

NOT_NORMALISABLE = "initial: it cannot be normalised, since it does not fall off far away."


def expand_given(
    states: Eigenstates, given: GivenWavefunction, displace: Reals, kick: Reals
) -> Complexes:
    """c[l, k] = ⟨φ_l χ_k| exp(i kick · q) ψ₀(q - displace)⟩, for the normalised ψ₀."""

    def displaced_and_kicked(points: Reals) -> Array:
        return np.asarray(given(points - displace) * np.exp(1j * points @ kick)[:, None])

    def packet(points: Reals) -> Array:
        values = displaced_and_kicked(points)
        if not np.isfinite(values).all():
            place = states.system.domain.describe(points[~np.isfinite(values).all(axis=1)][0])
            raise InputError(f"initial: it is not finite at {place}.")
        return values

    def far_packet(points: Reals) -> Array:
        """Far from the states, a formula may fail where it has long been 0."""
        values = displaced_and_kicked(points)
        return np.where(np.isnan(values), 0, values)

    points, weights = states.wavefunctions.quadrature()
    if states.system.dimension == 1:
        return _on_a_line(states, packet, far_packet, _places_of(given) + displace, points[:, 0])
    norm = _norm_on_grids(states, far_packet, points)
    weights = weights.reshape(*weights.shape[:2], -1)

    def projections(shift: float) -> Array:
        values = _symmetrised(states, packet, points + shift)
        return np.asarray(np.einsum("nlc,nc->l", weights, values, optimize=True))

    centre = states.centre
    spacing = np.pi / (centre.wavenumber(MOST_QUANTA + 1) or 1)
    shifts, weight = centre.quadrature(MOST_QUANTA, spacing)
    scale = weight * math.sqrt(states.symmetry.images / norm)
    at_shifts = scale * np.stack([projections(shift) for shift in shifts], axis=1)
    return in_states_of_centre(centre, shifts, at_shifts, spacing)


def _symmetrised(states: Eigenstates, packet: Packet, points: Reals) -> Array:
    """The mean of the packet over the exchanges of identical particles, each with its sign."""
    images = (sign * packet(points[:, order]) for order, sign in states.symmetry.permutations())
    return np.asarray(sum(images) / states.symmetry.images)


def _places_of(given: GivenWavefunction) -> Reals:
    """In one coordinate, the places that the formulas name, such as the centre of a Gaussian."""
    programs = [term.function.program for each in given.components for term in each.terms]
    return np.concatenate([[], *(features.planes(program, 1)[:, 1] for program in programs)])


def _on_a_line(
    states: Eigenstates, packet: Packet, far_packet: Packet, places: Reals, nodes: Reals
) -> Complexes:
    """The coefficients in one coordinate, by a quadrature that adapts to the packet."""
    system = states.system
    size = np.ptp(nodes)
    outward = size * np.sinh(np.linspace(-1, 1, FIRST_PANELS) * math.asinh(FURTHEST))
    around_places = (places[:, None] + size * np.append(AROUND_A_PLACE, 0)).ravel()
    own_edges = states.wavefunctions.polynomial_edges()
    inner = np.linspace(nodes.min(), nodes.max(), FIRST_PANELS)
    edges = np.concatenate([inner, nodes.mean() + outward, around_places])
    edges = edges if own_edges is None else np.append(edges, own_edges)
    edges = np.unique(edges.clip(*system.domain.ends[0]))

    def density(x: Reals) -> Reals:
        return np.asarray(system.volume([x]) * squared_modulus(far_packet(x[:, None])).sum(axis=1))

    def integrands(x: Reals) -> Array:
        values = far_packet(x[:, None])
        return np.column_stack([density(x), system.volume([x]) * values.sum(axis=1)])

    with np.errstate(all="ignore"):
        x, weights, error, _ = adaptive_rule(integrands, edges, 2)
        probabilities = weights * density(x)
    far_out = probabilities[np.abs(x - nodes.mean()) > outward[-FIRST_PANELS // 100 - 1]].sum()
    norm = _checked_norm(probabilities.sum(), far_out)
    if error > DIVERGENT_ERROR:
        raise InputError("initial: it cannot be normalised, since it has a pole or is too rough.")

    is_within = (nodes.min() - size / 10 < x) & (x < nodes.max() + size / 10)
    x = x[is_within]
    weights = weights[is_within] * system.volume([x])
    levels = np.arange(len(states.levels))
    packet(nodes[:, None])  # It must have a value wherever the states are.
    total = np.zeros(len(levels), dtype=complex)
    for rows in batches(len(x), len(levels) * system.channel_count):
        points = x[rows, None]
        psi = states.wavefunctions.values(points, levels).reshape(len(points), len(levels), -1)
        total += np.einsum("nlc,nc->l", psi.conj(), weights[rows, None] * far_packet(points))
    return np.asarray(total[:, None] / math.sqrt(norm))


def _checked_norm(norm: float, far_out: float) -> float:
    if not np.isfinite(norm) or far_out > ENDLESS_TAIL * norm:
        raise InputError(NOT_NORMALISABLE)
    if norm == 0:
        raise InputError("initial: it is 0 wherever it was looked at.")
    return float(norm)


def _norm_on_grids(states: Eigenstates, packet: Packet, nodes: Reals) -> float:
    """The squared norm of the symmetrised packet in several coordinates.

    Each coordinate is centre + width · sinh(u), with Gauss's rule in u. Those two numbers and the
    range of u are fitted to the packet's distribution on the grid before.
    """
    system = states.system
    dimension = system.dimension
    most_points = min(MOST_POINTS, MOST_VALUES / states.symmetry.images)
    count = min(int(most_points ** (1 / dimension)), MOST_POINTS_ON_AN_AXIS)
    centres = nodes.mean(axis=0)
    widths = nodes.std(axis=0) + states.centre.extent(1) / 4
    # The first grid goes less far where it has few points to spare.
    reach = widths * min(FURTHEST, math.sinh(count / 8))
    ends = np.column_stack([centres - reach, centres + reach])
    limits = centres[:, None] + np.outer(widths, [-FURTHEST, FURTHEST])
    limits = limits.clip(*system.domain.ends.T[..., None])
    for _ in range(FITS):
        ends = ends.clip(*limits.T[..., None])
        axes, weights_by_axis = _stretched_rules(centres, widths, ends, count)
        weights = reduce(np.multiply.outer, weights_by_axis)
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
        with np.errstate(all="ignore"):
            volumes = weights.ravel() * system.volume(list(points.T))
            whole = volumes * squared_modulus(packet(points)).sum(axis=1)
        _checked_norm(whole.sum(), 0.0)
        marginals = [
            np.moveaxis(whole.reshape(weights.shape), a, 0).reshape(count, -1).sum(axis=1)
            for a in range(dimension)
        ]
        # Like particles share one range, since the symmetrised packet has each in every place.
        pooled = partial(_fitted_axis, axes, np.array(marginals) / whole.sum())
        fits = np.array([pooled(states.symmetry.group_of(a)) for a in range(dimension)])
        centres, widths = fits[:, :2].T
        ends = fits[:, 2:]
    is_open = np.isinf(system.domain.ends)
    _checked_norm(whole.sum(), (np.array(marginals)[:, [0, -1]] * is_open).sum())
    norm = float(volumes @ squared_modulus(_symmetrised(states, packet, points)).sum(axis=1))
    if norm < NOISE * whole.sum():
        raise InputError(
            "initial: nothing is left of it once it has the exchange symmetry of these particles. "
            "Two like fermions cannot be in the same orbital."
        )
    return norm


def _stretched_rules(centres: Reals, widths: Reals, ends: Reals, count: int) -> tuple[Reals, Reals]:
    """The points centre + width · sinh(u) between each two ends, and their weights. (D, count)."""
    t, gauss_weights = np.polynomial.legendre.leggauss(count)
    centres = centres[:, None]
    widths = widths[:, None]
    u_at_ends = np.arcsinh((ends - centres) / widths)
    low = u_at_ends[:, :1]
    high = u_at_ends[:, 1:]
    u = (low + high) / 2 + (high - low) / 2 * t
    weights = widths * np.cosh(u) * (high - low) / 2 * gauss_weights
    return centres + widths * np.sinh(u), weights


def _fitted_axis(axes: Reals, marginals: Reals, coordinates: range) -> list[float]:
    """The centre, the width and the two ends for these coordinates, from their distributions."""
    order = np.argsort(axes[coordinates], axis=None)
    x = axes[coordinates].ravel()[order]
    weights = marginals[coordinates].ravel()[order] / len(coordinates)
    lower, centre, upper = np.interp([0.02, 0.5, 0.98], np.cumsum(weights) - weights / 2, x)
    first = int(np.searchsorted(np.cumsum(weights), OMITTED_WEIGHT))
    last = len(x) - 1 - int(np.searchsorted(np.cumsum(weights[::-1]), OMITTED_WEIGHT))
    # A packet that reaches the end of the grid gets three times the room.
    low = x[first - 1] if first else centre + 3 * (x[0] - centre)
    high = x[last + 1] if last < len(x) - 1 else centre + 3 * (x[-1] - centre)
    return [centre, (upper - lower) / 2, low, high]
