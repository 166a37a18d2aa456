"""Tell the user how a long calculation is getting on."""

import sys
from contextlib import suppress


def write_line(text: str) -> None:
    """Write a line to standard error. A terminal that has gone does not stop the calculation.

    The newline is part of the same write. Where Python's output is unbuffered, `print` would
    send it separately, and the lines of jobs that run side by side would run into each other.
    """
    with suppress(OSError):
        print(f"{text}\n", end="", file=sys.stderr, flush=True)
