"""The process that jobs are copies of. It imports, forks, and computes nothing itself."""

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
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Order(NamedTuple):
    name: str
    script: str
    modules: list[str]  # that it is likely to import
    folder: str
    environment: dict[str, str]
    threads: int


def next_job(orders: socket.socket) -> tuple[Order, socket.socket] | None:
    """Returns in each job's own process, with its line back, and here when there are no more."""
    # A signal to the whole run is for the jobs. Their end must be reported, and no more started.
    stops, heeded = list[int](), [n for n in STOPS if signal.getsignal(n) != signal.SIG_IGN]
    handlers = {n: signal.signal(n, lambda number, _: stops.append(number)) for n in heeded}
    handlers[signal.SIGCHLD] = signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    while descriptors := socket.recv_fds(orders, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as line:
            with line.makefile() as text:
                order = Order(*json.loads(text.readline()))
            _load(order.modules)
            if stops:
                _tell(line, "status", -stops[0])
            elif os.fork() == 0:
                orders.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                _fork_and_report(line)
                for number, handler in handlers.items():
                    signal.signal(number, handler)
                return order, line.dup()
    return None


def _load(modules: list[str]) -> None:
    for name in ("snakemake.iocontainers", "snakemake.logging", *modules):
        with suppress(Exception):  # the job meets the same fault, and reports it
            import_module(name)
    gc.freeze()  # or each job's first collection would go through, and so copy, all of it


def _fork_and_report(line: socket.socket) -> None:
    """Returns in the job. Its parent only waits, to say that it started and how it ended."""
    if job := os.fork():
        _tell(line, "process", job)
        _tell(line, "status", os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
        os._exit(0)


def _tell(line: socket.socket, key: str, value: object) -> None:
    with suppress(OSError):  # Snakemake may be gone
        line.sendall(json.dumps([key, value]).encode() + b"\n")


def run(order: Order, line: socket.socket) -> None:
    with suppress(OSError):
        Path("/proc/self/comm").write_text(order.name)  # for ps and top
    os.chdir(order.folder)
    os.environ.clear()
    os.environ.update(order.environment | dict.fromkeys(THREAD_COUNTS, str(order.threads)))
    tempfile.tempdir, sys.argv = None, [order.script]
    if order.threads > 1:
        from threadpoolctl import threadpool_limits

        threadpool_limits(order.threads)
    before = set(sys.modules)
    runpy.run_path(order.script, run_name="__main__")
    _tell(line, "imported", [name for name in list(sys.modules) if name not in before])
    sys.stdout.flush()
    os._exit(0)  # its files are closed, and taking the libraries down would only copy them


if __name__ == "__main__" and (given := next_job(socket.socket(fileno=int(sys.argv[1])))):
    run(*given)
