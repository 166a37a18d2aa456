import math
import os
import re
import shlex
import sys
from pathlib import Path

from itnumm.pipeline.platforms import require_unix

require_unix()  # before the imports that would fail on Windows

from itnumm import InputError
from itnumm.pipeline.config import Given
from itnumm.pipeline.project import load_project
from itnumm.pipeline.provenance.records import read_record
from itnumm.pipeline.run_marker import exit_if_run_has_ended
from itnumm.pipeline.snakemake.forking import fork_jobs
from itnumm.pipeline.snakemake.freshness import (
    Stage,
    decide_reruns_by_provenance,
    is_our_rule,
    require_reportable,
)
from itnumm.pipeline.snakemake.leftovers import Survey
from itnumm.pipeline.snakemake.local import fit_to_machine
from itnumm.pipeline.snakemake.module_use import importing_config_keys
from itnumm.pipeline.snakemake.start import prepare_at_start
from itnumm.pipeline.snakemake.summary import Summary

# A cluster may start a job long after its run has ended, and Snakemake would delete its outputs.
if not workflow.is_main_process:
    exit_if_run_has_ended()

# Snakemake hands a script's interpreter to the shell unquoted, which a space would split.
if shlex.quote(sys.executable) != sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([folder, *os.get_exec_path()]))

IMPORTING_KEYS = importing_config_keys(workflow)
IMPORTED = IMPORTING_KEYS is not None  # as a module of another workflow
# `itnumm run` passes its config files this way, since Snakemake itself reads only UTF-8.
PASSED = [] if IMPORTED else os.environ.get("ITNUMM_CONFIGFILES", "").split(os.pathsep)
PASSED = [Path(path) for path in PASSED if path]
GIVEN = Given(config, [Path(path) for path in workflow.configfiles], IMPORTING_KEYS)


def refuse(message):
    if IMPORTED:
        raise WorkflowError(message) from None
    sys.exit(message)  # one line, where an exception would get a trace


def survey():
    """Its paths come from the rules, so that in a module they have its prefix."""
    (log,) = rules.remove_leftovers.log
    results = log.rsplit(os.sep, 3)[0]  # the log is three levels down
    return Survey(workflow.rules, results, rules.all.input)


try:
    PROJECT = load_project(PASSED, GIVEN)
except InputError as error:
    refuse(str(error))
for note in PROJECT.notes if workflow.is_main_process else ():
    logger.warning(note)

CASES = PROJECT.cases
PAPER = PROJECT.paper
SUMMARY = Summary(workflow, CASES, [*PASSED, *GIVEN.files], survey)

decide_reruns_by_provenance()
fork_jobs()
if workflow.is_main_process:
    prepare_at_start(workflow)
if not IMPORTED:
    fit_to_machine(workflow)
    logger.addFilter(SUMMARY)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


if PROJECT.config["results"] != "results":  # else an importing workflow's choice stands

    pathvars:
        results=PROJECT.config["results"],


wildcard_constraints:
    case=one_of(CASES),
    motion=one_of(PROJECT.dynamics),
    scan=one_of(PROJECT.scans),
    resonances=one_of(PROJECT.resonances),
    line_list=one_of(PROJECT.line_lists),


def settings(script, make=lambda wildcards: {}):
    """A rule's one dict of params, with a hash of the code that its script runs."""
    return Stage(Path(workflow.source_path(f"../scripts/{script}.py")), make)


def row(*columns, config_keys=()):
    """The case's system, and only those columns and config keys that a stage uses."""
    shared = {key: PROJECT.config[key] for key in config_keys}
    return lambda wildcards: {**CASES[wildcards.case].settings(*columns), **shared}


def leftovers(wildcards):
    return {"leftovers": {path: read_record(Path(path)) for path in survey().stale().leftovers}}


def require_free_log_folders():
    """A case's logs go into a folder of its name, beside those of the rules that have no case."""
    logs = [Path(log) for rule in workflow.rules if is_our_rule(rule) for log in rule.log]
    # Some file systems do not tell the letter cases apart.
    taken = {log.name.casefold(): log for log in logs if log.parent.name == "logs"}
    for name, case in CASES.items():
        if log := taken.get(name.casefold()):
            refuse(
                f"{case.row.place}: the logs of this case would go into a folder in the place of "
                f"the workflow's own {log}. Give the case another name."
            )


def curve_files(wildcards):
    """Snakemake would take braces for a wildcard. The points are among the settings in any case."""
    entry = own_entry(wildcards)
    cases = entry.cases if entry else [own_case(wildcards)]
    return [path for case in cases for path in case.files if "{" not in path]


def temperatures(wildcards):
    return {"case": wildcards.case, "beta": CASES[wildcards.case].beta}


def labels(wildcards):
    """What a figure of a case, or of a motion in it, is labelled with."""
    case = own_case(wildcards)
    motion = f"{wildcards.motion}, in " if wildcards.get("motion") else ""
    return {"title": motion + case.title, "units": case.units}


def labels_and_system(wildcards):
    return {**labels(wildcards), "system": own_case(wildcards).system.definition}


def own_entry(wildcards):
    """The entry under resonances or line_lists that a job belongs to, if any."""
    resonances = PROJECT.resonances.get(wildcards.get("resonances"))
    return resonances or PROJECT.line_lists.get(wildcards.get("line_list"))


def own_case(wildcards):
    if entry := own_entry(wildcards):
        return entry.cases[0]
    if wildcards.get("scan"):
        return PROJECT.scans[wildcards.scan].case
    motion = wildcards.get("motion")
    return CASES[PROJECT.dynamics[motion]["case"] if motion else wildcards.case]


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

    def checked(wildcards):  # called only for a report
        require_reportable(workflow.dag)
        return category

    return report(path, caption=f"../report/{caption}.rst", category=checked, labels=labels)


def figure(path, caption, category, **labels):
    """A figure's PNG, which goes into the report, and its PDF."""
    return [
        shown(f"<results>/figures/{path}.png", caption, category, **labels),
        f"<results>/figures/{path}.pdf",
    ]


def of_line_list(ending, caption, result):
    """One of the files of a line list, which all go into the report."""
    path = f"<results>/line_lists/{{line_list}}{ending}"
    return shown(path, caption, "Line lists", name="{line_list}", result=result)


def chain_stores(name):
    return lambda wildcards: stores(PROJECT.chains[wildcards.chains]["cases"], name)
