"""The distribution of y = Σ c_a r_a in a tensor train over the gaps r.

exp(-iky) is a product of one-gap operators, so ⟨exp(-iky)⟩ takes one pass along the train. With an
imaginary k, the same pass bounds how far y reaches (Chernoff's bound).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from itnumm.arrays import Array, Complexes, Reals, batches, leading
from itnumm.meshes.axis import Axis
from itnumm.states.centre import Centre
from itnumm.states.fourier import Window
from itnumm.states.train import left_densities, point_densities

CUTOFF = 14  # r.m.s. momenta of a gap, beyond which 1e-6 of a crystal's transform lies
SHARPNESS, HALVINGS = 12, 16  # the power of k in the cut-off's exponent, and its fall at the end
BEYOND = 1e-9  # the probability that a span leaves out on each side
RATES = np.array([0.5, 1.5, 4, 10])  # tried for that bound, over a typical gap's spread
DIGITS = 12  # to which two forms' coefficients must agree to share a pass


class Link(NamedTuple):
    """One gap of a train."""

    axis: Axis
    orbitals: Reals  # (point, orbital), in orthonormal columns
    core: Reals  # (orbital, left, right)

    def values(self, r: Reals) -> Reals:
        """The orbitals at these distances, shape (len(r), orbital)."""
        return self.axis.values(r) @ self.orbitals

    def quadrature(self, wavenumber: float = 0.0) -> tuple[Reals, Reals]:
        """Distances, and weighted products of two orbitals, for a factor that varies so fast."""
        axis = self.axis
        waves = wavenumber * axis.map.jacobian(axis.u[-1]) * (axis.high - axis.low) / np.pi
        fine = replace(axis, size=2 * axis.size + math.ceil(waves))
        values = np.sqrt(fine.weights)[:, None] * self.values(fine.x)
        return fine.x, values[:, :, None] * values[:, None]

    def moments(self, densities: Reals) -> Reals:
        """⟨r⟩ and ⟨r²⟩ in density matrices over the orbitals. Shape (2, C)."""
        r, products = self.quadrature()
        return np.stack([r, r**2]) @ np.tensordot(products, densities, ((1, 2), (1, 2)))


@dataclass(frozen=True)
class TrainMarginal:
    links: Sequence[Link]
    coefficients: Reals  # (gap,)
    span: tuple[float, float, float]
    step: float
    sums: Reals  # (V, C): the probabilities at such steps from the span's start

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return Window.around(low, high, cutoff)

    def transform(self, k: Reals) -> Complexes:
        low, _, cutoff = self.span
        result, kept = np.zeros((len(k), self.sums.shape[1]), dtype=complex), k < cutoff
        series = np.polynomial.polynomial.polyval(np.exp(-1j * self.step * k[kept]), self.sums)
        result[kept] = (series * np.exp(-1j * low * k[kept])).T
        return result

    def packet(self, k: Reals, coefficients: Complexes, centre: Centre) -> Complexes:
        count = len(self.sums) // 2 + 1
        own = 2 * np.pi / (self.step * len(self.sums)) * np.arange(count)
        pairs = _passes(self.links, self.coefficients[None], own, np.zeros(len(self.links)))
        ((_, _, matrices),) = pairs
        sums = _sampled(matrices.reshape(count, -1), own, self.span[0])
        levels = replace(self, sums=sums).transform(k).reshape(len(k), *matrices.shape[1:])
        c, factors = coefficients, centre.form_factors(k, coefficients.shape[2])
        return np.array(
            [(c.conj() * (f @ c @ g.T)).sum((1, 2)) for f, g in zip(levels, factors, strict=True)]
        )


def marginals(links: Sequence[Link], forms: Reals, mixtures: Reals) -> list[TrainMarginal]:
    """For the coefficients of each form, (F, gap), in each mixture of the levels, (C, L)."""
    cores, momentum, moments = [link.core for link in links], 0.0, []
    for link, densities in zip(links, point_densities(cores, mixtures), strict=True):
        momentum = max(momentum, link.axis.momentum(link.orbitals @ densities @ link.orbitals.T))
        moments.append(link.moments(densities).mean(axis=1))
    (means, squares), lefts = np.transpose(moments), list(left_densities(cores, mixtures))

    def transforms(k: Array) -> Complexes:
        """Of y less its mean, shape (F, K, C)."""
        found = np.zeros((len(forms), len(k), len(mixtures)), dtype=complex)
        for f, first, right in _passes(links, forms, k, means):
            found[f] = np.tensordot(right, lefts[first], ((1, 2), (1, 2)))
        return found

    rates = np.outer([-1, 1], RATES) / np.median(np.sqrt(squares - means**2))
    with np.errstate(all="ignore"):
        growth = np.log(np.abs(transforms(1j * rates.ravel())).max(axis=2) / BEYOND)
    below, above = np.nanmin(growth.reshape(-1, *rates.shape) / np.abs(rates), axis=2).T
    period, cutoff = (below + above).max(), CUTOFF * momentum
    k = 2 * np.pi / period * np.arange(math.ceil(cutoff * period / (2 * np.pi)) + 1)
    starts, step = (above - below - period) / 2, period / (2 * len(k) - 1)
    return [
        TrainMarginal(links, form, (low, low + period, k[-1]), step, _sampled(each, k, start))
        for form, each, start, low in zip(
            forms, transforms(k), starts, starts + forms @ means, strict=True
        )
    ]


def _sampled(transforms: Complexes, k: Reals, start: float) -> Reals:
    """Probabilities at 2K - 1 even steps over one period. The cut-off is smooth, so none rings."""
    factors = np.exp(1j * k * start) * np.exp2(-HALVINGS * (k / k[-1]) ** SHARPNESS)
    return np.fft.irfft(transforms * factors[:, None], 2 * len(k) - 1, axis=0)


def _passes(
    links: Sequence[Link], forms: Reals, k: Array, means: Reals
) -> Iterator[tuple[int, int, Complexes]]:
    """Each form's number, its first gap, and exp(-ik Σ c (r - mean)) on the bond before that.

    Forms that end alike share that part of their pass.
    """
    keys = [tuple(np.trim_zeros(form.round(DIGITS), "f")[::-1]) for form in forms]
    quadratures = [link.quadrature(np.abs(k).max() * np.abs(forms).max()) for link in links]
    passed = list[tuple[float, Complexes | None]]()
    for f in sorted(range(len(forms)), key=keys.__getitem__):
        shared = leading(
            np.array([c == d for c, (d, _) in zip(keys[f], passed, strict=False)], bool)
        )
        del passed[shared:]
        for c in keys[f][shared:]:
            a, right = len(links) - 1 - len(passed), passed[-1][1] if passed else None
            if c or right is not None:  # until then it is the identity
                r, products = quadratures[a]
                operators = np.tensordot(np.exp(-1j * c * np.outer(k, r - means[a])), products, 1)
                right = _through(links[a].core, operators, right)
            passed.append((c, right))
        right = passed[-1][1]
        assert right is not None
        yield f, len(links) - len(passed), right


def _through(core: Reals, operators: Complexes, right: Complexes | None) -> Complexes:
    """Σ_ij O_ij A_i R A_jᵀ for each k. Real and imaginary parts go apart, for half the work."""
    size, left, rank = core.shape
    right = np.broadcast_to(np.eye(rank), (len(operators), rank, rank)) if right is None else right
    mixing = np.block([[operators.real, -operators.imag], [operators.imag, operators.real]])
    closing, result = core.transpose(0, 2, 1).reshape(-1, left), []
    for rows in batches(len(operators), 16 * core.size):
        parts = core.reshape(-1, rank) @ np.stack([right[rows].real, right[rows].imag], axis=1)
        parts = (mixing[rows] @ parts.reshape(len(parts), 2 * size, -1)).reshape(-1, *core.shape)
        parts = (parts.transpose(0, 2, 1, 3).reshape(-1, size * rank) @ closing).reshape(
            -1, 2, left, left
        )
        result.append(parts[:, 0] + 1j * parts[:, 1])
    return np.concatenate(result)
