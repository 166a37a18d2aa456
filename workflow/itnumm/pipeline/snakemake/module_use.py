"""Tell whether the workflow runs by itself, or as a module of another workflow."""

from typing import Any

from itnumm.pipeline.snakemake.fallback import or_plain_snakemake


def importing_config_keys(workflow: Any) -> list[str] | None:
    """The keys of the importing workflow's config, or None if no workflow imports this one.

    Those keys may reach our config, and are then no misspellings of ours.
    """
    with or_plain_snakemake("The workflow behaves as if no other workflow had imported it."):
        modifier = workflow.modifier
        if not modifier.is_main_snakefile():
            return list(modifier.parent_modifier.globals["config"])
    return None
