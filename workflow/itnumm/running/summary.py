"""The last lines of a run: what came out, where it is, and how to get the report."""

import logging
import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from snakemake.logging import logger

from itnumm.files.case import Case
from itnumm.files.ownership import our_attributes
from itnumm.files.paths import shown
from itnumm.files.tsv import read_columns

MOST_ROWS = 40  # about a screen


class Summary(logging.Filter):
    """As a filter on Snakemake's log, it also follows a run that has nothing to do."""

    def __init__(self, workflow: Any, cases: Mapping[str, Case], files: Sequence[Path]) -> None:
        self.workflow, self.cases, self.files = workflow, cases, files

    def filter(self, record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done") and not self.workflow.dryrun:
            record.msg = f"{record.msg}\n{self.text(finished=True)}"
        return True

    def show(self, *, finished: bool) -> None:
        logger.info(self.text(finished=finished), extra={"essential": True})

    def text(self, *, finished: bool) -> str:
        results = Path(self.workflow.pathvars.get("results"))
        folder = results.absolute() if self.workflow.overwrite_workdir else results
        parts = [f"{part}/" for part in ("figures", "tables", "cases") if (results / part).is_dir()]
        lines = ["", *self._levels()]
        if parts:
            lines.append(f"The results are in {folder}/: see {', '.join(parts)}")
        if finished:
            lines.append(f"For one page with all of them: {self._report_command(folder)}")
        return "\n".join(lines)

    def _levels(self) -> list[str]:
        """A table of the cases that this run solved, or found to be current."""
        dag = self.workflow.dag
        solves = {
            job.wildcards.case: job
            for job in dag.jobs
            if Path(job.output.get("energies") or "").is_file()
            and (dag.finished(job) or not dag.needrun(job))
        }
        names = [name for name in self.cases if name in solves]
        rows = [("case", " lowest level", "largest bar", "")]
        rows += [self._row(name, solves[name]) for name in names[:MOST_ROWS]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if len(names) > MOST_ROWS:
            lines.append(f"and {len(names) - MOST_ROWS} more")
        return [*lines, ""] if names else []

    def _row(self, name: str, job: Any) -> tuple[str, str, str, str]:
        table, unit = read_columns(job.output.energies), self.cases[name].units.get("energy", "")
        warned = (our_attributes(Path(job.output.states)) or {}).get("warnings")
        bar = table["error"].max()
        return (
            name,
            f"{table['energy'][0]: .10g} {' '.join(unit.split())}",
            "none: one mesh" if np.isnan(bar) else f"{bar:.1e}",
            f"warning in {job.log[0]}" if warned else "",
        )

    def _report_command(self, results: Path) -> str:
        """The command that started this run, as far as the report needs it."""
        workflow = self.workflow
        moved = workflow.overwrite_workdir  # then the user's own folder is not known
        options = ["--report", f"{results}/report.html", *sorted(workflow.dag_settings.targets)]
        if moved:
            options += ["--directory", str(Path.cwd())]
        command = os.environ.get("ITNUMM_COMMAND", "snakemake")
        if command.endswith("snakemake") and (moved or Path(workflow.basedir) != Path.cwd()):
            options += ["--snakefile", workflow.main_snakefile]
        if self.files:
            options += ["--configfile", *map(str if moved else shown, self.files)]
        if changes := workflow.config_settings.config_args:
            options += ["--config", *changes]
        return f"{command} {shlex.join(options)}"
