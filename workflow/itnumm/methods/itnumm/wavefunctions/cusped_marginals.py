"""The distribution of the distance between two particles, which has a cusp at contact.

A Fourier cut-off would round that off. But the distance takes only the lattice's multiples, so
the distribution is known there, and a spline on each side of zero joins them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.meshes.sites import TIE
from itnumm.numerics.fourier import PointwiseWindow, Window
from itnumm.runtime.arrays import NOISE, Complexes, Reals
from itnumm.states.centre_of_mass import CentreOfMass

DEGREE = 5  # of the splines, whose error is then below that of the values
FINER = 4  # times the points that a smooth curve gets, for the trapezoid rule across the cusp
LIVELY = 1e-12  # of the peak, at which a span ends


@dataclass(frozen=True)
class CuspedMarginal:
    """Of y = place + step · n, for n the sites between two particles."""

    place: float
    step: float
    sides: Reals  # (2, n, C): the probability of n = 0, 1, ..., and of n = 0, -1, ...
    ring: bool  # whether the last n is halfway round one

    @property
    def span(self) -> tuple[float, float, float]:
        lively = (self.sides > LIVELY * self.sides.max()).any(axis=(0, 2))
        reach = abs(self.step) * (len(lively) - 1 if self.ring else np.flatnonzero(lively)[-1] + 1)
        return self.place - reach, self.place + reach, FINER * np.pi / abs(self.step)

    def window(self, low: float, high: float, cutoff: float) -> PointwiseWindow:
        x = Window.around(low, high, cutoff).x
        return PointwiseWindow(x, x)

    def transform(self, k: Reals) -> Complexes:
        n, last = (k - self.place) / self.step, self.sides.shape[1] - 1
        up, down = (
            make_interp_spline(np.arange(last + 1), side, min(DEGREE, last))(np.abs(n))
            for side in self.sides
        )
        share = np.where(np.abs(n) < TIE, 0.5, n > 0)[:, None]
        within = (np.abs(n) < last + TIE)[:, None]
        return np.asarray(within * (share * up + (1 - share) * down) / abs(self.step))

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        raise NotImplementedError("only a trap has packets, and its centre blurs every cusp")


def cusped_marginal(mesh: LatticeMesh, form: Reals, probabilities: Reals) -> CuspedMarginal | None:
    """For each column of the points' probabilities, if q · form goes with one pair's distance."""
    lattice, sites = mesh.lattice, mesh.indices
    slopes = lattice.slopes(form)
    pair = np.flatnonzero(np.abs(slopes) > NOISE * np.abs(slopes).max())
    if len(pair) != 2 or abs(slopes.sum()) > NOISE * np.abs(slopes).max():
        return None
    if lattice.periods[0] and (form % 1).any():  # on a ring, that is not to the nearest image
        return None
    a, b = pair.tolist()
    n, period = sites[:, b] - sites[:, a], int(lattice.periods[0])
    on_plane = lattice.weights(sites, lattice.cusps, (a, b)) * lattice.spacing[0] / mesh.weights
    probabilities = probabilities * np.where(n == 0, on_plane, 1)[:, None]
    ways = np.array([n, -n]) % period if period else np.array([n, -n])
    size = period // 2 + 1 if period else np.abs(n).max() + 2
    sides = np.zeros((2, size, probabilities.shape[1]))
    for side, way in zip(sides, ways, strict=True):
        rows = (way >= 0) & (way < size)
        np.add.at(side, way[rows], probabilities[rows])
    if not period and n.min() == 0:  # one order alone is held, and its end has half a weight
        sides[:, 0] *= [[2], [0]]
    return CuspedMarginal(float(lattice.origin @ form), float(slopes[b]), sides, bool(period))
