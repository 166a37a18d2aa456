"""Snakemake's `--logger itnumm`: a line for each job, each warning once, and no walls of paths."""

import os
import re
import sys
from contextlib import suppress
from logging import WARNING
from pathlib import Path
from typing import Any, NamedTuple

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_itnumm.causes import Cause, cause_in
from snakemake_logger_plugin_itnumm.file_errors import explain_file_errors

# Of Snakemake's plain messages, those that begin so are dropped, and those in NEWS are kept.
ROUTINE = ("Assuming unrestricted", "Building DAG", "Adding ")
NEWS = ("Nothing to be done", "Terminating", "Will exit", "Trying to restart", "Report created")
# Snakemake's warnings and errors, by a pattern, and what to say in their place.
SHORTER = {
    "CalledProcessError|^Exiting because a job": "",
    "'squeue' should work reliably": "",  # the SLURM plugin's guess, which allows for no long job
    "^Missing metadata for file": "The report lacks the run times, which were in .snakemake/.",
    "At least one job did not complete": "{ending}",
}
# The line about a failed group names this many of its jobs.
MOST_NAMED = 3


class Failure(NamedTuple):
    exception: str  # that Snakemake logged for a local job
    message: str  # of a cluster's plugin
    cluster_id: str | None
    cluster_logs: list[str]


def _what_happened(names: list[str], failure: Failure, cause: Cause | None) -> str:
    """Such as "Cluster job 34 reached its time limit: converge D2.", and any advice."""
    jobs = ", ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        jobs += f" and {len(names) - MOST_NAMED} more"
    subject = f"Cluster job {failure.cluster_id}" if failure.cluster_id else "A job"
    if cause:
        return f"{subject} {cause.happened}: {jobs}. {cause.advice}".rstrip()
    if failure.cluster_id:
        return f"{subject} failed: {jobs}."
    return f"{jobs} failed. {failure.message}".rstrip()


class LogHandler(LogHandlerBase):
    writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def __post_init__(self) -> None:
        self._folder: Path | None = None  # known once a run has started
        self._jobs: dict[int, tuple[str, list[str]]] = {}  # each one's name and logs
        self._finished: list[int] = []
        self._said: set[str] = set()
        self._failed: dict[int, str] = {}
        self._stopping = False
        self._errors: dict[int, str] = {}  # the last of each thread, which precedes its job's
        explain_file_errors()
        if self.writes_to_stream:
            os.environ["ITNUMM_SHOWS_LOGS"] = "1"
        else:
            os.environ.pop("ITNUMM_SHOWS_LOGS", None)

    @property
    def writes_to_stream(self) -> bool:
        """Where a flag asks for more or for less, Snakemake's own log takes over."""
        flags = ("verbose", "quiet", "dryrun", "debug_dag", "printshellcmds")
        return not any(getattr(self.common_settings, flag) for flag in flags)

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        text = record.getMessage()
        self._stopping |= text.startswith("Terminating")
        match getattr(record, "event", None):
            case LogEvent.WORKFLOW_STARTED:
                self._folder = Path(record.cwd)
            case LogEvent.RUN_INFO:
                self._say(f"Jobs to run: {record.stats['total']}. For the full log, add --verbose.")
            case LogEvent.JOB_INFO:
                name = " ".join([record.rule_name, *record.wildcards.values()])
                self._jobs[record.jobid] = name, record.log
            case LogEvent.JOB_FINISHED:
                self._finished.append(record.job_id)
                self._failed.pop(record.job_id, None)  # a retry has succeeded
            case LogEvent.PROGRESS:
                self._progress(record.done, record.total)
            case LogEvent.JOB_ERROR:
                if not record.indent:  # else it is in a group, which has been reported
                    self._failure([record.jobid], self._job_error(record))
            case LogEvent.GROUP_ERROR:
                jobs = sorted((each["jobid"] for each in record.job_error_info), key=self._job)
                cluster_id = getattr(record, "external_jobid", None)
                self._failure(jobs, Failure("", "", cluster_id, record.aux_logs))
            case _ if record.levelno >= WARNING:
                if getattr(record, "event", None) == LogEvent.ERROR:
                    self._errors[record.thread] = text
                self._say(self._shortened(text))
            case _ if text.startswith(NEWS) or hasattr(record, "essential"):
                self._say(text)
            case _ if self._folder is None and not text.startswith(ROUTINE):
                print(text, file=sys.stderr)  # the answer to a command such as --list-rules

    def _shortened(self, text: str) -> str:
        failed = f"Failed: {', '.join(self._failed.values())}. " if self._failed else ""
        ending = f"{failed}The run is not complete. Start it again to carry on."
        matches = (
            new.format(ending=ending) for old, new in SHORTER.items() if re.search(old, text)
        )
        return next(matches, text)

    def _progress(self, done: int, total: int) -> None:
        """A group of jobs finishes together."""
        for count, job in enumerate(self._finished, start=done - len(self._finished) + 1):
            name, logs = self._job(job)
            self._say(f"[{count:>{len(str(total))}}/{total}] {name}")
            self._show(logs)
        self._finished.clear()

    def _job_error(self, record: Any) -> Failure:
        _, own_logs = self._job(record.jobid)
        return Failure(
            exception=self._errors.pop(record.thread, ""),
            message=record.rule_msg or "",
            cluster_id=record.aux.get("external_jobid"),
            cluster_logs=[log for log in record.log if log not in own_logs],
        )

    def _failure(self, jobs: list[int], failure: Failure) -> None:
        """Say what failed and why, and point only to logs that have something to say."""
        if self._stopping:
            return
        names = []
        own_logs = []
        for job in jobs:
            name, logs = self._job(job)
            self._failed[job] = name
            names.append(name)
            own_logs += [log for log in logs if self._read(log)]
        self._show(own_logs)

        cluster_logs = [log for log in failure.cluster_logs if log]
        evidence = [failure.exception, failure.message, *map(self._read, cluster_logs)]
        line = _what_happened(names, failure, cause_in("\n".join(evidence)))
        if worth_reading := own_logs + cluster_logs:
            line += f" See {', '.join(worth_reading)}"
        self._say(line)

    def _job(self, job: int) -> tuple[str, list[str]]:
        return self._jobs.get(job, (f"job {job}", []))

    def _show(self, logs: list[str]) -> None:
        for log in logs:
            for message in re.split(r"\n(?=[\w.+-]+: )", self._read(log)):
                self._say(message)

    def _read(self, log: str) -> str:
        try:
            path = Path(self._folder or "", log)
            return path.read_text(encoding="utf-8", errors="replace").strip()
        except OSError:
            return ""

    def _say(self, text: str) -> None:
        if text and text not in self._said:
            self._said.add(text)
            with suppress(OSError):  # the terminal may be gone
                # In one write, so that a job's progress cannot land before the newline.
                print(f"{text}\n", end="", file=sys.stderr, flush=True)
