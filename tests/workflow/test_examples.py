"""Every shipped example builds all that it offers, from a row or two of its table."""

import re

import pandas as pd
import pytest
import yaml

from itnumm.files.bundle import ROOT

EXAMPLES = sorted(path.stem for path in (ROOT / "config/examples").glob("*.yaml"))
# Where the first row alone would be slow, or leave out the example's figure: rows, and changes.
SMALL = {
    "impurity": ([0], {"states": 6, "tolerance": 1e-2}),
    "long_chains": ([0, 5], {"states": 3, "tolerance": 1e-2}),
    "six_particles": ([0], {"D": 3, "states": 4}),
    "soft_coulomb": ([2], {"tolerance": 1e-3}),
    "three_fermions": ([0], {"states": 4, "tolerance": 1e-3}),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_builds(checkout, name):
    config = f"config/examples/{name}.yaml"
    given = yaml.safe_load((checkout.path / config).read_text())
    rows, changes = SMALL.get(name, ([0], {}))
    table = checkout.table(given["cases"]).iloc[rows].assign(**changes)
    table.to_csv(checkout.path / given["cases"], sep="\t", index=False)
    checkout.run(config=config)

    results = checkout.path / given["results"]
    built = pd.read_csv(results / "tables/cases.tsv", sep="\t")
    assert built.case.tolist() == table.case.tolist()
    assert (built.largest_error <= built.tolerance).all() and built.warning.isna().all()
    figures = [f"cases/{case}/states.png" for case in table.case]
    figures += [f"dynamics/{motion}.gif" for motion in given.get("dynamics", ())]
    assert all((results / "figures" / each).stat().st_size > 2000 for each in figures)


def test_the_readme_leads_to_every_example():
    linked = re.findall(r"config/examples/(\w+)\.yaml", (ROOT / "README.md").read_text())
    assert set(linked) == set(EXAMPLES)
