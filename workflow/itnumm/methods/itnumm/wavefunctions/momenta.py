"""Matrix elements of momenta on a lattice, by finite differences between its own sites.

A lattice has no sites on a wall or on a node at contact, where the slope of ψ does not vanish. So
the derivatives are all moved onto the ket, and each term then has a factor φ that does:

    ⟨φ| f k_a |ψ⟩     = -i ∫ φ (f ∂_a ψ + ½ ∂_a f ψ),
    ⟨φ| f k_a k_b |ψ⟩ = - ∫ φ (f ∂_a ∂_b ψ + ½ ∂_a f ∂_b ψ + ½ ∂_b f ∂_a ψ).
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from itnumm.formulas.operators import OperatorTerm
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import look_up, site_index
from itnumm.methods.itnumm.meshes.sites import covering_sites
from itnumm.methods.itnumm.wavefunctions.matrix_elements import (
    Field,
    as_field,
    distinct_permutations,
    interpolated,
    mesh_sums,
)
from itnumm.runtime.arrays import TINY, Array, Reals
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.matrix_elements import Integrals, finite_part
from itnumm.states.wavefunctions import MeshWavefunctions, States

# A smooth ψ takes differences over so many sites to either side. Those over the second number show
# the error.
REACHES = (7, 4)
# A cusp takes only the nearest sites, whose error goes as h². It is extrapolated from a lattice
# that is subdivided to about the first number of sites, or at least in two while it has at most the
# second.
CHEAP_SITES = 60_000
MOST_SITES = 2_000_000
MOST_SUBDIVISIONS = 8
# The slopes of the operator and of the centre of mass's states are differences over this fraction
# of a spacing.
SMALL_STEP = 1e-3


def momentum_sums(bra: States, ket: States, term: OperatorTerm) -> Integrals:
    """⟨ψ_n| term |ψ'_m⟩, without the term's factor."""
    own = ket.wavefunctions.on_mesh()
    spans_less = own.symmetry.degrees_of_freedom < bra.wavefunctions.symmetry.degrees_of_freedom
    if spans_less:  # The sum is over the ket's lattice, and the term is Hermitian.
        transposed = momentum_sums(ket, bra, term)
        return transposed._replace(values=transposed.values.conj().T)
    mesh = own.mesh
    if isinstance(mesh, LatticeMesh) and mesh.lattice.cusps is not None:
        values, change = _extrapolated(bra, ket, term, own)
    else:
        needs_fine_mesh = (
            ket is not bra or term.function.has_jumps or not isinstance(mesh, LatticeMesh)
        )
        own = ket.wavefunctions.on_mesh(fine=needs_fine_mesh)
        values, rougher = (_sums(bra, ket, term, own, reach) for reach in REACHES)
        change = values - rougher
    if ket is bra:
        values = (values + values.conj().T) / 2

    # The operator's own roughness, and where it has no value, show as well without the momenta.
    plain = mesh_sums(bra, ket, term.function)
    least_wavenumber = 1 / float(np.ptp(own.mesh.points, axis=0).max())
    size = max(np.abs(values).max(), plain.size * least_wavenumber ** len(term.momenta))
    return plain._replace(
        values=values,
        relative_error=plain.relative_error + float(np.abs(change).max() / (size + TINY)),
        size=float(size),
    )


def _extrapolated(
    bra: States, ket: States, term: OperatorTerm, own: MeshWavefunctions
) -> tuple[Array, Array]:
    """The sums at h → 0, and a rough error of each."""
    freedom = own.symmetry.degrees_of_freedom
    if len(own.mesh) * 2**freedom > MOST_SITES:
        values = _sums(bra, ket, term, own, 1)
        return values, values - _sums(bra, ket, term, own, 2)
    finest = int(np.clip((CHEAP_SITES / len(own.mesh)) ** (1 / freedom), 2, MOST_SUBDIVISIONS))
    coarser = finest // 2
    fine, coarse = (_sums(bra, ket, term, _subdivided(own, n), 1) for n in (finest, coarser))
    correction = (fine - coarse) / ((finest / coarser) ** 2 - 1)
    # The next term in h² is about as much smaller as this one is than the values.
    fraction = np.abs(fine - coarse).max() / (np.abs(fine).max() + TINY)
    return fine + correction, min(1, (finest / coarser) ** 2 * fraction) * correction


def _subdivided(own: MeshWavefunctions, factor: int) -> MeshWavefunctions:
    if factor == 1:
        return own
    assert isinstance(own.mesh, LatticeMesh)
    lattice = own.mesh.lattice.subdivided(factor)
    mesh = lattice.mesh(covering_sites(own.mesh, lattice, 1.0))
    amplitudes = own.values(mesh.points, own.all_levels) * np.sqrt(mesh.weights)[:, None]
    return replace(own, mesh=mesh, amplitudes=amplitudes / np.linalg.norm(amplitudes, axis=0))


@cache
def _stencil(order: int, reach: int) -> list[tuple[int, float]]:
    """The offsets and the weights of the central difference for a first or second derivative."""
    weights = []
    for n in range(1, reach + 1):
        weight = (-1) ** (n + 1) * math.comb(2 * reach, reach + n) / math.comb(2 * reach, reach) / n
        weights += (
            [(n, weight), (-n, -weight)]
            if order == 1
            else [(n, 2 * weight / n), (-n, 2 * weight / n)]
        )
    return weights if order == 1 else [*weights, (0, -sum(weight for _, weight in weights))]


@dataclass
class _Differences:
    """The derivatives of the `values` φ_l on a lattice, shape (N, L), each worked out once."""

    mesh: LatticeMesh
    values: Reals
    reach: int
    known: dict[tuple[int, ...], Reals] = field(default_factory=dict)

    def along(self, *axes: int) -> Reals:
        key = tuple(sorted(axes))
        if key not in self.known:
            self.known[key] = self._computed(key) if key else self.values
        return self.known[key]

    def _computed(self, axes: tuple[int, ...]) -> Reals:
        distinct = sorted(set(axes))
        index = site_index(self.mesh)
        total = np.zeros(self.values.shape)
        for entries in itertools.product(*(_stencil(axes.count(a), self.reach) for a in distinct)):
            offsets, weights = zip(*entries, strict=True)
            sites = self.mesh.indices.copy()
            sites[:, distinct] += np.array(offsets, dtype=sites.dtype)
            rows = look_up(sites, index)
            rows[rows == NO_WALL] = 0
            total += (math.prod(weights) * np.sign(rows))[:, None] * self.values[np.abs(rows) - 1]
        return np.asarray(total / self.mesh.lattice.spacing[list(axes)].prod())


def _strong_form(momenta: tuple[int, ...]) -> list[tuple[complex, int | None, tuple[int, ...]]]:
    """Each term's factor, the axis of any derivative of f, and the axes of those of ψ."""
    if len(momenta) == 1:
        return [(-1j, None, momenta), (-0.5j, momenta[0], ())]
    a, b = momenta
    return [(-1, None, momenta), (-0.5, a, (b,)), (-0.5, b, (a,))]


def _sums(
    bra: States, ket: States, term: OperatorTerm, own: MeshWavefunctions, reach: int
) -> Array:
    """The sums over the lattice that the ket is on, with differences of this reach."""
    mesh = own.mesh
    assert isinstance(mesh, LatticeMesh)
    root_weights = np.sqrt(mesh.weights)[:, None]
    differences = _Differences(mesh, own.amplitudes / root_weights, reach)
    if ket.wavefunctions is bra.wavefunctions:
        left, columns, centre, quanta = (
            own.amplitudes,
            bra.quanta.level,
            bra.centre,
            bra.quanta.centre,
        )
    else:
        left, columns, centre, quanta = interpolated(bra, mesh)
    # A difference across a cusp holds its delta, so the weights need not allow for one.
    left = (
        left
        / root_weights
        * (mesh.lattice.cell_volume / mesh.symmetry.coincidences(mesh.indices))[:, None]
    )

    count = int(max(quanta.max(), ket.quanta.centre.max())) + 1
    bandwidth = centre.wavenumber(count) + ket.centre.wavenumber(count + 2)
    shifts, shift_weight = ket.centre.quadrature(count, np.pi / (bandwidth + TINY))
    left_chi = (
        shift_weight
        * centre.wavefunctions(shifts + ket.centre.position - centre.position, count)[:, quanta]
    )
    steps = SMALL_STEP * mesh.lattice.spacing
    right_chi = _with_derivatives(ket.centre, shifts, count, steps[0])[..., ket.quanta.centre]
    fractions = ket.system.symmetry.centre_of_mass(np.eye(mesh.dimension))
    operator = as_field(term.function, own)
    orders = distinct_permutations(
        bra, ket, term.function, term.momenta, mesh.points + np.resize(shifts, (len(mesh), 1))
    )

    total: Array = np.zeros((bra.count, ket.count))
    # A constant operator has one sum over the lattice for all positions of the centre of mass.
    groups = (
        [[n] for n in range(len(shifts))]
        if term.function.used_variables
        else [list(range(len(shifts)))]
    )
    for rows, (order, weight), (factor, of_field, of_ket) in itertools.product(
        groups, orders.items(), _strong_form(term.momenta)
    ):
        if of_field is not None and of_field not in term.function.used_variables:
            continue
        values = _field_or_slope(operator, mesh.points[:, order] + shifts[rows[0]], of_field, steps)
        for internal_axes, centre_order, share in _product_rule(
            [order[a] for a in of_ket], fractions, mesh.symmetry.relative
        ):
            internal = left.conj().T @ (values[:, None] * differences.along(*internal_axes))
            of_centre = left_chi[rows].T @ right_chi[centre_order, rows]
            total = (
                total
                + factor * weight * share * of_centre * internal[np.ix_(columns, ket.quanta.level)]
            )
    return total


def _with_derivatives(centre: CentreOfMass, shifts: Reals, count: int, step: float) -> Reals:
    """χ, χ' and χ'' of the centre of mass. Shape (3, X, count)."""
    below, here, above = centre.wavefunctions(shifts + step * np.array([[-1], [0], [1]]), count)
    return np.array([here, (above - below) / (2 * step), (above - 2 * here + below) / step**2])


def _field_or_slope(operator: Field, points: Reals, axis: int | None, steps: Reals) -> Reals:
    if axis is None:
        return finite_part(operator(points))
    step = steps * np.eye(len(steps))[axis]
    with np.errstate(invalid="ignore"):
        return finite_part((operator(points + step) - operator(points - step)) / (2 * steps[axis]))


def _product_rule(
    axes: list[int], fractions: Reals, is_separated: bool
) -> Iterator[tuple[list[int], int, float]]:
    """A derivative of φ χ: the axes on φ, the order on χ, and the product of mass fractions."""
    for on_centre in itertools.product(
        (False, True) if is_separated else (False,), repeat=len(axes)
    ):
        internal = [a for a, is_on_centre in zip(axes, on_centre, strict=True) if not is_on_centre]
        share = math.prod(fractions[a] for a in itertools.compress(axes, on_centre))
        yield internal, sum(on_centre), share
