"""Memory and time: what a calculation takes from the machine it runs on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from itnumm.errors import InputError, OutOfMemory
from itnumm.runtime.capacity import usable_memory
from itnumm.runtime.progress import write_line

GIGABYTE = 1e9
QUIET_SECONDS = 3.0  # after which a user starts to wonder
OVERESTIMATE = 1.5  # about the most by which an estimate of memory exceeds its use


def require_allowance(needed: float, allowed_gb: float, what: str, lower: str) -> None:
    """Refuse, before anything is allocated, work that needs more bytes than allowed."""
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


class Progress:
    """Writes each step of a solve to standard error, once the solve has proved long.

    The steps are numbered, since several in a row may have the same thing to say.
    """

    def __init__(self, name: str = "itnumm") -> None:
        self.name = name
        self.start = time.monotonic()
        self.steps = 0

    def __call__(self, message: str) -> None:
        self.steps += 1
        elapsed = time.monotonic() - self.start
        if elapsed > QUIET_SECONDS:
            write_line(f"{self.name}: step {self.steps}, {message} ({elapsed:.0f} s)")
