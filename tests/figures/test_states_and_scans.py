"""What the figures of states, potentials and scans show, read back from their lines."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import itnumm
from itnumm import InputError, Particles, System, solve
from itnumm.figures.export import save

OSCILLATOR = System("k * x^2 / 2", parameters={"k": 1})
HYDROGEN = System("-1/r", ["r"], walls={"r": (0, None)})
MOLECULE = System(
    "37240 * (1 - exp(-1.87 * (r - r0)))^2",
    ["r"],
    parameters={"r0": 1.27},
    units={"length": "angstrom", "energy": "cm^-1", "mass": "u"},
)


def curves(ax):
    return {
        line.get_label(): line.get_xydata().T for line in ax.lines if line.get_label()[0] != "_"
    }


def test_the_chosen_states_stand_on_the_potential_at_their_energies():
    (ax,) = solve(OSCILLATOR, 6).plot(states=[1, 4]).axes
    drawn = curves(ax)
    assert drawn.keys() == {"V", "n = 1", "n = 4"}
    x, potential = drawn["V"]
    is_shown = potential < ax.get_ylim()[1]
    assert potential[is_shown] == pytest.approx(x[is_shown] ** 2 / 2)
    x, curve = drawn["n = 1"]
    shape = x * np.exp(-(x**2) / 2)
    assert abs(curve - 1.5) / abs(curve - 1.5).max() == pytest.approx(
        abs(shape) / shape.max(), abs=1e-3
    )


def test_a_users_axes_are_drawn_in_and_nothing_else_is_touched():
    figure = Figure()
    left, right, unused = figure.subplots(1, 3)
    assert solve(OSCILLATOR, 3).plot(ax=left) is figure
    itnumm.scan(OSCILLATOR, {"k": [1, 4]}, 2).plot(ax=right)
    assert len(curves(left)) == 4 and len(curves(right)) == 2 and not unused.lines
    assert len(figure.axes) == 3 and not figure.legends and not figure.texts


@pytest.mark.parametrize("states", [0, [], [3], [-1], [0.5], "all"])
def test_states_that_do_not_exist_are_refused(states):
    with pytest.raises(InputError, match="from 0 to 2"):
        solve(OSCILLATOR, 3).plot(states=states)


def test_a_potential_is_drawn_before_any_solve_and_shows_its_well_and_its_rim():
    (ax,) = MOLECULE.plot("potential").axes
    r, potential = curves(ax)["V"]
    assert r[potential.argmin()] == pytest.approx(1.27, abs=0.01)
    assert potential[-1] > 0.95 * 37240 and 37240 < ax.get_ylim()[1] < 2 * 37240
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("r (Å)", "V (cm⁻¹)")


@pytest.mark.parametrize(
    ("system", "panels"),
    [
        (System("-x^2"), 1),
        (System("cos(x)"), 1),
        (System("-delta(x)"), 1),
        (System("x * y", ["x", "y"]), 2),
        (System("x^2 + y^2 + z^4", ["x", "y", "z"]), 3),
        (Particles(2, "0", "-delta(r)", periodic=(0, 1), statistics="bose"), 2),
        (Particles(32, "x^2 / 8", "r^-12 - 2 * r^-6", mass=49), 2),
    ],
)
def test_any_potential_can_be_drawn_even_without_a_well(system, panels):
    figure = system.plot()
    assert len(figure.axes) == panels
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_lost_callable_leaves_the_states_and_says_why_there_is_no_potential():
    spectrum = pickle.loads(pickle.dumps(solve(System(lambda x: x**2), 2)))
    assert {"n = 0", "n = 1"} <= curves(spectrum.plot().axes[0]).keys()
    with pytest.raises(InputError, match="If it was a callable"):
        spectrum.plot("potential")


@pytest.mark.filterwarnings("ignore::itnumm.AccuracyWarning")
@pytest.mark.parametrize("kind", ["states", "potential", "thermal"])
def test_nothing_is_drawn_beyond_a_wall(kind):
    assert solve(HYDROGEN, 3).plot(kind).axes[0].get_xlim()[0] >= 0
    low, high = solve(System("0", walls={"x": (1, 2)}), 9).plot(kind).axes[0].get_xlim()
    assert 1 <= low < high <= 2


def test_temperatures_are_in_kelvin_where_units_are_physical():
    (legend,) = solve(MOLECULE, 6).plot("thermal", beta=["1/(kB*300)", "1/(kB*1200)"]).legends
    assert [text.get_text() for text in (legend.get_title(), *legend.texts)] == [
        "T (K)",
        "300",
        "1200",
    ]


@pytest.mark.slow
def test_a_state_in_a_plane_has_the_contour_of_its_own_energy():
    ax = solve(System("(x^2 + y^2) / 2", ["x", "y"]), 1, 1e-3).plot().axes[0]
    turning_points = ax.collections[-1].get_paths()[0].vertices
    assert np.hypot(*turning_points.T) == pytest.approx(np.sqrt(2), rel=1e-2)


@pytest.mark.slow
def test_of_two_equal_densities_the_upper_is_dashed():
    ax = solve(Particles(2, "x^2 / 2", "delta(r)", spins="ud"), 1, 1e-3).plot().axes[0]
    assert [line.is_dashed() for line in ax.lines] == [False, True]


def test_a_scan_draws_its_levels_its_transitions_and_its_operators_in_order():
    scan = itnumm.scan(OSCILLATOR, {"k": [9, 1, 4]}, 3, operators={"x": "x"})
    w = np.array([1, 2, 3])
    assert curves(scan.plot().axes[0])["n = 2"] == pytest.approx(np.array([w**2, 2.5 * w]))
    assert curves(scan.plot("transitions").axes[0])["n = 2"][1] == pytest.approx(2 * w)
    elements = curves(scan.plot("x").axes[0])
    assert elements.keys() == {"|⟨0|x|1⟩|", "|⟨1|x|2⟩|"}  # The others vanish by parity.
    assert elements["|⟨0|x|1⟩|"][1] == pytest.approx((2 * w) ** -0.5)


def test_a_scanned_parameter_has_its_unit_or_the_one_that_is_given():
    assert itnumm.scan(MOLECULE, {"r0": [1, 2]}, 1).plot().axes[0].get_xlabel() == "r0 (Å)"
    scan = itnumm.scan(OSCILLATOR, {"k": {"values": [1, 2], "unit": "N m^-1"}}, 1)
    assert scan.plot().axes[0].get_xlabel() == "k (N m⁻¹)"


def test_two_parameters_give_a_map_of_each_state():
    well = System("k * x^2 / 2 + c", parameters={"k": 1, "c": 0})
    k, c = np.arange(5, 0, -1), np.arange(6)
    figure = itnumm.scan(well, {"k": k, "c": c}, 2).plot(states=[1])
    shown = figure.axes[0].collections[0].get_array()
    assert shown.data == pytest.approx(1.5 * np.sqrt(k[::-1]) + c[:, None])


def test_a_long_legend_is_not_cut_off_in_the_file(tmp_path):
    system = System("stiffness * x^2 / 2 + tilt * x", parameters={"stiffness": 1, "tilt": 0})
    over = {"tilt": [0, 0.5, 1], "stiffness": [1.125, 2.125]}
    figure = itnumm.scan(system, over, 3, operators={"position": "x"}).plot("position")
    save(figure, [tmp_path / "scan.png"])
    assert (imread(tmp_path / "scan.png")[:, -2:] == 1).all()
