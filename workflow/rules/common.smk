import os
import re
import shlex
import sys
from pathlib import Path

from itnumm import InputError
from itnumm.files.project import load_project
from itnumm.sources import fingerprint

# Snakemake hands a script's interpreter to the shell unquoted, which a space would split.
if shlex.quote(sys.executable) != sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([folder, *os.get_exec_path()]))

# `itnumm run` passes its config files this way, since Snakemake itself reads only UTF-8.
passed = filter(None, os.environ.get("ITNUMM_CONFIGFILES", "").split(os.pathsep))
CONFIGFILES = [*map(Path, passed), *workflow.config_settings.configfiles]

try:
    PROJECT = load_project(CONFIGFILES, workflow.config_settings.config)
except InputError as error:
    print(error, file=sys.stderr, flush=True)
    os._exit(1)  # Snakemake would wrap any exception, SystemExit too, in a trace of its own
for note in PROJECT.notes:
    print(note, file=sys.stderr)

CASES, PAPER = PROJECT.cases, PROJECT.paper
RESULTS = Path(PROJECT.config["results"]).as_posix()
SCRIPTS = Path(workflow.basedir) / "workflow" / "scripts"


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


pathvars:
    results=RESULTS,


wildcard_constraints:
    case=one_of(CASES),
    motion=one_of(PROJECT.dynamics),


def settings(script, make=lambda wildcards: {}):
    """A rule's one dict of params, with a hash of the library code that its script runs."""
    return lambda wildcards: {
        **make(wildcards),
        "code": fingerprint(SCRIPTS / f"{script}.py"),
    }


def row(*columns, config_keys=()):
    """The case's system, and only those columns and config keys that a stage uses."""
    shared = {key: PROJECT.config[key] for key in config_keys}
    return lambda wildcards: {**CASES[wildcards.case].settings(*columns), **shared}


def temperatures(wildcards):
    return {"case": wildcards.case, "beta": CASES[wildcards.case].beta}


def units(wildcards):
    return {"units": CASES[wildcards.case].units}


def motion_case(wildcards):
    return CASES[PROJECT.dynamics[wildcards.motion]["case"]]


def motion_states(wildcards):
    return stores([PROJECT.dynamics[wildcards.motion]["case"]])[0]


def projections(wildcards):
    return expand(
        "<results>/cases/{case}/{kind}.zarr", kind=CASES[wildcards.case].statistics, **wildcards
    )


def stores(cases, name="states.zarr"):
    return expand(f"<results>/cases/{{case}}/{name}", case=list(cases))


def shown(path, caption, category, **labels):
    """A file that goes into the report."""
    caption = f"../report/{caption}.rst"
    return report(path, caption=caption, category=category, labels=labels)


def figure(path, caption, category, **labels):
    """A figure's PNG, which goes into the report, and its PDF."""
    return [
        shown(f"<results>/figures/{path}.png", caption, category, **labels),
        f"<results>/figures/{path}.pdf",
    ]
