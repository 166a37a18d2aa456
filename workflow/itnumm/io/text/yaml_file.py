"""A config file's YAML, read strictly: nothing in it is dropped or guessed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from itnumm.errors import InputError, quoted
from itnumm.io.text.decoding import read_text
from itnumm.io.text.schema import Schema, load_schema

CURLY_QUOTES = str.maketrans("“”‘’", "\"\"''")
# YAML 1.1 reads 010 in base 8, and 1:30 in base 60.
OTHER_BASE = re.compile(r"[+-]?(0+[1-7][0-7]+|\d+(:[0-5]?\d)+(\.\d*)?)")


class _Loader(yaml.SafeLoader):
    """Leaves every scalar as text, for the schema to type. Refuses a repeated or blank key."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            name = str(key.value)
            if name in seen:
                raise _fault(key, f"the key {quoted(name)} is given twice")
            if value.value == "" and name.lower() not in _sections(load_schema("config")):
                raise _fault(key, f"{quoted(name)} has no value. Give one, or leave the key out")
            seen.add(name)
        return super().construct_mapping(node, deep)


class _Checker(_Loader):
    """Also refuses a number that Snakemake's own reader would take in another base."""

    def construct_scalar(self, node: Any) -> Any:
        if node.style is None and OTHER_BASE.fullmatch(node.value):
            raise _fault(node, f"Snakemake reads {node.value} in another base. Put it in quotes")
        return super().construct_scalar(node)


def read_yaml(path: Path, *, for_snakemake: bool = False) -> dict[Any, Any]:
    """The file's keys. `for_snakemake` also refuses what Snakemake's own reader would mistake."""
    text = read_text(path).translate(CURLY_QUOTES)
    try:
        content = yaml.load(text.expandtabs(8), _Checker if for_snakemake else _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{path}: it is not YAML that can be read.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: it holds no keys, such as cases and systems.")
    return content


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _sections(schema: Schema) -> Iterator[str]:
    """The keys that hold only entries, all of which may have been commented out."""
    for name, entry in schema.get("properties", {}).items():
        if entry["type"] in ("object", "array", ["array", "object"]):
            yield name
        yield from _sections(entry)
    if isinstance(each := schema.get("additionalProperties"), dict):
        yield from _sections(each)
