"""Snakemake's `--logger itnumm`: a line for each job, each warning once, and no walls of paths."""

import os
import re
import sys
from contextlib import suppress
from logging import WARNING
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

ROUTINE = ("Assuming unrestricted", "Building DAG", "Adding ")
NEWS = ("Nothing to be done", "Terminating", "Will exit", "Trying to restart", "Report created")
# Snakemake's warnings and errors, by a pattern, and what to say in their place.
SHORTER = {
    r"SIGKILL|exit status 137\b": "A job was killed, which most often means that memory ran out.",
    "CalledProcessError|^Exiting because a job|^Error in group": "",
    "^Missing metadata for file": "The report lacks the run times, which were in .snakemake/.",
    "At least one job did not complete": "{ending}",
}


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
                self._failure(record.jobid, record.rule_msg, record.log)
            case _ if record.levelno >= WARNING:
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
            name, logs = self._jobs.get(job, (f"job {job}", []))
            self._say(f"[{count:>{len(str(total))}}/{total}] {name}")
            self._show(logs)
        self._finished.clear()

    def _failure(self, job: int, cause: str | None, logs: list[str]) -> None:
        if self._stopping:
            return
        name, own = self._jobs.get(job, (f"job {job}", []))
        self._failed[job] = name
        self._show(own)
        self._say(f"{name} failed. {cause or ''}".strip() + f" See {', '.join(logs)}" * bool(logs))

    def _show(self, logs: list[str]) -> None:
        for log in logs if self._folder else ():
            with suppress(OSError):
                text = Path(self._folder or "", log).read_text(encoding="utf-8", errors="replace")
                for message in re.split(r"\n(?=[\w.+-]+: )", text.strip()):
                    self._say(message)

    def _say(self, text: str) -> None:
        if text and text not in self._said:
            self._said.add(text)
            with suppress(OSError):  # the terminal may be gone
                # In one write, so that a job's progress cannot land before the newline.
                print(f"{text}\n", end="", file=sys.stderr, flush=True)
