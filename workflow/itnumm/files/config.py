"""Gather the config from its files and the command line."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from itnumm.errors import located
from itnumm.files.bundle import ROOT
from itnumm.files.schema import conform, load_schema, spelled
from itnumm.files.text import read_yaml

DEFAULT = Path("config/config.yaml")


def read_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The checked config, and its name for messages.

    Files that name a table stand alone, except that they may use the default's systems.
    Files that name none are changes to the default: the folder's own, or else the paper's.
    """
    default = DEFAULT if DEFAULT.is_file() else ROOT / DEFAULT
    given: dict[str, Any] = {}
    for path in files:
        given = _merged(given, _layer(path))
    given = _merged(given, _known_keys(overrides))
    if "cases" not in given:
        base = _layer(default)
    else:
        base = {"systems": _layer(ROOT / DEFAULT)["systems"]} if files else _layer(default)
        base.pop("paper", None)
        base.pop("dynamics", None)
    own = given.get("systems")
    for name, system in own.items() if isinstance(own, Mapping) else ():
        if isinstance(system, Mapping) and {"trap", "potential"} & {
            str(key).lower() for key in system
        }:
            base["systems"].pop(name, None)  # a whole new system, and not a change to one
    place = ", ".join(map(_shown, files or [default]))
    with located(place):
        return conform(_merged(base, given), load_schema("config")), place


def _layer(path: Path) -> dict[str, Any]:
    """A file's keys. Its table is looked for from here, beside the file, and one folder up."""
    layer = _known_keys(read_yaml(Path(_shown(path))))
    if isinstance(table := layer.get("cases"), str):
        places = [Path(table), path.parent / table, path.parent.parent / table]
        if path.resolve().is_relative_to(ROOT / "config"):
            places.reverse()  # a shipped config means the shipped table
        layer["cases"] = _shown(next((p for p in places if p.is_file()), Path(table)))
    return layer


def _known_keys(layer: Mapping[Any, Any]) -> dict[str, Any]:
    known = load_schema("config")["properties"]
    return {spelled(str(key).strip(), known) or key: value for key, value in layer.items()}


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], depth: int = 3) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = depth and isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = _merged(base[key], value, depth - 1) if both else value
    return result


def _shown(path: Path) -> str:
    whole = path.absolute()
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else path)
