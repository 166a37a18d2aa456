"""Run one workload in a process of its own, and report its time and peak memory."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Result = dict[str, Any]


def measure(
    script: str, *arguments: object, python: Path | None = None, **environment: str
) -> Result:
    """The workload's own figures, with `process_seconds` from start to exit and `peak_gb`."""
    command = [
        str(python or sys.executable),
        str(Path(__file__).with_name(script)),
        json.dumps(arguments),
    ]
    start = time.perf_counter()
    done = subprocess.run(
        command, env={**os.environ, **environment}, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{script} {arguments} failed:\n{done.stderr}")
    return {
        **json.loads(done.stdout.splitlines()[-1]),
        "process_seconds": time.perf_counter() - start,
    }


def serve(workloads: dict[str, Any]) -> None:
    """The other end of `measure`."""
    name, *arguments = json.loads(sys.argv[1])
    result = workloads[name](*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps({**result, "peak_gb": peak / 1e9}))


def best_of(repeats: int, work: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest of several runs, in seconds, and what the last one returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result
