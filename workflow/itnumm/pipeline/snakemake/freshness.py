"""Have Snakemake judge our results by their receipts.

Left alone it goes by file times and by `.snakemake/`, and a copy or a reinstall keeps neither.
It has no hook between building its graph of jobs and deciding which to run, so `heed_receipts`
wraps that step. Jobs of other workflows are not touched.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from snakemake.dag import DAG
from snakemake.io import Mtime
from snakemake.logging import logger

from itnumm.errors import InputError
from itnumm.io.stores.ownership import require_replaceable
from itnumm.pipeline.provenance.damage import has_damaged_array, recognised_arrays
from itnumm.pipeline.provenance.records import JobSettings, Verdict, recipe, verdict
from itnumm.runtime.fingerprint import fingerprint

NAMED = 3  # outdated results that a message lists
TICK = 1e-3  # seconds: enough to be later than a script, and far above a time's rounding
REDONE = {
    "other settings": "To be redone, as made with other settings",
    "other code": "To be redone, as made with other code",
    "altered": "To be redone, as edited or damaged",
}


@dataclass(frozen=True)
class Stage:
    """The function behind a rule's `params.settings`. It marks the rule as one of ours."""

    script: Path
    make: Callable[[Any], Mapping[str, Any]]

    def __call__(self, wildcards: Any) -> JobSettings:
        return JobSettings(self.make(wildcards), code=fingerprint(self.script))


def is_our_rule(rule: Any) -> bool:
    return isinstance(rule.params.get("settings"), Stage)


@functools.cache  # once, however many times the workflow is imported
def heed_receipts() -> None:
    plan = DAG.update_needrun

    @functools.wraps(plan)
    async def update_needrun(dag: Any, *arguments: Any, **options: Any) -> None:
        if dag.workflow.is_main_process:
            await _steer(dag)
        await plan(dag, *arguments, **options)

    DAG.update_needrun = update_needrun


@functools.cache  # once for all the files of a report
def require_reportable(dag: Any) -> None:
    """Refuse to show old results under new settings."""
    found = dict(chain.from_iterable(verdicts.items() for _, verdicts in _judged(dag)))
    if listed := _listed(found, "other settings"):
        raise SystemExit(f"Made with other settings: {listed}. Run the workflow, then the report.")
    if listed := _listed(found, "altered"):
        raise SystemExit(f"Edited or damaged: {listed}. Run the workflow, then the report.")
    if listed := _listed(found, "other code"):
        logger.warning(f"Made by another version, and perhaps with other settings: {listed}.")


async def _steer(dag: Any) -> None:
    """Force the outdated jobs, and keep file times from rerunning the current ones."""
    outdated: dict[str, Verdict] = {}
    times: dict[Any, float] = {}
    for job, verdicts in _judged(dag):
        if set(verdicts.values()) == {"current"}:
            times[job] = await _backdated(dag, job, times)
            await _drop_contrary_record(dag, job)
        elif set(verdicts.values()) != {"absent"} and not _forced(dag, job):
            _protect(dag, job)
            dag.forcefiles.update(job.output)
            outdated |= verdicts
    for cause, announcement in REDONE.items() if dag.workflow.execution_settings else ():
        if listed := _listed(outdated, cause):
            logger.warning(f"{announcement}: {listed}.")


def _judged(dag: Any) -> Iterator[tuple[Any, dict[str, Verdict]]]:
    """Our jobs, each after those that it needs, with the verdict on each output."""
    for job in chain.from_iterable(dag.toposorted()):
        if is_our_rule(job.rule) and not dag.finished(job):
            wanted = recipe(job.params.settings, job.input)
            yield job, {path: _verdict_with_arrays(path, wanted) for path in job.output}


def _verdict_with_arrays(output: str, wanted: Mapping[str, str]) -> Verdict:
    found = verdict(output, wanted)
    return "altered" if found == "current" and has_damaged_array(Path(output)) else found


def _forced(dag: Any, job: Any) -> bool:
    return job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)


def _protect(dag: Any, job: Any) -> None:
    """Snakemake deletes a job's outputs before it starts, whoever wrote them."""
    for path in job.output if dag.workflow.execution_settings else ():
        try:
            if path.is_directory:
                require_replaceable(Path(path), recognised_arrays(Path(path)))
        except InputError as error:
            raise SystemExit(f"{error} To rebuild it, add --force {path}.") from None


async def _backdated(dag: Any, job: Any, times: Mapping[Any, float]) -> float:
    """Tell Snakemake, but not the disk, that the outputs are no older than all they come from."""
    latest = max((times.get(earlier, 0.0) for earlier in dag.dependencies[job]), default=0.0)
    with suppress(OSError):  # a script at a URL has no time
        script = job.rule.basedir.join(job.rule.script).get_path_or_uri(secret_free=True)
        latest = max(latest, Path(script).lstat().st_mtime + TICK)
    for path in job.input:
        if await path.exists():
            latest = max(latest, (await path.mtime()).local_or_storage(follow_symlinks=True))
    for path in job.output:
        if await path.exists() and not await path.is_newer(latest):
            dag.workflow.iocache.mtime[path] = Mtime(local=latest)
    return latest


async def _drop_contrary_record(dag: Any, job: Any) -> None:
    """Discard Snakemake's own record of a current job, where that would have the job rerun.

    Suppose that a case was tried here with other settings, or was interrupted, and that its results
    were then copied in from a cluster. `.snakemake/` still describes the attempt that was made
    here. Discarding that record is what `snakemake --cleanup-metadata` does.
    """
    if not dag.workflow.execution_settings:
        return
    records = dag.workflow.persistence
    interrupted = await records.incomplete(job)
    had_other_settings = records.params_changed(job) or any(records.input_changed(job))
    if interrupted or had_other_settings:
        for path in job.output:
            records.cleanup_metadata(path)
    # Snakemake has already put the outputs of an interrupted job on its list of files to redo.
    for path in interrupted:
        if not _is_forced_by_user(dag, path):
            dag.forcefiles.discard(path)


def _is_forced_by_user(dag: Any, path: str) -> bool:
    """Whether the command line names this file, and has --force or --forcerun."""
    options = dag.workflow.dag_settings
    return path in dag.targetfiles and bool(options.forcetargets or options.forcerun)


def _listed(verdicts: Mapping[str, Verdict], cause: str) -> str:
    paths = [path for path, found in verdicts.items() if found == cause and Path(path).exists()]
    return first_few(paths)


def first_few(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - NAMED} more" if len(paths) > NAMED else ""
    return ", ".join(paths[:NAMED]) + more
