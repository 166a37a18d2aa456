"""Gather the config from Snakemake, from files and from the default."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, located, misspelt, quoted
from itnumm.io.text.decoding import plain_text, read_text
from itnumm.io.text.schema import conform, load_schema, spelled
from itnumm.io.text.yaml_file import CURLY_QUOTES, read_yaml
from itnumm.runtime.bundle import ROOT
from itnumm.runtime.paths import home_expanded, shown

DEFAULT = Path("config/config.yaml")


@dataclass(frozen=True)
class Given:
    """Snakemake's `config`, and where it came from.

    Attributes:
        values: Its keys.
        files: The config files that Snakemake read.
        outer_keys: The keys of the importing workflow, or None if there is no such workflow.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    files: Sequence[Path] = ()
    outer_keys: Collection[str] | None = None


NOTHING = Given()
# An entry with one of these keys is a whole system, and not a change to one of the same name.
DEFINING_KEYS = {"trap", "potential", "species"}


def read_config(
    files: Sequence[Path], given: Given, note: Callable[[str], object]
) -> tuple[dict[str, Any], str]:
    """The checked config, and its name for messages.

    One that names a table stands alone, except that it may use the default's systems.
    One that names none is a change to the default: the folder's own, or else the paper's.
    """
    is_module = given.outer_keys is not None
    sources = [*files, *given.files]
    default = DEFAULT if DEFAULT.is_file() and not is_module else ROOT / DEFAULT
    place = "itnumm's config" if is_module else ", ".join(map(shown, sources or [default]))
    own: dict[str, Any] = {}
    for layer in (*map(_from_file, files), _from_snakemake(given, note)):
        own = _merged(own, layer)

    if "cases" not in own:
        base = _from_file(default)
    else:
        base = (
            {"systems": _from_file(ROOT / DEFAULT)["systems"]} if sources else _from_file(default)
        )
        base.pop("paper", None)
        base.pop("dynamics", None)
    if isinstance(own.get("systems"), Mapping):
        for name, system in own["systems"].items():
            if isinstance(system, Mapping) and DEFINING_KEYS & {str(key).lower() for key in system}:
                base["systems"].pop(name, None)

    with located(place):
        config = conform(_merged(base, own), load_schema("config"))
        if "</" in config["results"] or "<!" in config["results"]:
            raise InputError("results holds </ or <!, which would be markup in the report.")
    for entry in config["systems"].values():
        for name, curve in entry.get("curves", {}).items():
            entry["curves"][name] = _with_file_found(curve, sources or [default])
    return {**config, "results": home_expanded(config["results"]).as_posix()}, place


def is_shipped(path: Path) -> bool:
    """Whether a config file is one of the project's own."""
    return path.resolve().is_relative_to(ROOT / "config")


def _from_file(path: Path) -> dict[str, Any]:
    return _with_table_found(_known_keys(read_yaml(Path(shown(path)))), [path])


def _from_snakemake(given: Given, note: Callable[[str], object]) -> dict[str, Any]:
    """Snakemake's values. Its files are read only to catch its mistakes, and to find the table."""
    known = load_schema("config")["properties"]
    layer = _known_keys(_cleaned(given.values))
    layer.pop("pathvars", None)  # Snakemake's own
    files = given.files
    if given.outer_keys is None:
        typed = {p: _known_keys(read_yaml(Path(shown(p)), for_snakemake=True)) for p in files}
        files = [path for path in files if typed[path].get("cases") == layer.get("cases")]
    for key in sorted(layer.keys() & set(given.outer_keys or ()) - known.keys(), key=str):
        del layer[key]
        if meant := misspelt(str(key), known):
            note(f'itnumm leaves {quoted(key)} to the outer workflow. Its own key is "{meant}".')
    return _with_table_found(layer, files)


def _cleaned(value: Any) -> Any:
    """Text as `read_yaml` would give it."""
    if isinstance(value, Mapping):
        return {_cleaned(key): _cleaned(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(each) for each in value]
    if not isinstance(value, str | Path):
        return value
    text = plain_text(str(value)).strip()
    return text.strip("“”‘’").translate(CURLY_QUOTES)


def _with_table_found(layer: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
    if not isinstance(layer.get("cases"), str):
        return layer
    return {**layer, "cases": _found(layer["cases"], files)}


def _with_file_found(curve: Any, files: Sequence[Path]) -> Any:
    curve = {"file": curve} if isinstance(curve, str) else curve
    if not isinstance(curve, Mapping):
        return curve
    naming = [path for path in files if curve["file"] in read_text(path)]
    return {**curve, "file": _found(curve["file"], naming or files)}


def _found(typed: str, files: Sequence[Path]) -> str:
    """A file is looked for from here, beside the config files, and one folder up from those."""
    wanted = home_expanded(typed)
    places = [wanted]
    for path in reversed(files):
        places += [path.parent / wanted, path.parent.parent / wanted]
        if is_shipped(path):
            places.insert(0, ROOT / wanted)  # a shipped config means the shipped file
    return shown(next((p for p in places if p.is_file()), wanted))


def _known_keys(layer: Mapping[Any, Any]) -> dict[str, Any]:
    """The keys as the schema spells them."""
    known = load_schema("config")["properties"]
    result: dict[str, Any] = {}
    for key, value in layer.items():
        result = _merged(result, {spelled(str(key).strip(), known) or key: value})
    return result


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], depth: int = 3) -> dict[str, Any]:
    """The changes laid over the base, key by key down to this depth."""
    result = dict(base)
    for key, value in changes.items():
        both = depth and isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = _merged(base[key], value, depth - 1) if both else value
    return result
