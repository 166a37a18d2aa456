"""Matrix elements as sums over a mesh, its images under exchange, and the centre of mass."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.numerics.differences import roughness
from itnumm.runtime.arrays import HUGE, NOISE, TINY, Array, Integers, Reals
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.matrix_elements import Integrals, finite_part, median_point
from itnumm.states.mesh import Mesh
from itnumm.states.wavefunctions import MeshWavefunctions, States

# Up to this relative error a sum needs no warning.
TOLERATED_ERROR = 1e-3
# From this relative error on, a finer mesh is worth its cost.
WORTH_A_FINER_MESH = 1e-5
# A jump is spread over this many spacings. Its aliasing is then 1e-5 of its height.
JUMP_WIDTH = 1.1
# The operator's roughness is tried beside this many points, by a difference of this order at half
# a spacing. That shows the wave which a mesh takes for a constant.
SAMPLED_POINTS = 4000
DIFFERENCE_ORDER = 6
# A smaller relative change of the operator under an exchange is rounding.
EXCHANGE_ROUNDING = 100 * NOISE

# An operator as a function from points, shape (N, D), to values, shape (N,).
Field = Callable[[Reals], Reals]
Permutation = tuple[int, ...]


class _StatesOnMesh(NamedTuple):
    """Columns of amplitudes, each state's column, its centre of mass, and its quantum number."""

    amplitudes: Array
    columns: Integers
    centre: CentreOfMass
    quanta: Integers

    @property
    def centre_count(self) -> int:
        """How many states of the centre of mass are needed."""
        return int(self.quanta.max()) + 1


def mesh_sums(
    bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
) -> Integrals:
    """⟨ψ_n| f |ψ'_m⟩, or that of f δ(q_a - q_b) for a `contact` (a, b).

    The two sets of states have equally many orderings. The sum is over the mesh that suits both.
    """
    if ket is not bra and _coarseness(ket) < _coarseness(bra):
        transposed = mesh_sums(ket, bra, operator, contact)
        return transposed._replace(values=transposed.values.conj().T)
    share_a_mesh = ket.wavefunctions is bra.wavefunctions
    needs_fine_mesh = not share_a_mesh or operator.has_jumps or contact is not None
    wavefunctions, relative_error = _on_suitable_mesh(bra, operator, fine=needs_fine_mesh)
    points = wavefunctions.mesh.points
    field = as_field(operator, wavefunctions)
    left = _StatesOnMesh(wavefunctions.amplitudes, bra.quanta.level, bra.centre, bra.quanta.centre)
    if share_a_mesh:
        right = _StatesOnMesh(left.amplitudes, ket.quanta.level, ket.centre, ket.quanta.centre)
    else:
        right = interpolated(ket, wavefunctions.mesh)

    # The centre of mass is integrated by shifting the whole mesh.
    bandwidth = sum(side.centre.wavenumber(side.centre_count) for side in (left, right))
    shifts, shift_weight = left.centre.quadrature(left.centre_count, np.pi / (bandwidth + TINY))
    left_chi = shift_weight * left.centre.wavefunctions(shifts, left.centre_count)[:, left.quanta]
    right_shifts = shifts + left.centre.position - right.centre.position
    right_chi = right.centre.wavefunctions(right_shifts, right.centre_count)[:, right.quanta]

    shifted_points = points + np.resize(shifts, (len(points), 1))
    permutations = distinct_permutations(bra, ket, operator, contact or (), shifted_points)
    factors = {
        order: _weight_factors(
            wavefunctions.mesh, ket, contact and (order[contact[0]], order[contact[1]])
        )
        for order in permutations
    }

    total = np.zeros((bra.count, ket.count))
    magnitudes = np.zeros(len(points))  # |f|, averaged over the shifts
    undefined = np.zeros(len(points))  # the weight of the shifts at which f is not finite
    for shift, left_values, right_values in zip(shifts, left_chi, right_chi, strict=True):
        symmetrised = np.zeros(len(points))
        for order, weight in permutations.items():
            values = field(points[:, order] + shift)
            term = weight * factors[order] * finite_part(values)
            symmetrised += term
            magnitudes += np.abs(term) * (left_values**2).mean() / shift_weight
            is_missed = ~np.isfinite(values) & (factors[order] != 0)
            undefined += is_missed * (left_values**2).max() / shift_weight / len(permutations)
        internal = left.amplitudes.conj().T @ (symmetrised[:, None] * right.amplitudes)
        internal = internal[np.ix_(left.columns, right.columns)]
        total = total + np.outer(left_values, right_values) * internal

    probabilities = np.abs(left.amplitudes) ** 2
    return Integrals(
        total,
        undefined_weight=min(float((undefined @ probabilities)[left.columns].max()), 1),
        undefined_at=median_point(points, undefined * probabilities.max(axis=1)),
        relative_error=relative_error,
        tolerated_error=TOLERATED_ERROR,
        advice="A tighter tolerance gives a finer mesh.",
        size=float((magnitudes @ probabilities)[left.columns].max()),
    )


def _coarseness(states: States) -> tuple[int, float]:
    """A key that puts a mesh which spans the centre of mass first, and then the finer one."""
    mesh = states.wavefunctions.on_mesh().mesh
    return -mesh.symmetry.degrees_of_freedom, float(np.median(mesh.weights))


def _on_suitable_mesh(
    states: States, operator: Function, *, fine: bool
) -> tuple[MeshWavefunctions, float]:
    """The states on a mesh, a fine one if the operator needs it, and the relative error there."""
    wavefunctions = states.wavefunctions.on_mesh(fine=fine)
    error = _unresolved_fraction(states, wavefunctions, as_field(operator, wavefunctions))
    if error > WORTH_A_FINER_MESH and not fine:
        return _on_suitable_mesh(states, operator, fine=True)
    return wavefunctions, error


def interpolated(states: States, mesh: Mesh) -> _StatesOnMesh:
    """The states on the mesh of some others."""
    root_weights = np.sqrt(mesh.weights)[:, None]
    if not mesh.symmetry.relative:  # The mesh takes in the centre of mass itself.
        every = np.arange(states.count)
        values = states.ordered_psi(mesh.points, every)
        return _StatesOnMesh(root_weights * values, every, CentreOfMass(), np.zeros_like(every))
    levels, quanta = states.quanta
    values = states.wavefunctions.values(mesh.points, np.arange(levels.max() + 1))
    return _StatesOnMesh(root_weights * values, levels, states.centre, quanta)


def _weight_factors(mesh: Mesh, ket: States, contact: tuple[int, int] | None) -> Reals | float:
    """What each weight is multiplied by for a ket with other cusps, or for a sum at contact."""
    cusps = ket.system.cusps
    if contact is None and np.array_equal(cusps, mesh.cusps):
        return 1.0
    assert isinstance(mesh, LatticeMesh)
    return mesh.lattice.weights(mesh.indices, cusps, contact) / mesh.weights


def as_field(operator: Function, wavefunctions: MeshWavefunctions) -> Field:
    """The operator, with any jump spread over a spacing of the mesh."""
    if operator.has_jumps:
        widths = JUMP_WIDTH * np.median(wavefunctions.mesh.spacings(), axis=0)
        operator = operator.with_extrapolated_steps(widths)
    return lambda points: operator(*points.T)


def distinct_permutations(
    bra: States, ket: States, operator: Function, marked: Sequence[int], points: Reals
) -> dict[Permutation, float]:
    """The permutations that the operator tells apart, and the weight of each in the sum.

    It also tells apart the `marked` coordinates, such as those of a contact or of a momentum.
    """
    bra_signs = {tuple(order): sign for order, sign in bra.symmetry.permutations()}
    ket_signs = {tuple(order): sign for order, sign in ket.symmetry.permutations()}
    if _is_symmetric(operator, bra_signs, points):
        used = []
    elif operator.program:
        used = sorted(features.variables(operator.program))
    else:
        used = list(range(points.shape[1]))

    norm = math.sqrt(len(bra_signs) * len(ket_signs))
    first_with_same_effect: dict[Permutation, Permutation] = {}
    weights: dict[Permutation, float] = {}
    for order, sign in bra_signs.items():
        if order in ket_signs:
            effect = tuple(order[a] for a in (*used, *marked))
            first = first_with_same_effect.setdefault(effect, order)
            weights[first] = weights.get(first, 0.0) + sign * ket_signs[order] / norm
    return weights


def _is_symmetric(operator: Function, permutations: Iterable[Permutation], points: Reals) -> bool:
    """Whether no exchange of two coordinates among the permutations changes it at these points."""
    identity = np.arange(points.shape[1])
    exchanges = [order for order in permutations if np.count_nonzero(order != identity) == 2]
    values = finite_part(operator(*points.T))
    absolute = EXCHANGE_ROUNDING * np.median(np.abs(values))
    return all(
        np.allclose(finite_part(operator(*points[:, order].T)), values, EXCHANGE_ROUNDING, absolute)
        for order in exchanges
    )


def _unresolved_fraction(states: States, wavefunctions: MeshWavefunctions, field: Field) -> float:
    """How much of the operator, where the states live, varies too fast for the mesh."""
    rng = np.random.default_rng(0)
    mesh = wavefunctions.mesh
    probabilities = (np.abs(wavefunctions.amplitudes[:, states.quanta.level]) ** 2).mean(axis=1)
    rows = rng.choice(len(mesh), SAMPLED_POINTS, p=probabilities / probabilities.sum())
    zero_point_variance = states.centre.thermal_variance(np.full(1, HUGE))[0]
    centre_spread = math.sqrt((states.quanta.centre.max() + 1) * zero_point_variance)
    shifts = centre_spread * rng.normal(size=(SAMPLED_POINTS, 1))
    points = states.symmetry.random_images(mesh.points[rows] + shifts, rng)

    half_steps = (np.arange(DIFFERENCE_ORDER + 1) - DIFFERENCE_ORDER / 2) / 2
    spacings = mesh.spacings()[rows]
    too_fast = 0.0
    for axis in np.eye(mesh.dimension):
        probes = points[:, None] + half_steps[:, None] * (spacings * axis)[:, None]
        probes = probes.reshape(-1, mesh.dimension)
        values = np.where(states.system.domain.contains(probes), field(probes), np.nan)
        with np.errstate(invalid="ignore"):
            amplitudes = roughness(values.reshape(SAMPLED_POINTS, -1), DIFFERENCE_ORDER)
        too_fast += finite_part(amplitudes).sum()
    return float(too_fast / (np.abs(finite_part(field(points))).sum() + TINY))
