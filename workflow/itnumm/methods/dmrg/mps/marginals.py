"""The distribution of y = Σ c_a r_a in a tensor train over the gaps r.

exp(-iky) is a product of one-gap operators, so ⟨exp(-iky)⟩ takes one pass along the train. With an
imaginary k, the same pass bounds how far y reaches (Chernoff's bound).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from itnumm.methods.dmrg.mps.sites import Site, exponentials
from itnumm.methods.dmrg.mps.tensors import left_densities, site_densities
from itnumm.numerics.fourier import Window
from itnumm.runtime.arrays import Array, Complexes, Reals
from itnumm.states.centre_of_mass import CentreOfMass

# A transform is followed, so many wavenumbers at a time, until it has fallen to so little. One
# that falls slowly, as at contact, is cut off smoothly at so many r.m.s. momenta of a gap.
AT_A_TIME, FADED, CUTOFF = 12, 1e-6, 40
SHARPNESS, HALVINGS = 12, 16  # the power of k in that cut-off's exponent, and its fall at the end
BEYOND = 1e-9  # the probability that a span leaves out on each side
RATES = np.array([0.5, 1.5, 4, 10])  # tried for that bound, over a typical gap's spread


@dataclass(frozen=True)
class TrainMarginal:
    """As a Fourier series over a period that holds all of it."""

    links: Sequence[Site]
    form: Reals  # (gap,): the c_a
    offset: float  # a constant that is added to y
    low: float  # where the period starts
    k: Reals  # (K,): the series' wavenumbers, from 0,
    roll_off: Reals  # (K,): the cut-off at each,
    series: Complexes  # (K, C): and ⟨exp(-iky)⟩

    @property
    def span(self) -> tuple[float, float, float]:
        return self.low, self.low + 2 * np.pi / self.k[1], self.k[-1]

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return Window.around(low, high, cutoff)

    def transform(self, k: Reals) -> Complexes:
        """From the probabilities at even steps that resolve the series."""
        (low, high, cutoff), count = self.span, 2 * len(self.k) - 1
        factors = self.roll_off * np.exp(1j * self.k * low)
        sums = np.fft.irfft(self.series * factors[:, None], count, axis=0)
        result, kept = np.zeros((len(k), sums.shape[1]), dtype=complex), k < cutoff
        steps = np.exp(-1j * (high - low) / count * k[kept])
        result[kept] = (
            np.polynomial.polynomial.polyval(steps, sums) * np.exp(-1j * low * k[kept])
        ).T
        return result

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        ((_, _, pairs),) = exponentials(self.links, self.form[None], self.k, 0 * self.form)
        series = pairs.reshape(len(pairs), -1) * np.exp(-1j * self.k * self.offset)[:, None]
        levels = replace(self, series=series).transform(k).reshape(len(k), *pairs.shape[1:])
        return centre.packet_transform(k, levels, coefficients)


def mps_marginals(
    links: Sequence[Site], forms: Reals, offsets: Reals, mixtures: Reals
) -> list[TrainMarginal]:
    """For each form, (F, gap), plus its offset, in each mixture of the levels, (C, L)."""
    cores, momentum, moments = [link.tensor for link in links], 0.0, []
    for link, densities in zip(links, site_densities(cores, mixtures), strict=True):
        momentum = max(momentum, link.grid.momentum(link.orbitals @ densities @ link.orbitals.T))
        moments.append(link.moments(densities).mean(axis=1))
    (means, squares), lefts = np.transpose(moments), list(left_densities(cores, mixtures))

    def transforms(forms: Reals, k: Array) -> Complexes:
        """Of y less its mean, shape (F, K, C)."""
        found = np.zeros((len(forms), len(k), len(mixtures)), dtype=complex)
        for f, first, right in exponentials(links, forms, k, means):
            found[f] = np.tensordot(right, lefts[first], ((1, 2), (1, 2)))
        return found

    rates = np.outer([-1, 1], RATES) / np.median(np.sqrt(squares - means**2))
    with np.errstate(all="ignore"):
        growth = np.log(np.abs(transforms(forms, 1j * rates.ravel())).max(axis=2) / BEYOND)
    below, above = np.nanmin(growth.reshape(-1, *rates.shape) / np.abs(rates), axis=2).T
    period, middles = (below + above).max(), offsets + forms @ means
    k = 2 * np.pi / period * np.arange(math.ceil(CUTOFF * momentum * period / (2 * np.pi)))
    roll_off, found = np.exp2(-HALVINGS * (k / k[-1]) ** SHARPNESS), []
    for f, series in enumerate(_until_faded(transforms, forms, k)):
        own, low = slice(len(series)), middles[f] + (above[f] - below[f] - period) / 2
        series = series * np.exp(-1j * k[own] * middles[f])[:, None]
        found.append(TrainMarginal(links, forms[f], offsets[f], low, k[own], roll_off[own], series))
    return found


def _until_faded(
    transforms: Callable[[Reals, Reals], Complexes], forms: Reals, k: Reals
) -> list[Complexes]:
    """Each form's, at as many of the wavenumbers as it needs."""
    parts, open_ = [list[Complexes]() for _ in forms], np.arange(len(forms))
    for start in range(0, len(k), AT_A_TIME):
        if open_.size:
            found = transforms(forms[open_], k[start : start + AT_A_TIME])
            for f, part in zip(open_, found, strict=True):
                parts[f].append(part)
            open_ = open_[np.abs(found[:, -AT_A_TIME // 3 :]).max(axis=(1, 2)) > FADED]
    return list(map(np.concatenate, parts))
