"""The SLURM profile and the real plugin, on stand-ins for SLURM's commands.

`tests/slurm/run` tries the same on a real SLURM, but needs root and some minutes.
"""

import os
import time

import pytest

FINE, MESH = "results/cases/fine/energies.tsv", "results/cases/mesh/propagator.zarr"
PROFILE = (
    *("--profile", "profiles/slurm", "--retries", "0", "--keep-going"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
    *("--slurm-no-account", "--default-resources", "slurm_partition=main"),
)
# It starts nothing, but writes the file `said` as the job's log, and notes the job's id.
SBATCH = """
id=$$
for word; do
    [ "${previous:-}" = --output ] && log=$(echo "$word" | sed "s/%j/$id/")
    [ "${previous:-}" = --job-name ] && echo "$word" >"$here/name"
    previous=$word
done
cp "$here/said" "$log"
echo $id >>"$here/ids"
echo $id
"""
REPORT = 'sed "s/$/|$(cat "$here/state")/" "$here/ids"'
# The plugin also asks sacct for the user's account, and would take a job's state for that.
SACCT = f'case "$*" in *Account*) exit 0;; esac; {REPORT}'
TIME_LIMIT = "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 10:00:00 DUE TO TIME LIMIT ***"
NO_MEMORY = "slurmstepd: error: Detected 1 oom_kill event in StepId=7.0."


@pytest.fixture
def cluster(checkout):
    """Sets up a cluster on which every job is in one state, and gives the options for a run."""
    folder = checkout.path / "cluster"
    folder.mkdir()

    def set_up(state, said="", *, accounts=False, min_job_age=300):
        commands = {
            "sbatch": SBATCH,
            "sacct": SACCT if accounts else "echo accounting storage is disabled >&2; exit 1",
            # With accounts, it is the worst case: each job has been forgotten when it is asked for.
            "squeue": ":" if accounts else REPORT,
            "scontrol": f"echo 'MinJobAge = {min_job_age} sec'",
            "scancel": 'echo "$@" >>"$here/cancelled"',
            "sinfo": "echo 'main*'",
        }
        for name, text in commands.items():
            (folder / name).write_text(f'#!/bin/sh\nhere=$(dirname "$0")\n{text}\n')
            (folder / name).chmod(0o755)
        for name, text in {"state": state, "said": said, "ids": "", "cancelled": ""}.items():
            (folder / name).write_text(text)
        return {"env": {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}}

    set_up.read = lambda name: (folder / name).read_text().split()
    return set_up


@pytest.mark.parametrize(
    ("state", "said", "cause", "accounts"),
    [
        ("TIMEOUT", TIME_LIMIT, "reached its time limit", False),
        ("OUT_OF_MEMORY", NO_MEMORY, "ran out of memory", True),
    ],
    ids=["time limit, by squeue", "memory, by sacct"],
)
def test_a_failure_gives_the_cause_the_id_and_the_log(
    checkout, cluster, state, said, cause, accounts
):
    process = checkout.start(FINE, MESH, *PROFILE, **cluster(state, said, accounts=accounts))
    try:
        output = process.communicate(timeout=300)[0]  # a job that is not found is awaited for ever
    finally:
        process.kill()
    lines = [line for line in output.splitlines() if line.startswith("Cluster job")]
    assert sorted(line.split()[2] for line in lines) == sorted(cluster.read("ids"))
    assert f"{cause}: converge fine." in output
    assert f"{cause}: assemble mesh, sample_grid mesh." in output  # a group
    for line in lines:
        assert (checkout.path / line.split(" See ")[1]).read_text() == said
    assert "MinJobAge" not in output


def test_a_killed_run_cancels_its_jobs_and_a_forgetful_cluster_is_warned_of(checkout, cluster):
    process = checkout.start(FINE, *PROFILE, **cluster("RUNNING", min_job_age=60))
    while not cluster.read("ids"):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    process.kill()
    assert "this cluster's MinJobAge is 60 s" in process.communicate()[0]
    deadline = time.monotonic() + 60
    while not cluster.read("cancelled"):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert cluster.read("cancelled") == [f"--name={cluster.read('name')[0]}"]


def test_a_plugin_that_cannot_ask_squeue_is_refused_before_any_job(checkout, cluster):
    older = checkout.path / "workflow/snakemake_executor_plugin_slurm-2.4.0.dist-info"
    older.mkdir()
    (older / "METADATA").write_text("Name: snakemake-executor-plugin-slurm\nVersion: 2.4.0\n")
    output = checkout.run(FINE, *PROFILE, succeeds=False, **cluster("FAILED"))
    assert "Install version 2.5 or later" in output
    assert not cluster.read("ids")
    assert not list(checkout.path.glob(".snakemake/locks/*"))
