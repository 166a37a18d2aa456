import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import itnumm
from itnumm.figures import standard
from itnumm.figures.export import save

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/api.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.S))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert result.attempted > 0
    assert result.failed == 0


def test_the_reference_names_everything_public():
    page = (ROOT / "docs/api.md").read_text()
    for name in (*itnumm.__all__, *(name for name in vars(itnumm.Spectrum) if name[0] != "_")):
        assert f"`{name}" in page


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
