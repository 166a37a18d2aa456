"""What was written for the second release, or stored by it, keeps working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import itnumm
from checkout import Checkout
from promises.second_release.program import NUMBERS, SOLVES, STORES, observe, solved
from promises.second_release.results import RESULTS, describe

RELEASED = json.loads(NUMBERS.read_text())
# These columns describe the finest mesh and its error, which a better solver may change.
SOLVERS_OWN = {"error", "largest_error", "N", "dtau", "warning", "thermal_warning"}
# The released numbers are kept to twelve digits.
KEPT_DIGITS = 1e-11


def assert_same_answers(found, released, tolerance, corrected=()):
    assert found.keys() >= released.keys()
    for name in released.keys() - {"energy", "error", *corrected}:
        np.testing.assert_allclose(
            found[name], released[name], atol=tolerance, rtol=tolerance, err_msg=name
        )


def since_corrected(spectrum):
    """The release was wrong about a kick on a ring that is no multiple of 2πħ over its length."""
    is_on_ring = np.isfinite(spectrum._states.system.domain.periods).any()
    return ["evolve of all"] if is_on_ring else []


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVES)
def test_a_released_program_gets_its_numbers(name):
    spectrum = solved(name)
    released = RELEASED[name]
    assert spectrum.errors.max() <= SOLVES[name][1]["tolerance"]
    allowed = spectrum.errors + released["error"] + KEPT_DIGITS * np.abs(released["energy"])
    assert (abs(spectrum.energies - released["energy"]) < allowed).all()
    assert_same_answers(observe(spectrum), released, 1e-3, since_corrected(spectrum))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORES.iterdir()), ids=lambda path: path.stem)
def test_a_released_store_gives_its_numbers_and_is_saved_whole(path, tmp_path):
    spectrum = itnumm.load(path)
    released = RELEASED[path.name]
    np.testing.assert_allclose(spectrum.energies, released["energy"], rtol=KEPT_DIGITS)
    assert_same_answers(observe(spectrum), released, 1e-6, since_corrected(spectrum))

    spectrum.save(tmp_path / "again.zarr")
    before = xarray.open_zarr(path)
    after = xarray.open_zarr(tmp_path / "again.zarr")
    xarray.testing.assert_allclose(after[list(before)], before, rtol=1e-12, atol=0)
    for key in ("mesh", "system", "splitting", "warnings", "next_level"):
        assert after.attrs[key] == before.attrs[key]


def assert_same_table(found, released, name):
    columns = released["columns"]
    assert found["columns"][: len(columns)] == columns, name
    for row, released_row in zip(found["data"], released["data"], strict=True):
        for column, value, expected in zip(columns, row, released_row, strict=False):
            if column not in SOLVERS_OWN:
                if isinstance(expected, float):
                    expected = pytest.approx(expected, rel=1e-3, abs=1e-3)
                assert value == expected, (name, column)


@pytest.mark.slow
def test_a_released_config_builds_the_same_paths_tables_and_stores(tmp_path):
    checkout = Checkout(tmp_path)
    for name in ("config.yaml", "cases.tsv", "curve.dat"):
        shutil.copy(Path(__file__).with_name(name), tmp_path)
    checkout.run("--cores", "2", config="config.yaml")

    described = json.loads(RESULTS.read_text())
    # Particles that pass each other cannot melt. That figure is no default, but its path builds.
    melting = [f"built/figures/cases/{case}/melting.png" for case in ("atoms", "electrons")]
    assert not any((tmp_path / path).exists() for path in melting)
    checkout.run(*melting, "--cores", "2", config="config.yaml")

    found = describe(tmp_path / "built")
    for name, released in described.items():
        assert name in found
        if name.endswith(".zarr"):
            assert found[name]["arrays"].items() >= released["arrays"].items(), name
            assert set(found[name]["attributes"]) >= set(released["attributes"]), name
        elif name.endswith(".tsv"):
            assert_same_table(found[name], released, name)
