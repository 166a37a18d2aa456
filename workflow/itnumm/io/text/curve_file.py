"""A curve's points, from two columns of a file as people have it."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.curves import FEWEST_POINTS, Contradiction, tidied
from itnumm.io.text.cells import (
    BLANKS,
    DELIMITERS,
    file_mark,
    read_lines,
    says_something,
    split,
)
from itnumm.io.text.decoding import parse_number
from itnumm.io.text.schema import spelled
from itnumm.runtime.arrays import Reals
from itnumm.runtime.paths import home_expanded

SAMPLE = 200  # lines that decide how all of them are split
SPREADSHEET = r"#(N/A|DIV/0!|NUM!|VALUE!|REF!|NAME\?)"  # its errors, which are no comments
COMMENT = re.compile(rf"(^|\s)(?!{SPREADSHEET})(#|!|%|//).*")
NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|\*+|-+|#.*", re.I)  # * is Fortran's overflow
WORD = re.compile(r"(?!.*[.,]\d)\W*[^\W\d]")  # but not O.5 or ~0.5, which are meant as numbers
# Where cells can slip into another's place unseen, by the delimiter and whether there are more
SLIPS = {
    (" ", False): "With spaces between cells, every column needs one. Write - for none.",
    (" ", True): "Put # before a remark that holds a number.",
    (",", True): "Between commas, write 0.5 and not 0,5.",
}
SEVERAL_TABLES = (
    "it holds several tables, one after another. The second begins at line {}. Give each a file "
    "of its own, or put them side by side and choose with columns."
)

Row = tuple[int, list[str]]  # a line's number, and its cells


def curve_points(given: Any) -> Any:
    """The points of a file, or of {"file": ..., "columns": ...}. Arrays stay as they are."""
    if isinstance(given, str | os.PathLike):
        given = {"file": given}
    if not isinstance(given, Mapping):
        return given
    for key in given.keys() - {"file", "columns"}:
        raise InputError(f"unknown key {quoted(key)}. {suggestion(key, ('file', 'columns'))}")
    if not isinstance(given.get("file"), str | os.PathLike):
        raise InputError("file is missing.")
    return read_curve(home_expanded(given["file"]), given.get("columns"))


def read_curve(path: Path, columns: Sequence[str | int] | None = None) -> Reals:
    """Shape (2, N), ascending. `columns` are headings, or numbers from 1."""
    lines = read_lines(path)
    bare = [(number, COMMENT.sub("", line)) for number, line in lines]
    bare = [line for line in bare if says_something(line[1]) or line[1].startswith("#")]
    with located(str(path)):
        delimiter = _delimiter([line for _, line in bare[:: 1 + len(bare) // SAMPLE]])
        rows = [(number, _cells(line, delimiter)) for number, line in bare]
        numeric = _numeric_columns(rows[:: 1 + len(rows) // SAMPLE])
        rows = _body(rows, numeric)
        if heading := _heading_between(rows):
            raise InputError(SEVERAL_TABLES.format(heading))
        above = [line for number, line in lines[: rows[0][0] - 1]][::-1]
        chosen = _chosen(columns, numeric, [_headings(line, delimiter) for line in above])
    mark, points = file_mark([cell for _, cells in rows for cell in cells], delimiter), []
    counts = [sum(map(_is_value, cells)) for _, cells in rows]
    ((usual, _),) = Counter(counts).most_common(1)
    for (number, cells), count in zip(rows, counts, strict=True):
        with located(f"{path}, line {number}"):
            points.append([_value(cells, column, mark) for column in chosen])
            if advice := SLIPS.get((delimiter, count > usual)) if count != usual else None:
                raise InputError(f"it has {count} numbers where most lines have {usual}. {advice}")
    with located(str(path)):
        try:
            return tidied(np.transpose(points), lambda n: f"line {rows[n][0]}")
        except Contradiction:
            if (start := _second_pass([x for x, _ in points])) is not None:
                raise InputError(SEVERAL_TABLES.format(rows[start][0])) from None
            raise


def _heading_between(rows: list[Row]) -> int | None:
    """The first line that begins with words and has enough rows for a curve on either side."""
    for number, cells in rows[FEWEST_POINTS:-FEWEST_POINTS]:
        words = [cell for cell in cells if WORD.match(cell) and not _is_value(cell)]
        if words and words[0] == next(filter(None, cells)) and sum(map(_is_number, cells)) < 2:
            return number
    return None


def _second_pass(x: list[float]) -> int | None:
    """The row from which the first column goes over its earlier values again, if it does."""
    firsts = np.unique(x, return_index=True)[1]
    again = np.setdiff1d(np.arange(len(x)), firsts)
    return int(again[0]) if len(again) >= FEWEST_POINTS - 1 else None


def _cells(line: str, delimiter: str) -> list[str]:
    return split(line.replace("\t", " ") if delimiter == " " else line, delimiter)


def _is_number(cell: str) -> bool:
    try:
        return not cell.endswith(",") and parse_number(cell) is not None
    except InputError:  # it is one, though the rest of the file must say which
        return True


def _is_value(cell: str) -> bool:
    """A number, or what stands in for one."""
    return _is_number(cell) or cell.lower() in BLANKS or bool(NO_VALUE.fullmatch(cell))


def _delimiter(lines: list[str]) -> str:
    """That which gives most numbers. A comma comes last, since it may be a decimal mark."""

    def score(delimiter: str) -> float:
        rows = [[_is_number(c) for c in _cells(line, delimiter) if c] for line in lines]
        return sum(sum(row) / len(row) for row in rows if sum(row) > 1)

    best = max(sorted(DELIMITERS, key=lambda delimiter: delimiter == ","), key=score)
    if not score(best):
        raise InputError("no line holds two numbers. A curve needs a column of each.")
    return best


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Those that hold numbers at all, on the lines of numbers, and mostly not words."""
    rows = [row for row in rows if sum(map(_is_number, row[1])) > 1]
    cells = [(column, cell) for _, row in rows for column, cell in enumerate(row)]
    numbers = Counter(column for column, cell in cells if _is_number(cell))
    words = Counter(column for column, cell in cells if not _is_value(cell))
    return sorted(column for column in numbers if numbers[column] >= words[column])


def _body(rows: list[Row], numeric: list[int]) -> list[Row]:
    """From the first line of data to the last, without titles, headings or a count of the rows."""

    def is_data(cells: list[str]) -> bool:
        first, second = ("".join(cells[column : column + 1]) for column in numeric[:2])
        if _is_number(first) and not first.isdigit():
            return True
        return any(map(_is_number, (first, second))) and not any(
            WORD.match(cell) and not _is_value(cell) for cell in (first, second)
        )

    found = [n for n, (_, cells) in enumerate(rows) if len(numeric) > 1 and is_data(cells)]
    if not found:
        raise InputError("it has no two columns of numbers.")
    rows = rows[found[0] : found[-1] + 1]
    return rows[1:] if rows[0][1] == [str(len(rows) - 1)] else rows


def _headings(line: str, delimiter: str) -> list[str]:
    """A line above the data, as names of columns. It may be a comment, and have units."""
    line = re.sub(r"^\s*(#+|!|%|//)", "", line)
    if delimiter not in line or delimiter == " ":
        return re.findall(r"""(?<=")\S[^"]*(?=")|[^\s,;"]+(?: ?[(\[][^)\]]*[)\]])?""", line)
    return split(line, delimiter)


def _chosen(columns: object, numeric: list[int], above: list[list[str]]) -> list[int]:
    """The two columns. `above` are the lines that may hold their names, nearest first."""
    headers = [cells for cells in above if len(cells) > numeric[1] and any(map(WORD.match, cells))]
    if columns is None:
        # Data frames are saved with their row numbers first, under no heading.
        index = len(numeric) > 2 and bool(headers) and not headers[0][numeric[0]]
        return numeric[index : index + 2]
    if not isinstance(columns, list | tuple) or len(columns) != 2:
        raise InputError("columns: give two, by their headings or by their numbers from 1.")
    chosen = [_column(column, numeric, headers) for column in columns]
    if chosen[0] == chosen[1]:
        raise InputError("columns: the two are the same.")
    return chosen


def _column(column: object, numeric: list[int], headers: list[list[str]]) -> int:
    if isinstance(column, int | np.integer):
        if column - 1 not in numeric:
            raise InputError(
                f"columns: there are no numbers in column {column}. Counting from 1, they are in "
                f"{', '.join(str(each + 1) for each in numeric)}."
            )
        return int(column) - 1
    # Prose may name a column too, but seldom has a word for each of them and no more.
    headers = [cells for cells in headers if len(cells) > numeric[-1]]
    for cells in headers[:1] + [cells for cells in headers if len(cells) == numeric[-1] + 1]:
        for names in (cells, [re.split(r" ?[(\[]", cell)[0] for cell in cells]):
            if (name := spelled(str(column), names)) and names.count(name) == 1:
                return names.index(name)
    hint = suggestion(column, headers[0]) if headers else "It has no headings, so give numbers."
    raise InputError(f"columns: no one column is headed {quoted(column)}. {hint}")


def _value(cells: list[str], column: int, mark: str | None) -> float:
    cell = "".join(cells[column : column + 1])
    if (number := parse_number(cell, mark=mark)) is not None:
        return number
    fault = f"holds {quoted(cell)}, which is not a finite number" if cell else "has no value"
    raise InputError(f"column {column + 1} {fault}. Correct it, or leave the line out.")
