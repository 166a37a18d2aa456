"""Whether V has a spike at a place, on the scale of some spacing."""

import numpy as np

from itnumm.model.weak_form import WeakForm
from itnumm.numerics.differences import allowed_misfit
from itnumm.numerics.polynomials import interpolation_matrix
from itnumm.runtime.arrays import Reals

# A place is compared with the polynomial through V at these distances, in units of the spacing.
STENCIL = np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]) / 2
# Its two sides are read at these, so that a jump there is taken halfway up.
BESIDE_A_PLACE = np.array([-1e-6, 1e-6])
# A smooth V may miss that polynomial by this many times its fourth-order roughness.
SMOOTH_MISFIT = 0.8


def spike_heights(form: WeakForm, places: Reals, axis: int, spacings: Reals) -> Reals:
    """The height of any spike along an axis at each place, (P, D), or else 0. Shape (P,)."""
    q = list(places.T[..., None])
    q[axis] = q[axis] + spacings[:, None] * np.append(STENCIL, BESIDE_A_PLACE)
    values = form.potential.coefficient((), q)
    values = np.moveaxis(np.broadcast_to(values, q[axis].shape + values.shape[2:]), 1, -1)
    around, beside = np.split(values, [len(STENCIL)], axis=-1)
    misfits = np.abs(beside.mean(axis=-1) - around @ interpolation_matrix(STENCIL, np.zeros(1))[0])
    heights = np.where(misfits > allowed_misfit(around, SMOOTH_MISFIT), misfits, 0)
    return np.asarray(heights.max(axis=(1, 2)))
