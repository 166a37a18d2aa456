"""Join the levels behind a barrier that `solve` has found on elements of their own."""

from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import MeshWavefunctions

# An error bar from a pole is this many times the level's distance from it in the complex plane.
SAFETY = 2


def joined(
    lower: Eigenstates, upper: Eigenstates, common: MeshWavefunctions, memory_gb: float
) -> Eigenstates:
    """All the lower levels, and then the further ones of `upper`, on the mesh of `common`."""
    count = len(lower.levels)
    further = np.arange(count, len(upper.levels))
    errors = upper.level_errors[further]
    if (upper.levels[further] - errors < lower.levels[-1]).any():
        # Such a bar would widen those below it, as it leaves the order of the levels open.
        errors = np.minimum(errors, _errors_from_poles(lower, upper, further, memory_gb))
    return replace(
        upper,
        wavefunctions=_on_mesh_of(common, [(lower, np.arange(count)), (upper, further)]),
        levels=np.append(lower.levels, upper.levels[further]),
        level_errors=np.append(lower.level_errors, errors),
        residuals=np.append(lower.residuals, upper.residuals[further]),
        warnings=(*lower.warnings, *upper.warnings),
    )


def _errors_from_poles(
    lower: Eigenstates, upper: Eigenstates, further: Integers, memory_gb: float
) -> Reals:
    """The error bars of the further levels, from their poles. They are infinite without those."""
    from itnumm.methods.fedvr.resonances.solver import find_resonances  # It needs SciPy.

    levels = upper.levels[further]
    low = lower.levels[-1] + lower.level_errors[-1]
    high = 2 * levels[-1] - low
    try:
        found = find_resonances(upper.system, (low, high), high - low, None, memory_gb)
    except InputError:
        return np.full(len(further), np.inf)
    if found.count < len(further) or not found.widths:
        return np.full(len(further), np.inf)
    poles = found.levels - 0.5j * found.widths.values
    return np.asarray(SAFETY * np.abs(levels - poles[: len(further)]))


def _on_mesh_of(
    common: MeshWavefunctions, parts: list[tuple[Eigenstates, Integers]]
) -> MeshWavefunctions:
    """These levels of each set of states, made orthonormal in their order."""
    channels = parts[0][0].system.channel_count
    points = common.mesh.points[: len(common.mesh) // channels]
    values = np.hstack([part.wavefunctions.values(points, rows) for part, rows in parts])
    values = np.moveaxis(values.reshape(*values.shape[:2], channels), -1, 0)
    amplitudes = np.sqrt(common.mesh.weights)[:, None] * values.reshape(len(common.mesh), -1)
    return replace(common, amplitudes=with_fixed_signs(np.linalg.qr(amplitudes)[0]))
