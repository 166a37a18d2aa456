"""What is done between planning a run and starting its first job."""

import logging
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from itnumm.pipeline.snakemake.lifetime import tie_jobs_to_run
from itnumm.pipeline.snakemake.slurm import choose_status_command


class _Start(logging.Filter):
    """Snakemake logs how many jobs it has to run when it holds the lock, and has started none."""

    waiting: Any = None  # the workflow that is about to start

    def filter(self, record: logging.LogRecord) -> bool:
        if self.waiting is not None and getattr(record, "event", None) == LogEvent.RUN_INFO:
            workflow = self.waiting
            self.waiting = None
            if not workflow.dryrun:
                choose_status_command(workflow)
                tie_jobs_to_run(workflow)
        return True


_START = _Start()  # only one, however many times the workflow is imported


def prepare_at_start(workflow: Any) -> None:
    """Snakemake ignores the `onstart` of an imported workflow, so this listens to its log."""
    _START.waiting = workflow
    logger.addFilter(_START)
