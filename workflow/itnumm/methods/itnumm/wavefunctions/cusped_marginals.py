"""The distribution of the distance between two particles, which has a cusp at contact.

A Fourier cut-off would round that off. But the distance takes only the lattice's multiples, so
the distribution is known there, and a spline on each side of zero joins them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.meshes.sites import SITE_ROUNDING
from itnumm.numerics.fourier import PointwiseWindow, Window
from itnumm.runtime.arrays import NOISE, Complexes, Reals
from itnumm.states.centre_of_mass import CentreOfMass

# With splines of this degree, their error is below that of the values.
SPLINE_DEGREE = 5
# The trapezoid rule across the cusp needs this many times the points that a smooth curve gets.
EXTRA_POINTS = 4
# A span ends where the distribution falls below this fraction of its peak.
SPAN_THRESHOLD = 1e-12


@dataclass(frozen=True)
class CuspedMarginal:
    """The distribution of y = origin + step · n, where two particles are n sites apart.

    Attributes:
        sides: The probabilities of n = 0, 1, ..., and those of n = 0, -1, .... Shape (2, n, C).
        is_on_ring: Whether the last n is halfway round a ring.
    """

    origin: float
    step: float
    sides: Reals
    is_on_ring: bool

    @property
    def span(self) -> tuple[float, float, float]:
        is_significant = (self.sides > SPAN_THRESHOLD * self.sides.max()).any(axis=(0, 2))
        if self.is_on_ring:
            furthest = len(is_significant) - 1
        else:
            furthest = int(np.flatnonzero(is_significant)[-1]) + 1
        reach = abs(self.step) * furthest
        return self.origin - reach, self.origin + reach, EXTRA_POINTS * np.pi / abs(self.step)

    def window(self, low: float, high: float, cutoff: float) -> PointwiseWindow:
        x = Window.around(low, high, cutoff).x
        return PointwiseWindow(x, x)

    def transform(self, k: Reals) -> Complexes:
        """The distribution itself, since a `PointwiseWindow` passes its points in place of k."""
        n = (k - self.origin) / self.step
        last = self.sides.shape[1] - 1
        positive, negative = (
            make_interp_spline(np.arange(last + 1), side, min(SPLINE_DEGREE, last))(np.abs(n))
            for side in self.sides
        )
        heaviside = np.where(np.abs(n) < SITE_ROUNDING, 0.5, n > 0)[:, None]
        is_within = (np.abs(n) < last + SITE_ROUNDING)[:, None]
        both = heaviside * positive + (1 - heaviside) * negative
        return np.asarray(is_within * both / abs(self.step))

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        raise NotImplementedError("only a trap has packets, and its centre blurs every cusp")


def cusped_marginal(mesh: LatticeMesh, form: Reals, probabilities: Reals) -> CuspedMarginal | None:
    """The marginal for each column of probabilities, or None unless q · form is a distance."""
    lattice = mesh.lattice
    sites = mesh.indices
    slopes = lattice.slopes(form)
    pair = np.flatnonzero(np.abs(slopes) > NOISE * np.abs(slopes).max())
    if len(pair) != 2 or abs(slopes.sum()) > NOISE * np.abs(slopes).max():
        return None
    if lattice.periods[0] and (form % 1).any():  # on a ring, that is not to the nearest image
        return None
    a, b = pair.tolist()
    n = sites[:, b] - sites[:, a]
    period = int(lattice.periods[0])
    # At contact, a point gets the weight of a sum over that plane alone.
    on_plane = lattice.weights(sites, lattice.cusps, (a, b)) * lattice.spacing[0] / mesh.weights
    probabilities = probabilities * np.where(n == 0, on_plane, 1)[:, None]
    separations = np.array([n, -n]) % period if period else np.array([n, -n])
    size = period // 2 + 1 if period else np.abs(n).max() + 2
    sides = np.zeros((2, size, probabilities.shape[1]))
    for side, separation in zip(sides, separations, strict=True):
        rows = (separation >= 0) & (separation < size)
        np.add.at(side, separation[rows], probabilities[rows])
    if not period and n.min() == 0:  # The mesh has one order alone, whose end has half a weight.
        sides[:, 0] *= [[2], [0]]
    return CuspedMarginal(float(lattice.origin @ form), float(slopes[b]), sides, bool(period))
