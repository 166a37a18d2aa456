"""Observables of states that are a formula, with no mesh behind them."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.polynomial.hermite import hermgauss
from scipy.special import eval_hermite, factorial

from itnumm import Spectrum
from itnumm.numerics.fourier import Window
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import Wavefunctions
from known import particles

SYSTEM, LEVELS = particles(2, "x**2 / 2"), np.arange(12)
NODES, WEIGHTS = hermgauss(150)
POINTS = np.outer(NODES, [-1, 1]) / 2**0.5  # with the gap r = √2 · node, and the centre at rest
WEIGHTS = WEIGHTS * np.exp(NODES**2) * 2**0.5


def phi(points, levels=LEVELS):
    y = np.diff(points) / 2**0.5
    norm = 2.0**levels * factorial(levels) * (2 * np.pi) ** 0.5
    return eval_hermite(levels, y) * np.exp(-(y**2) / 2) / norm**0.5


@dataclass
class Along:
    y: np.ndarray
    mixtures: np.ndarray
    span = (-12.0, 12.0, 4.0)
    window = Window.around

    def transform(self, k):
        return np.einsum("kll->kl", self.transitions(k)) @ self.mixtures.T

    def packet(self, k, coefficients, centre):
        c = coefficients
        factors = self.transitions(k), centre.form_factors(k, c.shape[2])
        return np.einsum("tla,klm,kab,tmb->kt", c.conj(), *factors, c, optimize=True)

    def transitions(self, k):
        phases, values = WEIGHTS * np.exp(-1j * np.outer(k, self.y)), phi(POINTS, LEVELS)
        return np.einsum("kj,jl,jm->klm", phases, values, values, optimize=True)


class FreePair(Wavefunctions):
    symmetry = SYSTEM.symmetry
    values = staticmethod(phi)
    matrix_elements = None

    def averages(self, function, has_cusp=False):
        return (WEIGHTS * phi(POINTS).T ** 2) @ function(POINTS)

    def quadrature(self, cusps=None):
        return POINTS, WEIGHTS[:, None] * phi(POINTS)

    def marginals(self, forms, mixtures=None):
        mixtures = np.eye(len(LEVELS)) if mixtures is None else mixtures
        return [Along(POINTS @ form, mixtures) for form in forms]


def normal(x, variance):
    return np.exp(-(x**2) / (2 * variance)) / (2 * np.pi * variance) ** 0.5


def test_observables_need_nothing_but_the_answers_to_their_questions():
    exact = np.zeros(len(LEVELS))
    states = Eigenstates(
        system=SYSTEM,
        wavefunctions=FreePair(),
        levels=LEVELS + 0.5,
        level_errors=exact,
        residuals=exact,
        count=6,
    )
    spectrum, variance = Spectrum(states, {}), 0.5 / np.tanh(1.0)
    assert spectrum.wavefunction([0.3, -1]) == pytest.approx(np.exp(-1.09 / 2) / np.pi**0.5)
    for (x, found), total, width in (
        (spectrum.density(0), 2, 0.5),
        (spectrum.thermal_density(2), 2, variance),
        (spectrum.pair_distribution(2), 2, 2 * variance),
        (spectrum.centre_of_mass_density(2), 2, variance / 2),
    ):
        np.testing.assert_allclose(found, total * normal(x, width), atol=1e-7)
    assert spectrum.thermodynamics(2).lindemann[0] == pytest.approx((np.pi / 2 - 1) ** 0.5, 0.01)
    x, density, *_ = spectrum.evolve([np.pi], displace=1)
    np.testing.assert_allclose(density[0], 2 * normal(x + 1, 0.5), atol=1e-5)
    assert len(spectrum.plot("states").axes) == 6
