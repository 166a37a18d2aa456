"""Check the arguments that the methods of the public classes share, and issue their warnings."""

import sys
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from itnumm.errors import AccuracyWarning, InputError, quoted
from itnumm.model.input.quantities import positive_quantity
from itnumm.observables.thermodynamics import missing_states_warning, thermodynamics
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.eigenstates import Eigenstates

LIBRARY = Path(__file__).parent


def warn_of(*messages: str | None) -> None:
    """Issue each as an `AccuracyWarning`, at the user's own line. None is no message."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(LIBRARY):
        frame = frame.f_back
        level += 1
    for message in filter(None, messages):
        warnings.warn(message, AccuracyWarning, stacklevel=level)


def real_numbers(name: str, given: Any) -> Reals:
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(given):
            return np.asarray(given, dtype=float)
    raise InputError(f"{name} is {quoted(given)}, and should be real numbers.")


def checked_times(given: ArrayLike) -> Reals:
    times = np.atleast_1d(real_numbers("times", given))
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise InputError("times must be a list of finite numbers.")
    return times


def require_a_state(states: Eigenstates) -> None:
    if not states.count:
        raise InputError("this spectrum has no state, since no pole lies in its window.")


def state_indices(states: Eigenstates, given: ArrayLike, name: str = "state") -> Integers:
    """The numbers of one state or several, as a flat array."""
    require_a_state(states)
    indices = np.ravel(given)
    if indices.dtype.kind not in "iu" or not ((indices >= 0) & (indices < states.count)).all():
        raise InputError(f"{name} is {quoted(given)}, and should be from 0 to {states.count - 1}.")
    return indices


def checked_betas(states: Eigenstates, given: ArrayLike, *, heat: bool = False) -> Reals:
    """The argument `beta` as a flat array, with a warning if the states do not reach that far.

    `heat` is as for `missing_states_warning`.
    """
    states.require_lowest_states("a thermal average")
    evaluate = partial(positive_quantity, states.system, "beta")
    entries = np.ravel(np.asarray(given, dtype=object))
    values = real_numbers("beta", [evaluate(b) if isinstance(b, str) else b for b in entries])
    if not (values.size and ((values > 0) & np.isfinite(values)).all()):
        raise InputError(f"beta is {quoted(given)}, and should be finite and above zero.")
    warn_of(missing_states_warning(thermodynamics(states, values), heat=heat))
    return values
