"""Start each job as a copy of a process that has the libraries loaded already: the fork server.

Most jobs take less time than Python needs to import NumPy, zarr and Matplotlib. Each is still a
process of its own, which runs the script that Snakemake wrote. Snakemake has no hook for how a
script is started, so `fork_jobs` wraps that step. Jobs of other workflows are not touched.
"""

import functools
import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from itnumm.pipeline.provenance.records import JobSettings
from itnumm.pipeline.snakemake import fork_server
from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.runtime.fingerprint import imported_by

# A script with any of these has an environment of its own, or Snakemake watches its process.
NEEDS_OWN_PROCESS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")
WITHOUT_FORKING = "Each job starts a new Python, which takes longer."

_lock = threading.Lock()  # Jobs start from several threads.
_imported_by_last_job: dict[Path, list[str]] = {}  # for each script


@functools.cache  # once, however many times the workflow is imported
def fork_jobs() -> None:
    """Have the fork server start the jobs of our rules from now on."""
    if sys.platform != "linux":  # On macOS the system's libraries do not survive a fork.
        return
    with or_plain_snakemake(WITHOUT_FORKING):
        from snakemake.script import PythonScript

        start_new_python = PythonScript.execute_script

        @functools.wraps(start_new_python)
        def execute_script(script: Any, *arguments: Any, **options: Any) -> None:
            request = None
            with or_plain_snakemake(WITHOUT_FORKING):
                request = _request_for(script, *arguments, **options)
            status = _run_forked(request) if request else None
            if request is None or status is None:
                start_new_python(script, *arguments, **options)
            elif status != 0:
                raise subprocess.CalledProcessError(status, request.script)

        PythonScript.execute_script = execute_script


def _request_for(script: Any, fname: str, edit: bool = False) -> fork_server.JobRequest | None:
    """The request for a job, or None if it cannot be forked. The arguments are Snakemake's."""
    if not isinstance(script.params.get("settings"), JobSettings):
        return None
    if not script.is_local or any(getattr(script, name) for name in NEEDS_OWN_PROCESS):
        return None
    source = Path(script.local_path)
    environment = dict(os.environ)
    if scratch := script.resources.get("tmpdir"):
        environment["TMPDIR"] = scratch
    return fork_server.JobRequest(
        source=str(source),
        script=fname,
        modules=[*imported_by(source), *_imported_by_last_job.pop(source, [])],
        folder=str(Path.cwd()),
        environment=environment,
        threads=script.threads,
    )


def _run_forked(request: fork_server.JobRequest) -> int | None:
    """The job's exit status, or None if the server is gone and never started it."""
    ours, theirs = socket.socketpair()
    with ours:
        try:
            with theirs, _lock:
                server_socket, _ = _server()
                socket.send_fds(server_socket, [b"."], [theirs.fileno()])
            ours.sendall(json.dumps(request).encode() + b"\n")
            with ours.makefile() as lines:
                replies = dict(map(json.loads, lines))
        except (OSError, ValueError):
            replies = {}
    _imported_by_last_job[Path(request.source)] = replies.get("imported", [])
    return int(replies.get("status", 1)) if replies else None


@functools.cache
def _server() -> tuple[socket.socket, subprocess.Popen[bytes]]:
    """Start the fork server. It ends when this process does, since its socket then closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-m", fork_server.__name__, str(theirs.fileno())]
        environment = os.environ | dict.fromkeys(fork_server.THREAD_COUNTS, "1")
        return ours, subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
