"""Each edit reruns what depends on it, and nothing else. The tests share one built project."""

import os
import random
import shlex
import shutil
import signal
import time

import pytest
import xarray
import zarr

import itnumm
from itnumm.pipeline.provenance.damage import has_damaged_array

PLOTS = ("plot_case", "plot_thermal")
DOWNSTREAM = ("project", "density", "thermal_average", "thermodynamics", *PLOTS)
GATHER = {("tabulate_cases", None)}


def of(cases, *rules):
    return {(rule, case) for case in cases.split() for rule in rules}


@pytest.fixture(scope="module")
def built(shared_checkout):
    shared_checkout.run()
    return shared_checkout


def test_a_second_run_does_nothing_and_nothing_is_the_papers(built):
    assert built.jobs() == set()
    assert {path.name for path in (built.path / "results/cases").iterdir()} == {"mesh", "fine"}
    assert [path.name for path in (built.path / "results/figures").iterdir()] == ["cases"]
    assert built.table("results/tables/cases.tsv").N.tolist()[0] == 595  # 35 nodes, in order


@pytest.mark.parametrize(
    ("name", "old", "new", "wanted"),
    [
        (
            "mine.tsv",
            "600",
            "700",
            of("mesh", "sample_grid", "assemble", "solve", *DOWNSTREAM) | GATHER,
        ),
        ("mine.tsv", "0.3,4", "0.3,5", of("mesh", "solve", *DOWNSTREAM) | GATHER),
        ("mine.tsv", "case,", "# a comment\nCASE,", set()),
        (
            "mine.yaml",
            "[2, 4]",
            "[2, 5]",
            of("mesh fine", "thermal_average", "thermodynamics", "plot_thermal") | GATHER,
        ),
        ("workflow/itnumm/figures/style.py", "= 3.4", "= 3.5", of("mesh fine", *PLOTS)),
        ("workflow/scripts/plot_case.py", "Draw", "Plot", of("mesh fine", "plot_case")),
        (
            "workflow/itnumm/methods/itnumm/fixed_mesh/arnoldi.py",
            "SMALLEST_BASIS = 40",
            "SMALLEST_BASIS = 41",
            of("mesh", "solve", *DOWNSTREAM) | GATHER,
        ),
        (
            "workflow/itnumm/methods/itnumm/refined/sequence.py",
            "MOST_STEPS = ",
            "MOST_STEPS = 1 + ",
            of("fine", "converge", *DOWNSTREAM) | GATHER,
        ),
    ],
    ids=["N", "states", "comment", "temperature", "plotting", "script", "arnoldi", "refinement"],
)
def test_an_edit_reruns_exactly_what_depends_on_it(built, name, old, new, wanted):
    built.edit(name, old, new)
    try:
        assert built.jobs("--dry-run", "--rerun-triggers", "mtime") == wanted
    finally:
        built.edit(name, new, old)


def test_one_stage_reruns_on_its_own(built):
    assert built.jobs("--force", "results/cases/mesh/density.zarr") == of("mesh", "density")


@pytest.fixture
def moved(built, checkout):
    """A fresh clone with a plain copy of the results: no .snakemake/, and times in any order."""
    shutil.copytree(built.path / "results", checkout.path / "results")
    rng, now = random.Random(0), time.time()
    for path in sorted((checkout.path / "results").rglob("*")):
        os.utime(path, (now, now - 100 * rng.random()))
    for path in (checkout.path / "workflow/scripts").iterdir():
        path.touch()
    return checkout


def test_current_results_survive_a_move_and_can_still_be_forced(moved):
    output = moved.run()
    assert "Nothing to be done" in output
    assert "\nfine " in output
    following = of("mesh fine", "density", "plot_case")
    assert moved.jobs("--dry-run", "--forcerun", "density") == following
    shutil.rmtree(moved.path / "results/cases/mesh/propagator.zarr")  # to save space
    assert moved.jobs("--dry-run") == set()


def test_moved_results_of_another_potential_are_redone_and_never_reported(moved):
    moved.edit("mine.yaml", "x**2 / 2", "2 * x**2")
    output = moved.run("--report", "report.html", succeeds=False)
    assert "Made with other settings: results/cases/" in output
    moved.run("results/cases/fine/energies.tsv")
    assert moved.table("results/cases/fine/energies.tsv").energy[0] == pytest.approx(1)
    # What came from the old states is known by its receipt, even with the new ones gone.
    shutil.rmtree(moved.path / "results/cases/fine/states.zarr")
    wanted = of("fine", "converge", "thermal_average")
    assert moved.jobs("--dry-run", "results/cases/fine/thermal.zarr") == wanted


def test_a_result_copied_over_another_is_redone(moved):
    cases = moved.path / "results/cases"
    shutil.copy2(cases / "mesh/energies.tsv", cases / "fine")
    assert moved.jobs("--dry-run") == of("fine", "converge", *DOWNSTREAM) | GATHER


def test_results_copied_over_those_of_an_earlier_run_are_kept(built, checkout):
    """As from a cluster, into a folder where other settings were tried, and a run was killed."""
    fine, mesh = "results/cases/fine/energies.tsv", "results/cases/mesh/mesh.zarr"
    checkout.edit("mine.tsv", "1e-6", "1e-3")
    checkout.run(fine)
    checkout.edit("mine.tsv", "1e-3", "1e-6")
    script = "workflow/scripts/sample_grid.py"
    checkout.edit(script, "with job(", "import time; time.sleep(600)\nwith job(")
    process = checkout.start(mesh, start_new_session=True)
    checkout.wait_for_job(process, "sample_grid")
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    checkout.edit(script, "import time; time.sleep(600)\n", "")
    checkout.run("--unlock")

    shutil.copytree(built.path / "results", checkout.path / "results", dirs_exist_ok=True)
    records, saved = checkout.path / ".snakemake", checkout.path / "saved"
    shutil.copytree(records, saved)
    assert checkout.jobs("--dry-run", "--force", mesh) == of("mesh", "sample_grid")
    shutil.copytree(saved, records, dirs_exist_ok=True)  # since planning has discarded some
    assert "Nothing to be done" in checkout.run()


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def overwrite(store):
    zarr.open_array(store / "energy", mode="r+")[0] = 7


@pytest.mark.parametrize(
    "damage",
    [
        lambda store: shutil.rmtree(store / "amplitudes"),
        lambda store: (store / "amplitudes/c/0/0").unlink(),
        lambda store: flip_a_byte(store / "amplitudes/c/0/0"),
        lambda store: (store / "zarr.json").write_text(""),
        overwrite,
    ],
    ids=["array deleted", "chunk deleted", "byte flipped", "attributes lost", "overwritten"],
)
def test_a_damaged_store_is_redone(moved, damage):
    store = "results/cases/fine/states.zarr"
    assert not has_damaged_array(moved.path / store)  # which notes the times of this copy
    damage(moved.path / store)
    output = moved.run("results/cases/fine/energies.tsv")
    assert f"To be redone, as edited or damaged: {store}." in output
    assert itnumm.load(moved.path / store).energies[0] == pytest.approx(0.5)


def test_the_arrays_of_a_copy_are_read_once_and_the_originals_never(built, moved, monkeypatch):
    opened, open_array = [], zarr.open_array
    monkeypatch.setattr(
        zarr, "open_array", lambda p, **how: opened.append(p) or open_array(p, **how)
    )
    for project, is_read in ((built, False), (moved, True), (moved, False)):
        opened.clear()
        stores = list(project.path.glob("results/cases/*/*.zarr"))
        assert stores and not any(map(has_damaged_array, stores))
        assert bool(opened) == is_read


def test_what_other_systems_leave_in_a_store_changes_nothing(moved):
    store = moved.path / "results/cases/mesh/states.zarr"
    clutter = ["._zarr.json", "._energy", "desktop.ini", ".nfs00c1", "zarr.json:Zone.Identifier"]
    for folder in (store, store / "energy", store / "energy/c", store.with_name(".receipts")):
        for name in clutter:
            (folder / name).write_bytes(b"\x00\x05\x16\x07")
    assert "Nothing to be done" in moved.run()
    moved.run("--force", "results/cases/mesh/bose.zarr")
    moved.edit("mine.tsv", "0.3,4", "0.3,5")
    moved.run("results/cases/mesh/energies.tsv")
    assert len(itnumm.load(store)) == 5


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_dataset_in_a_results_place_is_left_alone(moved):
    path = moved.path / "results/cases/fine/density.zarr"
    xarray.Dataset({"rain": ("day", [1.0, 2.0])}).to_zarr(path, mode="w")
    assert "fine/density.zarr: it exists and is no itnumm store" in moved.run(succeeds=False)
    assert xarray.open_zarr(path).rain.sum() == 3


@pytest.mark.parametrize("launcher", ["snakemake", "itnumm run"])
def test_the_printed_command_makes_a_report_with_no_markup_of_the_users(moved, launcher):
    (elsewhere := moved.path / "else where").mkdir()
    options = {"cwd": elsewhere} | ({} if launcher == "snakemake" else {"program": moved.ITNUMM})
    own = ["--snakefile", "../Snakefile"] if launcher == "snakemake" else []
    output = moved.run(*own, "--directory", "..", config="../mine.yaml", **options)
    moved.run(*shlex.split(output.split(f"them: {launcher} ")[1]), config=None, **options)
    page = (moved.path / "results/report.html").read_text()
    assert "x3c/script>" in page
    assert "</script><b>" not in page


def test_a_bad_row_stops_everything_with_one_line(checkout):
    checkout.edit("mine.tsv", "0.3", "0.3s")
    output = checkout.run(succeeds=False)
    assert (
        output.splitlines()[-1] == 'mine.tsv, line 2 (mesh): dtau is "0.3s", which is not a number.'
    )
    assert "Traceback" not in output
    assert not (checkout.path / "results").exists()
