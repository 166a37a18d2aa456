"""Every shipped example builds all that it offers, from a row or two of its table."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from itnumm.runtime.bundle import ROOT

EXAMPLES = sorted(path.stem for path in (ROOT / "config/examples").glob("*.yaml"))
# Where the first row alone would be slow, or leave out the example's figure: rows, and changes.
SMALL = {
    "double_well": ([3], {}),
    "helium": ([0], {"states": 1}),
    "impurity": ([0], {"states": 6, "tolerance": 1e-2}),
    "long_chains": ([0, 5], {"states": 3, "tolerance": 1e-2}),
    "quantum_well": ([4], {}),
    "six_particles": ([0], {"D": 3, "states": 4}),
    "soft_coulomb": ([2], {"tolerance": 1e-3}),
    "three_fermions": ([3], {"states": 4, "tolerance": 1e-3}),
    "trimer": ([10, 11], {"tolerance": 1e-2}),
    "tunnelling": ([0, 1], {}),
    "trion": ([0], {"tolerance": 1}),
}


def config(name):
    return yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())


def small_table(name):
    rows, changes = SMALL.get(name, ([0], {}))
    return pd.read_csv(ROOT / config(name)["cases"], sep="\t").iloc[rows].assign(**changes)


@pytest.fixture(scope="module")
def results(shared_checkout):
    """Of one run with all of their configs, since Snakemake takes as long to start as one takes."""
    folder = shared_checkout.path
    pd.concat(map(small_table, EXAMPLES)).to_csv(folder / "mine.tsv", sep="\t", index=False)
    motions = [each for name in EXAMPLES for each in config(name).get("dynamics", ())]
    own = {"cases": "mine.tsv", "results": "results"}
    own["dynamics"] = {each: {"frames": 10} for each in motions}
    own["scans"] = {
        "impurity_g": {"case": "weak", "over": {"g": [0.5, 1]}},
        "three_fermions_g": {"over": {"g": [-2, 20]}},
        "charge_dispersion": {"over": {"E_CS": [0.4], "n_g": {"points": 3}}},
        "field": {"over": {"B": {"points": 3}}},
        "screening": {"over": {"r0": [2, 4]}},
        "offset": {"over": {"T_B": {"points": 3}}},
    }
    own["resonances"] = {"stark_shift": {"over": {"F": {"points": 3}}}}
    own["line_lists"] = {"HCl": {"J": [0, 20], "states": 2}}
    (folder / "mine.yaml").write_text(yaml.safe_dump(own))
    files = [f"config/examples/{name}.yaml" for name in EXAMPLES]
    shared_checkout.run("--configfile", *files, "mine.yaml", config=None)
    return folder / "results"


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_builds(results, name):
    cases = small_table(name).case
    built = pd.read_csv(results / "tables/cases.tsv", sep="\t").set_index("case").loc[cases]
    assert (built.largest_error <= built.tolerance).all() and built.warning.isna().all()
    figures = [f"cases/{case}/states.png" for case in cases]
    figures += [f"dynamics/{motion}.gif" for motion in config(name).get("dynamics", ())]
    for key in "scans", "resonances", "line_lists":
        figures += [f"{key}/{entry}.png" for entry in config(name).get(key, ())]
    assert all((results / "figures" / each).stat().st_size > 2000 for each in figures)


def test_the_scans_of_clusters_give_their_binding_energies(results):
    table = pd.read_csv(results / "scans/screening/energies.tsv", sep="\t")
    assert table.binding_energy.tolist() == pytest.approx([61.7, 34.7], abs=1)
    assert (results / "figures/scans/screening/binding.png").exists()
    rows = pd.read_csv(results / "scans/trimer_Λ/energies.tsv", sep="\t")
    assert rows.binding_energy.tolist() == pytest.approx((rows.threshold - rows.energy).tolist())


def test_the_molecule_has_a_true_band_and_the_well_a_stark_shift(results):
    lines = pd.read_csv(results / "line_lists/HCl.tsv", sep="\t")
    assert set(lines.J_upper - lines.J_lower) == {-1, 1}
    strongest = lines.loc[lines.query("v_upper == 1 and v_lower == 0").intensity.idxmax()]
    assert (strongest.J_lower, strongest.frequency) == (2, pytest.approx(2929.1, abs=0.1))
    ground = pd.read_csv(results / "resonances/stark_shift.tsv", sep="\t").query("state == 0")
    assert ground.F.tolist() == [0, 8, 16]
    assert ground.energy.is_monotonic_decreasing and ground.lifetime.is_monotonic_decreasing


def test_the_pulse_flips_the_transmon_and_its_quadrature_takes_the_leakage_away(results):
    plain, drag = (
        pd.read_csv(results / f"dynamics/{name}.tsv", sep="\t").iloc[-1]
        for name in ("pi_pulse", "drag_pulse")
    )
    assert min(plain.population_1, drag.population_1) > 0.95
    assert plain.population_2 > 1e-4 and drag.population_2 < plain.population_2 / 10


def test_the_packet_tunnels_as_eckart_found(results):
    k = np.linspace(0.5, 3.5, 301)
    weights = np.exp(-12.5 * (k - 2) ** 2)
    transmission = 1 / (1 + np.cosh(np.pi) ** 2 / np.sinh(np.pi * k / 2) ** 2)
    motion = pd.read_csv(results / "dynamics/packet.tsv", sep="\t")
    # The slowest part of the packet has not reached the barrier yet.
    expected = pytest.approx(np.average(transmission, weights=weights), abs=1e-3)
    assert motion.mean_transmitted.iloc[-1] == expected


def test_the_tables_end_in_error_bars_that_hold(results):
    elements = pd.read_csv(results / "cases/barrier/matrix_elements.tsv", sep="\t")
    assert list(elements) == ["operator", "state", "other", "frequency", "value", "error"]
    halves = elements.query("state == other")  # Each state has half of its weight on the right.
    assert ((halves.value - 0.5).abs() < halves.error).all() and halves.error.max() < 1e-5
    pair = results / "cases" / small_table("soft_coulomb").case.iloc[0]
    occupations = pd.read_csv(pair / "occupations.tsv", sep="\t")
    assert list(occupations)[-1] == "error" and occupations.error.between(0, 0.1).all()
    thermal = pd.read_csv(results / "cases/barrier/thermodynamics.tsv", sep="\t")
    assert list(thermal).index("heat_capacity_error") > list(thermal).index("reliable")


def test_the_readme_leads_to_every_example():
    linked = re.findall(r"\(config/examples/(\w+)\.yaml", (ROOT / "README.md").read_text())
    assert set(linked) == set(EXAMPLES)
