"""The probability distribution of one distance, which holds the volume element r^(d - 1)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from itnumm.errors import Unavailable
from itnumm.numerics.fourier import PointwiseWindow, Window
from itnumm.runtime.arrays import Array, Complexes, Reals, batches, squared_modulus
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.in_space.sector_states import SectorStates
from itnumm.states.in_space.shapes import orientations, shape_rule

# A distribution is given at this many distances, whose spacing grows with the distance.
POINTS = 2001
# Where there is no closed form, it is the spline of this degree and with this many pieces whose
# moments are those of a quadrature with this many nodes along each side of a triangle.
SPLINE_DEGREE = 5
SPLINE_PIECES = 48
NODES = 96
# Such a spline was seen to be off by up to this fraction of its peak.
SPLINE_ERROR = 1.5e-3
# In a sector with several orientations, that quadrature has at most this many points in all.
MOST_POINTS = 1_500_000
# The pieces end where this fraction of any state's weight lies further out.
NEGLIGIBLE_WEIGHT = 1e-13
# A piece is narrow where the weight is, by this power of the density. A lower one spares the tails.
DENSITY_POWER = 0.1


@dataclass(frozen=True)
class RadialMarginal:
    """A `Marginal` that the distances `r` cover. `values` gives it at any, in the shape (X, C)."""

    r: Reals
    values: Callable[[Reals], Reals]
    grid_error: float

    @property
    def span(self) -> tuple[float, float, float]:
        return 0.0, float(self.r[-1]), math.inf

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return PointwiseWindow(self.r, self.r)

    def transform(self, k: Reals) -> Array:
        return self.values(k)

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        raise Unavailable("the density of a wave packet")


def radii_for(parts: Sequence[SectorStates]) -> Reals:
    """Distances from 0 on that resolve and cover all of these states."""
    finest = min(part.lengths[0] for part in parts)
    reach = max(part.lengths[1] for part in parts)
    return np.asarray(finest * np.sinh(np.linspace(0, math.asinh(reach / finest), POINTS)))


def moment(r: Reals, distributions: Reals, power: int) -> Reals:
    """⟨r^power⟩ of distributions of the shape (..., X, L), at the `radii_for` their states."""
    # In the even steps that those radii come from, the trapezoidal rule is of high order.
    weights = np.gradient(r)
    return np.asarray((weights * r**power) @ distributions / (weights @ distributions))


def of_distance(states: SectorStates, forms: Reals, r: Reals) -> Reals:
    """That of each state, averaged over forms of the shape (F, n). Shape (X, L)."""
    if density := states.distance_density(states, forms):
        parts = batches(len(r), states.count**2)
        return np.concatenate([np.einsum("xll->xl", density(r[rows])) for rows in parts])
    rotations, _ = orientations(states.sector)
    count = min(NODES, round((MOST_POINTS / len(rotations)) ** (1 / 3)))
    triangles, weights = shape_rule(states.lengths, states.sector.cluster, count)
    probabilities = weights[:, None] * squared_modulus(states.on_shapes(triangles)).sum(axis=1)
    distances = np.linalg.norm(forms @ triangles.vectors, axis=-1).T
    return _spline_through_moments(
        distances, probabilities / len(forms), r, states.sector.cluster.dimensions
    )


def _spline_through_moments(
    distances: Reals, probabilities: Reals, r: Reals, dimensions: int
) -> Reals:
    """The distribution at r of points with these distances, (F, P), and probabilities, (P, L).

    It is r^(d - 1) times a spline, and gives each B-spline the average that the points give it.
    """
    from scipy.interpolate import BSpline

    edges = _piece_edges(distances, probabilities, r)
    knots = np.pad(edges, SPLINE_DEGREE, mode="edge")
    averages = sum(
        BSpline.design_matrix(each.clip(edges[0], edges[-1]), knots, SPLINE_DEGREE, True).T
        @ probabilities
        for each in distances
    )
    t, weights = np.polynomial.legendre.leggauss(SPLINE_DEGREE + dimensions)
    widths = np.diff(edges)[:, None]
    nodes = (edges[:-1, None] + widths * (t + 1) / 2).ravel()
    volumes = (widths * weights / 2).ravel() * nodes ** (dimensions - 1)
    splines = BSpline.design_matrix(nodes, knots, SPLINE_DEGREE).toarray()
    coefficients = np.linalg.solve(splines.T @ (volumes[:, None] * splines), averages)
    values = np.nan_to_num(BSpline(knots, coefficients, SPLINE_DEGREE, extrapolate=False)(r))
    return np.asarray((values * r[:, None] ** (dimensions - 1)).clip(0))


def _piece_edges(distances: Reals, probabilities: Reals, r: Reals) -> Reals:
    """Edges among the r that lie closer where the states have weight."""
    heaviest = np.tile(probabilities.max(axis=1), len(distances))
    cells = np.searchsorted(r, distances.ravel()).clip(1, len(r) - 1) - 1
    weights = np.bincount(cells, heaviest, len(r) - 1)
    weights[np.cumsum(weights[::-1])[::-1] < NEGLIGIBLE_WEIGHT] = 0
    # A cell that no node falls in takes the weight of its neighbours.
    window = np.ones(len(r) // SPLINE_PIECES)
    shares = np.append(0, np.cumsum(np.convolve(weights, window, "same") ** DENSITY_POWER))
    steps = np.searchsorted(shares, np.linspace(0, shares[-1], SPLINE_PIECES + 1))
    return np.asarray(r[np.unique(steps.clip(0, len(r) - 1))])
