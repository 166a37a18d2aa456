"""What the package raises and warns."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

SLIP = 0.75  # of difflib's likeness: one wrong letter in four, or two swapped


class InputError(ValueError):
    """A system, setting or file that cannot be used. The message gives place and cause."""


class OutOfMemory(InputError):
    """A refusal to start work that needs more memory than is allowed."""


class WriteError(OSError):
    """A result that could not be written. Nothing of it is left behind."""


class AccuracyWarning(UserWarning):
    """A result that is out of date, or less accurate or less complete than what was asked for."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest right name, or else all of them."""
    names = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if nearest:
        return f'Did you mean "{names[nearest[0]]}"?'
    return f"Choose from: {', '.join(names.values())}." if names else "None are defined."


def misspelt(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is likely a slip for, or short for."""
    names, typed = {candidate.casefold(): candidate for candidate in known}, name.casefold()
    nearest = difflib.get_close_matches(typed, names, n=1, cutoff=SLIP)
    nearest += [each for each in names if len(typed) > 2 and each.startswith(typed)]
    return names[nearest[0]] if nearest else None


def quoted(value: object, width: int = 60) -> str:
    """A user's value as it appears in a message: on one line, and short."""
    text = " ".join(str(value).split())
    return f'"{text}"' if len(text) <= width else f'"{text[:width]}..."'


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def rounded_up(value: float, digits: int = 2) -> float:
    """A figure to advise, which is then on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / unit) * unit
