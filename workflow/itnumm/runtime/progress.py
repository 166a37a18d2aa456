"""Tell the user how a long calculation is getting on."""

import sys
import time
from contextlib import suppress

# After this long, a user starts to wonder.
QUIET_SECONDS = 3.0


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


def write_line(text: str) -> None:
    """Write a line to standard error. A terminal that has gone does not stop the calculation.

    The newline is part of the same write. Where Python's output is unbuffered, `print` would
    send it separately, and the lines of jobs that run side by side would run into each other.
    """
    with suppress(OSError):
        print(f"{text}\n", end="", file=sys.stderr, flush=True)
