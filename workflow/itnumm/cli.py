"""`itnumm init` and `itnumm run`: the workflow from an installed package, in any folder."""

import argparse
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from itnumm import __version__
from itnumm.pipeline.platforms import require_unix
from itnumm.runtime.bundle import ROOT
from itnumm.runtime.paths import home_expanded

# The files that `itnumm init` writes, and the examples that they are copies of.
STARTER = {"config.yaml": "double_well.yaml", "cases.tsv": "double_well.tsv"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="itnumm", description="Few-body spectra, with error bars."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    starter = commands.add_parser("init", help="write a config and a table to edit")
    starter.add_argument("folder", nargs="?", default=".", type=home_expanded, metavar="DIR")
    commands.add_parser(
        "run",
        add_help=False,
        help="build this folder's config, or else the paper; takes Snakemake's options",
    )
    given = list(sys.argv[1:] if arguments is None else arguments)
    if given[:1] == ["run"]:
        require_unix()
        from itnumm.pipeline.snakemake.launch import run

        return run(given[1:])
    return init(parser.parse_args(given).folder)


def _with_scans_switched_off(config: str) -> str:
    """A scan names a row and a parameter, so it would stand in the way of the user's first edit."""
    start, found, scans = config.partition("\nscans:")
    if not found:
        return config
    lines = ["For many more values, take the # from these lines.", *f"scans:{scans}".splitlines()]
    return "".join([start, "\n", *(f"# {line}\n" for line in lines)])


def init(folder: Path) -> int:
    """Write a config and a table to edit into the folder, and return the exit status."""
    targets = [folder / "config" / name for name in STARTER]
    if present := [target for target in targets if target.exists()]:
        print(f"{present[0]} exists already, so nothing was written.", file=sys.stderr)
        return 1
    try:
        targets[0].parent.mkdir(parents=True, exist_ok=True)
        for target, source in zip(targets, STARTER.values(), strict=True):
            text = (ROOT / "config" / "examples" / source).read_text(encoding="utf-8")
            text = text.replace("config/examples/double_well.tsv", "config/cases.tsv")
            text = text.replace("results/double_well", "results")
            target.write_text(_with_scans_switched_off(text), encoding="utf-8")
        if not (guide := targets[0].with_name("README.md")).exists():
            shutil.copyfile(ROOT / "config" / "README.md", guide)
    except OSError as error:
        print(f"{folder}: cannot write there ({error.strerror}).", file=sys.stderr)
        return 1
    print(f"Edit {targets[0]} and {targets[1]}, then use `itnumm run` in {folder.resolve()}.")
    return 0
