"""Warn when a tabulated curve, and not the solver, limits the accuracy of the levels.

A table shifts the levels in three ways: its end acts as a wall, its interpolation is not unique,
and a point may have been given twice. All are estimated from the states in first-order
perturbation theory, so nothing is solved again.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from itnumm.errors import Unavailable
from itnumm.formulas.curves import Curve
from itnumm.formulas.operators import OperatorTerm
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import FunctionUse, PotentialTerm
from itnumm.model.weak_form import WeakForm
from itnumm.potential.scalar_model import masses_at, model_of_one_coordinate, model_with_masses
from itnumm.potential.table_ends import TableEnd, table_ends
from itnumm.runtime.arrays import Array, Reals, batches
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import finite_part, weak_form_pairs
from itnumm.states.wavefunctions import MeshWavefunctions

# A wall raises a level by ψ'²/4mκ, where ψ decays toward it at the rate κ. For ψ ∝ sinh(κs) that
# is 12 (κ²/2m) ⟨exp(-4κs)⟩, which needs no slope and takes little from further in.
WALL_PREFACTOR = 12
WALL_EXPONENT = 4
# Where κ is imaginary, a level is a box state if that shift exceeds this fraction of κ²/2m. For
# the n-th state of a box, the fraction is 0.2/n.
BOX_STATE_FRACTION = 1e-3


def table_warnings(states: Eigenstates, tolerance: float) -> list[str]:
    """A warning for each of the three shifts that exceeds the tolerance."""
    system = states.system
    uses = system.potential_uses
    uses += [
        FunctionUse(f)
        for term in system.terms
        if not isinstance(term, PotentialTerm)
        for f in term.functions
    ]
    uses = [use for use in uses if use.function.lookups]
    if not uses:
        return []
    try:
        wavefunctions = states.wavefunctions.on_mesh()
    except Unavailable:
        return [
            "this method cannot estimate how the ends and the spacing of a curve's table move the "
            "levels. The error bars are for the cubic spline alone."
        ]
    with np.errstate(all="ignore"):
        points = wavefunctions.mesh.points
        model = _scalar_model(system, wavefunctions)
        ends = [end for use in uses for end in table_ends(model, use, points)]
        curves = [lookup.curve for use in uses for lookup in use.function.lookups]
        warnings = [
            _repeated_point_warning(states, wavefunctions, curves, tolerance),
            _end_warning(states, wavefunctions, ends, tolerance),
            _interpolation_warning(states, wavefunctions, curves, tolerance),
        ]
    return [warning for warning in warnings if warning]


def _scalar_model(system: Hamiltonian, wavefunctions: MeshWavefunctions) -> Hamiltonian:
    """The system itself, or else one with its masses at the peak of the ground state."""
    if system.is_cartesian_scalar or system.dimension == 1:
        return model_of_one_coordinate(system)
    peak = wavefunctions.mesh.points[np.abs(wavefunctions.amplitudes[:, 0]).argmax()]
    return model_with_masses(system, masses_at(WeakForm(system), peak))


def _repeated_point_warning(
    states: Eigenstates, wavefunctions: MeshWavefunctions, curves: list[Curve], tolerance: float
) -> str | None:
    curve = max(curves, key=lambda curve: curve.spreads.max())
    if not curve.spreads.any():
        return None
    shift = _largest_shift(states, wavefunctions, lambda curve: curve.upper_spline)
    if not shift > tolerance:
        return None
    return (
        f"the table of {curve.name} gives a point twice. The mean of its two values is used, and "
        f"either alone would move the levels by up to {_as_energy(states, shift)}. They differ by "
        f"{2 * curve.spreads.max():.1e}. Keep the one that is right."
    )


def _interpolation_warning(
    states: Eigenstates, wavefunctions: MeshWavefunctions, curves: list[Curve], tolerance: float
) -> str | None:
    shift = _largest_shift(states, wavefunctions, lambda curve: curve.quintic_spline)
    if not shift > tolerance:
        return None
    names = " and ".join(dict.fromkeys(curve.name for curve in curves))
    return (
        f"the points of {names} limit the accuracy: another interpolation moves the levels by up "
        f"to {_as_energy(states, shift)}. The error bars are for the cubic spline alone. Give "
        "closer points, or more digits."
    )


def _end_warning(
    states: Eigenstates, wavefunctions: MeshWavefunctions, ends: list[TableEnd], tolerance: float
) -> str | None:
    effects = np.array([_effect_of_end(end, wavefunctions, states.levels) for end in ends])
    shifts, box_fractions = effects[..., states.quanta.level].swapaxes(0, 1)  # (end, state)
    total_shifts = shifts.sum(axis=0)
    is_box_state = box_fractions.sum(axis=0) > BOX_STATE_FRACTION
    affected = np.flatnonzero((total_shifts > tolerance) | is_box_state)
    if not affected.size:
        return None
    end = ends[shifts.max(axis=1).argmax()]
    sentences = [
        f"from state {affected[0]} on, {len(affected)} level(s) feel the end of the table of "
        f"{end.name} at {end.position:g}, beyond which is a wall.",
        f"It raises them by up to roughly {_as_energy(states, total_shifts.max())}.",
    ]
    if is_box_state.any():
        sentences.append(
            f"{is_box_state.sum()} lie above V there, and that wall may be all that holds them."
        )
    return " ".join([*sentences, "Extend the table, or give walls if one is meant."])


def _as_energy(states: Eigenstates, value: float) -> str:
    return f"{value:.1e} {states.system.units.names.get('energy', '')}".rstrip()


def _effect_of_end(
    end: TableEnd, wavefunctions: MeshWavefunctions, levels: Reals
) -> tuple[Reals, Reals]:
    """By how much the wall raises each level, and that shift over κ²/2m where κ is imaginary."""
    shifts = np.zeros(len(levels))
    box_fractions = np.zeros(len(levels))
    for part in batches(len(end.rows), len(levels)):
        potential_at_wall = end.potential_at_wall[part, None]
        room = end.room[part, None]
        heights = np.maximum(np.abs(potential_at_wall - levels), end.rise[part, None])  # κ²/2m
        rates = np.sqrt(heights / end.kinetic_coefficient[part, None])
        probabilities = np.abs(wavefunctions.amplitudes[end.rows[part]]) ** 2
        fractions = WALL_PREFACTOR * np.exp(-WALL_EXPONENT * rates * end.distance[part, None])
        fractions *= -np.expm1(-2 * rates * room) * probabilities
        shifts += np.nansum(heights * fractions, axis=0)
        is_above_potential = (potential_at_wall < levels) & np.isinf(room)
        box_fractions += np.nansum(fractions, axis=0, where=is_above_potential)
    return shifts, box_fractions


def _largest_shift(
    states: Eigenstates,
    wavefunctions: MeshWavefunctions,
    substitute: Callable[[Curve], Callable[[Reals], Reals]],
) -> float:
    """The largest |⟨δH⟩|, with a substitute in the place of each curve."""
    system = states.system
    nodes = len(wavefunctions.mesh) // system.channel_count
    points = wavefunctions.mesh.points[:nodes]

    @cache
    def amplitudes(derivative: int | None) -> Array:
        """Those of ψ or of one of its slopes, shape (C, N, L)."""
        if derivative is None:
            return wavefunctions.amplitudes.reshape(system.channel_count, nodes, -1)
        slopes = wavefunctions.slopes(points, wavefunctions.all_levels, derivative)
        slopes = np.moveaxis(slopes.reshape(*slopes.shape[:2], -1), -1, 0)
        return np.asarray(np.sqrt(wavefunctions.mesh.weights[:nodes, None]) * slopes)

    shifts = np.zeros(len(states.levels))
    for term, change in _changes(system, points, substitute):
        row, column = ([each] for each in term.entry) if term.entry else (slice(None), slice(None))
        for factor, of_bra, of_ket in weak_form_pairs(term.momenta):
            products = (amplitudes(of_bra)[row].conj() * amplitudes(of_ket)[column]).sum(axis=0)
            shifts += (term.factor * factor * (finite_part(change) @ products)).real
    return float(np.abs(shifts[states.quanta.level]).max())


def _changes(
    system: Hamiltonian, points: Reals, substitute: Callable[[Curve], Callable[[Reals], Reals]]
) -> Iterator[tuple[OperatorTerm, Reals]]:
    """Each term of H that reads a curve, and by how much its coefficient changes at the points."""
    q = list(points.T)
    if mass := system.varying_mass:
        change = 1 / mass.with_curves(substitute)(*q) - 1 / mass(*q) if mass.lookups else 0 * q[0]
        yield OperatorTerm(mass, momenta=(0, 0)), change / (2 * system.units.inertia)
    if system.is_cartesian_scalar:
        terms = [
            (OperatorTerm(function), arguments_at(points))
            for function, arguments_at in system.potential_uses
        ]
    else:
        form = WeakForm(system)
        terms = [(term, q) for term in (*form.potential.terms, *form.kinetic.terms)]
    for term, arguments in terms:
        if term.function.lookups:
            yield (
                term,
                term.function.with_curves(substitute)(*arguments) - term.function(*arguments),
            )
