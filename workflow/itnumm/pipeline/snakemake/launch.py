"""`itnumm run`: Snakemake on the bundled workflow, in this process, so none is left behind."""

import argparse
import os
import re
import tempfile
from pathlib import Path

from itnumm.pipeline.snakemake.signals import Interruption
from itnumm.runtime.bundle import ROOT, SNAKEFILE
from itnumm.runtime.paths import home_expanded

CONFIG_SUFFIXES = (".yaml", ".yml", ".json", ".txt")  # no target has one


def run(options: list[str]) -> int:
    """`--profile slurm` means the bundled profile, unless there is a folder of that name."""
    interruption = Interruption()
    options = [re.sub(r"^(--[\w-]+=)?(~.*)", _with_home_expanded, word) for word in options]
    files, options = _split_off_config_files(options)
    os.environ.setdefault("ITNUMM_COMMAND", "itnumm run")
    os.environ["ITNUMM_CONFIGFILES"] = os.pathsep.join(map(os.path.abspath, files))
    _find_caches()
    try:
        from snakemake.cli import main

        main(["--snakefile", SNAKEFILE, *options])
    except (KeyboardInterrupt, SystemExit):
        if not interruption.signal:
            raise
    return 128 + interruption.signal if interruption.signal else 0


def _with_home_expanded(match: re.Match[str]) -> str:
    """A shell leaves ~ alone in quotes, and after =."""
    return f"{match[1] or ''}{home_expanded(match[2])}"


def _split_off_config_files(options: list[str]) -> tuple[list[str], list[str]]:
    """The config files, which we read in any encoding, and what is left for Snakemake."""
    parser = argparse.ArgumentParser(prog="itnumm run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", action="append", nargs="+", default=[])
    parser.add_argument("--profile", action="append", default=[])
    own, rest = parser.parse_known_args(options)
    files = []
    targets = []
    for first, *others in own.configfile:
        files += [first, *(word for word in others if word.lower().endswith(CONFIG_SUFFIXES))]
        targets += [word for word in others if not word.lower().endswith(CONFIG_SUFFIXES)]
    profiles = [
        ROOT / "profiles" / "slurm" if path.name == "slurm" and not path.is_dir() else path
        for path in map(Path, own.profile)
    ]
    return files, [*(f"--profile={path}" for path in profiles), *targets, *rest]


def _find_caches() -> None:
    """With no home folder to write in, Snakemake, Numba and Matplotlib use the working folder."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or home_expanded("~/.cache"))
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:
        cache = Path(".snakemake/cache").absolute()
        os.environ["XDG_CACHE_HOME"] = str(cache)
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
