import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import itnumm
from bethe import busch_state
from itnumm.io.stores.ownership import FORMAT_VERSION
from itnumm.io.stores.store import read_store, write_store
from known import LENNARD_JONES, MASS, chain_levels, solved_chain

KEPT = Path(__file__).parents[1] / "stores"


@pytest.fixture
def store(tmp_path):
    solved_chain(2).save(tmp_path / "two.zarr")
    return tmp_path / "two.zarr"


@pytest.mark.filterwarnings("error")
def test_xarray_opens_a_store(store):
    data = xarray.open_zarr(store)
    assert (data.energy.values == solved_chain(2).energies).all()
    assert data.attrs["format_version"] == FORMAT_VERSION
    assert data.attrs["settings"]["tolerance"] == 1e-4
    assert data.attrs["versions"]["numpy"] == np.__version__


def test_a_system_of_callables_comes_back_with_its_observables(tmp_path):
    system = itnumm.Particles(2, lambda x: (x - 1) ** 2, lambda r: 2 / r**2, statistics="bose")
    before = itnumm.solve(system, 5, 1e-2)
    before.save(tmp_path / "s.zarr")
    after = itnumm.load(tmp_path / "s.zarr")
    assert repr(after) == repr(before)
    assert after.wavefunction([1.9, 0.1], 1) == before.wavefunction([1.9, 0.1], 1)
    assert (after.with_statistics("fermi").density(3)[1] == before.density(3)[1]).all()


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "altered": lambda path: path.write_bytes(b"\x01" + path.read_bytes()[1:-1] + b"\x01"),
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_file_is_refused_by_name(store, tmp_path, damage):
    files = [path.relative_to(store) for path in store.rglob("*") if path.is_file()]
    assert len(files) > 20
    for name in files:
        copy = shutil.copytree(store, tmp_path / "copy.zarr", dirs_exist_ok=True)
        DAMAGE[damage](copy / name)
        with pytest.raises(itnumm.InputError, match=r"copy.zarr: the store is damaged.*--force"):
            itnumm.load(copy)


def test_an_edited_attribute_is_refused(store):
    path = store / "zarr.json"
    path.write_text(path.read_text().replace('"distinguishable"', '"bose"'))
    with pytest.raises(itnumm.InputError, match="altered"):
        itnumm.load(store)


def test_a_newer_format_is_refused(store):
    content = json.loads((store / "zarr.json").read_text())
    content["attributes"]["format_version"] += 1
    (store / "zarr.json").write_text(json.dumps(content))
    with pytest.raises(itnumm.InputError, match="Install a newer itnumm"):
        itnumm.load(store)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_stores_of_each_format_version_still_open(version):
    lattice, quadrature = (
        itnumm.load(KEPT / f"v{version}" / f"{name}.zarr") for name in ("lattice", "quadrature")
    )
    np.testing.assert_allclose(lattice.energies, chain_levels(2, 3), atol=1e-4)
    fresh = itnumm.solve(itnumm.Particles(2, "x**2 / 8", LENNARD_JONES, mass=MASS), 1)
    assert lattice.wavefunction([-0.5, 0.6]) == pytest.approx(
        fresh.wavefunction([-0.5, 0.6]), rel=1e-3
    )
    np.testing.assert_allclose(quadrature.energies, [0.5, 1.5], atol=1e-3)
    assert quadrature.wavefunction(0.0) == pytest.approx(np.pi**-0.25, rel=1e-3)


def test_the_elements_and_rings_of_version_two_still_open():
    flux, pair = (itnumm.load(KEPT / "v2" / f"{name}.zarr") for name in ("elements", "ring"))
    np.testing.assert_allclose(flux.energies, [0.25**2 / 2, 0.75**2 / 2])
    here, further = flux.wavefunction([1, 9])
    assert further / here == pytest.approx(np.exp(2j)) and abs(here) ** 2 == pytest.approx(
        0.5 / np.pi
    )
    # Two impenetrable bosons on a ring of length 2 pi
    assert pair.wavefunction([8, -1]) == pytest.approx(abs(np.sin(4.5)) / np.pi / 2**0.5, rel=1e-4)


def test_the_curves_and_units_of_version_two_still_open():
    spring = itnumm.load(KEPT / "v2/units_and_curve.zarr")  # 15 x^2 in Å and eV, for 1 u
    np.testing.assert_allclose(spring.energies, [0.177063, 0.531188], atol=1e-6)
    assert spring.matrix_elements("V(x)")[0, 0] == pytest.approx(0.177063 / 2, abs=1e-6)
    period = 11.67854  # fs
    assert spring.evolve([period], displace=1e-3).survival == pytest.approx(1, abs=1e-9)


def test_the_contacts_and_spins_of_version_two_still_open():
    pair = itnumm.load(KEPT / "v2/contact_and_spin.zarr")  # in a trap, with g = 5
    assert pair.spins.tolist() == [0, 1]
    np.testing.assert_allclose(pair.energies, [1.7267803606, 2], atol=1e-7)
    assert pair.pair_distribution(1e3)[1][0] == pytest.approx(2 * busch_state(5)(0) ** 2, rel=1e-4)


def test_the_tensor_trains_of_version_two_still_open():
    seven = itnumm.load(KEPT / "v2/train.zarr")  # Calogero's, with nu = 30 and in a unit trap
    assert abs(seven.energies[0] - 633.5) < seven.errors[0]
    x, density = seven.density()
    assert np.trapezoid(x**2 * density, x) == pytest.approx(633.5, rel=1e-4)


def test_the_product_bases_of_version_three_still_open():
    dot = itnumm.load(KEPT / "v3/product.zarr")  # of the frequency 1/2, in a field of 1
    orbit = 0.5**0.5
    np.testing.assert_allclose(dot.energies, [orbit, 2 * orbit - 0.5], atol=1e-5)
    assert abs(dot.wavefunction([0, 0])) ** 2 == pytest.approx(orbit / np.pi, rel=1e-3)
    assert dot.matrix_elements("x*k_y - y*k_x")[1, 1] == pytest.approx(-1, abs=1e-3)


def test_the_channels_of_version_three_still_open():
    pair = itnumm.load(KEPT / "v3/channels.zarr")  # V = x^2/2 + 0.3 σ_z + 0.4 σ_y
    np.testing.assert_allclose(pair.energies, [0, 1, 1], atol=1e-5)
    assert pair.populations[0] == pytest.approx([0.2, 0.8], abs=1e-5)
    x, density = pair.density(channel="down")
    assert np.trapezoid(density, x) == pytest.approx(0.8, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "level", "square"),
    [("radial", 2.5, 5), ("trapped_pair", 3, 4), ("perimetric", 3, 3), ("gaussians", 3, 3)],
)
def test_the_clusters_of_version_three_still_open(name, level, square):
    """Each has unit masses and the frequency 1. `square` is ⟨r12²⟩, averaged over the pairs."""
    cluster = itnumm.load(KEPT / f"v3/{name}.zarr")
    assert cluster.energies[0] == pytest.approx(level, abs=1e-3)
    assert cluster.threshold == np.inf
    assert cluster.matrix_elements("r12^2")[0, 0] == pytest.approx(square, rel=1e-3)


def test_the_resonances_of_version_three_still_open():
    eckart = itnumm.load(KEPT / "v3/resonances.zarr")  # V = 4 / cosh²(x)
    assert (eckart.energies, eckart.widths) == pytest.approx((3.75, 7.75**0.5), abs=1e-9)
    assert abs(eckart.wavefunction(1.0)) == pytest.approx(abs(eckart.wavefunction(-1.0)))


def test_the_other_steps_of_version_three_still_give_error_bars():
    spring = itnumm.load(KEPT / "v3/other_steps.zarr")  # V = x^2/2, for a mass of 2 m = 1
    exact = np.array([0.5, 1.5])
    for (values, errors), truth in (
        (spring.expectation("x^2"), exact),
        (spring.derivative("m"), -exact),
    ):
        assert (np.abs(values - truth) < errors).all() and errors.max() < 0.1


def test_the_scans_of_version_three_still_open():
    scan = itnumm.load(KEPT / "v3/scan.zarr")  # V = x^2/2 + 0.3 σ_z + g σ_y, at g = 0 and 0.4
    np.testing.assert_allclose(scan.energies[:, 0], [0.2, 0], atol=1e-5)
    np.testing.assert_allclose(scan.populations[:, 0], [[0, 1], [0.2, 0.8]], atol=1e-5)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_faithful_copy_opens_and_one_that_lost_a_chunk_does_not(tmp_path, zarr_format):
    original, copy = KEPT / "v1/quadrature.zarr", tmp_path / "copy.zarr"
    xarray.open_zarr(original).drop_encoding().to_zarr(copy, zarr_format=zarr_format)
    assert not list((copy / "error").rglob("0"))  # all NaN, so zarr writes no chunk
    assert repr(itnumm.load(copy)) == repr(itnumm.load(original))
    (chunk,) = (copy / "energy").rglob("0")
    chunk.unlink()
    with pytest.raises(itnumm.InputError, match="a chunk of energy is missing"):
        itnumm.load(copy)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "options",
    [
        {"zarr_format": 2},
        {"zarr_format": 3},
        {"group": "inner"},
        {"store": "two.zarr", "mode": "a"},
    ],
    ids=["Zarr 2", "Zarr 3", "nested", "added to ours"],
)
def test_saving_leaves_other_data_alone(store, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    options = {"store": "theirs.zarr", **options}
    attributes = xarray.open_zarr(store).attrs if "mode" in options else {"format_version": 1}
    xarray.Dataset({"rain": ("day", [1.0, 2.0])}, attrs=attributes).to_zarr(**options)
    before = contents(tmp_path)
    with pytest.raises(itnumm.InputError, match=f"{options['store']}: .* left alone"):
        solved_chain(3).save(options["store"])
    assert contents(tmp_path) == before


def test_saving_fills_an_empty_folder_through_a_link_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    (tmp_path / "link.zarr").symlink_to("scratch")
    solved_chain(2).save("~/link.zarr")
    assert repr(itnumm.load("~/scratch")) == repr(solved_chain(2))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.zarr", "scratch"]


def test_saving_replaces_a_store_but_never_a_users_folder(store, tmp_path):
    solved_chain(3).save(store)
    assert itnumm.load(store).energies[0] == solved_chain(3).energies[0]
    with pytest.raises(itnumm.InputError, match="left alone"):
        solved_chain(2).save(tmp_path)


@pytest.mark.parametrize("links", [True, False])
def test_a_store_shares_the_arrays_of_its_source_and_outlives_it(tmp_path, monkeypatch, links):
    def refuse(source, target, link=os.link):
        if Path(source).parent != Path(target).parent:
            raise OSError("the two are on different devices")
        link(source, target)

    if not links:
        monkeypatch.setattr("os.link", refuse)
    first, second, same = tmp_path / "a.zarr", tmp_path / "b.zarr", ("x", np.arange(5.0))
    write_store(first, "test", {"same": same, "other": same})
    write_store(second, "test", {"same": same, "other": ("x", np.ones(5))}, made_from=first)
    assert (first / "same/c/0").samefile(second / "same/c/0") == links
    write_store(first, "test", {"same": ("x", np.zeros(5))})
    data = xarray.open_zarr(second)
    assert (data.same.values.tolist(), data.other.values.tolist()) == ([0, 1, 2, 3, 4], [1] * 5)
    assert read_store(second)["same"].sum() == 10
