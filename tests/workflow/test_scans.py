"""Scans in the workflow: those of the config, and those that rows of the table make up."""

import numpy as np
import pandas as pd
import pytest
import xarray

import itnumm

CONFIG = """cases: mine.tsv
systems:
  well:
    potential: k * x^2 / 2
    mass: m
    parameters: {k: 1, m: 1}
    operators: {dipole: x}
    units: {length: nm, energy: eV}
scans:
  long: {case: soft, over: {m: {from: 0, to: 4, points: 401}}}
"""
TABLE = "case,system,states,tolerance,k\nstiff,well,1,1e-6,4\nsoft,well,3,1e-6,\n"
LONG = "results/scans/long"


@pytest.fixture(scope="module")
def built(shared_checkout):
    (shared_checkout.path / "mine.yaml").write_text(CONFIG)
    (shared_checkout.path / "mine.tsv").write_text(TABLE)
    shared_checkout.output = shared_checkout.run("--cores", "2")
    return shared_checkout


def test_a_scan_gives_what_python_gives_and_names_the_point_that_failed(built):
    assert "long: at m = 0, the solve failed" in built.output
    system = itnumm.System("x^2 / 2", mass="m", parameters={"m": 1})
    with pytest.warns(itnumm.AccuracyWarning):
        scan = itnumm.scan(
            system, {"m": np.linspace(0, 4, 401)}, 3, 1e-6, operators={"dipole": "x"}
        )
    for name, expected in (
        ("energies", scan.to_frame()),
        ("matrix_elements", scan.to_frame("dipole")),
    ):
        pd.testing.assert_frame_equal(built.table(f"{LONG}/{name}.tsv"), expected, atol=1e-9)
    store = xarray.open_zarr(built.path / LONG / "scan.zarr")
    assert store.energy.sel(m=4).to_numpy() == pytest.approx([0.25, 0.75, 1.25])
    assert itnumm.load(built.path / LONG).warnings == scan.warnings


def test_rows_that_differ_in_a_parameter_get_the_same_files(built):
    levels = built.table("results/scans/well_k/energies.tsv")
    assert list(levels) == ["k", "state", "energy", "error", "case"]
    assert list(levels.case) == ["soft"] * 3 + ["stiff"]
    assert levels.energy.to_numpy() == pytest.approx([0.5, 1.5, 2.5, 1])
    lines = built.table("results/scans/well_k/matrix_elements.tsv")
    own = built.table("results/cases/soft/matrix_elements.tsv")
    pd.testing.assert_frame_equal(lines[lines.case == "soft"][list(own)], own)
    for name in ("long", "well_k"):
        for figure in ("", "/transitions", "/operator_dipole"):
            assert (built.path / f"results/figures/scans/{name}{figure}.png").stat().st_size > 2000


def test_a_figure_that_means_nothing_is_built_only_on_request(built):
    figures = [f"results/figures/cases/stiff/{name}.png" for name in ("thermal", "potential")]
    assert (built.path / "results/figures/cases/soft/thermal.png").exists()
    assert not any((built.path / path).exists() for path in figures)
    built.run(*figures, "--cores", "2")
    assert all((built.path / path).exists() for path in figures)


def test_an_interrupted_scan_keeps_its_finished_parts(built):
    parts = sorted((built.path / LONG / "parts").glob("*.zarr"))
    assert 1 < len(parts) < 6
    for lost in (parts[-1], built.path / LONG / "scan.zarr", built.path / LONG / "energies.tsv"):
        lost.rename(lost.with_name("gone-" + lost.name))
    before = [(part / "zarr.json").stat().st_mtime_ns for part in parts[:-1]]
    output = built.run(f"{LONG}/energies.tsv", "--cores", "2")
    assert output.count("] scan_part") == 1
    assert before == [(part / "zarr.json").stat().st_mtime_ns for part in parts[:-1]]


def test_a_new_label_solves_nothing_and_a_shorter_scan_names_its_leftover_parts(built):
    built.edit("mine.yaml", "points: 401", "points: 401, unit: kg")
    assert "scan_part" not in built.run(f"{LONG}/energies.tsv", "--cores", "2")
    built.edit("mine.yaml", "points: 401", "points: 5")
    output = built.run(f"{LONG}/energies.tsv", "--cores", "2")
    assert f"{LONG}/parts/1.zarr" in output.split("left from earlier runs")[1]
    assert len(built.table(f"{LONG}/energies.tsv")) == 15
