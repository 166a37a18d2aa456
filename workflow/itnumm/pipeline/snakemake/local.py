"""Fit a local run to the machine.

This is not left to the default profile, which would override a cluster's profile too.
"""

from typing import Any

from snakemake.utils import available_cpu_count

from itnumm.runtime.capacity import usable_cores, usable_memory

MEMORY_SHARE = 0.8  # the rest is for Snakemake itself, and for whatever else is running
USUAL_RATE = (100, 1)  # Snakemake's own limit, of so many jobs in so many seconds


def fit_to_machine(workflow: Any) -> None:
    """Let jobs overlap only as far as cores and memory go, unless the user gave the limits."""
    settings = workflow.resource_settings
    if settings.nodes is not None or not workflow.is_main_process:  # a cluster, or a job on one
        return
    if settings.cores in (None, available_cpu_count()):  # `--cores all` overlooks a quota
        settings.cores = usable_cores()
        workflow.register_resource("_cores", settings.cores)
    if not any(name.startswith("mem") for name in workflow.global_resources):
        workflow.register_resource("mem_mb", round(MEMORY_SHARE * usable_memory() / 1e6))


def lift_rate_limit(workflow: Any) -> None:
    """That limit spares a cluster, and no local run comes near it. Call this once a run starts.

    For its sake each finished job leaves a timer that wakes the scheduler every second until
    the end, which comes to a tenth of a long run's work.
    """
    rate = workflow.scheduling_settings.max_jobs_per_timespan
    usual = rate is not None and (rate.max_jobs, rate.timespan) == USUAL_RATE
    if usual and workflow.resource_settings.nodes is None:
        workflow.scheduler.job_rate_limiter = None
