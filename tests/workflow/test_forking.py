"""A forked job is a process of its own, and behaves as one that was started afresh."""

import psutil
import pytest

FINE, MESH = "results/cases/fine/energies.tsv", "results/cases/mesh/energies.tsv"
CRASH = "import signal; signal.raise_signal(signal.SIGSEGV)"
PROBE = """
import os, pathlib, threadpoolctl, itnumm.pipeline.job as shared
from itnumm.runtime.threads import thread_count
counts = {thread_count(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}
facts = counts, hasattr(shared, "mark"), pathlib.Path("/proc/self/comm").read_text().strip()
pathlib.Path(snakemake.wildcards.case + ".txt").write_text(repr(facts))
shared.mark = True
"""


def test_a_job_has_its_rules_threads_and_nothing_of_an_earlier_job(checkout):
    checkout.edit("mine.tsv", "mesh,dot,2,600,0.3,4,", "mesh,dot,1,,,2,1e-3")
    with (checkout.path / "workflow/scripts/converge.py").open("a") as script:
        script.write(PROBE)
    checkout.run(FINE, MESH, "--cores", "2", "--set-threads", "converge=2")
    for case in ("fine", "mesh"):
        assert (checkout.path / f"{case}.txt").read_text() == "({2}, False, 'converge')"


def test_a_killed_job_is_reported_and_nothing_outlives_the_run(checkout):
    checkout.edit("mine.tsv", "mesh,dot,2,600,0.3,4,", "mesh,lj_trap,5,,,50,1e-8")
    process = checkout.start(MESH)
    job = checkout.wait_for_job(process, "converge")
    started = psutil.Process(process.pid).children(recursive=True)
    job.kill()
    output = process.communicate()[0]
    assert process.returncode == 1
    assert "A job was killed by SIGKILL: converge mesh. That most often means that memory" in output
    assert "Failed: converge mesh." in output
    checkout.wait_until_gone(started)


@pytest.mark.parametrize("forked", [True, False])
def test_a_crash_is_named_and_no_empty_log(checkout, forked):
    checkout.edit("workflow/scripts/converge.py", "    options =", f"    {CRASH}\n    options =")
    if not forked:
        checkout.edit("workflow/itnumm/pipeline/snakemake/forking.py", '!= "linux"', '!= ""')
    output = checkout.run(FINE, succeeds=False)
    assert "A job was killed by SIGSEGV (Segmentation fault" in output
    assert "converge.log" not in output


def test_jobs_start_afresh_if_the_fork_server_cannot(checkout):
    checkout.edit(
        "workflow/itnumm/pipeline/snakemake/fork_server.py",
        "    forked = serve(",
        "    sys.exit(3)\n    forked = serve(",
    )
    checkout.run(FINE)
    assert abs(checkout.table(FINE).energy[0] - 0.5) < 1e-6
