"""The table of cases: find its header and delimiter, and type and check each row."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.cells import (
    BLANKS,
    Line,
    file_decimal_mark,
    guess_delimiter,
    has_content,
    read_lines,
    split,
)
from itnumm.io.text.remarks import is_remarks
from itnumm.io.text.schema import Schema, conform, load_schema, row_schema, spelled

# These columns came after the first release. A user's parameter of the same name keeps its column.
LATER_COLUMNS = {"spins", "total_spin", "dimensions", "angular_momentum"}
# These columns hold names, which are never taken for numbers or for blanks.
NAME_COLUMNS = ("case", "system")
# A number that a delimiter has cut in two, as 0,5 or 10 000.
SPLIT_NUMBER = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?(,|$)| \d{3}\b)")
# The header is looked for in this many lines, and in this many characters of each.
SEARCHED_LINES = 100
SEARCHED_CHARACTERS = 10_000
# A message shows this many characters of a case's name.
LONGEST_NAME = 64


@dataclass(frozen=True)
class Row:
    """One row of the table.

    Attributes:
        place: The file, the line and the case, for messages.
        values: The schema's columns, with their defaults.
        parameters: The columns that set a parameter of the row's system.
    """

    place: str
    values: dict[str, Any]
    parameters: dict[str, float]


def read_table(
    path: Path, parameters: Iterable[str] = (), note: Callable[[str], object] = lambda _: None
) -> list[Row]:
    """The rows of a table.

    A column is one of the schema's, or one of the systems' `parameters`, or else it holds remarks.
    `note` is told of those.
    """
    parameters = list(parameters)
    taken = {name.casefold() for name in parameters} & LATER_COLUMNS
    schema = row_schema()
    columns = {name: each for name, each in schema["properties"].items() if name not in taken}
    known = [*columns, *parameters]

    delimiter, ((header_line, headings), *records) = _split_lines(path, columns)
    most_rows = load_schema("cases")["maxItems"]
    if len(records) > most_rows:
        raise InputError(f"{path}: it has over the limit of {most_rows} rows. Split it.")
    with located(f"{path}, line {header_line}"):
        header = _column_names(headings, [cells for _, cells in records], known)
    remarks = [name for name in dict.fromkeys(header) if name and name not in known]
    for name in remarks:
        note(f"{path}: the column {quoted(name)} is taken for remarks, and ignored.")

    cells_by_line = {}
    for number, record in records:
        with located(f"{path}, line {number}"):
            if cells := _by_column(record, header, remarks, delimiter):
                cells_by_line[number] = cells
    if not cells_by_line:
        raise InputError(f"{path}: the table has a header but no rows.")
    return _typed_rows(path, cells_by_line, {**schema, "properties": columns}, delimiter)


def _split_lines(path: Path, columns: Iterable[str]) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the number and the cells of each line from the header on."""
    lines = read_lines(path)
    with located(str(path)):
        header_line, delimiter = _find_header(lines, columns)
    records = []
    for number, line in _rejoined(lines[header_line - 1 :], delimiter):
        with located(f"{path}, line {number}"):
            records.append((number, split(line, delimiter)))
    return delimiter, records


def _typed_rows(
    path: Path, cells_by_line: dict[int, dict[str, str]], schema: Schema, delimiter: str
) -> list[Row]:
    numbers = [
        cell
        for cells in cells_by_line.values()
        for column, cell in cells.items()
        if column not in NAME_COLUMNS
    ]
    mark = file_decimal_mark(numbers, delimiter)
    rows = []
    line_of_case: dict[str, int] = {}
    for number, cells in cells_by_line.items():
        place = f"{path}, line {number}"
        if "case" in cells and cells["case"].isprintable():
            place += f" ({cells['case'][:LONGEST_NAME]})"
        with located(place):
            values = conform(cells, schema, mark=mark)
            # Names that differ in case alone are one folder on macOS and Windows.
            first = line_of_case.setdefault(values["case"].casefold(), number)
            if first != number:
                raise InputError(f"the case {quoted(values['case'])} is already on line {first}.")
        parameters = {
            name: values.pop(name) for name in list(values) if name not in schema["properties"]
        }
        rows.append(Row(place, values, parameters))
    return rows


def _rejoined(lines: list[Line], delimiter: str) -> Iterator[Line]:
    """The lines that have content, with a quoted cell that runs over several put on one."""
    left_open = re.compile(rf'(^|{re.escape(delimiter)}) *"([^"]|"")+$')
    pending = lines[::-1]
    while pending:
        number, line = pending.pop()
        if not has_content(line):
            continue
        while pending and line.count('"') % 2 and left_open.search(line):
            # Text that splits like a row is one, so a stray quote cannot swallow it.
            _, next_line = pending[-1]
            if next_line.partition('"')[0].replace(", ", "").count(delimiter) > 1:
                break
            line += " " + next_line
            pending.pop()
        yield number, line


def _find_header(lines: list[Line], columns: Iterable[str]) -> tuple[int, str]:
    """The line's number and the delimiter that give most known columns. A title may come first."""
    lines = [(number, text) for number, text in lines if has_content(text)][:SEARCHED_LINES]
    if not lines:
        raise InputError("the table is empty.")
    known = {column.casefold() for column in columns}

    def known_columns(delimiter: str) -> list[int]:
        rows = (split(text[:SEARCHED_CHARACTERS], delimiter) for _, text in lines)
        return [len(known & {cell.casefold() for cell in cells}) for cells in rows]

    delimiter = guess_delimiter(lambda delimiter: max(known_columns(delimiter)))
    counts = known_columns(delimiter)
    if max(counts) < 2:
        raise InputError("no line is a header, with columns such as case, system and tolerance.")
    number, _ = lines[counts.index(max(counts))]
    return number, delimiter


def _column_names(headings: list[str], rows: list[list[str]], known: list[str]) -> list[str]:
    """The headings as the schema spells them. An unknown one must be of a column of remarks."""
    names = [spelled(heading, known) or heading for heading in headings]
    for position, name in enumerate(names):
        if name in known and names.count(name) > 1:
            raise InputError(f"the column {quoted(name)} is given twice.")
        if name and name not in known:
            cells = [row[position] for row in rows if position < len(row)]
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
    """The cells that have a value, by column. Editors trim empty ones from the end of a line."""
    if header[-1] in remarks and delimiter != "\t":  # A last remark may hold the delimiter.
        cells = [*cells[: len(header) - 1], delimiter.join(cells[len(header) - 1 :])]
    if delimiter == " " and len(cells) != len(header):
        raise InputError("with spaces between cells, every column needs one. Write - for none.")
    row = {}
    for position, cell in enumerate(cells):
        name = header[position] if position < len(header) else ""
        if name in remarks:
            with_cell_before = f"{cells[position - 1]}{delimiter}{cell}"
            if position and SPLIT_NUMBER.match(with_cell_before):
                raise InputError(
                    f"{quoted(with_cell_before)} may be one number. Write 0.5 and not 0,5, or else "
                    "start the remark with a word."
                )
        elif not name and cell.startswith("#"):
            break
        elif cell and (name in NAME_COLUMNS or cell.lower() not in BLANKS):
            if not name:
                hint = " Between commas, write 0.5 and not 0,5." if delimiter == "," else ""
                raise InputError(f"{quoted(cell)} stands in no column.{hint}")
            row[name] = cell
    return row
