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
    file_decimal_mark,
    guess_delimiter,
    has_content,
    read_lines,
    split,
)
from itnumm.io.text.decoding import parse_number
from itnumm.io.text.schema import spelled
from itnumm.runtime.arrays import Reals
from itnumm.runtime.paths import home_expanded

# About this many lines decide how all of them are split.
SAMPLED_LINES = 200
# A spreadsheet's errors begin with #, but are no comments.
SPREADSHEET_ERROR = r"#(N/A|DIV/0!|NUM!|VALUE!|REF!|NAME\?)"
COMMENT = re.compile(rf"(^|\s)(?!{SPREADSHEET_ERROR})(#|!|%|//).*")
# What programs write in the place of a number. Stars are Fortran's overflow.
NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|\*+|-+|#.*", re.I)
# A cell that begins with a letter, except one like O.5 or ~0.5, which is meant as a number.
WORD = re.compile(r"(?!.*[.,]\d)\W*[^\W\d]")
# In these cases a cell may have slipped into another column unseen. The key is the delimiter, and
# whether the line has more numbers than usual.
ADVICE_ON_CELL_COUNT = {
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
    """A file's points, ascending, shape (2, N). `columns` are headings, or numbers from 1."""
    lines = read_lines(path)
    stripped = [(number, COMMENT.sub("", line)) for number, line in lines]
    stripped = [(n, line) for n, line in stripped if has_content(line) or line.startswith("#")]
    stride = 1 + len(stripped) // SAMPLED_LINES
    with located(str(path)):
        delimiter = _delimiter([line for _, line in stripped[::stride]])
        rows = [(number, _cells(line, delimiter)) for number, line in stripped]
        numeric = _numeric_columns(rows[::stride])
        rows = _data_rows(rows, numeric)
        if heading := _heading_between(rows):
            raise InputError(SEVERAL_TABLES.format(heading))
        first_line, _ = rows[0]
        above = [_headings(line, delimiter) for _, line in reversed(lines[: first_line - 1])]
        chosen = _chosen_columns(columns, numeric, above)

    mark = file_decimal_mark([cell for _, cells in rows for cell in cells], delimiter)
    counts = [sum(map(_is_value, cells)) for _, cells in rows]
    ((usual, _),) = Counter(counts).most_common(1)
    points = []
    for (number, cells), count in zip(rows, counts, strict=True):
        with located(f"{path}, line {number}"):
            points.append([_value(cells, column, mark) for column in chosen])
            advice = ADVICE_ON_CELL_COUNT.get((delimiter, count > usual))
            if count != usual and advice:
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
    """The delimiter with which most cells are numbers. A comma loses a tie, as a decimal mark."""

    def score(delimiter: str) -> float:
        rows = [[_is_number(c) for c in _cells(line, delimiter) if c] for line in lines]
        return sum(sum(row) / len(row) for row in rows if sum(row) > 1)

    best = guess_delimiter(lambda delimiter: (score(delimiter), delimiter != ","))
    if not score(best):
        raise InputError("no line holds two numbers. A curve needs a column of each.")
    return best


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that hold at least as many numbers as words, on the lines that have numbers."""
    rows = [row for row in rows if sum(map(_is_number, row[1])) > 1]
    cells = [(column, cell) for _, row in rows for column, cell in enumerate(row)]
    numbers = Counter(column for column, cell in cells if _is_number(cell))
    words = Counter(column for column, cell in cells if not _is_value(cell))
    return sorted(column for column in numbers if numbers[column] >= words[column])


def _data_rows(rows: list[Row], numeric: list[int]) -> list[Row]:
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


def _chosen_columns(columns: object, numeric: list[int], above: list[list[str]]) -> list[int]:
    """The two columns. `above` are the lines that may hold their names, nearest first."""
    headers = [cells for cells in above if len(cells) > numeric[1] and any(map(WORD.match, cells))]
    if columns is None:
        # Data frames are saved with their row numbers first, under no heading.
        has_row_numbers = len(numeric) > 2 and bool(headers) and not headers[0][numeric[0]]
        return numeric[1:3] if has_row_numbers else numeric[:2]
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
