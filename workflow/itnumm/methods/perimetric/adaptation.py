"""Choose the extent and the stretch of each axis from the states on the last mesh.

Those states are as good as exact for an axis with fewer nodes. So the best such axis is the one
that interpolates them best, and a larger one is scaled up from it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.perimetric.axis import Axis
from itnumm.methods.perimetric.mesh import Mesh, along_axis
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import TINY, Reals

# The trial axes have this fraction of the nodes.
TRIAL_FRACTION = 0.75
# Their extents are these multiples of the present one, and they have these stretches.
TRIED_EXTENTS = np.geomspace(1 / 8, 1.5, 18)
TRIED_STRETCHES = (0.5, 1, 1.5, 2.25, 3, 3.75, 4.5, 5.25, 6, 7, 8)
# No axis is shorter than this many times the radius of a core.
LEAST_CORE_RADII = 4
# Where the nodes are h apart, the quadrature errs like an attraction 1/u on the shortest waves, and
# their kinetic energy is about 1/h². So a level that is no true one appears if h²/u is too large.
# In H⁻ that began at twice this many times the size of the bound pair.
WIDEST_SPACING = 16


class Fit(NamedTuple):
    """The best trial `axis`, and the `error` in kinetic energy that it would make."""

    axis: Axis
    error: float

    def with_size(self, size: int) -> Axis:
        """A larger axis, whose extent grows in proportion. That suits an exponential tail."""
        return replace(self.axis, size=size, extent=float(self.axis.extent * size / self.axis.size))


def best_fit(mesh: Mesh, values: Reals, body: int, profile: ClusterProfile) -> Fit:
    """That for one body's axis, given the states at the nodes."""
    axis = mesh.axes[body]
    lines = np.moveaxis(values, body, 0).reshape(axis.size, -1)
    weights = np.moveaxis(mesh.metric[body, body] * mesh.weights, body, 0).reshape(axis.size, -1)
    # For each node along the axis, this is Σ w ψ ψᵀ over the lines that run along it.
    grams = np.array([(lines * row) @ lines.T for row in np.repeat(weights, values.shape[3], 1)])

    pair_size = max(profile.radii[0], _inverse_wavenumber(mesh, values[..., -1:]))
    size = math.ceil(TRIAL_FRACTION * axis.size)
    trials = [
        Axis(size, axis.extent * factor, stretch, axis.power)
        for stretch in TRIED_STRETCHES
        for factor in TRIED_EXTENTS
    ]
    trials = [trial for trial in trials if _is_sound(trial, axis.size, profile, pair_size)] or [
        Fit(axis, 0.0).with_size(size)
    ]
    to_trials = axis.interpolation(np.concatenate([trial.nodes for trial in trials]))
    fractions = np.concatenate([trial.fractions_of(axis.nodes) for trial in trials])
    from_trials = trials[0].interpolation_at_fractions(fractions)
    misfits = from_trials.reshape(len(trials), axis.size, size) @ to_trials.reshape(
        len(trials), size, -1
    )
    slopes = (axis.derivative @ (misfits - np.eye(axis.size))).swapaxes(0, 1)
    errors = (slopes @ grams * slopes).sum(axis=(0, 2))
    best = int(np.nanargmin(np.abs(errors)))
    return Fit(trials[best], max(abs(float(errors[best])), TINY))


def truncation_errors(mesh: Mesh, values: Reals, body: int) -> Reals:
    """By about how much the end of one body's axis raises each level. Shape (L,).

    The end acts like a wall, on which a state presses with its kinetic energy density there. If the
    level went as 1/extent², which is the slowest, it would fall by half the extent times that.
    """
    axis = mesh.axes[body]
    slopes = along_axis(axis.derivative[-1:], values, body)
    weights = np.take(mesh.metric[body, body] * mesh.weights, [-1], axis=body)
    pressures = np.tensordot(weights, slopes**2, axes=3) / axis.weights[-1]
    return np.asarray(pressures * axis.extent / 2)


def _inverse_wavenumber(mesh: Mesh, values: Reals) -> float:
    """1/k for one state. If two of its bodies are bound, that is about their size."""
    slopes = (along_axis(axis.derivative, values, a)[..., 0] for a, axis in enumerate(mesh.axes))
    return 1 / math.sqrt(2 * sum((mesh.weights * each**2).sum() for each in slopes))


def _is_sound(trial: Axis, size: int, profile: ClusterProfile, pair_size: float) -> bool:
    """Whether it reaches past every core and gives no false level, once scaled up to this size."""
    axis = Fit(trial, 0.0).with_size(size)
    before_last, last = axis.nodes[-2:]
    is_fine = (last - before_last) ** 2 / last < WIDEST_SPACING * pair_size
    return bool(is_fine) and last > LEAST_CORE_RADII * max(
        each.core_radius for each in profile.distinct
    )
