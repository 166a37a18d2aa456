"""Fit a local run to the machine.

This is not left to the default profile, which would override a cluster's profile too.
"""

from typing import Any

from snakemake.utils import available_cpu_count

from itnumm.capacity import usable_cores, usable_memory

MEMORY_SHARE = 0.8  # the rest is for Snakemake itself, and for whatever else is running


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
