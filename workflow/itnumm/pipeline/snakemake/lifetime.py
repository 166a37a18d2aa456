"""End a run's jobs with the run, even if it is killed outright.

A run that has jobs to do keeps a marker file, which lists their outputs. A job stops, and
publishes nothing, once that file is gone: see `pipeline/run_marker.py`. Two things remove it. A
small watcher process does so when the run's own process ends, however that happens. If the watcher
died too, as when the machine that submits to a cluster goes down, the next run that is to make any
of the same outputs does so before it starts a job.
"""

import json
import os
import subprocess
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from itnumm.pipeline.run_marker import MARKER_VARIABLE
from itnumm.pipeline.snakemake.slurm import cancel_command

# `read` returns when the pipe from the run closes. Then it removes the marker, which is the first
# argument, and the other arguments are run as a command.
WATCHER = 'read -r _; rm -f -- "$1"; shift; "$@"'

_watchers = list[subprocess.Popen[bytes]]()  # holds their pipes open for as long as we live


def tie_jobs_to_run(workflow: Any) -> None:
    """Call this once the run holds Snakemake's lock, and before its first job starts."""
    from snakemake_interface_executor_plugins.settings import SharedFSUsage

    os.environ.pop(MARKER_VARIABLE, None)  # that of a run which started this one
    if workflow.remote_execution_settings.immediate_submit:
        return  # such jobs are meant to outlive the run
    if SharedFSUsage.PERSISTENCE not in workflow.storage_settings.shared_fs_usage:
        return  # such jobs could not see the marker
    folder = Path(workflow.persistence.path).absolute() / "itnumm" / "runs"
    folder.mkdir(parents=True, exist_ok=True)
    outputs = {os.path.realpath(path) for path in workflow.persistence.all_outputfiles()}
    _end_earlier_runs(folder, outputs)

    marker = folder / f"{uuid.uuid4()}.json"
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", WATCHER, "itnumm-watcher", marker, *cancel_command(workflow)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of a signal to the run's process group
    )
    _watchers.append(watcher)
    marker.write_text(json.dumps(sorted(outputs)))
    os.environ[MARKER_VARIABLE] = str(marker)


def _end_earlier_runs(folder: Path, outputs: set[str]) -> None:
    """Snakemake locks a run's outputs, so a run that shares any with this one is dead."""
    for marker in folder.glob("*.json"):
        with suppress(FileNotFoundError, ValueError):  # another run is just ending, or starting
            if not outputs.isdisjoint(json.loads(marker.read_bytes())):
                marker.unlink()
