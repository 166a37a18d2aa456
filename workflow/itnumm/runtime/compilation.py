"""Numba's compiler, with a cache that is never stale and never a reason to fail."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event

from itnumm.runtime.fingerprint import fingerprint
from itnumm.runtime.kernel_cache import keep_on_disk
from itnumm.runtime.progress import write_line

# Without reference counting, which costs more than a look-up. Such code cannot allocate.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# For what kernels call. LLVM inlines it, which compiles in half the time that Numba's way takes.
inlined = njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)


class _Notice(event.Listener):
    """Says once why a solve is slow to start. A kernel that comes from the cache is no event."""

    def __init__(self) -> None:
        self.kernels: dict[object, str] = {}  # each with the end of what is said for it
        self.said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and (ending := self.kernels.get(compiling.data["dispatcher"])):
            self.said = True
            write_line(f"itnumm: compiling its inner loops for this machine. {ending}")

    def on_end(self, compiling: Any) -> None:
        pass


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `njit`, for a kernel that runs on threads."""
    options |= OPTIONS

    def decorate(function: Callable[..., Any]) -> Any:
        # Constants and inlined functions from other files are compiled in, but Numba watches
        # only the function's own file. It does file its cache by name.
        function.__qualname__ += "_" + fingerprint(Path(inspect.getfile(function)))
        kernel = njit(function, **options)
        try:
            keep_on_disk(kernel)
            ending = "That is done only once."
        except RuntimeError:
            ending = "Set NUMBA_CACHE_DIR to a folder that can be written, to do that only once."
        _NOTICE.kernels[kernel] = ending
        return kernel

    return decorate
