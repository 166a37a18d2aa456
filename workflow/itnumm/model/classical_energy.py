"""The least energy that a particle can have at each place, which takes the role of V for any H.

It is the lowest eigenvalue of the matrix H(q, k), at the best momentum k. In a magnetic field, the
zero-point energy of the cyclotron motion comes on top. Points have the shape (N, D).
"""

from functools import cached_property, reduce

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.operators import as_matrices, matrix_sum
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm, channel_mean
from itnumm.numerics.hermitian import diagonals, eigenvalues, expectation_values, lowest_eigenvalues
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals

# The terms of (k - A)² cancel at k = A. What is left below this fraction of them is rounding.
CANCELLED = 1e-12
# The curl of A is a difference over this fraction of the coordinate. It is rounded to so many
# binary digits, so that a uniform field comes out exactly uniform.
CURL_STEP = 1e-3
CURL_DIGITS = 32
# A kinetic energy that varies by less than this fraction over the sample points is uniform.
UNIFORM = 1e-9
# An eigenvalue below this fraction of the diagonal is so noisy that a search for wells would stall
# on it. For such a search it is raised to that.
DISTINCT_FROM_ZERO = 1e-7
# Where channels are coupled through the momentum, this many steps find the best one to rounding.
MOST_STEPS_IN_MOMENTUM = 200


class ClassicalEnergy:
    """That of one system."""

    def __init__(self, system: Hamiltonian) -> None:
        self.system = system
        self.form = WeakForm(system)

    def floor(self, points: Reals, *, is_exact: bool = True) -> Reals:
        """The least energy, shape (N,). Unless it `is_exact`, it is fit only to find wells."""
        potential = self.form.potential.coefficient((), list(points.T))
        uniform = self._uniform_kinetic_energies
        if uniform is None or (is_exact and len(uniform) > 1):
            lowest = self._floor(points, potential, is_exact)
        else:
            candidates = (matrix_sum(potential, each) for each in uniform)
            lowest = reduce(np.fmin, map(lowest_eigenvalues, candidates))
        if not is_exact and potential.shape[-1] > 1:
            least_distinct = DISTINCT_FROM_ZERO * diagonals(potential).min(axis=-1)
            lowest = np.where(np.abs(lowest) < least_distinct, least_distinct, lowest)
        return lowest if len(lowest) == len(points) else np.full(len(points), lowest[0])

    def _floor(self, points: Reals, potential: Array, is_exact: bool) -> Reals:
        q = list(points.T)
        centre, *others = self._candidate_momenta(points)
        lowest = lowest_eigenvalues(matrix_sum(potential, self.kinetic_at(q, centre)))
        for start in others:
            steps = MOST_STEPS_IN_MOMENTUM if is_exact else 0
            lowest = np.fmin(lowest, self._band_minimum(points, potential, start, steps))
        return np.asarray(lowest + self.cyclotron_energy(points))

    @cached_property
    @np.errstate(all="ignore")
    def _uniform_kinetic_energies(self) -> list[Array] | None:
        """The kinetic energy at each candidate momentum, if that is the same everywhere.

        So it is for an offset charge, a uniform field, or constant spin-orbit coupling. The search
        for wells is then several times faster.
        """
        kinetic = self.form.kinetic
        if not self.form.axes_with_linear_terms and () not in kinetic.products_of_momenta:
            return [np.zeros((1, 1, 1))]
        if not all(features.is_rational(function.program) for function in kinetic.functions):
            return None
        points = self.system.sample_points[: None if kinetic.functions else 1]
        cyclotron = self.cyclotron_energy(points)[:, None, None]
        energies = [
            matrix_sum(self.kinetic_at(list(points.T), momenta), cyclotron)
            for momenta in self._candidate_momenta(points)
        ]
        is_uniform = all(np.allclose(each, each[:1], rtol=UNIFORM, atol=0) for each in energies)
        return [each[:1] for each in energies] if is_uniform else None

    def vector_potential(self, points: Reals) -> Reals:
        """The A in (k - A) G (k - A), for the mean of the channels. Shape (N, D)."""
        if not self.form.axes_with_linear_terms:
            return np.zeros(points.shape)
        q = list(points.T)
        linear = np.zeros(points.shape)
        for a in self.form.axes_with_linear_terms:
            linear[:, a] = channel_mean(self.form.linear(a, q))
        return _best_momenta(self.form.mean_metric(q), linear)

    @cached_property
    def has_field(self) -> bool:
        """Whether A has a curl."""
        if self.system.dimension == 1 or not self.form.axes_with_linear_terms:
            return False
        if not self.form.kinetic.functions:
            return False
        return bool((self._cyclotron_energy(self.system.sample_points) > 0).any())

    def cyclotron_energy(self, points: Reals) -> Reals:
        """Half the cyclotron frequency, shape (N,)."""
        return self._cyclotron_energy(points) if self.has_field else np.zeros(len(points))

    @np.errstate(all="ignore")
    def _cyclotron_energy(self, points: Reals) -> Reals:
        walls = self.system.domain.ends
        room = np.minimum(points - walls[:, 0], walls[:, 1] - points)
        steps = np.minimum(CURL_STEP * np.maximum(np.abs(points), self._gauge_length), room / 2)
        dimension = points.shape[1]
        offsets = steps[:, :, None] * np.eye(dimension)
        shifted = points[:, None] + np.stack([offsets, -offsets])
        above, below = self.vector_potential(shifted.reshape(-1, dimension)).reshape(shifted.shape)
        slopes = (above - below) / (2 * steps[..., None])  # ∂A_b/∂q_a at [:, a, b]
        rounding = NOISE * np.abs(above) / steps[..., None]
        curl = slopes - slopes.mT
        # The difference of a pure gauge is left with its own error, which is of the second order.
        is_real = np.abs(curl) > rounding + rounding.mT + CURL_STEP * np.abs(slopes)
        rotation = 2 * self.form.mean_metric(list(points.T)) @ np.where(is_real, curl, 0)
        frequencies = np.sqrt(np.abs(np.einsum("nab,nba->n", rotation, rotation)) / 2)
        fractions, exponents = np.frexp(np.nan_to_num(frequencies / 2))
        return np.asarray(np.ldexp(np.round(fractions * 2**CURL_DIGITS), exponents - CURL_DIGITS))

    @cached_property
    def _gauge_length(self) -> float:
        """The least distance over which A turns the phase by a radian."""
        points = self.system.sample_points
        sizes = np.abs(points).max(axis=1)
        phases = np.abs(points * self.vector_potential(points)).max(axis=1)
        return float(sizes[phases > 1].min(initial=sizes.max()))

    def kinetic_at(self, q: list[Reals], momenta: Reals) -> Array:
        """The kinetic energy at a momentum for each point."""
        total = self.form.kinetic.coefficient((), q)
        if not self.form.axes_with_linear_terms:
            return total
        size = np.abs(total)
        for axes in filter(None, self.form.kinetic.products_of_momenta):
            factors = momenta[:, axes].prod(axis=1)[:, None, None]
            term = self.form.kinetic.coefficient(axes, q) * factors
            total = matrix_sum(total, term)
            size = matrix_sum(size, np.abs(term))
        return np.where(np.abs(total) < CANCELLED * size, 0, total)

    def _candidate_momenta(self, points: Reals) -> list[Reals]:
        """A, and where spin-orbit coupling alone would put a band's minimum along each axis."""
        q = list(points.T)
        centre = self.vector_potential(points)
        starts = [centre]
        for a in self.form.axes_with_linear_terms if self.form.kinetic.size else ():
            linear = self.form.linear(a, q)
            splittings = eigenvalues(linear) - channel_mean(linear)[..., None]
            for splitting in splittings[..., 0], splittings[..., -1]:
                starts.append(centre.copy())
                starts[-1][:, a] -= splitting / (2 * channel_mean(self.form.quadratic(a, a, q)))
        return starts

    def _band_minimum(self, points: Reals, potential: Array, momenta: Reals, steps: int) -> Reals:
        """Take the best spinor for the momentum and the best momentum for the spinor, in turn."""
        size = self.system.channel_count
        potential = np.broadcast_to(as_matrices(potential, size), (len(points), size, size))
        matrices = potential + self.kinetic_at(list(points.T), momenta)
        energies = lowest_eigenvalues(matrices)
        rows = np.flatnonzero(np.isfinite(energies))
        matrices = matrices[rows]
        for _ in range(steps):
            if not rows.size:
                break
            q = list(points[rows].T)
            spinors = np.linalg.eigh(matrices)[1][..., 0]
            matrices = potential[rows] + self.kinetic_at(q, self._momenta_of(spinors, q))
            lower = lowest_eigenvalues(matrices)
            is_falling = lower < energies[rows] - NOISE * np.abs(lower)
            energies[rows] = np.fmin(energies[rows], lower)
            rows = rows[is_falling]
            matrices = matrices[is_falling]
        return energies

    def _momenta_of(self, spinors: Array, q: list[Reals]) -> Reals:
        axes = range(len(q))
        linear = [expectation_values(self.form.linear(a, q), spinors) for a in axes]
        metric = [
            [expectation_values(self.form.quadratic(a, b, q), spinors) for a in axes] for b in axes
        ]
        return _best_momenta(np.transpose(metric), np.transpose(linear))


def _best_momenta(metric: Reals, linear: Reals) -> Reals:
    """The k at which k G k + b k is least, or NaN where G is not positive."""
    dimension = linear.shape[1]
    scales = 1 / np.sqrt(np.einsum("naa->na", metric) + TINY)
    normalised = metric * scales[:, :, None] * scales[:, None]
    is_usable = np.isfinite(normalised).all(axis=(1, 2))
    normalised[~is_usable] = np.eye(dimension)
    normalised[:, range(dimension), range(dimension)] = 1 + NOISE  # so that none is singular
    momenta = -scales / 2 * np.linalg.solve(normalised, (scales * linear)[..., None])[..., 0]
    return np.where(is_usable[:, None], momenta, np.nan)
