"""Keep compiled kernels on disk, in such a way that the cache is never a reason to fail.

Numba's own cache lets every error in reading or writing through, and never replaces a damaged
file. It also lists all versions of a kernel in one index, which it changes without a lock. Two
jobs that compile for different argument types, or on different processors, can then leave the
code of one under the name of the other.
"""

import functools
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

import llvmlite
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from itnumm.runtime.progress import write_line


def keep_on_disk(kernel: Any) -> None:
    """What `njit(cache=True)` does. Raises RuntimeError if there is no folder to write in."""
    kernel._cache = _Cache(kernel.py_func)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _FilesByVersion(self.cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything, and compiling again mends it
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            _say_once(
                f"itnumm: the compiled loops could not be saved ({error.strerror or error}). "
                "Set NUMBA_CACHE_DIR to a folder that can be written, to compile them only once."
            )


class _FilesByVersion:
    """An index of its own for each version of a kernel, and a checksum of the machine code.

    A `key` names the argument types and the processor. Jobs that write the same file therefore
    write the same code, and Numba puts each file in its place by an atomic rename.
    """

    def __init__(self, folder: str, kernel_name: str) -> None:
        self._folder = folder
        self._kernel_name = kernel_name

    def load(self, key: Any) -> Any:
        entry = self._files(key).load(key)
        if entry is None:
            return None
        checksum, content = entry
        # LLVM would end the process over damaged machine code, so it must never see any.
        return pickle.loads(content) if checksum == _checksum(content) else None

    def save(self, key: Any, code: Any) -> None:
        files = self._files(key)
        files.flush()  # replaces the index, which may be damaged
        content = dumps(code)
        files.save(key, (_checksum(content), content))

    def _files(self, key: Any) -> Any:
        name = f"{self._kernel_name}.{_checksum(repr(key).encode())}"
        # The kernel's name holds a hash of its source, which leaves only the compiler to watch.
        return IndexDataCacheFile(self._folder, name, source_stamp=llvmlite.__version__)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def _say_once(text: str) -> None:
    write_line(text)
