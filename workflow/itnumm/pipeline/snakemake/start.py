"""What is done between planning a run and starting its first job."""

import logging
from typing import Any

from snakemake.logging import logger

from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.pipeline.snakemake.lifetime import tie_jobs_to_run
from itnumm.pipeline.snakemake.slurm import choose_status_command

JOBS_MAY_OUTLIVE_RUN = "If this run is killed, its jobs may go on, and must be stopped by hand."
PLUGIN_CHOOSES_COMMAND = "On SLURM, the plugin chooses between sacct and squeue by itself."


class _StartListener(logging.Filter):
    """Snakemake logs how many jobs it has to run when it holds the lock, and has started none."""

    workflow: Any = None  # the one that is about to start
    event: Any = None  # what marks that line of the log

    def filter(self, record: logging.LogRecord) -> bool:
        if self.workflow is not None and getattr(record, "event", None) == self.event:
            workflow = self.workflow
            self.workflow = None
            with or_plain_snakemake(PLUGIN_CHOOSES_COMMAND):
                if not workflow.dryrun:
                    choose_status_command(workflow)
            with or_plain_snakemake(JOBS_MAY_OUTLIVE_RUN):
                if not workflow.dryrun:
                    tie_jobs_to_run(workflow)
        return True


_LISTENER = _StartListener()  # only one, however many times the workflow is imported


def prepare_at_start(workflow: Any) -> None:
    """Snakemake ignores the `onstart` of an imported workflow, so this listens to its log."""
    with or_plain_snakemake(f"{JOBS_MAY_OUTLIVE_RUN} {PLUGIN_CHOOSES_COMMAND}"):
        from snakemake_interface_logger_plugins.common import LogEvent

        _LISTENER.event = LogEvent.RUN_INFO
        _LISTENER.workflow = workflow
        logger.addFilter(_LISTENER)
