"""Remove a result, if it is still just as the workflow left it."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from itnumm.errors import InputError, WriteError
from itnumm.io.stores.ownership import require_replaceable
from itnumm.pipeline.provenance.records import content_hash, read_record, record_path


def remove_result(path: Path, record: Mapping[str, Any]) -> None:
    """Remove the result that this is the record of. Anything else raises InputError, and stays."""
    if read_record(path) != record or content_hash(path) != record.get("content"):
        raise InputError(f"{path}: it has been edited or replaced, so it is left alone.")
    try:
        if path.is_dir() and not path.is_symlink():
            require_replaceable(path)
            shutil.rmtree(path)
        else:
            path.unlink()
        record_path(path).unlink()
    except OSError as error:
        raise WriteError(f"{path}: cannot remove it ({error.strerror}).") from None
    for folder in (record_path(path).parent, path.parent):
        with suppress(OSError):  # it is not empty
            folder.rmdir()
