"""The table of cases: find its header and delimiter, and type and check each row."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.cells import (
    BLANKS,
    DELIMITERS,
    Line,
    file_mark,
    read_lines,
    says_something,
    split,
)
from itnumm.io.text.remarks import is_remarks
from itnumm.io.text.schema import conform, load_schema, row_schema, spelled

LATER_COLUMNS = {"spins"}
SPLIT_NUMBER = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?(,|$)| \d{3}\b)")


@dataclass(frozen=True)
class Row:
    place: str  # the file, line and case, for messages
    values: dict[str, Any]  # the columns, with their defaults
    parameters: dict[str, float]  # the columns that set a parameter of the row's system


def read_table(
    path: Path, parameters: Iterable[str] = (), note: Callable[[str], object] = lambda _: None
) -> list[Row]:
    """The rows. A column is one of the schema's, one of the systems' `parameters`, or remarks."""
    schema = {**load_schema("cases"), "items": row_schema()}
    parameters = list(parameters)
    # A parameter may be older than one of the later columns, and keeps its name.
    later = {name.casefold() for name in parameters} & LATER_COLUMNS
    columns = {key: each for key, each in schema["items"]["properties"].items() if key not in later}
    known, items = [*columns, *parameters], {**schema["items"], "properties": columns}
    lines = read_lines(path)
    with located(str(path)):
        at, delimiter = _find_header([line for line in lines if says_something(line[1])], columns)
    records = []
    for number, line in _rejoined(lines[at - 1 :], delimiter):
        with located(f"{path}, line {number}"):
            records.append((number, split(line, delimiter)))
    (_, headings), *records = records
    if len(records) > schema["maxItems"]:
        raise InputError(f"{path}: it has over the limit of {schema['maxItems']} rows. Split it.")
    with located(f"{path}, line {at}"):
        header = _column_names(headings, [cells for _, cells in records], known)
    remarks = [name for name in dict.fromkeys(header) if name and name not in known]
    for name in remarks:
        note(f"{path}: the column {quoted(name)} is taken for remarks, and ignored.")
    body = []
    for number, record in records:
        with located(f"{path}, line {number}"):
            if row := _by_column(record, header, remarks, delimiter):
                body.append((number, row))
    if not body:
        raise InputError(f"{path}: the table has a header but no rows.")
    numbers = [c for _, row in body for name, c in row.items() if name not in ("case", "system")]
    mark = file_mark(numbers, delimiter)
    rows, first_lines = [], dict[str, int]()
    for number, cells in body:
        place = f"{path}, line {number}" + (
            f" ({cells['case'][:64]})" if cells.get("case", "\n").isprintable() else ""
        )
        with located(place):
            values = conform(cells, items, mark=mark)
            # Names that differ in case alone are one folder on macOS and Windows.
            first = first_lines.setdefault(values["case"].casefold(), number)
            if first != number:
                raise InputError(f"the case {quoted(values['case'])} is already on line {first}.")
        extra = {name: values.pop(name) for name in list(values) if name not in columns}
        rows.append(Row(place, values, extra))
    return rows


def _rejoined(lines: list[Line], delimiter: str) -> Iterator[Line]:
    """The lines that say something, with a quoted cell that runs over several put on one."""
    left_open = re.compile(rf'(^|{re.escape(delimiter)}) *"([^"]|"")+$')
    pending = lines[::-1]
    while pending:
        number, line = pending.pop()
        if not says_something(line):
            continue
        while pending and line.count('"') % 2 and left_open.search(line):
            # Text that splits like a row is one, so a stray quote cannot swallow it.
            if pending[-1][1].partition('"')[0].replace(", ", "").count(delimiter) > 1:
                break
            line += " " + pending.pop()[1]
        yield number, line


def _find_header(lines: list[Line], columns: Iterable[str]) -> tuple[int, str]:
    """The line's number and the delimiter that give most known columns. A title may come first."""
    if not lines:
        raise InputError("the table is empty.")
    known = {column.casefold() for column in columns}
    scores = {
        (number, delimiter): len(
            known & {cell.casefold() for cell in split(line[:10_000], delimiter)}
        )
        for delimiter in DELIMITERS
        for number, line in lines[:100]
    }
    best = max(scores, key=scores.__getitem__)
    if scores[best] < 2:
        raise InputError("no line is a header, with columns such as case, system and tolerance.")
    return best


def _column_names(headings: list[str], rows: list[list[str]], known: list[str]) -> list[str]:
    names = [spelled(heading, known) or heading for heading in headings]
    for position, name in enumerate(names):
        if name in known and names.count(name) > 1:
            raise InputError(f"the column {quoted(name)} is given twice.")
        if name and name not in known:
            cells = [cell for row in rows for cell in row[position : position + 1]]
            if not is_remarks(name, [cell for cell in cells if cell.lower() not in BLANKS], known):
                raise InputError(
                    f"unknown column {quoted(name)}. {suggestion(name, known)} "
                    'If it holds remarks, call it "notes".'
                )
    for name in row_schema()["required"]:
        if name not in names:
            raise InputError(f"the column {quoted(name)} is missing.")
    return names


def _by_column(
    cells: list[str], header: list[str], remarks: list[str], delimiter: str
) -> dict[str, str]:
    """The cells that say something. Editors trim empty ones from the end of a line."""
    if header[-1] in remarks and delimiter != "\t":  # a last remark may hold the delimiter
        cells = [*cells[: len(header) - 1], delimiter.join(cells[len(header) - 1 :])]
    if delimiter == " " and len(cells) != len(header):
        raise InputError("with spaces between cells, every column needs one. Write - for none.")
    row = {}
    for position, cell in enumerate(cells):
        name = header[position] if position < len(header) else ""
        if name in remarks:
            if position and SPLIT_NUMBER.match(both := f"{cells[position - 1]}{delimiter}{cell}"):
                raise InputError(
                    f"{quoted(both)} may be one number. Write 0.5 and not 0,5, or else start the "
                    "remark with a word."
                )
        elif not name and cell.startswith("#"):
            break
        elif cell and (name in ("case", "system") or cell.lower() not in BLANKS):
            if not name:
                hint = " Between commas, write 0.5 and not 0,5." if delimiter == "," else ""
                raise InputError(f"{quoted(cell)} stands in no column.{hint}")
            row[name] = cell
    return row
