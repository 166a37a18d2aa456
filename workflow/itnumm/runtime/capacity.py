"""The cores and memory that this process may really use, in a container too."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def visible_cores() -> int:
    """The count that libraries go by, which overlooks a quota."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_cores() -> int:
    """The visible cores, or fewer if a quota of processor time allows only that."""
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([visible_cores(), *(math.ceil(time / period) for time, period in quotas)])


def usable_memory() -> int:
    """The machine's memory, or the limit of a container if that is less, in bytes."""
    import psutil  # slow to import, and only large work asks

    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return int(min([psutil.virtual_memory().total, *(limit for (limit,) in limits)]))


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group above this process that sets a limit.

    `controller` is that of version 1 of Linux's control groups, or "" for version 2.
    """
    groups = {Path()}  # a container sees its own group as the root
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        with suppress(OSError, ValueError):  # no limit reads "max", or -1
            texts = [(CGROUPS / controller / group / name).read_text() for name in names]
            numbers = [int(word) for word in " ".join(texts).split()]
            if min(numbers) > 0:
                yield numbers
