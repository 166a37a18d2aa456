"""Rings, twists, deltas and masses at the door."""

import numpy as np
import pytest

from itnumm import InputError, Particles, System, solve
from itnumm.model.terms import Delta
from known import in_coordinates, particles

RING, XY = {"x": (0, 1)}, ["x", "y"]


@pytest.mark.parametrize(
    ("potential", "deltas"),
    [
        ("2 * delta(x - 0.5)", [(0.5, 2)]),
        ("x^2 - (delta(1 - 2 * x) + 3 * delta(x + 1)) / 2", [(-1, -1.5), (0.5, -0.25)]),
        ("x^2 * delta(x - 3) + delta(3 - x)", [(3, 10)]),
        ("delta(x) - delta(x)", []),
    ],
)
def test_deltas_are_read_however_they_are_written(potential, deltas):
    assert list(in_coordinates(potential).deltas) == [Delta(*delta) for delta in deltas]


def test_a_delta_is_wrapped_onto_a_ring_and_dropped_behind_a_wall():
    assert in_coordinates("delta(x - 2.25)", periodic=RING).deltas == (Delta(0.25, 1),)
    assert in_coordinates("delta(x - 2.25)", walls=RING).deltas == ()


def test_a_parameter_or_a_coordinate_may_still_be_called_delta():
    for system in (
        System("delta * x^2", parameters={"delta": 2}),
        System("2 * delta^2", ["delta"]),
    ):
        assert solve(system, 1).energies[0] == pytest.approx(1)


def test_a_pair_on_a_ring_feels_the_nearest_image_and_a_repeated_trap():
    system = particles(2, "x", "10 * r", periodic=(0, 1))
    assert system.potential(np.array([[0.1, 0.9], [2.1, -0.1]])) == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: System("delta(x^2 - 1)"), "potential: .*linear"),
        (lambda: System("delta(x)^2"), "only be added, or scaled"),
        (lambda: System("delta(x) * delta(x - 1)"), "only be added, or scaled"),
        (lambda: System("delta(x) / x"), "must be finite"),
        (lambda: System("delta(x)", XY), "one coordinate"),
        (lambda: System("x^2", mass="1 + delta(x)"), "mass: .*delta"),
        (lambda: System("x^2 + y^2", XY, mass="1 + x^2"), "mass: .*only in one coordinate"),
        (lambda: System("0", twist=1), "twist: .*periodic"),
        (lambda: System("0", XY, periodic=RING, twist={"y": 1}), "twist: y is not periodic"),
        (lambda: System("0", periodic=RING, twist="ng"), "twist: .*ng"),
        (lambda: System("0", periodic={"x": (0, None)}), "periodic.x: .*both of its ends"),
        (lambda: System("0", periodic={"x": (1, 0)}), "periodic.x"),
        (lambda: System("0", periodic={"y": (0, 1)}), "periodic"),
        (lambda: System("0", periodic=RING, walls=RING), "a ring or walls"),
        (lambda: Particles(2, "0", "1 / r", periodic=(0, 1)), "Give bose or fermi"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_place(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
