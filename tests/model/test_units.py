import numpy as np
import pytest
from scipy import constants as si

import itnumm
from known import assert_within_bars

BOHR, HARTREE = (si.value(name) for name in ("Bohr radius", "Hartree energy"))
SIZES = {
    "length": {
        **dict.fromkeys(["Å", "\N{ANGSTROM SIGN}", "A", "angstrom", "Ångström"], 1e-10),
        **dict.fromkeys(["bohr", "Bohr", "a0", "a.u.", "au"], BOHR),
        **{"nm": 1e-9, "µm": 1e-6},
    },
    "energy": {
        **dict.fromkeys(["cm^-1", "cm-1", "1/cm", "cm⁻¹", "cm**-1"], 100 * si.h * si.c),
        **dict.fromkeys(["hartree", "Ha", "a.u."], HARTREE),
        **{"eV": si.e, "meV": si.e / 1e3, "MeV": 1e6 * si.e, "GHz": 1e9 * si.h, "rad/s": si.hbar},
        **{"K": si.k, "nK": si.k / 1e9, "kJ/mol": 1e3 / si.N_A, "kcal mol-1": 4184 / si.N_A},
    },
    "mass": {
        **dict.fromkeys(["u", "amu", "Da"], si.m_u),
        **dict.fromkeys(["m_e", "me", "a.u."], si.m_e),
        **{"g/mol": 1e-3 / si.N_A, "MeV/c^2": 1e6 * si.e / si.c**2},
    },
    "time": {"fs": 1e-15, "ps": 1e-12, "a.u.": si.hbar / HARTREE},
}
SI = {"length": "m", "energy": "J", "mass": "kg", "time": "s"}


@pytest.mark.parametrize("kind", SIZES)
def test_each_spelling_has_its_size(kind):
    for name, size in SIZES[kind].items():
        length, energy, mass, time = (size if each == kind else 1 for each in SI)
        system = itnumm.System("x^2", units={**SI, kind: name})._hamiltonian
        found = system.masses[0], system.units.hbar, system.symbols["kB"]
        exact = mass * energy * (length / si.hbar) ** 2, si.hbar / energy / time, si.k / energy
        np.testing.assert_allclose(found, exact, rtol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": "furlongs per"}, 'units.length: unknown unit "furlongs per"'),
        ({"length": "eV"}, 'units.length: "eV" is not a unit of length'),
        ({"energy": "nm"}, '"nm" is not a unit of energy'),
        ({"energy": "1/s"}, '"1/s" is not a unit of energy'),
        ({"energy": "degC"}, 'unknown unit "degC"'),
        ({"mass": "m"}, '"m" is not a unit of mass'),
        ({"time": "Hz"}, '"Hz" is not a unit of time'),
        ({"length": "m**9**9**9"}, "unknown unit"),
        ({"length": "rad"}, '"kg" is no moment of inertia'),
        ({"energy": None}, "units.energy is missing"),
        ({"mas": "u"}, 'Did you mean "mass"'),
    ],
)
def test_a_wrong_unit_is_named(change, message):
    with pytest.raises(itnumm.InputError, match=message):
        itnumm.System("x^2", units={**SI, **change})


def test_the_gallium_arsenide_well():
    well = itnumm.System(
        "0.24*step(abs(x) - 5)",
        mass="0.067 + 0.025*step(abs(x) - 5)",
        units={"length": "nm", "energy": "eV", "mass": "m_e"},
    )
    assert_within_bars(itnumm.solve(well, 2, 1e-10), [0.03020748512, 0.1185697239], 1e-10, 1e-10)


def test_a_rotor_takes_an_angle_and_a_moment_of_inertia():
    units = {"length": "deg", "energy": "GHz", "mass": "u Å²"}
    rotor = itnumm.System("0", mass=3.2, periodic={"x": (0, 360)}, units=units)
    constant = si.h / (8 * np.pi**2 * 3.2 * si.m_u * 1e-20) / 1e9
    np.testing.assert_allclose(itnumm.solve(rotor, 4).energies[1:], constant * np.array([1, 1, 4]))


@pytest.mark.parametrize("count", [1, 2])
def test_an_oscillator_in_si_swings_over_in_half_a_period_of_seconds(count):
    mass, omega = 87 * si.m_u, 2 * np.pi * 100
    size, trap = (si.hbar / mass / omega) ** 0.5, f"{mass * omega**2} * x^2 / 2"
    spectrum = itnumm.solve(itnumm.Particles(count, trap, mass=mass, units=SI), 20)
    assert spectrum.energies[0] / (si.hbar * omega) == pytest.approx(count / 2, rel=1e-5)
    times = np.array([0, 0.5, 1]) * np.pi / omega
    motion = spectrum.evolve(times, displace=size, kick="mass * omega" + f" * {size / 2}")
    means = np.trapezoid(motion.density * motion.x, motion.x) / (count * size)
    np.testing.assert_allclose(means, [1, 0.5, -1], atol=1e-4)
    heat = spectrum.thermodynamics("4 / (hbar * omega)").heat_capacity[0]
    assert heat == pytest.approx(count * (2 / np.sinh(2)) ** 2, rel=1e-4)


def test_seconds_without_units_earn_a_warning():
    spectrum = itnumm.solve(itnumm.System("500 * x^2 / 2", mass=1e-26 / si.hbar**2), 20)
    with pytest.warns(itnumm.AccuracyWarning, match="far too short.*ħ/energy"):
        spectrum.evolve([0, 1.4e-14], displace=5e-12)
    assert spectrum.evolve([0], displace=5e-12).survival == pytest.approx(1)


def molecule(length, energy, mass, time):
    """The same in any units, with what converts each kind of number to SI."""
    names = {"length": length, "energy": energy, "mass": mass, "time": time}
    sizes = [{**SIZES[kind], SI[kind]: 1}[name] for kind, name in names.items()]
    r = np.linspace(0.6e-10, 5e-10, 300)
    values = 7.4e-19 * (1 - np.exp(-1.87e10 * (r - 1.27e-10))) ** 2
    system = itnumm.System(
        "V(r) + hbar^2 * J*(J+1) / (2*mu*r^2)",
        ["r"],
        mass="mu",
        parameters={"mu": 1.63e-27 / sizes[2], "J": 15},
        curves={"V": (r / sizes[0], values / sizes[1])},
        units=names,
    )
    return itnumm.solve(system, 12, 1e-24 / sizes[1]), sizes


def test_one_molecule_in_three_systems_of_units_is_the_same(tmp_path):
    found = []
    for names in (("Å", "cm^-1", "u", "fs"), ("bohr", "Ha", "m_e", "a.u."), SI.values()):
        spectrum, (length, energy, _, time) = molecule(*names)
        spectrum.save(tmp_path / "states.zarr")
        spectrum = itnumm.load(tmp_path)
        table = spectrum.thermodynamics(["1 / (kB * 300)", "1 / (kB * 2500)"])
        x, density, survival, _ = spectrum.evolve(
            np.array([0, 4e-15, 7e-14]) / time,
            displace=1e-11 / length,
            kick=4e-24 * length / (energy * time),
        )
        means = np.trapezoid(density * x, x) * length
        dipole = spectrum.matrix_elements("r")[0, :3] * length
        thermal = [*table.free_energy * energy, *table.heat_capacity]
        found.append([*spectrum.energies * energy, *thermal, *survival, *means, *abs(dipole)])
        unit = list(names)[1].replace("^-1", "⁻¹")
        assert spectrum.plot("levels").axes[0].get_ylabel() == f"E ({unit})"
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-6)
    # With J = 15 it turns as a rotor would, and stretches a little.
    rotation = si.hbar**2 * 240 / (2 * 1.63e-27 * 1.27e-10**2)
    zero_point = si.hbar * 1.87e10 * (2 * 7.4e-19 / 1.63e-27) ** 0.5 / 2
    assert found[0][0] / (rotation + zero_point) == pytest.approx(0.98, abs=0.015)


def test_a_users_own_hbar_wins_and_labels_change_nothing():
    own = itnumm.System("hbar * kB * x^2", parameters={"hbar": 0.25, "kB": 2}, units=SI)
    assert own._hamiltonian.potential(np.ones((1, 1))) == 0.5
    labelled = itnumm.System("x^2 / 2", units={"length": "anything", "energy": "eV"})
    assert itnumm.solve(labelled, 1).energies == pytest.approx(0.5)
    with pytest.raises(itnumm.InputError, match="once units has a mass"):
        itnumm.System("hbar * x^2", units={"energy": "eV"})


@pytest.mark.parametrize(
    ("energy", "level"),
    [("Mrad/s", 0.783496), ("mrad/s", 0.783496e9), ("Grad/s", 0.783496e-3), ("Krad/s", 783.496)],
)
def test_a_unit_is_taken_as_typed_before_other_letter_cases_are_tried(energy, level):
    units = {"length": "µm", "energy": energy, "mass": "u"}
    box = itnumm.System("0", mass=40, walls={"x": (0, 0.1)}, units=units)
    assert itnumm.solve(box, 1).energies[0] == pytest.approx(level, rel=1e-6)


@pytest.mark.parametrize(("energy", "choices"), [("mev", "meV.*MeV"), ("MHZ", "mHz.*MHz")])
def test_a_unit_that_letter_case_leaves_open_is_refused(energy, choices):
    with pytest.raises(itnumm.InputError, match=f"units.energy: .* could mean .{choices}"):
        itnumm.System("x^2", units={"length": "nm", "energy": energy, "mass": "u"})
