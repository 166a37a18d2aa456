"""`itnumm run` and the profiles: what reaches Snakemake, and what a job asks for."""

import os
import re
import sys

import pytest

from itnumm.cli import main
from itnumm.runtime.capacity import usable_memory

FINE = "results/cases/fine/energies.tsv"


def test_several_config_files_and_paths_from_the_home_folder(checkout):
    (checkout.path / "other.tsv").write_text("case,system,D,tolerance\nfine,dot,1,1e-6")
    (checkout.path / "b.yaml").write_text("cases: ~/other.tsv\nresults: ~/out\n")
    (checkout.path / "c.yaml").write_text("systems: {dot: {mass: 4}}")
    checkout.run(
        *("--configfile", "~/mine.yaml", "b.yaml", "~/out/cases/fine/energies.tsv"),
        "--configfile=~/c.yaml",
        config=None,
        program=checkout.ITNUMM,
        env={"HOME": str(checkout.path)},
    )
    assert checkout.table("out/cases/fine/energies.tsv").energy[0] == pytest.approx(0.25)


def test_it_runs_with_no_home_folder(checkout):
    environment = {"HOME": os.devnull, "XDG_CACHE_HOME": ""}
    checkout.run(FINE, program=checkout.ITNUMM, env=environment)
    assert checkout.table(FINE).energy[0] == pytest.approx(0.5)


def test_init_keeps_a_readme_that_is_there(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/README.md").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config/README.md").read_text() == "mine"


def test_a_cluster_job_is_not_capped_by_the_submit_host(checkout):
    checkout.edit("mine.tsv", "tolerance", "tolerance,method")
    checkout.edit("mine.tsv", "fine,dot,1,,,6,1e-6", "fine,lj_trap,5,,,50,1e-3,itnumm")
    plan = checkout.run(
        *(FINE, "--dry-run", "--profile", "profiles/slurm"),
        preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]),
    )
    assert "threads: 8" in plan


@pytest.mark.parametrize("own", [None, 700])
def test_local_jobs_share_the_machines_memory(checkout, own):
    limit = ["--resources", f"mem_mb={own}"] if own else []
    log = checkout.run("results/cases/mesh/mesh.zarr", "--verbose", *limit)
    provided = int(re.search(r"Provided resources: .*mem_mb\D+(\d+)", log)[1])
    assert provided == own if own else 0.5 < provided * 1e6 / usable_memory() < 1


@pytest.mark.parametrize("launcher", ["snakemake", "itnumm run"])
def test_on_windows_it_asks_for_wsl(checkout, launcher):
    checkout.edit("workflow/itnumm/pipeline/platforms.py", "sys.platform", '"win32"')
    starts = {
        "snakemake": "from snakemake.cli import main; main()",
        "itnumm run": "from itnumm.cli import main; main(['run'])",
    }
    program = [sys.executable, "-c", f"import signal; del signal.SIGHUP; {starts[launcher]}"]
    output = checkout.run(program=program, succeeds=False)
    assert output.splitlines()[-1].startswith("On Windows the workflow needs WSL")
