import resource
import string

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from itnumm import System, solve
from itnumm.errors import WriteError
from itnumm.figures import standard
from itnumm.figures.export import save
from itnumm.figures.fonts import quick_font_settings


def heights(energies):
    """Of the levels and of zero, as shares of the panel's."""
    ax = standard.levels(
        {"energy": np.array(energies), "error": np.full(len(energies), 1e-9)}
    ).axes[0]
    points = [(0, energy) for energy in (*energies, 0)]
    return ax.transAxes.inverted().transform(ax.transData.transform(points))[:, 1], ax


def test_a_halo_state_stands_clear_of_the_threshold():
    (ground, halo, zero), _ = heights([-0.2, -2e-4])
    assert 0 < ground < halo - 0.1 and halo < zero - 0.1 and zero < 1


@pytest.mark.parametrize("energies", [[0.5, 1.5], [-2.0, -0.5], [-1.0, -1e-4, 1.0], [-1.0, -1e-13]])
def test_other_levels_keep_a_linear_axis(energies):
    assert heights(energies)[1].get_yscale() == "linear"


@pytest.mark.parametrize("title", ["D2: lj_trap", r"$\frac{$ " + "a_long_name = 0.125, " * 12])
def test_a_title_stands_whole_above_an_unchanged_figure(title, tmp_path):
    spectrum, inks = solve(System("x**2"), 30, 1e-3), []
    for text in ("", title):
        save(spectrum.plot("thermal"), [tmp_path / "figure.png"], text)
        inks.append(1 - imread(tmp_path / "figure.png")[..., :3].mean(axis=2))
    bare, titled = inks
    strip, rest = np.split(titled, [len(titled) - len(bare)])
    assert (abs(rest - bare) > 0.5).mean() < 1e-4
    assert strip.any() and not strip[0].any() and not strip[:, [0, -1]].any()


def test_a_twisted_state_shows_both_of_its_parts():
    ring = solve(System("0", periodic={"x": (0, 1)}, twist=1), 1)
    real, imaginary = (line.get_ydata() - 0.5 for line in ring.plot("states").axes[0].lines[-2:])
    modulus = np.hypot(real, imaginary)
    assert np.ptp(modulus) < 1e-6 * modulus.max() < np.ptp(imaginary)
    assert ring.plot("thermal", beta=[1e3]).axes[0].get_ylim()[0] <= 0


def test_a_disk_that_fills_at_any_point_of_a_pdf_is_named_as_the_cause(tmp_path):
    figure, path = Figure(), tmp_path / "figure.pdf"
    figure.subplots().imshow(np.random.default_rng(0).random((50, 50)))
    figure.text(0.5, 0.5, string.ascii_letters)
    save(figure, [path])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in np.linspace(0, 0.9 * path.stat().st_size, 4, dtype=int).tolist():
        with pytest.raises(WriteError, match=r"figure\.pdf: cannot write it"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
            try:
                save(figure, [path])
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("label", "is_in_subset"), [("ħω and $x^2$", True), ("Шум", False)])
def test_a_label_has_all_its_letters_whichever_font_is_embedded(tmp_path, label, is_in_subset):
    figure = Figure()
    figure.subplots().set_xlabel(label)
    save(figure, [str(tmp_path / "label.pdf")])  # Matplotlib warns of a missing glyph.
    assert bool(quick_font_settings(figure)) == is_in_subset
