"""One line in place of Snakemake's traceback, when it cannot write its own files or folders."""

import errno
import logging
import sys

from snakemake_interface_logger_plugins.common import LogEvent

NOT_ALLOWED = (
    "The workflow writes into its working folder and its results folder. Allow that, or work in "
    "another folder with --directory."
)
NO_ROOM = "Make room there, and run again. Finished results are kept."
IN_THE_WAY = "A file and a folder would have the same name. Move away the one that is there."
IN_USE = "Close the program that has it open, and run again."
ADVICE = {
    errno.EACCES: NOT_ALLOWED,
    errno.EROFS: NOT_ALLOWED,
    errno.ENOSPC: NO_ROOM,
    errno.EDQUOT: NO_ROOM,
    errno.EFBIG: NO_ROOM,
    errno.EBUSY: IN_USE,
    errno.EEXIST: IN_THE_WAY,
    errno.ENOTDIR: IN_THE_WAY,
    errno.EISDIR: IN_THE_WAY,
}


def explain_file_errors() -> None:
    """This holds for Snakemake's own log too. With --verbose it still has the traceback."""
    logging.getLogger("snakemake.logging").addFilter(_explained)
    logging.raiseExceptions = False  # or a full disk gives a traceback for each line of the log


def _explained(record: logging.LogRecord) -> bool:
    """Snakemake logs an error while it handles the exception, so that is still at hand."""
    if getattr(record, "event", None) == LogEvent.ERROR and (error := _file_error(sys.exception())):
        place = error.filename or "The working folder, or the cache in the home folder"
        record.msg = f"{place}: {error.strerror}. {ADVICE[error.errno or 0]}"
        record.args = None
    return True


def _file_error(error: BaseException | None) -> OSError | None:
    """The exception itself, or the one that Snakemake has wrapped in its own."""
    while error is not None:
        if isinstance(error, OSError):
            return error if error.errno in ADVICE else None
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        elif error.__suppress_context__:  # raised with `from`
            error = error.__cause__
        else:
            error = error.__context__
    return None
