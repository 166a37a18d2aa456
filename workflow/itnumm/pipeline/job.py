"""What every workflow script does around its work: a log, receipts, and one message if it fails."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, WriteError
from itnumm.io.atomic import CHECK_BEFORE_WRITING
from itnumm.pipeline.provenance.records import drop_outdated_receipt, recipe, write_receipt
from itnumm.pipeline.run_marker import exit_if_run_has_ended, watch_run


@contextmanager
def job(snakemake: Any) -> Iterator[Callable[[str | None], None]]:
    """Yields `warn`, which shows a message, if there is one, and keeps it in the log."""
    subjects = map(snakemake.wildcards.get, ("case", "motion", "scan"))
    name, lines = next(filter(None, subjects), snakemake.rule), list[str]()

    def warn(message: str | None) -> None:
        if message:
            lines.append(f"{name}: {message}")

    exit_if_run_has_ended()
    watch_run()
    CHECK_BEFORE_WRITING.set(exit_if_run_has_ended)
    outputs = [Path(output) for output in snakemake.output]
    try:
        made_from = recipe(snakemake.params.settings, snakemake.input)
        for output in outputs:
            drop_outdated_receipt(output, made_from)
        yield warn
        for output in outputs:
            write_receipt(output, made_from)
    except (InputError, WriteError) as error:
        warn(str(error))
        raise SystemExit(1) from None
    except MemoryError:
        warn("the machine ran out of memory. Lower memory_gb, N or states.")
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except Exception:
        warn(traceback.format_exc())
        raise SystemExit(1) from None
    finally:
        exit_if_run_has_ended()  # or the log of a newer job would be overwritten
        _report(Path(snakemake.log[0]), "".join(f"{line}\n" for line in lines))


def _report(log: Path, text: str) -> None:
    """The short log shows a job's log itself. Without it, or with a full disk, the job must."""
    with suppress(OSError):
        log.write_text(text, encoding="utf-8")
        if os.environ.get("ITNUMM_SHOWS_LOGS"):
            return
    print(text, end="", file=sys.stderr)
