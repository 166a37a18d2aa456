"""Random clusters, against closed forms and against a second method.

Set ITNUMM_SEEDS to run more of them.
"""

import math
import os
import re
import warnings

import numpy as np
import pytest

from harmonic_clusters import harmonic_levels
from itnumm import AccuracyWarning, InputError, Mixture, Particles, solve

SEEDS = range(int(os.environ.get("ITNUMM_SEEDS", "3")))


@pytest.mark.parametrize("seed", SEEDS)
def test_harmonic_forces_give_their_closed_form_for_any_spin_and_angular_momentum(seed):
    rng = np.random.default_rng([1, seed])
    count = int(rng.integers(2, 5))
    dimensions = int(rng.integers(2, 4))
    momentum = int(rng.integers(0, 5))
    mass = 10 ** rng.uniform(-2, 2)
    inner = 10 ** rng.uniform(-1, 1)
    centre = inner * rng.uniform(0.5, 1.4) if count < 4 and rng.random() < 0.5 else None
    statistics = rng.choice(["distinguishable", "bose", "fermi", "fermi"])
    spin = count / 2 - rng.integers(count // 2 + 1) if statistics == "fermi" else None
    system = Particles(
        count,
        f"{mass * (centre or 0) ** 2 / 2} * r^2",
        f"{mass * (inner**2 - (centre or 0) ** 2) / (2 * count)} * r^2",
        mass=mass,
        statistics=str(statistics),
        total_spin=spin,
        dimensions=dimensions,
        angular_momentum=momentum,
    )
    exact = harmonic_levels(count, dimensions, momentum, inner, centre, statistics, spin)
    if not exact.size:
        with pytest.raises(InputError, match="no state with the angular momentum"):
            solve(system)
        return
    states = int(rng.integers(1, 5 if count < 4 else 3))
    spectrum = solve(system, states, inner * 10 ** rng.uniform(-3.5, -2))
    assert (np.abs(spectrum.energies - exact[:states]) <= spectrum.errors).all()


def random_trio(rng):
    """Three bodies with random masses and charges, and perhaps a further force."""
    dimensions = int(rng.choice([2, 3, 3]))
    heavy, light = np.sort(10 ** rng.uniform(-0.5, 0.7, 2))[:: rng.choice([1, -1])]
    charge = rng.uniform(0.9, 2.5)
    further = rng.choice(["", " - 2*exp(-r^2)", " + 0.1*r", " - exp(-r/2)/r"])
    pair = {"core-a": f"-{charge}/r{further}", "a-a": "1/r"}
    species = {"core": {"mass": heavy}, "a": {"count": 2, "mass": light}}
    if rng.random() < 0.6:
        species["a"]["total_spin"] = int(rng.random() < 0.3)
    else:
        species |= {"a": {"mass": light}, "b": {"mass": light * rng.uniform(0.7, 1.4)}}
        pair |= {"core-b": pair["core-a"], "a-b": pair.pop("a-a")}
    scale = charge**2 / (1 / heavy + 1 / light) * (4 if dimensions == 2 else 1)
    return Mixture(species, pair, dimensions=dimensions), scale


def bound_levels(system, states, tolerance, method):
    """The energies, their error bars and the threshold."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            spectrum = solve(system, states, tolerance, method=method)
        except InputError as error:
            assert "no bound level was found" in str(error)
            return np.zeros(0), np.zeros(0), math.nan
    expected = "only . of the . levels are bound"
    if method == "product":
        # Its mesh may grow too large on a very weakly bound level. Its levels must hold even then.
        expected += "|more would take very long|the search for bound levels ended"
    assert all(re.search(expected, str(each.message)) for each in caught)
    return spectrum.energies, spectrum.errors, spectrum.threshold


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_gaussians_and_perimetric_coordinates_agree_on_random_trios(seed):
    rng = np.random.default_rng([3, seed])
    system, scale = random_trio(rng)
    states = int(rng.integers(1, 4))
    tolerance = scale * 10 ** rng.uniform(-4, -3)
    found = [bound_levels(system, states, tolerance, each) for each in ("gaussians", "product")]
    (few, few_errors, _), (many, many_errors, threshold) = sorted(
        found, key=lambda each: len(each[0])
    )
    count = len(few)
    assert (np.abs(few - many[:count]) <= few_errors + many_errors[:count]).all()
    # A level that only one method finds must be bound more weakly than the search promises.
    assert (threshold - many[count:] < 1e-4 * scale).all()
