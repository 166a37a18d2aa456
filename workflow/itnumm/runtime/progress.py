"""Tell the user how a long calculation is getting on."""

import sys
import time
import warnings
from contextlib import suppress
from typing import Any

# After this long, a user starts to wonder.
QUIET_SECONDS = 3.0
# Where no bar can be drawn, as in a log file, a line is written at most this often.
SECONDS_BETWEEN_LINES = 10.0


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


class ProgressBar:
    """Shows how many of a scan's points are done, once the scan has proved long.

    It is a bar in a terminal and in a notebook, and a line now and then anywhere else. Jobs that
    share a terminal ask for lines.
    """

    def __init__(self, name: str, total: int, *, as_lines: bool = False) -> None:
        self._name = name
        self._total = total
        self._as_lines = as_lines or not _can_draw_a_bar()
        self._done = 0
        self._start = time.monotonic()
        self._next_report = QUIET_SECONDS
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: int) -> None:
        """Note that so many more points are done."""
        self._done += count
        elapsed = time.monotonic() - self._start
        if self._bar is not None:
            self._bar.update(count)
        elif elapsed > self._next_report and self._done < self._total:
            if self._as_lines:
                write_line(f"{self._name}: {self._done} of {self._total} points ({elapsed:.0f} s)")
                self._next_report = elapsed + SECONDS_BETWEEN_LINES
            else:
                self._bar = self._new_bar()

    def _new_bar(self) -> Any:
        # Without ipywidgets, tqdm warns, and then draws its bar in a notebook as text.
        with warnings.catch_warnings(action="ignore"):
            from tqdm.auto import tqdm

        return tqdm(desc=self._name, total=self._total, initial=self._done, unit=" points")


def _can_draw_a_bar() -> bool:
    is_notebook = "ipykernel" in sys.modules
    return is_notebook or bool(sys.stderr and sys.stderr.isatty())


def write_line(text: str) -> None:
    """Write a line to standard error. A terminal that has gone does not stop the calculation.

    The newline is part of the same write. Where Python's output is unbuffered, `print` would
    send it separately, and the lines of jobs that run side by side would run into each other.
    """
    with suppress(OSError):
        print(f"{text}\n", end="", file=sys.stderr, flush=True)
