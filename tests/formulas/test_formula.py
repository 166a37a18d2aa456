import numpy as np
import pytest

from itnumm import InputError
from itnumm.formulas.parser import Formula

X = np.linspace(0.5, 2, 7)


def random_expression(rng, depth):
    """A formula's text, and its value worked out alongside."""
    if depth == 0:
        number = round(rng.uniform(0.5, 3), 3)
        return [("x", X), ("lambda", 1.5), (str(number), number)][rng.integers(3)]
    (a, u), (b, v) = random_expression(rng, depth - 1), random_expression(rng, rng.integers(depth))
    n = int(rng.integers(-5, 6))
    return [
        (f"({a} + {b})", u + v),
        (f"({a} − {b})", u - v),
        (f"({a}*{b})", u * v),
        (f"({a} / (2 + cos({b})))", u / (2 + np.cos(v))),
        (f"(2 + sin({a}))^{n}", (2 + np.sin(u)) ** float(n)),
        (f"max({a}, -{b})", np.maximum(u, -v)),
    ][rng.integers(6)]


def test_random_formulas_have_their_values():
    rng = np.random.default_rng(0)
    for _ in range(200):
        text, value = random_expression(rng, 4)
        np.testing.assert_allclose(
            Formula(text, ["x"], {"lambda": 1.5})(X), value, rtol=1e-9, atol=1e-9
        )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("x² × π", np.pi * X**2),
        ("x⁻¹²", X**-12),
        ("1e-3*x", X / 1e3),
        ("9**9**9**9", np.inf),
    ],
)
def test_precedence_and_typography(text, value):
    np.testing.assert_allclose(Formula(text, ["x"], {})(X), value)


def test_a_long_sum_is_no_nesting():
    np.testing.assert_allclose(Formula("+".join(["x"] * 800), ["x"], {})(X), 800 * X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "not arithmetic"),
        ("x.real", "formula|arithmetic"),
        ("[x][0]", "not arithmetic"),
        ("x if x else 1", "not a formula"),
        ("eval(x)", "unknown function"),
        ("1j * x", "not arithmetic"),
        ("2x", "write \\*|Write \\*"),
        ("0,5 * x", "comma"),
        ("stifness * x", 'Did you mean "stiffness"'),
        ("sqrt(x, x)", "takes 1"),
        ("(" * 60 + "x" + ")" * 60, "limit of 50"),
        ("x+" * 6000 + "x", "limit is 10000"),
        ("-" * 9000 + "x", "too many"),
        ("", "not a formula"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula(text, ["x"], {"stiffness": 1})


def test_noise_is_refused_or_read_and_never_crashes():
    rng, refused = np.random.default_rng(1), 0
    pieces = [*"x12.,()+-*/^ e_", "exp", "pi", "**", "//", "not", "²"]
    for _ in range(3000):
        try:
            assert (
                Formula("".join(rng.choice(pieces, rng.integers(1, 8))), ["x"], {})(X).dtype
                == float
            )
        except InputError:
            refused += 1
    assert 0 < refused < 3000
