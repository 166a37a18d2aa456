import os
import re
import resource
import signal
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import itnumm
from known import chain_levels
from restricted import heed_permissions

FINE, MESH = "results/cases/fine/energies.tsv", "results/cases/mesh/energies.tsv"


def test_after_a_kill_the_run_finishes_and_redoes_no_finished_case(checkout):
    checkout.edit("mine.tsv", "mesh,dot,2,600,0.3,4,", "mesh,lj_trap,4,,,50,3e-3")
    checkout.run(FINE)
    process = checkout.start(FINE, MESH, start_new_session=True)
    checkout.wait_for_job(process, "converge")
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (checkout.path / MESH).exists()

    checkout.run("--unlock")
    assert checkout.jobs(FINE, MESH) == {("converge", "mesh")}
    recovered = checkout.table(MESH)
    assert (abs(recovered.energy - chain_levels(4)) < recovered.error).all()
    checkout.run("--force", MESH)
    assert checkout.table(MESH).equals(recovered)


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.kill, signal.SIGTERM), (os.kill, signal.SIGHUP), (os.killpg, signal.SIGINT)],
    ids=["SIGTERM", "hang-up", "Ctrl-C"],
)
def test_a_signal_ends_the_jobs_and_unlocks_the_folder(checkout, send, number):
    checkout.edit("mine.tsv", "mesh,dot,2,600,0.3,4,", "mesh,lj_trap,5,,,50,1e-4")  # a minute
    process = checkout.start(MESH, program=checkout.ITNUMM, start_new_session=True)
    job = checkout.wait_for_job(process, "converge")
    job.suspend()  # as on a busy machine, where cleaning up has to wait
    for _ in range(3):  # people press it again
        send(process.pid, number)
        time.sleep(0.4)
    with suppress(psutil.NoSuchProcess):
        job.resume()
    output = process.communicate()[0]
    assert process.returncode == 128 + number, output
    assert not job.is_running() or job.status() == psutil.STATUS_ZOMBIE
    assert not list(checkout.path.glob(".snakemake/locks/*"))
    assert not (checkout.path / MESH).exists()


def test_damage_that_no_file_time_shows_is_refused_and_its_command_rebuilds_it(checkout):
    store, density = "results/cases/fine/states.zarr", "results/cases/fine/density.zarr"
    checkout.run(FINE)
    chunk = checkout.path / store / "amplitudes/c/0/0"
    before = chunk.stat()
    chunk.write_bytes(bytes(before.st_size))
    os.utime(chunk, ns=(before.st_atime_ns, before.st_mtime_ns))
    output = checkout.run(density, succeeds=False)
    assert f"{store}: the store is damaged" in output
    assert f"snakemake --cores all --force {store}" in output
    assert "Traceback" not in output
    checkout.run("--cores", "all", "--force", store)
    assert len(itnumm.load(checkout.path / store)) == 6


def test_a_full_disk_leaves_nothing_that_looks_whole(checkout):
    def fill_up():  # a limit on file size fails a write part-way, as a full disk does
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    checkout.edit("mine.tsv", "600", "200000")
    output = checkout.run("results/cases/mesh/mesh.zarr", succeeds=False, preexec_fn=fill_up)
    assert "results/cases/mesh/mesh.zarr: cannot write it (File too large)" in output
    assert "Traceback" not in output
    assert not list((checkout.path / "results").rglob("*.zarr"))


def test_a_read_only_folder_gets_a_clear_error(checkout):
    folder = checkout.path / "results/cases/fine"
    folder.mkdir(parents=True)
    folder.chmod(0o555)
    output = checkout.run(FINE, succeeds=False, preexec_fn=heed_permissions)
    assert "results/cases/fine/states.zarr: cannot write it (Permission denied)" in output
    assert "Traceback" not in output
    assert not list(folder.glob("*"))


@pytest.mark.parametrize("flags", [[], ["--dry-run"]], ids=["run", "dry run"])
def test_a_read_only_project_gets_a_clear_error(checkout, flags):
    checkout.path.chmod(0o555)
    output = checkout.run(FINE, *flags, succeeds=False, preexec_fn=heed_permissions)
    assert ".snakemake: Permission denied. The workflow writes into its working folder" in output
    assert "Traceback" not in output


def test_a_disk_that_is_full_from_the_start_gets_a_clear_error(checkout):
    def fill_up():  # enough for the few bytes with which Python tries out a temporary folder
        resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8))

    home = {"XDG_CACHE_HOME": str(checkout.path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    output = checkout.run(FINE, succeeds=False, preexec_fn=fill_up, env=home)
    assert "File too large. Make room there" in output
    assert "Traceback" not in output
    checkout.run(FINE, env=home)


def test_a_case_cannot_take_the_name_of_a_log(checkout):
    checkout.edit("mine.tsv", "mesh,", "tabulate_cases.log,")
    output = checkout.run(succeeds=False)
    assert output.splitlines()[-1].startswith("mine.tsv, line 2 (tabulate_cases.log): the logs of")
    checkout.edit("mine.tsv", "tabulate_cases.log,", "other.log,")
    checkout.run("--dry-run")


def test_a_file_in_the_place_of_a_folder_gets_a_clear_error(checkout):
    (checkout.path / "results/logs").mkdir(parents=True)
    (checkout.path / "results/logs/fine").write_text("mine")
    output = checkout.run(FINE, succeeds=False)
    assert "results/logs/fine" in output and "Move away the one that is there" in output
    assert "Traceback" not in output


def test_a_failing_case_leaves_the_others_whole(checkout):
    checkout.edit("mine.tsv", "mesh,dot,2,600,0.3,4,", "mesh,broken,1,,,2,1e-4")
    output = checkout.run("--keep-going", succeeds=False)
    assert output.count("mesh: the potential is NaN at x = ") == 1
    assert output.splitlines()[-1].startswith("Failed: converge mesh.")
    assert re.search(r"^fine +0.5 .*\n\nThe results", output, re.M)
    np.testing.assert_allclose(checkout.table(FINE).energy, np.arange(6) + 0.5, atol=1e-6)
    assert (checkout.path / "results/figures/cases/fine/states.png").exists()
    assert not (checkout.path / MESH).exists()


def test_one_thread_and_two_give_the_same_energies(checkout):
    (checkout.path / "mine.tsv").write_text(
        "case,system,D,N,dtau,core,states,tolerance\n"
        "mesh,lj_trap,4,70000,1.5,0.756,5,\n"
        "fine,lj_trap,4,,,,20,3e-3\n"
    )
    found = []
    for cores in ("1", "2"):
        output = checkout.run(FINE, MESH, "--forceall", "--verbose", "--cores", cores)
        assert ("threads: 2" in output) == (cores == "2")
        found.append(np.concatenate([checkout.table(name).energy for name in (FINE, MESH)]))
    assert found[0] == pytest.approx(found[1], abs=1e-9, rel=0)
