"""A job ends with its run, and never publishes over a newer one."""

import time

import psutil
import pytest

FINE = "results/cases/fine/energies.tsv"
# Holds a job between its solve and its writing, for as long as the file `hold` is there.
HOLD = """    import pathlib, time
    if pathlib.Path("hold").exists():
        pathlib.Path("held").touch()
    while pathlib.Path("hold").exists():
        time.sleep(0.05)
    write_states("""


@pytest.fixture
def held(checkout):
    """Starts a run, and gives it with its job and all its processes, once the job is held."""
    checkout.edit("workflow/scripts/converge.py", "    write_states(", HOLD)
    (checkout.path / "hold").touch()

    def start():
        process = checkout.start(FINE)
        job = checkout.wait_for_job(process, "converge")
        while not (checkout.path / "held").exists():
            assert process.poll() is None
            time.sleep(0.05)
        job = (job.children() or [job])[0]  # a shell may stand in between
        return process, job, psutil.Process(process.pid).children(recursive=True)

    yield start
    (checkout.path / "hold").unlink(missing_ok=True)


@pytest.mark.parametrize("forked", [True, False])
def test_all_processes_end_when_the_run_is_killed(checkout, held, forked):
    if not forked:
        checkout.edit("workflow/itnumm/pipeline/snakemake/forking.py", '!= "linux"', '!= ""')
    process, _, started = held()
    process.kill()
    checkout.wait_until_gone(started)
    assert "this job stops, because the run that started it has ended" in process.communicate()[0]
    assert not (checkout.path / FINE).exists()


def test_a_job_that_missed_the_end_of_its_run_publishes_nothing(checkout, held):
    """As on a cluster whose login node went down, and whose file server was slow to tell."""
    checkout.edit("workflow/itnumm/pipeline/run_marker.py", "INTERVAL = 1.0", "INTERVAL = 600")
    process, job, started = held()
    job.suspend()
    try:
        (watcher,) = [each for each in started if "itnumm-watcher" in each.cmdline()]
        watcher.kill()
        process.kill()
        process.wait()
        (checkout.path / "hold").unlink()
        checkout.edit("mine.yaml", "x**2 / 2", "2 * x**2")
        checkout.run("--unlock")
        checkout.run(FINE)
    finally:
        job.resume()
    process.communicate()
    checkout.wait_until_gone(started)
    assert checkout.table(FINE).energy[0] == pytest.approx(1)
    assert "Nothing to be done" in checkout.run(FINE)


def test_a_second_run_ends_no_job_of_a_living_one(checkout, held):
    process, _, _ = held()
    assert "Directory cannot be locked" in checkout.run(FINE, succeeds=False)
    checkout.run("results/cases/mesh/mesh.zarr")
    (checkout.path / "hold").unlink()
    process.communicate()
    assert checkout.table(FINE).energy[0] == pytest.approx(0.5)
