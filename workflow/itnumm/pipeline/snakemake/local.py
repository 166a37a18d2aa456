"""Fit a local run to the machine.

This is not left to the default profile, which would override a cluster's profile too.
"""

from typing import Any

from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.runtime.capacity import usable_cores, usable_memory

# The rest of the memory is for Snakemake itself, and for whatever else is running.
MEMORY_FRACTION = 0.8


def fit_to_machine(workflow: Any) -> None:
    """Let jobs overlap only as far as cores and memory go, unless the user gave the limits."""
    with or_plain_snakemake(
        "Give --cores and --resources mem_mb=... to fit the run to the machine."
    ):
        from snakemake.utils import available_cpu_count

        settings = workflow.resource_settings
        is_on_cluster = settings.nodes is not None or not workflow.is_main_process
        if is_on_cluster:
            return
        if settings.cores in (None, available_cpu_count()):  # `--cores all` overlooks a quota.
            settings.cores = usable_cores()
            workflow.register_resource("_cores", settings.cores)
        if not any(name.startswith("mem") for name in workflow.global_resources):
            workflow.register_resource("mem_mb", round(MEMORY_FRACTION * usable_memory() / 1e6))
