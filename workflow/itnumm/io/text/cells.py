"""The lines and cells of a file of columns, be it the table of cases or a curve."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

from itnumm.errors import InputError
from itnumm.io.text.decoding import decimal_mark, read_text

# Of two that fit equally well, the earlier is taken. Spaces may only pad the cells.
DELIMITERS = ("\t", ";", ",", "|", " ")
# What people write in a cell that has no value.
BLANKS = ("", "-", "na", "n/a", "#n/a", "none", "null")

Line = tuple[int, str]  # its number, from 1, and its text


def read_lines(path: Path) -> list[Line]:
    return list(enumerate(read_text(path).split("\n"), start=1))


def has_content(line: str) -> bool:
    """Whether a line is more than a comment or a row of empty cells."""
    return bool(line.strip(' \t;,|"')) and not line.lstrip(' \t"').startswith("#")


def guess_delimiter(score: Callable[[str], Any]) -> str:
    """The delimiter with which a file makes the most sense, as the score measures that."""
    return max(DELIMITERS, key=score)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    try:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}).") from None
    return [cell.strip() for cell in cells]


def file_decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The decimal mark that the cells agree on, or else that which the delimiter suggests."""
    return decimal_mark(cells) or ("," if delimiter == ";" else None)
