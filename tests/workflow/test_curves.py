import numpy as np
import pytest
import xarray

import itnumm

CONFIG = """cases: mine.tsv
systems:
  spring:
    units: {length: Å, energy: eV, mass: u, time: fs}
    curves: {V: {file: data/my curve.dat, columns: [R, E]}}
    potential: V(x)
    operators: {dipole: x, square: x^2}
dynamics:
  swing: {case: fine, kick: 0.05 * mass, duration: 10, frames: 5}
"""
TABLE = "case,system,states,tolerance,N,dtau\nfine,spring,20,1e-8,,\nmesh,spring,2,,300,0.25\n"
HBAR, MASS = 0.6582119569, 103.6426966  # in eV fs, and one u in eV fs² / Å²


def test_a_curves_file_is_an_input_and_its_results_are_in_its_units(checkout):
    def write_curve(stiffness):
        rows = "".join(f"{stiffness * x**2 / 2};{x}\n" for x in np.linspace(-2, 2, 9))
        curve.write_text(f"E;R\n{rows}")
        return (stiffness / MASS) ** 0.5

    (curve := checkout.path / "data/my curve.dat").parent.mkdir()
    (checkout.path / "mine.yaml").write_text(CONFIG)
    (checkout.path / "mine.tsv").write_text(TABLE)
    omega, lines = write_curve(30), "results/cases/fine/matrix_elements.tsv"
    checkout.run(lines, "results/dynamics/swing.zarr", "results/cases/mesh/energies.tsv")

    table = checkout.table(lines)
    assert list(table) == ["operator", "state", "other", "frequency", "value", "error"]
    line = table.set_index(["operator", "state", "other"]).loc["dipole", 0, 1]
    exact = HBAR * omega, (HBAR / (2 * MASS * omega)) ** 0.5
    assert (line.frequency, line.value) == pytest.approx(exact, rel=1e-7)
    motion = xarray.open_zarr(checkout.path / "results/dynamics/swing.zarr")
    means = (motion.density * motion.x).integrate("x")
    np.testing.assert_allclose(means, 0.05 / omega * np.sin(omega * motion.time), atol=1e-6)
    split = HBAR / 0.25 * np.arcsinh(omega * 0.25 / 2)  # the ground state, at this step in fs
    assert checkout.table("results/cases/mesh/energies.tsv").energy[0] == pytest.approx(split, 1e-5)

    assert f"input: {curve}" in checkout.run(lines, "--dry-run", "--forceall", "--verbose")
    curve.touch()
    assert not checkout.jobs(lines)
    omega = write_curve(20)
    assert checkout.jobs(lines) == {("converge", "fine"), ("matrix_elements", "fine")}
    curve.unlink()
    stored = itnumm.load(checkout.path / "results/cases/fine")
    assert stored.matrix_elements("V(x)")[0, 0] == pytest.approx(HBAR * omega / 4, rel=1e-7)
