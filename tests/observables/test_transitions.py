import math

import numpy as np
import pytest
from scipy.special import erfc, eval_genlaguerre

import itnumm
from known import MASS, SOFT_COULOMB, one_mesh, particles, solved_chain


def position(count, power=1):
    """⟨n| x^power |m⟩ of the oscillator."""
    ladder = np.diag(np.sqrt(np.arange(1, count + power) / 2), 1)
    return np.linalg.matrix_power(ladder + ladder.T, power)[:count, :count]


@pytest.fixture(scope="module")
def oscillator():
    return itnumm.solve(itnumm.System("x^2 / 2"), 30, 0.01)


@pytest.mark.parametrize("power", [0, 1, 2, 5])
def test_the_oscillators_powers_of_x(oscillator, power):
    found = oscillator.matrix_elements(f"x^{power}")
    np.testing.assert_allclose(found, position(30, power), rtol=0, atol=1e-10 * found.max())


@pytest.mark.parametrize(
    ("operator", "exact"),
    [
        ("step(x - 0.3)", erfc(0.3) / 2),
        (lambda x: x > 0.3, erfc(0.3) / 2),
        ("abs(x)^-0.5", math.gamma(0.25) / np.pi**0.5),
        ("cos(100 * x) + cos(2 * x)", 1 / np.e),
        ("1e6 * exp(-(1e6 * (x - 1))^2)", 1 / np.e),
        ("sqrt(pi) * delta(x - 1)", 1 / np.e),
    ],
)
def test_jumps_poles_and_spikes_cost_no_digits(oscillator, operator, exact):
    assert oscillator.matrix_elements(operator)[0, 0] == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("depth", [8, 10, 12, 15])
def test_a_tunnelling_doublet_has_no_dipole_of_its_own(depth):
    spectrum = itnumm.solve(itnumm.System(f"(x - 1)^4 - {depth} * (x - 1)^2"), 5)
    np.testing.assert_allclose(np.diag(spectrum.matrix_elements("x")), 1, atol=1e-7, rtol=0)


def test_hydrogen():
    s, p = (
        itnumm.solve(itnumm.System(f"-1/r + {turn}/r^2", ["r"], walls={"r": (0, None)}), 6)
        for turn in (0, 1)
    )
    n = np.arange(2.0, 8)
    lyman = np.sqrt(2**8 * n**7 * (n - 1) ** (2 * n - 5) / (n + 1) ** (2 * n + 5))
    assert s.matrix_elements("r", p)[0, 0] == pytest.approx(128 * 6**0.5 / 243, abs=1e-9)
    np.testing.assert_allclose(abs(s.matrix_elements("r", p)[0]), lyman, atol=1e-9)
    np.testing.assert_allclose(np.diag(s.matrix_elements("1/r^2")), 2 / (n - 1) ** 3, atol=1e-9)
    np.testing.assert_allclose(np.diag(p.matrix_elements("1/r^3")), 1 / (3 * n**3), atol=1e-9)
    with pytest.raises(itnumm.InputError, match="diverges at r = 0"):
        s.matrix_elements("1/r^3")


@pytest.mark.parametrize("method", ["dvr", "itnumm"])
def test_franck_condon_factors_of_displaced_oscillators(oscillator, method):
    upper = itnumm.solve(itnumm.System("(x - 1.5)^2 / 2 + 7"), 6, 1e-9, method=method)
    huang_rhys, exact = 1.5**2 / 2, np.zeros((30, 6))
    for n, m in np.ndindex(exact.shape):
        low, high = sorted((n, m))
        exact[n, m] = (
            math.exp(-huang_rhys) * huang_rhys ** (high - low) / math.perm(high, high - low)
        )
        exact[n, m] *= eval_genlaguerre(low, high - low, huang_rhys) ** 2
    np.testing.assert_allclose(oscillator.matrix_elements("1", upper) ** 2, exact, atol=1e-7)
    np.testing.assert_allclose(upper.matrix_elements(1, oscillator).T ** 2, exact, atol=1e-7)


def test_a_twisted_ring_has_hermitian_elements():
    ring = itnumm.solve(itnumm.System("0", periodic={"x": (0, "2*pi")}, twist=1), 3)
    found = ring.matrix_elements("x")
    np.testing.assert_allclose(found, found.conj().T, atol=1e-10)
    np.testing.assert_allclose(abs(found), [[np.pi, 1, 1], [1, np.pi, 0.5], [1, 0.5, np.pi]])


def strengths(spectrum, operator, mass=1):
    """Thomas, Reiche and Kuhn: those of a sum of coordinates add up to their number."""
    gaps = spectrum.energies - spectrum.energies[0]
    return 2 * mass * gaps * spectrum.matrix_elements(operator)[0] ** 2


@pytest.mark.parametrize("statistics", ["bose", "fermi", "distinguishable"])
def test_the_sum_rule_for_particles_that_interact(statistics):
    pair = itnumm.Particles(2, "x^2/2 + x^4/10", SOFT_COULOMB, statistics=statistics)
    spectrum = itnumm.solve(pair, 40, 1e-4)
    assert strengths(spectrum, "x1 + x2").sum() == pytest.approx(2, abs=1e-4)
    # One of two identical particles alone reaches only the states of their own symmetry.
    alone = 1 if statistics == "distinguishable" else 0.5
    assert strengths(spectrum, lambda x1, x2: x1).sum() == pytest.approx(alone, abs=1e-4)


@pytest.mark.parametrize("method", ["dvr", "itnumm"])
def test_a_chains_dipole_moves_only_its_centre_of_mass(method):
    chain = solved_chain(3, method)
    np.testing.assert_allclose(strengths(chain, "x1 + x2 + x3", MASS)[:3], [0, 3, 0], atol=1e-8)
    assert strengths(chain.with_statistics("fermi"), "3 * x2", MASS)[1] == pytest.approx(3)
    r, pairs = chain.pair_distribution(200)  # the three distances add up to twice the length
    lengths = np.diag(chain.matrix_elements("x3 - x1"))[:2]
    np.testing.assert_allclose(lengths, np.trapezoid(r * pairs, r) / 2, rtol=1e-5)


def test_overlaps_hold_whether_or_not_the_centre_of_mass_is_separated():
    def bosons(trap, **options):
        return itnumm.solve(itnumm.Particles(2, trap, statistics="bose", **options), 2, 1e-6)

    free, moved, boxed = bosons("x^2/2"), bosons("2*(x-1)^2"), bosons("2*(x-1)^2", walls=(-9, 9))
    exact = 8**0.5 / 3 * np.exp(-2 / 3) * 2 / 3
    for one, other in ((free, moved), (free, boxed), (boxed, free)):
        assert one.matrix_elements("x2", other)[0, 0] == pytest.approx(exact, abs=1e-5)
    tonks = bosons("x^2/2", impenetrable=True)
    assert free.matrix_elements("1", tonks)[0, 0] == pytest.approx((2 / np.pi) ** 0.5, abs=1e-4)
    fermions = tonks.with_statistics("fermi")
    assert free.matrix_elements("1", fermions)[0, 0] == 0
    assert abs(free.matrix_elements("x1 - x2", fermions)[0, 0]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", ["itnumm", "product"])
def test_a_plane_takes_a_formulas_jump_and_warns_of_a_callables(method):
    plane = itnumm.solve(itnumm.System("x^2/2 + 1.3*y^2", ["x", "y"]), 2, 1e-5, method=method)
    assert abs(plane.matrix_elements("x")[0, 1]) == pytest.approx(0.5**0.5, abs=1e-4)
    assert plane.matrix_elements("step(x - 0.3)")[0, 0] == pytest.approx(erfc(0.3) / 2, abs=1e-4)
    with pytest.warns(itnumm.AccuracyWarning, match="may be off"):
        plane.matrix_elements(lambda x, y: x > 0.3)
    with pytest.raises(itnumm.InputError, match="too fast"):
        plane.matrix_elements({"itnumm": "1 / hypot(x, y)", "product": "(x^2 + y^2)^-2"}[method])


def test_the_papers_mesh_has_them_too():
    spectrum = itnumm.Spectrum(one_mesh(particles(1, "x^2 / 2"), 200, 0.03, 4), {})
    np.testing.assert_allclose(spectrum.matrix_elements("x1"), position(4), atol=1e-3)
    assert spectrum.matrix_elements("delta(x)")[0, 0] == pytest.approx(np.pi**-0.5, abs=1e-3)


def test_a_dipole_curve_is_not_extrapolated():
    x = np.linspace(-3.5, 3.5, 9)
    spectrum = itnumm.solve(itnumm.System("x^2 / 2", curves={"d": (x, x)}), 2)
    np.testing.assert_allclose(spectrum.matrix_elements("3 * d(x / 3)"), position(2), atol=1e-9)
    with pytest.warns(itnumm.AccuracyWarning, match=r"beyond a table.*e-05 of its weight"):
        spectrum.matrix_elements("d(x)")
    with pytest.raises(itnumm.InputError, match="beyond a table"):
        spectrum.matrix_elements("d(3 * x)")


def test_what_has_no_meaning_is_refused(oscillator):
    def in_units(length):
        units = {"length": length, "energy": "eV", "mass": "m_e"}
        return itnumm.solve(itnumm.System("x^2", units=units), 1)

    ring = itnumm.solve(itnumm.System("0", periodic={"x": (0, 1)}), 1)
    for arguments, message in {
        ("sqrt(x)",): "not finite where a state has 0.5 of its weight",
        ("exp(x^2)",): "grows too fast",
        ("y",): 'unknown variable "y"',
        ("1", ring): "same ring",
        ("1", solved_chain(3, "dvr")): "same coordinates",
    }.items():
        with pytest.raises(itnumm.InputError, match=message):
            oscillator.matrix_elements(*arguments)
    with pytest.raises(itnumm.InputError, match="same unit of length"):
        in_units("nm").matrix_elements("1", in_units("Å"))
