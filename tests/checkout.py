"""A copy of the project to run the real workflow in."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import warm

ROOT = Path(__file__).parents[1]
CONFIG = """cases: mine.tsv
systems:
  dot: {trap: x**2 / 2, pair: 2 / r**2, beta: [2, 4], units: {energy: </script><b>}}
  broken: {potential: (x - 1)**2 + 0 * sqrt(x)}
"""
TABLE = "case,system,D,N,dtau,states,tolerance\nmesh,dot,2,600,0.3,4,\nfine,dot,1,,,6,1e-6\n"
CACHE = "__pycache__"
PACKAGES = [each.parent.relative_to(ROOT) for each in ROOT.glob("workflow/**/__init__.py")]
SNAKEMAKE = (sys.executable, "-m", "snakemake")


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Checkout:
    ITNUMM = (sys.executable, "-c", "from itnumm.cli import main; raise SystemExit(main())", "run")

    def __init__(self, path):
        self.path = path
        for name in ("workflow", "config", "profiles"):
            shutil.copytree(ROOT / name, path / name, ignore=shutil.ignore_patterns(CACHE))
        for folder in PACKAGES:  # so that no copy compiles what a test has compiled before
            (ROOT / folder / CACHE).mkdir(exist_ok=True)
            (path / folder / CACHE).symlink_to(ROOT / folder / CACHE)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, path)
        (path / "mine.yaml").write_text(CONFIG)
        (path / "mine.tsv").write_text(TABLE)

    def _command(self, arguments, config="mine.yaml", cwd=None, env=()):
        return (
            [*arguments, *(["--configfile", config] if config else [])],
            cwd or self.path,
            {**os.environ, "PYTHONPATH": str(self.path / "workflow"), **dict(env)},
        )

    def start(self, *arguments, program=SNAKEMAKE, **options):
        own = {key: options.pop(key) for key in ("config", "cwd", "env") if key in options}
        words, cwd, env = self._command(arguments, **own)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen([*program, *words], cwd=cwd, env=env, **pipes, **options)

    def run(self, *arguments, succeeds=True, **options):
        if options.keys() <= {"config", "cwd"}:  # nothing that is settled as a process starts
            status, output = warm.snakemake(*self._command(arguments, **options))
        else:
            process = self.start(*arguments, **options)
            output, status = process.communicate()[0], process.returncode
        assert (status == 0) == succeeds, output[-4000:]
        return output

    def jobs(self, *arguments, **options):
        """The (rule, case) of each job that a run starts."""
        output = self.run(*arguments, "--verbose", **options)
        blocks = re.findall(r"^(?:local)?rule (\w+):\n((?: +.*\n)*)", output, re.M)
        cases = [(rule, re.search(r"wildcards: case=(\w+)", body)) for rule, body in blocks]
        return {(rule, case and case[1]) for rule, case in cases if rule != "all"}

    def edit(self, name, old, new):
        text = (self.path / name).read_text()
        assert old in text
        (self.path / name).write_text(text.replace(old, new, 1))

    def wait_for_job(self, process, script):
        """The process of a job, once it has started."""
        while True:
            assert process.poll() is None, process.communicate()[0]
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    command = " ".join(child.cmdline()[1:2])
                    if child.name() == script or command.endswith(f".{script}.py"):
                        return child
            time.sleep(0.05)

    def wait_until_gone(self, processes):
        deadline = time.monotonic() + 60  # far more than they need, even on a busy machine
        while any(map(is_alive, processes)):
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def table(self, name):
        return pd.read_csv(self.path / name, sep="\t")
