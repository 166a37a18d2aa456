"""The table of cases: find its header and delimiter, and type and check each row."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.files.schema import conform, load_schema, spelled
from itnumm.files.text import decimal_mark, read_text

DELIMITERS = ("\t", ";", ",", "|", " ")
BLANKS = ("", "-", "na", "n/a", "#n/a", "none", "null")


@dataclass(frozen=True)
class Row:
    place: str  # the file, line and case, for messages
    values: dict[str, Any]  # the columns, with their defaults
    parameters: dict[str, float]  # the columns that set a parameter of the row's system


def read_table(path: Path, parameters: Iterable[str] = ()) -> list[Row]:
    """The rows. A column is one of the schema's, or one of the systems' `parameters`."""
    schema = load_schema("cases")
    columns = schema["items"]["properties"]
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip(' \t;,|"') and not line.lstrip(' \t"').startswith("#")
    ]
    with located(str(path)):
        at, delimiter = _find_header(lines, columns)
    with located(f"{path}, line {lines[at][0]}"):
        header = _column_names(_cells(lines[at][1], delimiter), [*columns, *parameters])
    if len(lines) - at - 1 > schema["maxItems"]:
        raise InputError(f"{path}: it has over the limit of {schema['maxItems']} rows. Split it.")
    body = []
    for number, line in lines[at + 1 :]:
        with located(f"{path}, line {number}"):
            body.append((number, _by_column(_cells(line, delimiter), header, delimiter)))
    if not body:
        raise InputError(f"{path}: the table has a header but no rows.")
    mark = decimal_mark(
        [c for _, row in body for name, c in row.items() if name not in ("case", "system")]
    )
    rows, first_lines = [], dict[str, int]()
    for number, cells in body:
        place = f"{path}, line {number}" + (
            f" ({cells['case'][:64]})" if cells.get("case", "\n").isprintable() else ""
        )
        with located(place):
            values = conform(
                cells, schema["items"], mark=mark or ("," if delimiter == ";" else None)
            )
            # Names that differ in case alone are one folder on macOS and Windows.
            first = first_lines.setdefault(values["case"].casefold(), number)
            if first != number:
                raise InputError(f"the case {quoted(values['case'])} is already on line {first}.")
        extra = {name: values.pop(name) for name in list(values) if name not in columns}
        rows.append(Row(place, values, extra))
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}).") from None
    return [cell.strip() for cell in cells]


def _find_header(lines: list[tuple[int, str]], columns: Iterable[str]) -> tuple[int, str]:
    """The line and the delimiter that give the most known columns. A title may come before."""
    if not lines:
        raise InputError("the table is empty.")
    known = {column.casefold() for column in columns}
    scores = {
        (at, delimiter): len(known & {cell.casefold() for cell in _cells(line[:10_000], delimiter)})
        for delimiter in DELIMITERS
        for at, (_, line) in enumerate(lines[:100])
    }
    best = max(scores, key=scores.__getitem__)
    if scores[best] < 2:
        raise InputError("no line is a header, with columns such as case, system and tolerance.")
    return best


def _column_names(cells: list[str], known: list[str]) -> list[str]:
    names = [spelled(cell, known) or cell for cell in cells]
    for name in filter(None, names):
        if name not in known:
            raise InputError(f"unknown column {quoted(name)}. {suggestion(name, known)}")
        if names.count(name) > 1:
            raise InputError(f"the column {quoted(name)} is given twice.")
    for name in load_schema("cases")["items"]["required"]:
        if name not in names:
            raise InputError(f"the column {quoted(name)} is missing.")
    return names


def _by_column(cells: list[str], header: list[str], delimiter: str) -> dict[str, str]:
    """The cells that say something. Editors trim empty ones from the end of a line."""
    if delimiter == " " and len(cells) != len(header):
        raise InputError("with spaces between cells, every column needs one. Write - for none.")
    row = {}
    for position, cell in enumerate(cells):
        name = header[position] if position < len(header) else ""
        if not name and cell.startswith("#"):
            break
        if cell and (name in ("case", "system") or cell.lower() not in BLANKS):
            if not name:
                hint = " Between commas, write 0.5 and not 0,5." if delimiter == "," else ""
                raise InputError(f"{quoted(cell)} stands in no column.{hint}")
            row[name] = cell
    return row
