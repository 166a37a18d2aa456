"""Refuse work that needs too much memory, and turn NumPy's faults into messages."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from itnumm.errors import InputError, OutOfMemory
from itnumm.runtime.capacity import usable_memory

GIGABYTE = 1e9
# An estimate of memory exceeds the true use by at most about this factor.
OVERESTIMATE = 1.5


def require_allowance(needed: float, allowed_gb: float, what: str, lower: str) -> None:
    """Refuse, before anything is allocated, work that needs more bytes than allowed.

    The message names `what` the work is, and what the user could `lower`.
    """
    if needed > allowed_gb * GIGABYTE:
        raise OutOfMemory(
            f"{what} needs about {needed / GIGABYTE:.3g} GB, and memory_gb is {allowed_gb:g}. "
            f"Lower {lower}, or raise memory_gb."
        )


def require_memory(needed: float, allowed_gb: float, what: str, lower: str) -> None:
    """The same for work on this machine, which may have less than is allowed."""
    require_allowance(needed, allowed_gb, what, lower)
    if needed > GIGABYTE and needed > OVERESTIMATE * (present := usable_memory()):
        raise InputError(
            f"{what} needs about {needed / GIGABYTE:.3g} GB, and this process can have only "
            f"{present / GIGABYTE:.3g}. Lower {lower} or memory_gb, or use a larger machine."
        )


@contextmanager
def numerical_faults() -> Iterator[None]:
    """Turn what NumPy raises into a message, and keep its warnings in: results are checked."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError as error:
        raise OutOfMemory(
            "this machine ran out of memory. Lower states or memory_gb, or loosen the tolerance."
        ) from error
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"the eigenproblem is beyond double precision ({error}). Does the potential or the "
            "mass diverge where the states reach?"
        ) from error
