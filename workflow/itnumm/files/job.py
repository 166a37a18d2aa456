"""What every workflow script does around its work: keep a log, and fail with one message."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from itnumm.errors import InputError, WriteError


@contextmanager
def job(log: str, name: str) -> Iterator[Callable[[str | None], None]]:
    """Yields `warn`, which shows a message, if there is one, and keeps it in the log."""
    lines: list[str] = []

    def warn(message: str | None) -> None:
        if message:
            lines.append(f"{name}: {message}")
            print(lines[-1], file=sys.stderr)

    try:
        yield warn
    except (InputError, WriteError) as error:
        warn(str(error))
        raise SystemExit(1) from None
    except MemoryError:
        warn("the machine ran out of memory. Lower memory_gb, N or states.")
        raise SystemExit(1) from None
    except Exception:
        lines.append(traceback.format_exc())
        raise
    finally:
        with suppress(OSError):  # a full disk has had its message already
            Path(log).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
