"""The averages of each force over Gaussians, which are all that the matrix elements need of it.

F_j(σ²) is the average of V(r) with the weight r^(d - 1 + 2j) exp(-r² / 2σ²). The table holds the
differences D_0 = F_0, D_1 = F_1 - F_0, D_2 = F_2 - 2F_1 + F_0, and so on.

The optimiser would exploit any inconsistency between the entries. So all of them are sums over one
set of distances, and are interpolated to rounding. They then belong exactly to one potential.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from itnumm.numerics.adaptive_quadrature import adaptive_rule
from itnumm.numerics.polynomials import interpolation_matrix
from itnumm.potential.central import ClusterProfile, ForceProfile
from itnumm.runtime.arrays import SIMD_WIDTH, Reals, batches
from itnumm.runtime.simd_arithmetic import CELL_BITS

# The table reaches this many octaves of σ² below the least squared radius of a well, and above the
# greatest.
SPARE_OCTAVES = 46
# F is analytic for Re σ² > 0, so this many Chebyshev nodes give it to rounding over an octave.
NODES_PER_OCTAVE = 22
# A panel of this width in ln r integrates a Gaussian times a power of r to rounding.
PANEL_WIDTH = 1.0
# Nothing of a Gaussian is left at this many times σ.
GAUSSIAN_REACH = 14
# The distances that are left out near contact carry exp(-this) of a level's potential energy.
OMITTED_EXPONENT = 40
# Outside its well a force is cut off at this many times the well's energy scale. No state gets
# there, and a steeper rise would spoil the interpolation.
CEILING = 1e8
# Edges are put at these fractions of a special place from it, in case a spike stands there.
AROUND_A_PLACE = np.outer([-1, 1], np.logspace(-6, -1, 6)).ravel()
# A table with more places than this has knots, and no spikes.
MOST_SPIKES = 20


class Averages(NamedTuple):
    """The D_j of several forces, in the form that `piecewise_polynomial` reads.

    Attributes:
        coefficients: Shape (force, j, cell, SIMD_WIDTH).
        lowest: The least σ².
        highest: The greatest σ².
        relative_error: The fraction of a potential energy that the quadrature left unsettled.
    """

    coefficients: Reals
    lowest: float
    highest: float
    relative_error: float


def tabulated_averages(profile: ClusterProfile, dimensions: int, orders: int) -> Averages:
    """D_0 to D_(orders - 1), for each of the profile's distinct forces and lastly for r² itself."""
    least, greatest = (round(2 * math.log2(radius)) for radius in profile.radii)
    octaves = 2.0 ** np.arange(least - SPARE_OCTAVES, greatest + SPARE_OCTAVES)
    nodes, to_cells = _octave_rule()
    variances = np.outer(octaves, nodes)

    tables = []
    relative_error = 0.0
    for force in profile.distinct:
        r, weights, error = _weighted_values(force, profile, dimensions, variances)
        tables.append(_averages(r, weights, dimensions, orders, variances.ravel()))
        relative_error += error
    tables.append(np.outer(dimensions + 2.0 * np.arange(orders), variances))

    averages = np.reshape(tables, (len(tables), orders, *variances.shape))
    differences = np.stack([np.diff(averages, j, axis=1)[:, 0] for j in range(orders)], axis=1)
    # Each octave's first value is added afterwards, so that it brings no rounding into the slopes.
    first = differences[..., :1]
    coefficients = ((differences - first) @ to_cells).reshape(*first.shape[:3], -1, SIMD_WIDTH)
    coefficients[..., 0] += first
    return Averages(
        coefficients.reshape(len(tables), orders, -1, SIMD_WIDTH),
        float(octaves[0]),
        float(np.nextafter(2 * octaves[-1], 0)),
        relative_error,
    )


def _weighted_values(
    force: ForceProfile, profile: ClusterProfile, dimensions: int, variances: Reals
) -> tuple[Reals, Reals, float]:
    """Distances, V there times the weights of a rule in ln r, and that rule's relative error."""
    least, greatest = profile.radii
    ceiling = CEILING * max(each.energy_scale for each in profile.binding_forces)
    ceiling += float(np.abs(force.values(np.array([greatest]))[0]))

    def potential(r: Reals) -> Reals:
        values = force.values(r)
        return np.where(r > greatest, values.clip(-ceiling, ceiling), values)

    def integrand(t: Reals) -> Reals:
        """V, damped where a state has little weight."""
        r = np.exp(t)
        return (potential(r) / (1 + (least / r) ** dimensions + (r / greatest) ** 2))[:, None]

    _, power = force.at_contact
    first = math.log(least) - OMITTED_EXPONENT / (dimensions + power)
    first = min(first, math.log(variances.min()) / 2 - math.log(GAUSSIAN_REACH))
    last = math.log(variances.max()) / 2 + math.log(GAUSSIAN_REACH)
    places = np.log(force.special_places)
    if len(places) <= MOST_SPIKES:
        places = np.append(places, places[:, None] + AROUND_A_PLACE)
    edges = np.union1d(np.arange(first, last + PANEL_WIDTH, PANEL_WIDTH), places.clip(first, last))
    rule = adaptive_rule(integrand, edges, 1)
    r = np.exp(rule.x)
    return r, rule.weights * potential(r), rule.relative_error


def _averages(r: Reals, weights: Reals, dimensions: int, orders: int, variances: Reals) -> Reals:
    """F_j at these ascending variances. Shape (orders, len(variances))."""
    averages = np.empty((orders, len(variances)))
    for rows in batches(len(variances), len(r), 2**16):
        reached = r < GAUSSIAN_REACH * math.sqrt(variances[rows].max())
        s = np.outer(0.5 / variances[rows], r[reached] ** 2)
        density = 2 * np.exp(-s) * s * (np.sqrt(s) if dimensions == 3 else 1)
        for j in range(orders):
            averages[j, rows] = density @ weights[reached] / math.gamma(dimensions / 2 + j)
            density *= s
    return averages


@cache
def _octave_rule() -> tuple[Reals, Reals]:
    """Nodes from 1 to 2, and the matrix from the values there to each cell's coefficients."""
    cells = 2**CELL_BITS
    nodes = 1.5 + np.polynomial.chebyshev.chebpts1(NODES_PER_OCTAVE) / 2
    t = np.polynomial.chebyshev.chebpts1(SIMD_WIDTH) / 2
    in_cells = 1 + (np.arange(cells)[:, None] + 0.5 + t) / cells
    values = interpolation_matrix(nodes, in_cells.ravel()).reshape(cells, SIMD_WIDTH, -1)
    coefficients = np.linalg.solve(np.vander(t, increasing=True), values)
    return nodes, coefficients.reshape(-1, NODES_PER_OCTAVE).T
