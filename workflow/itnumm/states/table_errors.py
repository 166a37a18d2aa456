"""What a system's tables leave open: the levels' shifts by their ends, by their
interpolation, and by points that were given twice.

All are estimated from the states, to first order, so nothing is solved again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.formulas.curves import Curve
from itnumm.model.hamiltonian import Hamiltonian, Summand
from itnumm.potential.table_ends import TableEnd, table_ends
from itnumm.runtime.arrays import Reals, batches
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import OnMesh

# A wall raises a level by ψ'²/4mκ, where ψ decays toward it at the rate κ. For ψ ∝ sinh(κs)
# that is 12 κ²/2m ⟨exp(-4κs)⟩, which needs no slope and takes little from further in.
WEIGHT, STEEPER = 12, 4
BOXED = 1e-3  # that shift over κ²/2m, where κ is imaginary. The n-th state of a box has 0.2/n.
SLOPE = 1e-7  # of a mesh's spacing, for a difference


class _Effect(NamedTuple):
    shifts: Reals  # (L,)
    boxed: Reals  # (L,): see BOXED


def cautions(states: Eigenstates, tolerance: float) -> list[str]:
    """A warning for each of those that exceeds the tolerance."""
    system, level = states.system, states.quanta[0]
    mass = [Summand(system.varying_mass)] if system.varying_mass else []
    tabled = [each for each in (*system.summands, *mass) if each.function.lookups]
    if not tabled:
        return []
    held, found = states.wavefunctions.meshed(), []
    unit = f" {system.units.names.get('energy', '')}".rstrip()
    with np.errstate(all="ignore"):
        ends = [end for each in tabled for end in table_ends(system, each, held.mesh.points)]
        effects = np.array([_by_end(end, held, states.levels) for end in ends])[..., level]
        moved = np.abs(_by_other_curves(system, held, lambda curve: curve.rival)[level]).max()
        curves = [lookup.curve for each in tabled for lookup in each.function.lookups]
        disputed = [curve for curve in curves if curve.spreads.any()]
        if disputed:
            shifts = _by_other_curves(system, held, lambda curve: curve.raised)
            if (shift := np.abs(shifts[level]).max()) > tolerance:
                found.append(_two_values_warning(disputed, f"{shift:.1e}{unit}"))
    raised, boxed = effects.sum(axis=0)
    if (felt := np.flatnonzero((raised > tolerance) | (boxed > BOXED))).size:
        end, count = ends[effects[:, 0].max(axis=1).argmax()], (boxed > BOXED).sum()
        box = (
            f" {count} lie above V there, and that wall may be all that holds them."
            if count
            else ""
        )
        found.append(
            f"from state {felt[0]} on, {len(felt)} level(s) feel the end of the table of "
            f"{end.name} at {end.place:g}, beyond which is a wall. It raises them by up to roughly "
            f"{raised.max():.1e}{unit}.{box} Extend the table, or give walls if one is meant."
        )
    if moved > tolerance:
        found.append(
            f"the points of {' and '.join(dict.fromkeys(end.name for end in ends))} limit the "
            f"accuracy: another interpolation moves the levels by up to {moved:.1e}{unit}. The "
            "error bars are for the cubic spline alone. Give closer points, or more digits."
        )
    return found


def _two_values_warning(curves: list[Curve], shift: str) -> str:
    curve = max(curves, key=lambda curve: curve.spreads.max())
    return (
        f"the table of {curve.name} gives a point twice. The mean of its two values is used, and "
        f"either alone would move the levels by up to {shift}. They differ by "
        f"{2 * curve.spreads.max():.1e}. Keep the one that is right."
    )


def _by_end(end: TableEnd, held: OnMesh, levels: Reals) -> _Effect:
    shifts, boxed = np.zeros((2, len(levels)))
    for part in batches(len(end.rows), len(levels)):
        wall, stiffness, room = (
            end.wall[part, None],
            end.stiffness[part, None],
            end.room[part, None],
        )
        heights = np.maximum(np.abs(wall - levels), end.climb[part, None])  # κ²/2m
        rates = np.sqrt(heights / stiffness)
        shares = WEIGHT * np.exp(-STEEPER * rates * end.distance[part, None])
        shares *= -np.expm1(-2 * rates * room) * np.abs(held.amplitudes[end.rows[part]]) ** 2
        shifts += np.nansum(heights * shares, axis=0)
        boxed += np.nansum(shares, axis=0, where=(wall < levels) & np.isinf(room))
    return _Effect(shifts, boxed)


def _by_other_curves(
    system: Hamiltonian, held: OnMesh, choose: Callable[[Curve], Callable[[Reals], Reals]]
) -> Reals:
    """⟨δV⟩ + ⟨ψ'| δ(1/2m) |ψ'⟩ for each level, with another function in the place of each curve."""
    points, change = held.mesh.points, np.zeros(len(held.mesh))
    for function, arguments in system.summands:
        if function.lookups:
            change += function.with_curves(choose)(*arguments(points)) - function(
                *arguments(points)
            )
    shifts = np.where(np.isfinite(change), change, 0) @ np.abs(held.amplitudes) ** 2
    if (mass := system.varying_mass) and mass.lookups:
        x, levels = points[:, 0], np.arange(len(shifts))
        change = (1 / mass.with_curves(choose)(x) - 1 / mass(x)) / (2 * system.units.inertia)
        step = SLOPE * held.mesh.spacings()
        slopes = (held.values(points + step, levels) - held.values(points, levels)) / step
        shifts += np.nan_to_num(held.mesh.weights * change) @ np.abs(slopes) ** 2
    return np.asarray(shifts)
