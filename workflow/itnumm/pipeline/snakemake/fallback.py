"""Let a run go on as plain Snakemake would, when a hook that we rely on is missing.

The files in this folder use names that Snakemake does not promise to keep. After an upgrade one
may be gone, or take other arguments. The run then loses one convenience, and a note says which.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from snakemake.logging import logger

# How the use of a name fails, if that has been moved, removed, or given other arguments.
MISSING_HOOK_ERRORS = (ImportError, AttributeError, TypeError)

_noted: set[str] = set()


@contextmanager
def or_plain_snakemake(consequence: str) -> Iterator[None]:
    """Skip the rest of the block if a hook is missing, and tell the user the consequence once."""
    try:
        yield
    except MISSING_HOOK_ERRORS as error:
        if consequence not in _noted:
            _noted.add(consequence)
            logger.warning(
                f"This version of Snakemake lacks a hook that itnumm uses ({error}). {consequence}"
            )
