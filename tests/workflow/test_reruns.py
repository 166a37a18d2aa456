"""Each edit reruns what depends on it, and nothing else. The tests share one built project."""

import pytest

DOWNSTREAM = ("project", "density", "thermal_average", "thermodynamics", "plot_case")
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
            of("mesh fine", "thermal_average", "thermodynamics", "plot_case") | GATHER,
        ),
        ("workflow/itnumm/figures/style.py", "= 3.4", "= 3.5", of("mesh fine", "plot_case")),
        (
            "workflow/itnumm/solvers/arnoldi.py",
            "RESTARTS = 3000",
            "RESTARTS = 3001",
            of("mesh", "solve", *DOWNSTREAM) | GATHER,
        ),
        (
            "workflow/itnumm/solvers/ladder.py",
            "= 40",
            "= 41",
            of("fine", "converge", *DOWNSTREAM) | GATHER,
        ),
    ],
    ids=["N", "states", "comment", "temperature", "plotting", "arnoldi", "ladder"],
)
def test_an_edit_reruns_exactly_what_depends_on_it(built, name, old, new, wanted):
    built.edit(name, old, new)
    try:
        assert built.jobs("--dry-run") == wanted
    finally:
        built.edit(name, new, old)


def test_one_stage_reruns_on_its_own(built):
    assert built.jobs("--force", "results/cases/mesh/density.zarr") == of("mesh", "density")


def test_a_bad_row_stops_everything_with_one_line(checkout):
    checkout.edit("mine.tsv", "0.3", "0.3s")
    output = checkout.run(succeeds=False)
    assert (
        output.splitlines()[-1] == 'mine.tsv, line 2 (mesh): dtau is "0.3s", which is not a number.'
    )
    assert "Traceback" not in output
    assert not (checkout.path / "results").exists()
