"""End a run cleanly on Ctrl-C, SIGTERM or a hang-up: jobs stopped, and the folder unlocked."""

import os
import re
import signal
import threading
import time
from contextlib import suppress
from types import FrameType

import psutil

# Seconds between two looks for a job that was just starting when the signal came.
POLL_INTERVAL = 0.2
JOB_COMMAND = r"\.snakemake/scripts/|itnumm\.pipeline\.snakemake\.fork_server"


class Interruption:
    """Turns the first such signal into one KeyboardInterrupt, on which Snakemake cleans up.

    Snakemake puts in its own handler for SIGTERM, and waits for running jobs however long they
    take. So a thread listens on Python's wake-up pipe, which hears every signal, and ends them.
    """

    def __init__(self) -> None:
        self.signal = 0
        self._raised = False
        self._heeded = {signal.SIGINT, signal.SIGTERM}
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            self._heeded.add(signal.SIGHUP)
        for number in self._heeded:
            signal.signal(number, self._interrupt)
        self._pipe, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        threading.Thread(target=self._listen, daemon=True).start()

    def _interrupt(self, number: int, _frame: FrameType | None) -> None:
        self.signal = self.signal or number
        if not self._raised:  # a second one would break into the cleaning up
            self._raised = True
            raise KeyboardInterrupt

    def _listen(self) -> None:
        while (number := os.read(self._pipe, 1)[0]) not in self._heeded:
            pass
        self.signal = self.signal or number
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        while True:
            time.sleep(POLL_INTERVAL)
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):  # scancel is a child too, and must finish
                    if re.search(JOB_COMMAND, " ".join(child.cmdline())):
                        child.terminate()
