"""Why a job died without a word of its own, read from what Snakemake and SLURM report."""

import re
import signal
from typing import NamedTuple

SHELL_SIGNAL_OFFSET = 128  # a shell reports a signal as this plus the signal's number


class Cause(NamedTuple):
    happened: str  # completes "A job ..."
    advice: str = ""


# Each with SLURM's name for the job's state, and with the words that it writes into the job's log.
# Snakemake drops the state of a group of jobs, which leaves only the log.
CLUSTER_CAUSES = {
    r"'TIMEOUT'|DUE TO TIME LIMIT": Cause(
        "reached its time limit", "Allow more minutes with --set-resources RULE:runtime=MINUTES."
    ),
    r"'OUT_OF_MEMORY'|oom[-_]kill|Out Of Memory|[Ee]xceeded .*memory limit": Cause(
        "ran out of memory", "Allow more with --set-resources RULE:mem_mb=MEGABYTES."
    ),
    r"'NODE_FAIL'|'BOOT_FAIL'|DUE TO NODE FAILURE": Cause("was lost with its node"),
    r"'DEADLINE'": Cause("could not finish before its deadline"),
    r"DUE TO PREEMPTION": Cause("was preempted"),
    r"'CANCELLED|\*\*\* .* CANCELLED AT": Cause("was cancelled"),
}


def cause_in(text: str) -> Cause | None:
    """From an error message, or from a cluster's log. The cluster's reason explains its signal."""
    for pattern, cause in CLUSTER_CAUSES.items():
        if re.search(pattern, text):
            return cause
    killer = _signal_in(text)
    if killer is None:
        return None
    if killer.name == "SIGKILL":
        return Cause("was killed by SIGKILL", "That most often means that memory ran out.")
    return Cause(f"was killed by {killer.name} ({signal.strsignal(killer)})")


def _signal_in(text: str) -> signal.Signals | None:
    """From the words of `subprocess.CalledProcessError`."""
    numbers = [int(number) for number in re.findall(r"died with <Signals\.\w+: (\d+)>", text)]
    statuses = re.findall(r"returned non-zero exit status (\d+)", text)
    numbers += [int(status) - SHELL_SIGNAL_OFFSET for status in statuses]
    known = {each.value: each for each in signal.Signals}
    return next((known[number] for number in numbers if number in known), None)
