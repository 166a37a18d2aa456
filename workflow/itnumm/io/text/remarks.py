"""Tell a table's column of remarks from one that was meant as a setting."""

import re
from collections.abc import Iterable

from itnumm.errors import misspelt
from itnumm.io.text.schema import TRUTH, load_schema, row_schema

HEADINGS = re.compile(r"#|(note|remark|comment|description|label|title|status|source)s?\b", re.I)
# A number with or without a unit, or arithmetic on its own.
QUANTITY = re.compile(r"[-+−]?[.,]?\d[\d.,]*\S*( \S+)?|[\w.()+-]+( ?[*^/] ?[\w.()+-]*)+")


def is_remarks(heading: str, cells: list[str], known: Iterable[str]) -> bool:
    """Whether a column with none of the `known` headings is plainly free text.

    A heading such as "notes" says so. Under any other, most of the cells must be words, and the
    heading must be like no column, parameter or key of the config.
    """
    config = load_schema("config")["properties"]
    keys = [*known, *config, *config["systems"]["additionalProperties"]["properties"]]
    settings = sum(map(_like_a_setting, cells))
    holds_words = not settings or len(cells) > 2 * settings
    resembles_a_key = misspelt(heading, keys) is not None
    if HEADINGS.match(heading):
        return holds_words or not resembles_a_key
    return holds_words and not resembles_a_key


def _like_a_setting(cell: str) -> bool:
    columns = row_schema()["properties"].values()
    choices = [choice for column in columns for choice in column.get("enum", ())]
    if QUANTITY.fullmatch(cell[:100]) or cell.lower() in TRUTH:
        return True
    return " " not in cell and misspelt(cell, choices) is not None
