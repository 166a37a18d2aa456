"""The distribution of y = Σ c_a r_a in a matrix product state over the gaps r.

exp(-iky) is a product of one-gap operators, so ⟨exp(-iky)⟩ takes one contraction along the chain.
With an imaginary k, the same contraction bounds how far y reaches (Chernoff's bound).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from itnumm.methods.dmrg.mps.sites import Site, exponential_environments
from itnumm.methods.dmrg.mps.tensors import bond_densities, site_densities
from itnumm.numerics.fourier import Window
from itnumm.runtime.arrays import Array, Complexes, Reals
from itnumm.states.centre_of_mass import CentreOfMass

# A transform is followed, this many wavenumbers at a time, until it has fallen to this value.
WAVENUMBERS_AT_A_TIME = 12
FADED = 1e-6
# One that falls slowly, as it does with a cusp, is cut off at this many r.m.s. momenta of a gap.
CUTOFF_MOMENTA = 40
# That cut-off is 2^(-halvings (k / k_max)^power).
CUTOFF_POWER = 12
CUTOFF_HALVINGS = 16
# A span leaves out this probability on each side.
OMITTED_PROBABILITY = 1e-9
# These decay rates are tried for Chernoff's bound, in units of one over a typical gap's spread.
CHERNOFF_RATES = np.array([0.5, 1.5, 4, 10])


@dataclass(frozen=True)
class SeriesMarginal:
    """A `Marginal` as a Fourier series, over a period that holds all of the distribution.

    Attributes:
        sites: Those of the state.
        form: The c_a.
        offset: A constant that is added to y.
        low: Where the period starts.
        k: The wavenumbers of the series, from 0. Shape (K,).
        cutoff: The factor of the cut-off at each.
        series: ⟨exp(-iky)⟩, shape (K, C).
    """

    sites: Sequence[Site]
    form: Reals
    offset: float
    low: float
    k: Reals
    cutoff: Reals
    series: Complexes

    @property
    def span(self) -> tuple[float, float, float]:
        return self.low, self.low + 2 * np.pi / self.k[1], self.k[-1]

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return Window.around(low, high, cutoff)

    def transform(self, k: Reals) -> Complexes:
        """The transform at other k, from the probabilities at steps that resolve the series."""
        low, high, highest_k = self.span
        count = 2 * len(self.k) - 1
        factors = self.cutoff * np.exp(1j * self.k * low)
        probabilities = np.fft.irfft(self.series * factors[:, None], count, axis=0)
        is_kept = k < highest_k
        phase_per_step = np.exp(-1j * (high - low) / count * k[is_kept])
        sums = np.polynomial.polynomial.polyval(phase_per_step, probabilities)
        result = np.zeros((len(k), probabilities.shape[1]), dtype=complex)
        result[is_kept] = (sums * np.exp(-1j * low * k[is_kept])).T
        return result

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        no_means = np.zeros_like(self.form)
        # The form involves the first gap, so its environment is a matrix between the levels.
        ((_, _, between),) = exponential_environments(self.sites, self.form[None], self.k, no_means)
        series = between.reshape(len(between), -1) * np.exp(-1j * self.k * self.offset)[:, None]
        transitions = replace(self, series=series).transform(k).reshape(len(k), *between.shape[1:])
        return centre.packet_transform(k, transitions, coefficients)


def mps_marginals(
    sites: Sequence[Site], forms: Reals, offsets: Reals, mixtures: Reals
) -> list[SeriesMarginal]:
    """For each form, shape (F, gap), plus its offset, in each mixture of the levels, (C, L)."""
    tensors = [site.tensor for site in sites]
    momentum = 0.0
    moments = []
    for site, densities in zip(sites, site_densities(tensors, mixtures), strict=True):
        on_grid = site.orbitals @ densities @ site.orbitals.T
        momentum = max(momentum, site.grid.rms_momentum(on_grid))
        moments.append(site.moments(densities).mean(axis=1))
    means, squares = np.transpose(moments)
    on_bonds = list(bond_densities(tensors, mixtures))

    def transforms(forms: Reals, k: Array) -> Complexes:
        """Those of y minus its mean. Shape (F, K, C)."""
        found = np.zeros((len(forms), len(k), len(mixtures)), dtype=complex)
        for index, first_gap, environment in exponential_environments(sites, forms, k, means):
            found[index] = np.tensordot(environment, on_bonds[first_gap], ((1, 2), (1, 2)))
        return found

    rates = np.outer([-1, 1], CHERNOFF_RATES) / np.median(np.sqrt(squares - means**2))
    with np.errstate(all="ignore"):
        growth = np.abs(transforms(forms, 1j * rates.ravel())).max(axis=2)
        reaches = np.log(growth / OMITTED_PROBABILITY).reshape(-1, *rates.shape) / np.abs(rates)
    below, above = np.nanmin(reaches, axis=2).T
    period = (below + above).max()
    middles = offsets + forms @ means
    lows = middles + (above - below - period) / 2

    k = 2 * np.pi / period * np.arange(math.ceil(CUTOFF_MOMENTA * momentum * period / (2 * np.pi)))
    cutoff = np.exp2(-CUTOFF_HALVINGS * (k / k[-1]) ** CUTOFF_POWER)
    marginals = []
    for n, centred in enumerate(_until_faded(transforms, forms, k)):
        own_k = k[: len(centred)]
        series = centred * np.exp(-1j * own_k * middles[n])[:, None]
        marginals.append(
            SeriesMarginal(
                sites, forms[n], offsets[n], lows[n], own_k, cutoff[: len(own_k)], series
            )
        )
    return marginals


def _until_faded(
    transforms: Callable[[Reals, Reals], Complexes], forms: Reals, k: Reals
) -> list[Complexes]:
    """Each form's transform, at as many of the wavenumbers as it needs."""
    parts: list[list[Complexes]] = [[] for _ in forms]
    unfinished = np.arange(len(forms))
    for start in range(0, len(k), WAVENUMBERS_AT_A_TIME):
        if not unfinished.size:
            break
        found = transforms(forms[unfinished], k[start : start + WAVENUMBERS_AT_A_TIME])
        for index, part in zip(unfinished, found, strict=True):
            parts[index].append(part)
        last_third = found[:, -WAVENUMBERS_AT_A_TIME // 3 :]
        unfinished = unfinished[np.abs(last_third).max(axis=(1, 2)) > FADED]
    return [np.concatenate(each) for each in parts]
