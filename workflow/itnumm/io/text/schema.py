"""Bring typed-in values to the types that a schema names, fill in its defaults, and check them."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from typing import Any

import yaml

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.io.text.decoding import parse_number
from itnumm.methods.registry import method_names
from itnumm.runtime.bundle import ROOT

Schema = dict[str, Any]

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
NEVER_NULL = ("mass",)  # for any other key, null means the default
KINDS = {
    "number": "a number",
    "integer": "a whole number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a set of keys",
    "null": "null",
}
# What is said of a value that breaks each kind of limit. It follows "N is 0, which is".
COMPLAINTS = {
    "minimum": "below the least allowed, {}.",
    "maximum": "over the limit of {}. Lower it.",
    "exclusiveMinimum": "not above {}.",
    "minItems": "shorter than {} entries.",
    "maxItems": "over the limit of {} entries.",
    "maxLength": "over the limit of {} characters.",
    "pattern": "not allowed. A name has up to 64 letters, digits and _ . + -, and starts with no "
    "sign.",
}


@cache
def load_schema(name: str) -> Schema:
    """The schema "config" or "cases", which holds every key's limits and its default."""
    text = (ROOT / "workflow" / "schemas" / f"{name}.schema.yaml").read_text(encoding="utf-8")
    return dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))  # far faster


def row_schema() -> Schema:
    """The schema of one row of the table, with the methods that the registry has."""
    row = load_schema("cases")["items"]
    method = {**row["properties"]["method"], "enum": method_names()}
    return {**row, "properties": {**row["properties"], "method": method}}


def spelled(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is, in any letter case."""
    known = list(known)
    matches = [each for each in known if each.casefold() == name.casefold()]
    return name if name in known else matches[0] if len(matches) == 1 else None


def conform(value: Any, schema: Schema, key: str = "", mark: str | None = None) -> Any:
    """The value as the schema wants it. `key` is its place, and `mark` the decimal mark."""
    kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    if isinstance(value, Mapping) and "object" in kinds:
        return _conform_keys(value, schema, key, mark)
    if kinds == ["array"] and not isinstance(value, list | tuple | Mapping):
        value = [value]
    if isinstance(value, list | tuple) and "array" in kinds:
        _check(list(value), {k: schema[k] for k in ("minItems", "maxItems") if k in schema}, key)
        return [conform(item, schema["items"], key, mark) for item in value]
    if isinstance(value, list | tuple | Mapping):
        found = "a set of keys" if isinstance(value, Mapping) else "a list"
        raise InputError(f"{key} is {found}, and should be {KINDS[kinds[0]]}.")
    value = _scalar(value, kinds, key, mark)
    if isinstance(value, str) and "enum" in schema:
        value = spelled(value, schema["enum"]) or value
    _check(value, schema, key)
    return value


def _scalar(value: Any, kinds: list[str], key: str, mark: str | None) -> Any:
    if hasattr(value, "item"):  # a NumPy number
        value = value.item()
    if isinstance(value, str):
        value = value.strip()
        if "boolean" in kinds:
            return TRUTH.get(value.lower(), value)
        if "number" in kinds or "integer" in kinds:
            with located(key):
                number = parse_number(value, whole="integer" in kinds, mark=mark)
            value = value if number is None else number
    elif kinds == ["string"] and isinstance(value, int | float | date):
        return str(value)
    if isinstance(value, float) and "integer" in kinds and value.is_integer():
        return int(value)
    return value


def _conform_keys(
    given: Mapping[Any, Any], schema: Schema, key: str, mark: str | None
) -> dict[str, Any]:
    known = schema.get("properties", {})
    others = schema.get("additionalProperties")
    prefix = f"{key}." if key else ""
    result = {}
    for typed, value in given.items():
        name = spelled(str(typed).strip(), known) or str(typed).strip()
        if name not in known and not others:
            place = f"{key}: " if key else ""
            raise InputError(f"{place}unknown key {quoted(typed)}. {suggestion(typed, known)}")
        if name in result:
            raise InputError(f"{prefix}{name} is given twice.")
        if "propertyNames" in schema:
            _check(name, schema["propertyNames"], f"a name in {key}")
        if value is not None or name not in known or name in NEVER_NULL:
            result[name] = conform(value, known.get(name, others), prefix + name, mark)
    for name in schema.get("required", []):
        if name not in result:
            raise InputError(f"{prefix}{name} is missing.")
    return {name: each["default"] for name, each in known.items() if "default" in each} | result


@cache
def _blank_validator() -> Any:
    """A validator with no schema. Copying it with `evolve` is quicker than making a new one."""
    from jsonschema import Draft202012Validator  # slow to import, and no job needs it

    return Draft202012Validator({})


def _check(value: Any, schema: Schema, key: str) -> None:
    error = next(_blank_validator().evolve(schema=schema).iter_errors(value), None)
    if error is None and value == value:  # NaN passes every comparison
        return
    kind, wanted = (str(error.validator), error.validator_value) if error else ("type", "number")
    shown = quoted(f"{value:g}" if isinstance(value, float) else value)
    if value is None:
        raise InputError(f"{key} has no value.")
    if kind == "enum":
        raise InputError(f"{key} is {shown}, which is unknown. {suggestion(value, schema['enum'])}")
    if kind == "type":
        cause = f"not {KINDS[str(wanted[0] if isinstance(wanted, list) else wanted)]}."
    else:
        cause = COMPLAINTS[kind].format(wanted)
    raise InputError(f"{key} is {shown}, which is {cause}")
