"""Write a file or a folder so that it appears whole, or not at all."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from itnumm.errors import WriteError

# What to call before a file is begun, and again just before it takes its place. A job of the
# workflow sets this, to make sure that it is still the one that should write.
CHECK_BEFORE_WRITING = ContextVar[Callable[[], None]]("check", default=lambda: None)


@contextmanager
def staged(path: str | Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place if the block succeeds."""
    real = Path(os.path.realpath(path))  # a link stays, and what it points to is replaced
    scratch = real.with_name(f".partial-{real.name}")
    replaced = real.with_name(f".old-{real.name}")
    check = CHECK_BEFORE_WRITING.get()
    check()
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        _remove(scratch)  # left by a run that was killed
        yield scratch
        check()
        if real.is_dir():  # a rename cannot replace a folder
            _remove(replaced)
            real.rename(replaced)
        scratch.replace(real)
        _remove(replaced)
    except OSError as error:
        raise WriteError(
            f"{path}: cannot write it ({error.strerror or error}). Make room, or allow writing "
            "there, and run again."
        ) from None
    finally:
        _remove(scratch)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
