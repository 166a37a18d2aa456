"""Find the results that earlier runs have left behind, and that no longer fit the config.

Snakemake deletes an output only when it is about to make it again. So one that no rule makes any
more, or that is made only on request, stays beside the new results.
"""

from collections.abc import Container, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from itnumm.pipeline.provenance.records import input_hashes, read_record, status_of
from itnumm.pipeline.provenance.results_folder import recorded_results
from itnumm.pipeline.snakemake.fallback import or_plain_snakemake
from itnumm.pipeline.snakemake.freshness import Stage, is_our_rule


class Producer(NamedTuple):
    """The job that would make a file under the present config."""

    stage: Stage | None  # None if its rule is another workflow's
    wildcards: Any
    inputs: list[str]
    outputs: list[str]


class StaleResults(NamedTuple):
    outdated: list[str]  # a run of everything makes these again
    leftovers: list[str]  # it does not


class Survey:
    """Compares the results on disk with the rules, whichever targets the present run has.

    Paths are strings that begin with `results`, spelt as in the rules, or no rule would match.
    """

    def __init__(self, rules: Iterable[Any], results: str, default_targets: Iterable[str]) -> None:
        self._rules = list(rules)
        self._results = results
        self._default_targets = list(map(str, default_targets))
        # Many results come from the same ones, so each answer is kept for this survey.
        self._producer = cache(self._find_producer)
        self._status = cache(self._find_status)
        self._is_superseded = cache(self._find_if_superseded)

    def stale(self, known_to_be_current: Container[str] = ()) -> StaleResults:
        """The results on disk that do not fit the config."""
        with or_plain_snakemake("Results that are left from earlier runs are not looked for."):
            return self._find_stale(known_to_be_current)
        return StaleResults(outdated=[], leftovers=[])

    def _find_stale(self, known_to_be_current: Container[str]) -> StaleResults:
        paths = [f"{self._results}/{name}" for name in recorded_results(Path(self._results))]
        unchecked = [path for path in paths if path not in known_to_be_current]
        stale = [path for path in unchecked if not self._is_current(path)]
        by_default = self._made_by_default() if stale else set()
        return StaleResults(
            outdated=[path for path in stale if path in by_default],
            leftovers=[path for path in stale if path not in by_default],
        )

    def _is_current(self, path: str) -> bool:
        return not self._is_superseded(path) and self._status(path) == "current"

    def _find_if_superseded(self, path: str) -> bool:
        """Whether it, or any result that it comes from, has other settings or is no longer made."""
        producer = self._producer(path)
        if producer is None:
            # No rule makes it. So it is either a former result, or an input that the user wrote.
            return path.startswith(f"{self._results}/") and bool(read_record(Path(path)))
        if self._status(path) == "other settings":
            return True
        return any(self._is_superseded(source) for source in producer.inputs)

    def _find_status(self, path: str) -> str:
        producer = self._producer(path)
        if producer is None or producer.stage is None:
            return "current"  # not ours to judge
        settings = producer.stage(producer.wildcards)
        return status_of(path, input_hashes(settings, producer.inputs))

    def _made_by_default(self) -> set[str]:
        made: set[str] = set()
        waiting = list(self._default_targets)
        while waiting:
            path = waiting.pop()
            if path not in made and (producer := self._producer(path)):
                made.update(producer.outputs)
                waiting += producer.inputs
        return made

    def _find_producer(self, path: str) -> Producer | None:
        for rule in self._rules:
            if rule.is_producer(path):
                return _job_of(rule, path)
        return None


def _job_of(rule: Any, path: str) -> Producer:
    from snakemake.iocontainers import Wildcards

    values = rule.get_wildcards(path)
    return Producer(
        rule.params["settings"] if is_our_rule(rule) else None,
        Wildcards(fromdict=values),
        inputs=list(map(str, rule.expand_input(values)[0])),
        outputs=list(map(str, rule.expand_output(values)[0])),
    )
