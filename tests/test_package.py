import subprocess
import sys
from pathlib import Path

import pytest

import itnumm
from itnumm.figures import standard
from itnumm.figures.export import save

ROOT = Path(__file__).parents[1]


def test_solving_loads_no_plotting_and_no_workflow():
    code = "import itnumm, sys; itnumm.solve(itnumm.System('x**2')); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT / "workflow", text=True
    ).split()
    assert not {"matplotlib", "snakemake", "pandas", "zarr", "pint", "numba"} & set(loaded)


def test_a_users_label_stays_text(tmp_path):
    spectrum = itnumm.solve(itnumm.System("x**2"), 3)
    figure = standard.levels(spectrum.to_frame(), {"energy": r"$\nonsense{$ <b>"})
    save(figure, [tmp_path / "levels.svg"])
    assert r"\nonsense{" in (tmp_path / "levels.svg").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: itnumm.solve(s, states=0), "states is"),
        (lambda s: itnumm.solve(s, tolerance=float("nan")), "tolerance is"),
        (lambda s: itnumm.solve(s, method="fem"), "method is"),
        (lambda s: itnumm.solve("x**2"), "should be a System"),
        (lambda s: itnumm.solve(itnumm.System(lambda x: float(x))), "must take an array"),
        (lambda s: itnumm.solve(s, 2).density(2), "from 0 to 1"),
        (lambda s: itnumm.solve(s, 2).thermal_density(-1), "above zero"),
        (lambda s: itnumm.solve(s, 2).natural_orbitals(), "only particles"),
        (lambda s: itnumm.Particles(2, "x**2", "-1 / r"), "Soften it"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(itnumm.InputError, match=message):
        call(itnumm.System("x**2"))
