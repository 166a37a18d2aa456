import numpy as np
import pytest
import xarray

from bethe import busch_levels

CONFIG = """cases: mine.tsv
systems:
  gas: {parameters: {g: 1}, trap: x^2 / 2, pair: g * delta(r)}
  mix:
    parameters: {g: 1}
    species: {li: {trap: x^2 / 2}, k: {mass: 3, trap: 3 * x^2 / 2}}
    pair: {li-k: g * delta(r)}
dynamics:
  go: {case: m, displace: {k: 0.2}, quench: {g: 1.2}, duration: 3, frames: 4}
"""
TABLE = (
    "case,system,spins,states,tolerance,g\na,gas,ud,4,1e-6,1\nb,gas,ud,4,1e-6,5\nm,mix,,30,1e-4,"
)


def test_spins_and_species_reach_the_tables_stores_and_figures(checkout):
    (checkout.path / "mine.yaml").write_text(CONFIG)
    (checkout.path / "mine.tsv").write_text(TABLE)
    of_case = (f"cases/m/{name}" for name in ("levels", "melting", "coherence"))
    figures = "scans/gas_g", *of_case, "dynamics/go"
    checkout.run(*(f"results/figures/{name}.png" for name in figures))

    levels = checkout.table("results/cases/b/energies.tsv")
    assert levels.spin.tolist() == [0, 1, 0, 1]
    np.testing.assert_allclose(levels.energy[::2], busch_levels(5, 2), atol=1e-6)
    assert "spin" not in checkout.table("results/cases/m/energies.tsv")
    occupied = checkout.table("results/cases/m/occupations.tsv").groupby(["species", "state"])
    np.testing.assert_allclose(occupied.occupation.sum(), 1, atol=1e-6)
    shape = xarray.open_zarr(checkout.path / "results/cases/m/structure.zarr")
    assert (shape.attrs["species"], shape.attrs["pairs"]) == (["li", "k"], ["li-k"])
    motion = xarray.open_zarr(checkout.path / "results/dynamics/go.zarr")
    light, heavy = (motion.species_density * motion.x).integrate("x").T.values
    assert light + 3 * heavy == pytest.approx(0.6 * np.cos(motion.time.values), abs=2e-3)
