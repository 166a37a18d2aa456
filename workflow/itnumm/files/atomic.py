"""Write a file or a folder so that it appears whole, or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from itnumm.errors import WriteError


@contextmanager
def staged(path: str | Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place if the block succeeds."""
    path = Path(path)
    scratch, replaced = (path.with_name(f".{state}-{path.name}") for state in ("partial", "old"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove(scratch)  # left by a run that was killed
        yield scratch
        if path.is_dir():  # a rename cannot replace a folder
            _remove(replaced)
            path.rename(replaced)
        scratch.replace(path)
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
