"""Text and numbers as people and spreadsheets really save them."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from itnumm.errors import InputError, quoted

# This allows a thousand bytes for each row of the longest table.
MAX_BYTES = 5_000_000
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A number such as 1.5e-3. Fortran writes D for the exponent.
PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
# One such as 1,500 or 1.500.000, whose mark may separate thousands.
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
# One such as 10 000 or 10'000.
SPACED = re.compile(r"[+-]?\d{1,3}([ '_’]\d{3})+([.,]\d*)?")
# One such as 1,500.25, whose first mark must separate thousands.
BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
# The first bytes of Excel's files, new and old.
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}", "-"))


def read_text(path: Path) -> str:
    """The file, from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain spaces and newlines."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}).") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: it is over the limit of {MAX_BYTES // 10**6} MB. Split it.")
    if data.startswith(WORKBOOK_SIGNATURES):
        raise InputError(f"{path}: it is a workbook. Save it as text, with tabs or commas.")
    encodings = [encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:  # UTF-16 without a mark
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return plain_text(text)
    raise InputError(f"{path}: it is not text in a known encoding. Save it as UTF-8.")


def plain_text(text: str) -> str:
    """The text with one form of each accent, space and newline, and nothing invisible."""
    text = re.sub("[\ufeff\u200b\x1a]", "", unicodedata.normalize("NFC", text))
    text = re.sub("\r+\n?", lambda m: "\n" * (1 if m[0][-1] == "\n" else len(m[0])), text)
    return re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", text)


def decimal_mark(cells: list[str]) -> str | None:
    """The decimal mark that the unambiguous numbers among the cells agree on, if they do."""
    marks = {
        mark
        for cell in cells
        for mark in ".,"
        if mark in cell
        and PLAIN.fullmatch(cell.replace(mark, "."))
        and not THOUSANDS.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, *, whole: bool = False, mark: str | None = None) -> float | None:
    """The number that a text spells, or None.

    `whole` says that an integer is expected, and `mark` is the file's decimal mark, if it is known.
    Where those do not settle what 1,500 means, it is refused.
    """
    text = text.strip().translate(DASHES)
    if SPACED.fullmatch(text):
        text = re.sub("[ '_’]", "", text)
    if grouped := BOTH_MARKS.fullmatch(text):
        text = text.replace(grouped[1], "")
    if grouped := THOUSANDS.fullmatch(text):
        separator = grouped[1]
        large = float(re.sub("[.,]", "", text))
        if text.count(separator) > 1 or (whole and not text.endswith("000") and mark != separator):
            return large
        if separator != (mark or ".") or (whole and mark is None):
            raise InputError(
                f"{quoted(text)} could mean {large / 1000:g} or {large:.0f}. Write one of those."
            )
    text = text.replace(",", ".")
    number = float(text.lower().replace("d", "e")) if PLAIN.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None
