"""Have Snakemake decide which of our jobs to rerun by the provenance records of their outputs.

Left alone it goes by file times and by `.snakemake/`, and a copy or a reinstall keeps neither. It
has no hook between building its graph of jobs and deciding which to run, so that step is wrapped.
Jobs of other workflows are not touched.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from itnumm.errors import InputError
from itnumm.io.stores.ownership import require_replaceable
from itnumm.pipeline.provenance.damage import has_damaged_array, recognised_arrays
from itnumm.pipeline.provenance.records import JobSettings, Status, input_hashes, status_of
from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.runtime.fingerprint import fingerprint

# A message lists this many results by name.
MOST_NAMED = 3
# In seconds. It is enough to be later than a script, and far above the rounding of a file's time.
TIME_MARGIN = 1e-3
WITHOUT_PROVENANCE = (
    "Reruns are decided by Snakemake's own records and by file times. It does not notice an edited "
    "or damaged result, and it deletes whatever is in the place of an output."
)
ANNOUNCEMENTS = {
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
def decide_reruns_by_provenance() -> None:
    """From now on, steer each of Snakemake's decisions on which jobs need to run."""
    with or_plain_snakemake(WITHOUT_PROVENANCE):
        from snakemake.dag import DAG

        decide = DAG.update_needrun

        @functools.wraps(decide)
        async def update_needrun(dag: Any, *arguments: Any, **options: Any) -> None:
            with or_plain_snakemake(WITHOUT_PROVENANCE):
                if dag.workflow.is_main_process:
                    await _steer(dag)
            await decide(dag, *arguments, **options)

        DAG.update_needrun = update_needrun


@functools.cache  # once for all the files of a report
def require_reportable(dag: Any) -> None:
    """Refuse to show old results under new settings."""
    found: dict[str, Status] = {}
    with or_plain_snakemake("The report may show results that were made with other settings."):
        for _, statuses in _jobs_with_statuses(dag):
            found |= statuses
    if listed := _listed(found, "other settings"):
        raise SystemExit(f"Made with other settings: {listed}. Run the workflow, then the report.")
    if listed := _listed(found, "altered"):
        raise SystemExit(f"Edited or damaged: {listed}. Run the workflow, then the report.")
    if listed := _listed(found, "other code"):
        logger.warning(f"Made by another version, and perhaps with other settings: {listed}.")


async def _steer(dag: Any) -> None:
    """Force the outdated jobs, and keep file times from rerunning the current ones."""
    outdated: dict[str, Status] = {}
    times: dict[Any, float] = {}
    for job, statuses in _jobs_with_statuses(dag):
        if set(statuses.values()) == {"current"}:
            times[job] = await _present_as_newer_than_inputs(dag, job, times)
            await _drop_contrary_record(dag, job)
        elif set(statuses.values()) != {"absent"} and not _is_forced(dag, job):
            _protect_users_files(dag, job)
            dag.forcefiles.update(job.output)
            outdated |= statuses
    if dag.workflow.execution_settings:  # A report or a summary redoes nothing.
        for status, announcement in ANNOUNCEMENTS.items():
            if listed := _listed(outdated, status):
                logger.warning(f"{announcement}: {listed}.")


def _jobs_with_statuses(dag: Any) -> Iterator[tuple[Any, dict[str, Status]]]:
    """Our jobs, each after those that it needs, with the status of each output."""
    for job in chain.from_iterable(dag.toposorted()):
        if is_our_rule(job.rule) and not dag.finished(job):
            wanted = input_hashes(job.params.settings, job.input)
            yield job, {path: _status_with_arrays(path, wanted) for path in job.output}


def _status_with_arrays(output: str, wanted: Mapping[str, str]) -> Status:
    status = status_of(output, wanted)
    return "altered" if status == "current" and has_damaged_array(Path(output)) else status


def _is_forced(dag: Any, job: Any) -> bool:
    return job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)


def _protect_users_files(dag: Any, job: Any) -> None:
    """Snakemake deletes a job's outputs before it starts, whoever wrote them."""
    for path in job.output if dag.workflow.execution_settings else ():
        try:
            if path.is_directory:
                require_replaceable(Path(path), recognised_arrays(Path(path)))
        except InputError as error:
            raise SystemExit(f"{error} To rebuild it, add --force {path}.") from None


async def _present_as_newer_than_inputs(dag: Any, job: Any, times: Mapping[Any, float]) -> float:
    """Tell Snakemake, but not the disk, that the outputs are no older than all they come from.

    `times` holds what this function returned for the earlier jobs: the time that they were given.
    """
    from snakemake.io import Mtime

    latest = max((times.get(earlier, 0.0) for earlier in dag.dependencies[job]), default=0.0)
    with suppress(OSError):  # a script at a URL has no time
        script = job.rule.basedir.join(job.rule.script).get_path_or_uri(secret_free=True)
        latest = max(latest, Path(script).lstat().st_mtime + TIME_MARGIN)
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


def _listed(statuses: Mapping[str, Status], wanted: str) -> str:
    paths = [path for path, status in statuses.items() if status == wanted and Path(path).exists()]
    return first_few(paths)


def first_few(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - MOST_NAMED} more" if len(paths) > MOST_NAMED else ""
    return ", ".join(paths[:MOST_NAMED]) + more
