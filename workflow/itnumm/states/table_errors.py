"""Warn when a tabulated curve, and not the solver, limits the accuracy of the levels.

A table shifts the levels in three ways: its end acts as a wall, its interpolation is not unique,
and a point may have been given twice. All are estimated from the states in first-order
perturbation theory, so nothing is solved again.
"""

from collections.abc import Callable

import numpy as np

from itnumm.errors import Unavailable
from itnumm.formulas.curves import Curve
from itnumm.model.terms import FunctionUse
from itnumm.potential.table_ends import TableEnd, table_ends
from itnumm.runtime.arrays import Reals, batches
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import finite_part
from itnumm.states.wavefunctions import MeshWavefunctions

# A wall raises a level by ψ'²/4mκ, where ψ decays toward it at the rate κ. For ψ ∝ sinh(κs) that
# is 12 (κ²/2m) ⟨exp(-4κs)⟩, which needs no slope and takes little from further in.
WALL_PREFACTOR = 12
WALL_EXPONENT = 4
# Where κ is imaginary, a level is a box state if that shift exceeds this fraction of κ²/2m. For
# the n-th state of a box, the fraction is 0.2/n.
BOX_STATE_FRACTION = 1e-3
# The step of a finite difference, as a fraction of the mesh's spacing.
DIFFERENCE_STEP = 1e-7


def table_warnings(states: Eigenstates, tolerance: float) -> list[str]:
    """A warning for each of the three shifts that exceeds the tolerance."""
    system = states.system
    uses = system.potential_uses
    if system.varying_mass:
        uses.append(FunctionUse(system.varying_mass))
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
        ends = [end for use in uses for end in table_ends(system, use, points)]
        curves = [lookup.curve for use in uses for lookup in use.function.lookups]
        warnings = [
            _repeated_point_warning(states, wavefunctions, curves, tolerance),
            _end_warning(states, wavefunctions, ends, tolerance),
            _interpolation_warning(states, wavefunctions, curves, tolerance),
        ]
    return [warning for warning in warnings if warning]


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
    """The largest |⟨δV⟩ + ⟨ψ'| δ(1/2m) |ψ'⟩|, with a substitute in the place of each curve."""
    system = states.system
    mesh = wavefunctions.mesh
    change = np.zeros(len(mesh))
    for function, arguments_at in system.potential_uses:
        if function.lookups:
            arguments = arguments_at(mesh.points)
            change += function.with_curves(substitute)(*arguments) - function(*arguments)
    shifts = finite_part(change) @ np.abs(wavefunctions.amplitudes) ** 2

    mass = system.varying_mass
    if mass and mass.lookups:
        x = mesh.points[:, 0]
        change = (1 / mass.with_curves(substitute)(x) - 1 / mass(x)) / (2 * system.units.inertia)
        step = DIFFERENCE_STEP * mesh.spacings()
        here = wavefunctions.values(mesh.points, wavefunctions.all_levels)
        beside = wavefunctions.values(mesh.points + step, wavefunctions.all_levels)
        shifts += np.nan_to_num(mesh.weights * change) @ np.abs((beside - here) / step) ** 2
    return float(np.abs(shifts[states.quanta.level]).max())
