"""Start each job as a copy of a process that has the libraries loaded already.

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

from snakemake.script import PythonScript

from itnumm.pipeline.provenance.records import JobSettings
from itnumm.pipeline.snakemake import fork_server
from itnumm.runtime.fingerprint import imported_by

# Of a job: any of these gives it surroundings of its own, or has Snakemake watch its process.
APART = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")

_lock = threading.Lock()  # jobs start from several threads
_learnt = dict[Path, list[str]]()  # what each script's last job imported on its way


@functools.cache  # once, however many times the workflow is imported
def fork_jobs() -> None:
    if sys.platform != "linux":  # on macOS the system's libraries do not survive a fork
        return
    afresh = PythonScript.execute_script

    @functools.wraps(afresh)
    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        ours = isinstance(script.params.get("settings"), JobSettings)
        apart = not script.is_local or any(getattr(script, name) for name in APART)
        status = _forked(script, fname) if ours and not apart else None
        if status is None:
            afresh(script, fname, edit)
        elif status:
            raise subprocess.CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script


def _forked(script: Any, path: str) -> int | None:
    """The job's exit status, or None if the origin is gone and never started it."""
    source, scratch = Path(script.local_path), script.resources.get("tmpdir")
    order = fork_server.Order(
        name=source.stem,
        script=path,
        modules=[*imported_by(source), *_learnt.pop(source, [])],
        folder=str(Path.cwd()),
        environment={**os.environ, **({"TMPDIR": scratch} if scratch else {})},
        threads=script.threads,
    )
    ours, theirs = socket.socketpair()
    with ours:
        try:
            with theirs, _lock:
                socket.send_fds(_origin()[0], [b"."], [theirs.fileno()])
            ours.sendall(json.dumps(order).encode() + b"\n")
            with ours.makefile() as answers:
                said = dict(map(json.loads, answers))
        except (OSError, ValueError):
            said = {}
    _learnt[source] = said.get("imported", [])
    return int(said.get("status", 1)) if said else None


@functools.cache
def _origin() -> tuple[socket.socket, subprocess.Popen[bytes]]:
    """It ends when this process does, since its socket then closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-m", fork_server.__name__, str(theirs.fileno())]
        environment = os.environ | dict.fromkeys(fork_server.THREAD_COUNTS, "1")
        return ours, subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
