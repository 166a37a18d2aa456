"""What a run on SLURM needs beyond Snakemake's plugin for it."""

import re
import subprocess
from importlib.metadata import version
from typing import Any

from snakemake.logging import logger

# The plugin lets up to 180 s pass between two questions about a job. `squeue` must remember a
# finished job for longer than that, with time to spare for a slow answer. This is in seconds.
SHORTEST_SAFE_JOB_AGE = 240
FIRST_PLUGIN_WITH_SQUEUE = (2, 5)  # earlier ones ask `squeue` wrongly, and never see a job end
ANSWER_SECONDS = 60  # as long as the plugin itself waits for a command


def choose_status_command(workflow: Any) -> None:
    """Have the plugin ask `sacct` about jobs if that works here, and otherwise `squeue`.

    The plugin takes a job that its question does not find for one that is still running, for ever.
    `squeue` forgets a job `MinJobAge` seconds after its end, and leaves out other clusters, so
    `sacct` is the safer. But the plugin takes `sacct` wherever it is installed, even if the
    cluster keeps no accounts.
    """
    if _job_name(workflow) is None:
        return
    settings = workflow.executor_settings
    chosen = getattr(settings, "status_command", "sacct")  # early plugins know only sacct
    if chosen == "sacct" and _keeps_accounts():
        return
    _require_plugin_with_squeue()
    settings.status_command = "squeue"
    _warn_if_jobs_are_soon_forgotten()


def _require_plugin_with_squeue() -> None:
    plugin = version("snakemake-executor-plugin-slurm")
    major_and_minor = tuple(int(number) for number in re.findall(r"\d+", plugin)[:2])
    if major_and_minor < FIRST_PLUGIN_WITH_SQUEUE:
        raise SystemExit(
            f"snakemake-executor-plugin-slurm is version {plugin}, which cannot follow jobs "
            "with squeue. Install version 2.5 or later."
        )


def _warn_if_jobs_are_soon_forgotten() -> None:
    configuration = _answer("scontrol", "show", "config") or ""
    age = re.search(r"^MinJobAge\s*=\s*(\d+)", configuration, re.M)
    if age and int(age[1]) < SHORTEST_SAFE_JOB_AGE:
        logger.warning(
            f"Jobs are followed with squeue, and this cluster's MinJobAge is {age[1]} s. Snakemake "
            "may then miss the end of a job, and wait for ever. If the run still waits when squeue "
            "shows none of its jobs, stop it and start it again: finished results are kept."
        )


def cancel_command(workflow: Any) -> list[str]:
    """The command that cancels all of this run's jobs. It is empty unless they go to SLURM."""
    name = _job_name(workflow)
    return ["scancel", f"--name={name}"] if name else []


def _job_name(workflow: Any) -> str | None:
    """The plugin gives all jobs of a run one name, which no other run has."""
    for job in workflow.dag.needrun_jobs():
        executor = workflow.scheduler.get_executor(job)
        if type(executor).__module__ == "snakemake_executor_plugin_slurm":
            return str(executor.run_uuid)
    return None


def _keeps_accounts() -> bool:
    return _answer("sacct", "--allocations", "--clusters=all", "--name=itnumm-probe") is not None


def _answer(*command: str) -> str | None:
    """What a command prints, or None if it is missing or fails."""
    try:
        return subprocess.check_output(
            command, stderr=subprocess.DEVNULL, text=True, timeout=ANSWER_SECONDS
        )
    except (OSError, subprocess.SubprocessError):
        return None
