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
        if _is_on_cluster(workflow):
            return
        if settings.cores in (None, available_cpu_count()):  # `--cores all` overlooks a quota.
            settings.cores = usable_cores()
            workflow.register_resource("_cores", settings.cores)
        if not any(name.startswith("mem") for name in workflow.global_resources):
            workflow.register_resource("mem_mb", round(MEMORY_FRACTION * usable_memory() / 1e6))


def cores_of_a_whole_run(workflow: Any) -> int | None:
    """The cores that the jobs share, if all the results are to be built on this machine."""
    with or_plain_snakemake("Each solve takes as many threads as it gains by."):
        if not _is_on_cluster(workflow) and set(workflow.dag_settings.targets) <= {"all"}:
            return int(workflow.resource_settings.cores or 1)
    return None


def _is_on_cluster(workflow: Any) -> bool:
    return workflow.resource_settings.nodes is not None or not workflow.is_main_process
