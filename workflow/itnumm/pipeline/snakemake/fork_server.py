"""The fork server: the process that jobs are copies of. It imports and forks, and computes nothing.

For each job it receives a socket, over which the request comes and the replies go back. It forks
twice: the first copy waits for the second, which is the job, and reports its exit status.
"""

import gc
import json
import os
import runpy
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

# As Snakemake sets them. They are 1 here, since a thread would not survive a fork.
THREAD_COUNTS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class JobRequest(NamedTuple):
    """What the server needs to start one job."""

    source: str  # the rule's script
    script: str  # the copy of it that Snakemake wrote for this job
    modules: list[str]  # that the job is likely to import
    folder: str
    environment: dict[str, str]
    threads: int


def serve(requests: socket.socket) -> tuple[JobRequest, socket.socket] | None:
    """Fork a process for each request.

    In a job's process, this returns its request and the socket for its replies. In the server, it
    returns None when there are no more requests.
    """
    # A signal to the whole run is for the jobs. Their end must be reported, and no more started.
    received: list[int] = []
    old_handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in STOP_SIGNALS
        if signal.getsignal(number) != signal.SIG_IGN
    }
    old_handlers[signal.SIGCHLD] = signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no zombies
    while descriptors := socket.recv_fds(requests, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as connection:
            with connection.makefile() as text:
                request = JobRequest(*json.loads(text.readline()))
            _load(request.modules)
            if received:
                _reply(connection, "status", -received[0])
            elif os.fork() == 0:
                requests.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                _fork_and_report(connection)
                for number, handler in old_handlers.items():
                    signal.signal(number, handler)
                return request, connection.dup()
    return None


def _load(modules: list[str]) -> None:
    for name in ("snakemake.iocontainers", "snakemake.logging", *modules):
        with suppress(Exception):  # the job meets the same fault, and reports it
            import_module(name)
    gc.freeze()  # or each job's first collection would go through, and so copy, all of it


def _fork_and_report(connection: socket.socket) -> None:
    """Returns in the job. Its parent only waits, to say that it started and how it ended."""
    if job := os.fork():
        _reply(connection, "process", job)
        _, status = os.waitpid(job, 0)
        _reply(connection, "status", os.waitstatus_to_exitcode(status))
        os._exit(0)


def _reply(connection: socket.socket, key: str, value: object) -> None:
    with suppress(OSError):  # Snakemake may be gone.
        connection.sendall(json.dumps([key, value]).encode() + b"\n")


def run_job(request: JobRequest, connection: socket.socket) -> None:
    """Run the script in this process, as a new Python would, and exit."""
    with suppress(OSError):
        Path("/proc/self/comm").write_text(Path(request.source).stem)  # for ps and top
    os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment | dict.fromkeys(THREAD_COUNTS, str(request.threads)))
    tempfile.tempdir = None  # so that TMPDIR is read again
    sys.argv = [request.script]
    if request.threads > 1:
        from threadpoolctl import threadpool_limits

        threadpool_limits(request.threads)
    loaded_before = set(sys.modules)
    runpy.run_path(request.script, run_name="__main__")
    _reply(
        connection, "imported", [name for name in list(sys.modules) if name not in loaded_before]
    )
    sys.stdout.flush()
    os._exit(0)  # Its files are closed, and taking the libraries down would only copy them.


if __name__ == "__main__":
    forked = serve(socket.socket(fileno=int(sys.argv[1])))
    if forked is not None:
        run_job(*forked)
