"""Results that a changed config no longer makes are named, warned of, and removed on request."""

import shlex
import shutil

import pytest

import itnumm

BEFORE = """cases: mine.tsv
systems:
  dot: {trap: x^2 / 2, pair: 2 / r^2, operators: {dipole: x1 + x2}}
  well: {potential: x^2 / 2}
"""
AFTER = """cases: mine.tsv
systems:
  dot: {trap: x^2 / 2, pair: exp(-r^2)}
"""
HEADER = "case,system,D,states,tolerance\n"
PAIR, FIGURES = "results/cases/pair", "results/figures/cases/pair"
LEFT = {
    *(f"{PAIR}/{name}" for name in ("bose.zarr", "fermi.zarr", "matrix_elements.tsv")),
    *(f"{FIGURES}/spectrum.{suffix}" for suffix in ("pdf", "png")),
}


@pytest.fixture(scope="module")
def built(shared_checkout):
    (shared_checkout.path / "mine.yaml").write_text(BEFORE)
    (shared_checkout.path / "mine.tsv").write_text(f"{HEADER}pair,dot,2,3,1e-3\nold,well,1,2,1e-3")
    output = shared_checkout.run(
        f"{PAIR}/density.zarr", f"{FIGURES}/spectrum.png", "results/cases/old/energies.tsv"
    )
    assert "earlier runs" not in output and "Out of date" not in output
    return shared_checkout


@pytest.fixture
def project(built, checkout):
    shutil.copytree(built.path / "results", checkout.path / "results")
    for name in ("mine.yaml", "mine.tsv"):
        shutil.copy(built.path / name, checkout.path)
    return checkout


@pytest.fixture
def changed(project):
    """With a finite pair potential, no operators, and without the case `old`."""
    (project.path / "mine.yaml").write_text(AFTER)
    (project.path / "mine.tsv").write_text(f"{HEADER}pair,dot,2,3,1e-3")
    return project


def named(output):
    listing = output.split("do not fit this config:\n")[1].split("To remove them")[0]
    return {line.strip() for line in listing.splitlines()}


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file() and "logs" not in path.parts}


def test_they_are_named_until_the_printed_command_removes_them(changed):
    output = changed.run(f"{PAIR}/energies.tsv")
    assert named(output) == {*LEFT, "all of the cases that are not in the table: old"}
    assert f"Out of date, and not redone by this run: {PAIR}/density.zarr." in output
    assert named(changed.run(f"{PAIR}/energies.tsv")) == named(output)  # with nothing to be done

    with pytest.warns(itnumm.AccuracyWarning, match="no longer matches the case pair"):
        assert itnumm.load(changed.path / PAIR / "bose.zarr").energies[0] == pytest.approx(3, 1e-3)

    command = shlex.split(output.split("To remove them: snakemake ")[1].splitlines()[0])
    assert "earlier runs" not in changed.run(*command, config=None)
    assert not any((changed.path / path).exists() for path in [*LEFT, "results/cases/old"])
    assert itnumm.load(changed.path / PAIR).energies[0] < 2
    assert (changed.path / PAIR / "density.zarr").exists()


def test_nothing_of_the_users_is_removed(changed):
    results = changed.path / "results"
    shutil.copytree(results / "cases/old", results / "cases/old_copy")
    shutil.copytree(results / "cases", results / "other_config/cases")
    (results / "cases/old/notes.txt").write_text("mine")
    (results / "cases/pair/bose.zarr/notes.txt").write_text("mine")
    (results / "cases/pair/fermi.zarr/energy/c/notes.txt").write_text("mine")
    (results / "cases/pair/matrix_elements.tsv").write_text("annotated")
    (results / "figures/cases/pair/spectrum.svg").write_text("mine")
    before = files(results)

    output = changed.run("remove_leftovers")
    gone = {path.relative_to(results).as_posix() for path in before - files(results)}
    assert gone and all(path.startswith(("cases/old/", "figures/")) for path in gone)
    assert not any(path.endswith(("notes.txt", ".svg")) for path in gone)
    assert "matrix_elements.tsv: it has been edited or replaced, so it is left alone" in output
    assert "fermi.zarr: energy/c/notes.txt has been added to this store" in output


def test_current_results_are_no_leftovers_even_without_their_inputs(project):
    shutil.rmtree(project.path / PAIR / "states.zarr")  # to save room
    before = files(project.path / "results")
    assert "earlier runs" not in project.run("remove_leftovers")
    assert files(project.path / "results") == before
    assert len(itnumm.load(project.path / PAIR / "fermi.zarr")) == 3  # a warning would raise


def test_load_warns_after_the_changed_case_has_failed(project):
    project.edit("workflow/scripts/converge.py", "    options =", "    1 / 0\n    options =")
    project.edit("mine.yaml", "2 / r^2", "6 / r^2")
    project.run(f"{PAIR}/energies.tsv", succeeds=False)
    with pytest.warns(itnumm.AccuracyWarning, match="its new solve has not finished"):
        itnumm.load(project.path / PAIR / "bose.zarr")


def test_stores_that_a_user_saves_side_by_side_get_no_warning(built, tmp_path):
    itnumm.load(built.path / PAIR).save(tmp_path / "pair.zarr")
    itnumm.load(built.path / "results/cases/old").save(tmp_path / "states.zarr")
    assert len(itnumm.load(tmp_path / "pair.zarr")) == 3
