"""How a job learns that its run has ended.

`snakemake/lifetime.py` keeps a marker file for as long as the run lives, and the job watches it.
"""

import os
import threading
import time
from pathlib import Path

from itnumm.runtime.progress import write_line

MARKER_VARIABLE = "ITNUMM_RUN_MARKER"  # in the environment, which a cluster hands on to its jobs
# Seconds between two looks at the marker: prompt, and no burden on a cluster's file server.
WATCH_INTERVAL = 1.0


def exit_if_run_has_ended() -> None:
    """Leave at once, with no cleaning up, since the files may belong to a newer run by now."""
    marker = os.environ.get(MARKER_VARIABLE)
    if marker is None:
        return
    try:
        Path(marker).stat()
    except FileNotFoundError:
        write_line("itnumm: this job stops, because the run that started it has ended.")
        os._exit(1)
    except OSError:
        pass  # a file server that does not answer says nothing about the run


def watch_run() -> None:
    """End this process soon after its run ends, whatever it is computing."""

    def watch() -> None:
        while True:
            exit_if_run_has_ended()
            time.sleep(WATCH_INTERVAL)

    threading.Thread(target=watch, daemon=True).start()
