"""The lines and cells of a file of columns, be it the table of cases or a curve."""

import csv
from pathlib import Path

from itnumm.errors import InputError
from itnumm.io.text.decoding import decimal_mark, read_text

DELIMITERS = ("\t", ";", ",", "|", " ")
BLANKS = ("", "-", "na", "n/a", "#n/a", "none", "null")

Line = tuple[int, str]  # its number, from 1, and its text


def read_lines(path: Path) -> list[Line]:
    return list(enumerate(read_text(path).split("\n"), start=1))


def says_something(line: str) -> bool:
    return bool(line.strip(' \t;,|"')) and not line.lstrip(' \t"').startswith("#")


def split(line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}).") from None
    return [cell.strip() for cell in cells]


def file_mark(cells: list[str], delimiter: str) -> str | None:
    """The decimal mark that the cells agree on, or else that which the delimiter suggests."""
    return decimal_mark(cells) or ("," if delimiter == ";" else None)
