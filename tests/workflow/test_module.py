"""The workflow as a module of another, as docs/workflow.md shows it."""

import re
import shutil

import pandas as pd
import pytest
import yaml

from itnumm.runtime.bundle import ROOT

(SNAKEFILE,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/workflow.md").read_text(), re.S)
WELL = {"cases": "wells.tsv", "systems": {"well": {"potential": "2 * x^2"}}}
ENERGIES = "results/cases/ground/energies.tsv"


@pytest.fixture
def outer(checkout):
    """Writes a workflow in a folder of its own, and runs it."""
    folder = checkout.path / "outer"
    (folder / "config").mkdir(parents=True)
    (folder / "wells.tsv").write_text("case system states tolerance\nground well 3 1e-6")

    def run(*arguments, snakefile=SNAKEFILE, config=None, **options):
        config = {"samples": ["a", "b"], **(config or {"itnumm": WELL})}
        (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
        (folder / "Snakefile").write_text(snakefile)
        options |= {"cwd": folder, "config": "config/config.yaml"}
        return checkout.run("--cores", "2", *arguments, **options)

    run.folder = folder
    return run


def lowest(path):
    return pd.read_csv(path, sep="\t").energy[0]


def test_with_a_prefix_it_builds_and_knows_what_is_current(outer):
    outer()
    assert lowest(outer.folder / "quantum" / ENERGIES) == pytest.approx(1)
    assert lowest(outer.folder / "lowest.tsv") == pytest.approx(1)
    assert (outer.folder / "quantum/results/figures/cases/ground/levels.png").exists()
    assert not (outer.folder / "results").exists()
    outer("--report", "report.html")

    shutil.rmtree(outer.folder / ".snakemake")
    assert "Nothing to be done" in outer()
    stiffer = {**WELL, "systems": {"well": {"potential": "8 * x^2"}}}
    outer("lowest.tsv", config={"itnumm": stiffer})
    assert lowest(outer.folder / "lowest.tsv") == pytest.approx(2)

    outer("itnumm_remove_leftovers", config={"itnumm": stiffer})
    assert (outer.folder / "quantum" / ENERGIES).exists()
    (outer.folder / "wells.tsv").write_text("case system states tolerance\nrenamed well 3 1e-6")
    outer("itnumm_remove_leftovers", config={"itnumm": stiffer})
    assert not (outer.folder / "quantum/results/cases/ground").exists()


def test_without_a_prefix_it_shares_the_outer_config(outer):
    snakefile = re.sub(r' +prefix:.*\n|quantum/|\["itnumm"\]', "", SNAKEFILE)
    output = outer("lowest.tsv", snakefile=snakefile, config={**WELL, "memory_bg": 1})
    assert lowest(outer.folder / ENERGIES) == pytest.approx(1)
    assert 'Its own key is "memory_gb"' in output


def test_with_no_config_it_is_the_paper(outer):
    plan = outer("--dry-run", "itnumm_all", config={"itnumm": {}})
    assert "quantum/results/figures/converged_fig1_spectra.png" in plan
    assert "itnumm_plot_converged" in plan


def test_a_bad_key_of_its_own_is_an_error_that_the_outer_workflow_can_catch(outer):
    config = {"itnumm": {**WELL, "sed": 1}}
    assert 'itnumm\'s config: unknown key "sed"' in outer(config=config, succeeds=False)
    use = "use rule * from itnumm as itnumm_*"
    guarded = (
        f"try:\n    {use}\nexcept WorkflowError:\n    print('caught')\nrule own:\n    shell: ':'"
    )
    assert "caught" in outer(snakefile=SNAKEFILE.split(use)[0] + guarded, config=config)


@pytest.mark.parametrize("taken", ["converge", "* exclude all, tabulate_cases"])
def test_it_serves_with_only_some_of_its_rules(outer, taken):
    rules, _, excluded = taken.partition(" ")
    snakefile = SNAKEFILE.split("use rule")[0] + f"use rule {rules} from itnumm {excluded}\n"
    outer(f"quantum/{ENERGIES}", *["remove_leftovers"] * bool(excluded), snakefile=snakefile)
    assert lowest(outer.folder / "quantum" / ENERGIES) == pytest.approx(1)
