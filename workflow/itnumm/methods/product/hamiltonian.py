"""H on a product basis, as a short sum of terms that are never multiplied out.

Each term is L† c R. The coefficient c is diagonal on the grid, and L and R act along one or two
axes, as the derivatives in `model/weak_form.py` do.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.product.basis.grid import LEADING_AXES, Grid, along, as_coefficient, times
from itnumm.model.input.kinetic import require_positive_kinetic, require_positive_volume
from itnumm.model.weak_form import WeakForm
from itnumm.numerics.hermitian import diagonals, with_ceiling
from itnumm.runtime.arrays import NOISE, Array, Mask, Reals


class ProductTerm(NamedTuple):
    """L† c R, with a matrix in `right` for each axis that the term acts along.

    An axis that c does not vary along has none in `left`, since its two have been multiplied.
    """

    coefficient: Array
    left: dict[int, Array]
    right: dict[int, Array]

    def apply(self, block: Array) -> Array:
        for axis, matrix in self.right.items():
            block = along(matrix, block, axis)
        if self.coefficient.size > 1:  # A mere number has been taken into a matrix.
            block = times(self.coefficient, block)
        for axis, matrix in self.left.items():
            block = along(matrix.conj().T, block, axis)
        return block

    def matrices_along(self, axis: int, coefficients: Array) -> Array:
        """The term's matrix along one axis, for each row of values of c along it. (..., N, N)."""
        if axis not in self.left:
            return np.asarray(coefficients[..., None] * self.right[axis])
        return np.asarray(
            (self.left[axis].conj().T * coefficients[..., None, :]) @ self.right[axis]
        )


class ProductHamiltonian:
    """H as it acts on the amplitudes of a grid.

    Attributes:
        grid: That grid.
        potential: W at the nodes, as a coefficient.
        terms: All that has a momentum in it. They act on √w ψ, and their coefficients hold J.
    """

    def __init__(self, form: WeakForm, grid: Grid, wall_height: float) -> None:
        self.form = form
        self.grid = grid
        self.wall_height = wall_height
        q = grid.points()
        volume = form.system.volume(q)
        if not ((volume > 0) & (volume < np.inf)).all():
            raise _bad_volume_error(form, q, volume)
        self.potential = grid.on_nodes(volume * self._potential_at(q)) / grid.volume
        self.terms = _combined(list(self._kinetic_terms()))

    @cached_property
    def dtype(self) -> type[float] | type[complex]:
        """float, or complex if any part of H is."""
        arrays = [self.potential]
        for term in self.terms:
            arrays += [term.coefficient, *term.left.values(), *term.right.values()]
        return complex if any(map(np.iscomplexobj, arrays)) else float

    def with_terms(self, terms: list[ProductTerm]) -> "ProductHamiltonian":
        """The same potential on the same grid, with other kinetic terms."""
        other = copy.copy(self)
        other.terms = terms
        for cached in ("dtype", "diagonal"):
            vars(other).pop(cached, None)
        return other

    def _potential_at(self, q: list[Reals]) -> Array:
        matrices = with_ceiling(self.form.without_momenta(q), self.wall_height)
        is_undefined = _is_not_finite(matrices)
        if is_undefined.any():
            self.form.system.checked_potential(_points_where(q, is_undefined))
            raise _not_finite_error(self.form, q, is_undefined)
        return as_coefficient(matrices)

    def kinetic_coefficient(
        self, momenta: Sequence[int], replaced: dict[int, Reals] | None = None
    ) -> Array:
        """J times the coefficient of these momenta. Along their axes it is given at the points."""
        q = self.grid.points(replaced)
        matrices = self.form.kinetic.coefficient(tuple(momenta), q)
        is_undefined = _is_not_finite(matrices)
        if is_undefined.any():
            raise _not_finite_error(self.form, q, is_undefined)
        if len(momenta) == 2 and len(set(momenta)) == 1:
            is_negative = np.asarray((diagonals(matrices) < 0).any(axis=-1))
            if is_negative.any():
                require_positive_kinetic(self.form, _points_where(q, is_negative))
        coefficient = self.form.system.volume(q) * as_coefficient(matrices)
        return self.grid.on_nodes(coefficient, but=momenta)

    def _kinetic_terms(self) -> Iterator[ProductTerm]:
        bases = self.grid.bases
        slopes = [basis.to_slopes for basis in bases]
        values = [np.eye(b.size) if b.to_points is None else b.to_points for b in bases]
        for a, basis in enumerate(bases):
            yield _term(self.kinetic_coefficient((a, a)), {a: (slopes[a], slopes[a])})
            for end in basis.nodes_at_ends:
                coefficient = end.weight * self.kinetic_coefficient((a, a), {a: end.point})
                yield _term(coefficient, {a: (end.slope, end.slope)})
        for a in self.form.axes_with_linear_terms:
            coefficient = self.kinetic_coefficient((a,))
            if coefficient.shape[LEADING_AXES + a] == 1:
                one_way = values[a].conj().T @ slopes[a]
                both_ways = one_way - one_way.conj().T
                yield _term(-0.5j * coefficient, {a: (np.eye(len(both_ways)), both_ways)})
            else:
                yield _term(-0.5j * coefficient, {a: (values[a], slopes[a])})
                yield _term(0.5j * coefficient, {a: (slopes[a], values[a])})
        for a, b in self.form.coupled_axes:
            coefficient = self.kinetic_coefficient((a, b)) / 2
            yield _term(coefficient, {a: (slopes[a], values[a]), b: (values[b], slopes[b])})
            yield _term(coefficient, {a: (values[a], slopes[a]), b: (slopes[b], values[b])})

    def apply(self, rows: Array) -> Array:
        """H times each row of a block of the shape (B, size)."""
        block = rows.reshape(-1, *self.grid.shape)
        scaled = self.grid.without_volume(block)
        first, *others = self.terms
        result = first.apply(scaled)
        for term in others:
            result += term.apply(scaled)
        result = self.grid.without_volume(result)
        result += times(self.potential, block)
        return result.reshape(rows.shape)

    @cached_property
    def diagonal(self) -> Reals:
        """That of the whole matrix, in the shape of one function."""
        total = np.zeros(self.grid.shape)
        for term in self.terms:
            values = np.einsum("cc...->c...", term.coefficient)[None]
            for axis, right in term.right.items():
                if axis in term.left:
                    values = along((term.left[axis].conj() * right).T, values, axis)
                else:
                    values = along(right.diagonal()[:, None], values, axis)
            total += values[0].real
        return np.asarray(
            total / self.grid.volume[0] + np.einsum("cc...->c...", self.potential).real
        )


def _term(coefficient: Array, factors: dict[int, tuple[Array, Array]]) -> ProductTerm:
    """L† c R from the pair (L, R) of each axis, with whatever can be multiplied in advance."""
    coefficient = _real_if_possible(coefficient)
    left = {}
    right = {}
    for axis, (on_the_left, on_the_right) in factors.items():
        length = coefficient.shape[LEADING_AXES + axis]
        if length == 1 or length == coefficient.size:
            own = coefficient.reshape(-1, 1) if length == coefficient.size else 1
            right[axis] = _real_if_possible(on_the_left.conj().T @ (own * on_the_right))
            if length == coefficient.size:
                coefficient = np.ones((1,) * coefficient.ndim)
        else:
            left[axis] = on_the_left
            right[axis] = on_the_right
    return ProductTerm(coefficient, left, right)


def _real_if_possible(values: Array) -> Array:
    """The values without their imaginary part, if that is only rounding."""
    is_real = np.abs(values.imag).max() <= NOISE * np.abs(values.real).max()
    return np.ascontiguousarray(values.real) if is_real else values


def _combined(terms: list[ProductTerm]) -> list[ProductTerm]:
    """The terms, with all that are a single matrix along one axis added up for each axis."""
    by_axis: dict[int, ProductTerm] = {}
    others = []
    for term in terms:
        if term.coefficient.size > 1 or len(term.right) > 1:
            others.append(term)
            continue
        ((axis, matrix),) = term.right.items()
        if axis in by_axis:
            matrix = _real_if_possible(matrix + by_axis[axis].right[axis])
        by_axis[axis] = term._replace(right={axis: matrix})
    return [*by_axis.values(), *others]


def _is_not_finite(matrices: Array) -> Mask:
    return np.asarray(~np.isfinite(matrices).all(axis=(-2, -1)))


def _points_where(q: list[Reals], chosen: Mask) -> Reals:
    *coordinates, chosen = np.broadcast_arrays(*q, chosen)
    return np.column_stack([each[chosen] for each in coordinates])


def _not_finite_error(form: WeakForm, q: list[Reals], is_undefined: Mask) -> InputError:
    place = form.system.domain.describe(_points_where(q, is_undefined)[0])
    return InputError(
        f"kinetic: it is not finite at {place}, which the states reach. Correct the formula, or "
        "end the coordinate with a wall there."
    )


def _bad_volume_error(form: WeakForm, q: list[Reals], volume: Reals) -> InputError:
    points = _points_where(q, ~((volume > 0) & (volume < np.inf)))
    require_positive_volume(form.system, points)
    place = form.system.domain.describe(points[0])
    return InputError(
        f"volume: it is not a finite number above zero at {place}, which the states reach. "
        "Correct the formula, or end the coordinate with a wall there."
    )
