"""What a user may give as kinetic, volume, channels and a matrix, and what is refused."""

import numpy as np
import pytest

from general_cases import RADIAL, SYMMETRIC_GAUGE, TURN
from itnumm import InputError, Particles, System, solve
from itnumm.formulas.operators import as_operator

XY = ["x", "y"]
FIELD = {"kinetic": SYMMETRIC_GAUGE, "parameters": {"B": 2}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"potential": [["x^2", 1], [2, "x^2"]]},
            "not Hermitian. In row 1, column 2, the value is 1",
        ),
        ({"potential": [["x^2", "i"], ["i", "x^2"]]}, "not Hermitian.*complex conjugate"),
        ({"potential": [["x^2", "exp(-(x - 40)^2)"], [0, "x^2"]]}, "not Hermitian.* at x = "),
        ({"potential": [["x^2 + i", 0], [0, "x^2"]]}, "the diagonal must be real"),
        ({"potential": [["x^2", "delta(x)"], [0, "x^2"]]}, "delta at 0 is not Hermitian"),
        ({"potential": [["x^2", 1], [1]]}, "must be square"),
        ({"potential": ["x^2", "x^2"]}, "list of rows"),
        ({"potential": [["x^2", "q"], ["q", 0]]}, 'row 1, column 2: unknown variable "q"'),
        ({"potential": [["x^2", "k_x"], ["k_x", 0]]}, "belongs in kinetic"),
        ({"potential": "x^2 + k_x"}, "A momentum can stand only in the kinetic energy"),
        ({"potential": "x^2 + i*x"}, "The imaginary unit can stand only"),
        ({"potential": np.eye(33)}, "33 channels, and the limit is 32"),
        ({"kinetic": "k_x^2 + i*k_x/x"}, "kinetic: it is not Hermitian.*volume"),
        ({"kinetic": [["k_x^2", "k_x"], ["-k_x", "k_x^2"]]}, "coefficient of k_x is 1"),
        ({"kinetic": "-k_x^2"}, "not positive"),
        ({"kinetic": "x*k_x^2"}, "not positive. At x = -"),
        ({"kinetic": "k_x"}, r"not positive, since it has no term in k_x\^2"),
        ({"kinetic": [["k_x^2", "2*k_x^2"], ["2*k_x^2", "k_x^2"]]}, "not positive"),
        ({"kinetic": [["k_x^2", 0], [0, 1]]}, "not positive"),
        ({"coordinates": XY, "kinetic": "k_x^2 + k_y^2 + 3*k_x*k_y"}, "falls without bound"),
        ({"coordinates": XY, "kinetic": "(k_x + k_y)^2"}, "does not rise"),
        ({"kinetic": "k_x^2 + k_x^3"}, "third or higher power"),
        ({"kinetic": "k_x^2 * (k_x - 1)"}, "third or higher power"),
        ({"kinetic": "k_x^12"}, "third or higher power"),
        ({"kinetic": "sqrt(1 + k_x^2)"}, "cannot stand in a function"),
        ({"kinetic": "k_x^2 + 1/k_x"}, "denominator"),
        ({"kinetic": "k_x^1.5"}, "can only be added, multiplied or squared"),
        ({"kinetic": "k_x^2 + delta(x)"}, "kinetic: delta"),
        ({"kinetic": lambda x: x}, "callable cannot hold"),
        ({"kinetic": "k_x^2", "parameters": {"k_x": 1}}, "k_x is a name of your own"),
        ({"kinetic": "k_x^2", "mass": 1}, "mass or kinetic, but not both"),
        ({"volume": "x"}, "volume: it is negative at x = -"),
        ({"volume": -1}, "volume: it is negative"),
        ({"volume": 0}, "not above zero"),
        ({"volume": "x^2"}, "vanishes at x = 0.*wall"),
        ({"volume": lambda x: x}, "volume: give one formula"),
        (
            {"coordinates": XY, "mass": [[2, 1], [1, 1]]},
            r'kinetic="0.5\*k_x\^2 - 1\*k_x\*k_y \+ 1\*k_y\^2"',
        ),
        (
            {"coordinates": XY, "mass": np.array([["a", "b"], ["b", "a"]])},
            "Give kinetic in its place",
        ),
        ({"channels": ["a", "a"]}, "given twice"),
        ({"channels": "ab"}, "list with a name for each"),
        ({"potential": np.eye(2), "channels": ["a"]}, "2 in potential, 1 in channels"),
        ({"coordinates": XY, "periodic": {"x": TURN, "y": TURN}, "twist": 1}, "name each"),
        ({"potential": "3", "coordinates": XY, **FIELD}, "infinitely degenerate.* near 4"),
        (
            {
                "potential": "0",
                "coordinates": XY,
                "kinetic": "k_x^2 + (k_y - x)^2",
                "periodic": {"y": TURN},
            },
            "infinitely degenerate",
        ),
        ({"coordinates": list("abcde"), "potential": "a^2", "volume": 1}, "1 to 4 coordinates"),
    ],
)
def test_bad_input_is_refused_when_the_system_is_made(arguments, message):
    with pytest.raises(InputError, match=message):
        System(**{"potential": "x^2", **arguments})


def test_a_method_that_lacks_a_term_names_one_that_has_it():
    with pytest.raises(InputError, match=r"ITNUMM cannot solve .* Use the method product"):
        solve(System("x^2 + y^2", XY, **FIELD), method="itnumm")
    with pytest.raises(InputError, match="no particles"):
        solve(Particles(2, "x^2"), method="product")


def test_a_users_own_names_win_over_the_built_in_ones():
    spectrum = solve(System("i*x^2 + k_x", parameters={"i": 0.5, "k_x": 1}), 1)
    assert spectrum.matrix_elements("i + k_x")[0, 0] == pytest.approx(1.5)
    assert solve(System("i^2/2", ["i"], kinetic="k_i^2/2"), 1).energies == pytest.approx(0.5)


def test_a_matrix_may_hold_numbers_of_any_kind_and_callables():
    entries = [[lambda x: x**2 / 2, lambda x: 0.3j + 0 * x], [np.complex128(-0.3j), "x^2/2"]]
    assert solve(System(entries), 2).energies == pytest.approx([0.2, 0.8], abs=1e-9)
    constant = System(np.array([[0, 1j], [-1j, 0]]), walls={"x": (0, np.pi)})
    assert solve(constant, 1).energies == pytest.approx(-0.5)


def test_a_mass_may_go_with_a_volume_and_with_units():
    units = {"length": "nm", "energy": "meV", "mass": "m_e"}
    common = {"coordinates": ["r"], "volume": "r^2", "walls": RADIAL, "units": units}
    by_mass = solve(System("5*r^2", mass="0.07 + r/100", **common), 2)
    by_kinetic = solve(System("5*r^2", kinetic="hbar^2*k_r^2/(2*(0.07 + r/100))", **common), 2)
    assert by_mass.energies == pytest.approx(by_kinetic.energies, rel=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        "exp(i*x - y)",
        "(x + i*y)^3",
        "(x + i*y)^7",
        "(x - i*y)^-2",
        "x/(y + 2*i)",
        "sqrt(x + i*y)*log(i*x + y)",
        "sin(x + i*y) - cos(i*x + y)",
        "sinh(x*i + y)*cosh(x - i)",
        "abs(x + i*y) + 2^(i*x) - i*i",
    ],
)
def test_complex_formulas_have_the_values_that_numpy_gives(formula):
    x, y = np.random.default_rng(0).normal(size=(2, 20))
    names = {
        name: getattr(np, name) for name in ("exp", "sqrt", "log", "sin", "cos", "sinh", "cosh")
    }
    expected = eval(formula.replace("^", "**"), {**names, "x": x, "y": y, "i": 1j})
    found = as_operator("f", formula, XY, {}).coefficient((), [x, y])[:, 0, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-11)
