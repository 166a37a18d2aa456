"""The last lines of a run: what came out, where it is, and what in there is stale."""

import logging
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from snakemake.logging import logger

from itnumm.io.stores.ownership import our_attributes
from itnumm.io.text.tsv import read_columns
from itnumm.model.unit_labels import typeset
from itnumm.pipeline.case import Case
from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.pipeline.snakemake.freshness import first_few
from itnumm.pipeline.snakemake.leftovers import Survey
from itnumm.runtime.paths import shown

MOST_ROWS = 40  # about a screen
MAIN_FOLDERS = ("figures", "tables", "cases", "scans")
REMOVING_RULE = "remove_leftovers"
WITHOUT_SUMMARY = "The run ends without a summary of its results."


class Summary(logging.Filter):
    """As a filter on Snakemake's log, it also follows a run that has nothing to do."""

    def __init__(
        self,
        workflow: Any,
        cases: Mapping[str, Case],
        files: Sequence[Path],
        survey: Callable[[], Survey],
    ) -> None:
        self.workflow = workflow
        self.cases = cases
        self.files = files
        self.survey = survey

    def filter(self, record: logging.LogRecord) -> bool:
        with or_plain_snakemake(WITHOUT_SUMMARY):
            if str(record.msg).startswith("Nothing to be done") and not self.workflow.dryrun:
                record.msg = f"{record.msg}\n{self.text(finished=True)}"
        return True

    def show(self, *, finished: bool) -> None:
        with or_plain_snakemake(WITHOUT_SUMMARY):
            logger.info(self.text(finished=finished), extra={"essential": True})

    def text(self, *, finished: bool) -> str:
        results = Path(self.workflow.pathvars.get("results"))
        folder = results.absolute() if self.workflow.overwrite_workdir else results
        parts = [f"{part}/" for part in MAIN_FOLDERS if (results / part).is_dir()]
        lines = ["", *self._levels()]
        if parts:
            lines.append(f"The results are in {folder}/: see {', '.join(parts)}")
        if finished:
            targets = sorted(set(self.workflow.dag_settings.targets) - {REMOVING_RULE})
            report = self._command("--report", f"{folder}/report.html", *targets)
            lines.append(f"For one page with all of them: {report}")
        return "\n".join([*lines, *self._stale()])

    def _stale(self) -> list[str]:
        """The results that do not fit the config, although the run is over."""
        current = {str(path) for job in self._current_jobs() for path in job.output}
        outdated, leftovers = self.survey().stale(current)
        lines = []
        if outdated:
            lines += ["", f"Out of date, and not redone by this run: {first_few(outdated)}."]
        if leftovers:
            lines += ["", "These results are left from earlier runs, and do not fit this config:"]
            lines += [f"  {line}" for line in self._listed(leftovers)]
            lines.append(f"To remove them: {self._command(REMOVING_RULE)}")
        return lines

    def _listed(self, leftovers: list[str]) -> list[str]:
        """A line for each, but one line for all those of cases that have left the table."""
        absent_cases: dict[str, None] = {}
        lines = []
        for path in leftovers:
            folder = Path(path).parent
            if folder.parent.name == "cases" and folder.name not in self.cases:
                absent_cases[folder.name] = None
            else:
                lines.append(path)
        if len(lines) > MOST_ROWS:
            lines[MOST_ROWS:] = [f"and {len(lines) - MOST_ROWS} more"]
        if absent_cases:
            lines.append(f"all of the cases that are not in the table: {', '.join(absent_cases)}")
        return lines

    def _current_jobs(self) -> list[Any]:
        """Those that this run has done, or has found to be current."""
        dag = self.workflow.dag
        return [job for job in dag.jobs if dag.finished(job) or not dag.needrun(job)]

    def _levels(self) -> list[str]:
        """A table of the cases that this run solved, or found to be current."""
        solves = {
            job.wildcards.case: job
            for job in self._current_jobs()
            if Path(job.output.get("energies") or "").is_file()
        }
        names = [name for name in self.cases if name in solves]
        rows = [("case", " lowest level", "largest error bar", "")]
        rows += [self._row(name, solves[name]) for name in names[:MOST_ROWS]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if len(names) > MOST_ROWS:
            lines.append(f"and {len(names) - MOST_ROWS} more")
        return [*lines, ""] if names else []

    def _row(self, name: str, job: Any) -> tuple[str, str, str, str]:
        table = read_columns(job.output.energies)
        unit = typeset(self.cases[name].units.get("energy", ""))
        warned = (our_attributes(Path(job.output.states)) or {}).get("warnings")
        error = table["error"].max()
        return (
            name,
            f"{table['energy'][0]: .10g} {unit}",
            "none: one mesh" if np.isnan(error) else f"{error:.1e}",
            f"warning in {job.log[0]}" if warned else "",
        )

    def _command(self, *arguments: str) -> str:
        """A command with these arguments, for the same folder and config as this run."""
        workflow = self.workflow
        moved = workflow.overwrite_workdir  # then the user's own folder is not known
        options = list(arguments)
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
