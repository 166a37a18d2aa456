"""What was written for the first release, or stored by it, keeps working."""

import functools
import json

import numpy as np
import pytest
import xarray

import itnumm
from promises.first_release.program import NUMBERS, SOLVES, STORES, observe, solved

RELEASED = json.loads(NUMBERS.read_text())
cached = functools.cache(solved)


def assert_same_answers(found, released, tolerance):
    assert found.keys() >= released.keys()
    for name in released.keys() - {"energy", "error"}:
        expected = released[name]
        if name in ("evolve", "quench"):  # The last row is `captured`, which was wrong above 1.
            expected = [*expected[:-1], np.minimum(expected[-1], 1)]
        np.testing.assert_allclose(
            found[name], expected, atol=tolerance, rtol=tolerance, err_msg=name
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVES)
def test_a_released_program_gets_its_numbers(name):
    spectrum, released = cached(name), RELEASED[name]
    assert spectrum.errors.max() <= SOLVES[name][1].get("tolerance", 1e-4)
    assert (abs(spectrum.energies - released["energy"]) < spectrum.errors + released["error"]).all()
    assert_same_answers(observe(spectrum), released, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(STORES.iterdir()), ids=lambda path: path.stem)
def test_a_released_store_gives_its_numbers_and_is_saved_whole(path, tmp_path):
    spectrum = itnumm.load(path)
    assert_same_answers(observe(spectrum), RELEASED[path.name], 1e-9)
    spectrum.save(tmp_path / "again.zarr")
    before, after = xarray.open_zarr(path), xarray.open_zarr(tmp_path / "again.zarr")
    xarray.testing.assert_equal(after[list(before)], before)
    for key in ("mesh", "system", "splitting", "warnings", "next_level"):
        assert after.attrs[key] == before.attrs[key]


@pytest.mark.parametrize("name", SOLVES)
def test_a_store_holds_a_true_quadrature(name, tmp_path):
    spectrum = cached(name)
    spectrum.save(tmp_path / "states.zarr")
    store = xarray.open_zarr(tmp_path / "states.zarr")
    for dimensions, names in {
        ("point", "axis"): ["points"],
        ("point",): ["weights"],
        ("point", "level"): ["amplitudes"],
        ("state",): ["energy", "error", "state_level", "state_quantum"],
        ("level",): ["level_energy", "level_error", "residual"],
        ("rung", "quantity"): ["ladder"],
    }.items():
        assert {store[each].dims for each in names} == {dimensions}
    assert store.attrs["settings"]["method"] in ("itnumm", "dvr", "product")
    q, w, u = store.points.values, store.weights.values, store.amplitudes.values
    np.testing.assert_allclose(u.T @ u, np.eye(u.shape[1]), atol=1e-9)
    # The ground state is the first level, times a constant from the orderings and the centre.
    psi, root = spectrum.wavefunction(q).ravel(), np.sqrt(w)
    np.testing.assert_allclose(psi * root / np.linalg.norm(psi * root), u[:, 0], atol=1e-5)
    if store.attrs["mesh"].get("relative"):
        x, density = spectrum.centre_of_mass_density(1e3)
        q = q - q.mean(axis=1, keepdims=True)
    else:
        x, density = spectrum.density(0)
        if store.attrs["mesh"]["sector"] == "full":
            assert w @ psi**2 == pytest.approx(1, abs=1e-6)
    mean = u[:, 0] ** 2 @ np.cos(q).sum(axis=1)
    assert mean == pytest.approx(np.trapezoid(density * np.cos(x), x), abs=1e-3)


def test_the_rest_of_the_released_names_work(tmp_path):
    spectrum = cached("chain")
    assert itnumm.SNAKEFILE and issubclass(itnumm.InputError, ValueError)
    assert isinstance(spectrum, itnumm.Spectrum) and (len(spectrum), spectrum.warnings) == (20, ())
    for kind, options in {"levels": {}, "states": {}, "thermal": {"beta": [30]}}.items():
        assert spectrum.plot(kind, **options).axes[0].lines
    motion = spectrum.evolve(times=[0.0], displace=0.1)
    assert motion._fields == ("x", "density", "survival", "captured")
    spectrum.save(path=str(tmp_path / "states.zarr"))
    assert repr(itnumm.load(path=tmp_path)) == repr(spectrum)
