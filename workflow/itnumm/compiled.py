"""Numba's compiler, with a cache that is never stale and never a reason to fail."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from itnumm.sources import fingerprint


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `njit`, for a kernel that runs on threads."""
    options |= {"nogil": True, "error_model": "numpy"}

    def decorate(function: Callable[..., Any]) -> Any:
        # Constants and inlined functions from other files are compiled in, but Numba watches
        # only the function's own file. It does file its cache by name.
        function.__qualname__ += "_" + fingerprint(Path(inspect.getfile(function)))
        try:
            return njit(function, cache=True, **options)
        except RuntimeError:  # there is nowhere to write, so each process compiles
            return njit(function, **options)

    return decorate
