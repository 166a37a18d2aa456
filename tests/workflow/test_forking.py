"""A forked job is a process of its own, and behaves as one that was started afresh."""

import time

import psutil

FINE, MESH = "results/cases/fine/energies.tsv", "results/cases/mesh/energies.tsv"
PROBE = """
import os, pathlib, threadpoolctl, itnumm.files.job as shared
from itnumm.threads import thread_count
counts = {thread_count(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}
facts = counts, hasattr(shared, "mark"), pathlib.Path("/proc/self/comm").read_text().strip()
pathlib.Path(snakemake.wildcards.case + ".txt").write_text(repr(facts))
shared.mark = True
"""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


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
    assert "A job was killed" in output and "Failed: converge mesh." in output
    deadline = time.monotonic() + 30  # far more than they need, even on a busy machine
    while any(map(is_alive, started)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_jobs_start_afresh_if_their_origin_cannot(checkout):
    checkout.edit("workflow/itnumm/running/origin.py", "(given := ", "sys.exit(3) and (given := ")
    checkout.run(FINE)
    assert abs(checkout.table(FINE).energy[0] - 0.5) < 1e-6
