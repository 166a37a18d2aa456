"""Snakemake in a copy of a process that has imported it, which is most of a short run's time.

None of itnumm is loaded there, so each run still reads its own copy of the project.
"""

import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

CONTEXT = multiprocessing.get_context("forkserver")
SLOW = ("snakemake.cli", "snakemake.report.html_reporter", "smart_open", "jsonschema", "nbformat")
CONTEXT.set_forkserver_preload(list(SLOW))


def snakemake(arguments, cwd, environment):
    """The exit status, and all that was printed."""
    with tempfile.NamedTemporaryFile() as log:
        process = CONTEXT.Process(target=_main, args=(arguments, cwd, environment, log.name))
        process.start()
        process.join()
        return process.exitcode, Path(log.name).read_text()


def _main(arguments, cwd, environment, log):
    assert "itnumm" not in sys.modules
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, environment["PYTHONPATH"])
    sys.argv[1:] = arguments
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
