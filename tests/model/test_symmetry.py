"""A symmetry's answers, against a plain search through all permutations."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.symmetry import Group, Symmetry
from known import assert_within_bars, particles

KINDS = {
    "bosons": (Group(4, 1),),
    "fermions": (Group(4, -1),),
    "two spins": (Group(2, -1), Group(2, -1)),
    "an impurity": (Group(1), Group(3, 1)),
    "a mixture": (Group(2, 1), Group(2, -1)),
}


def allowed_orders(groups):
    """Each permutation that stays within the groups, and its sign."""
    member = np.repeat(np.arange(len(groups)), [group.size for group in groups])
    odd = np.flatnonzero([groups[g].sign < 0 for g in member])
    for order in map(list, itertools.permutations(range(4))):
        if (member[order] == member).all():
            yield order, round(np.linalg.det(np.eye(4)[order][np.ix_(odd, odd)]))


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_images_share_a_representative_and_differ_by_their_sign(kind, relative):
    symmetry = Symmetry(KINDS[kind], relative=relative)
    orders = list(allowed_orders(symmetry.groups))
    assert sorted(symmetry.permutations()) == orders
    assert symmetry.orderings == symmetry.images == len(orders)
    sites = symmetry.representative(np.random.default_rng(0).integers(-2, 3, (200, 4)))
    unmoved = np.array([(sites[:, order] == sites).all(axis=1) for order, _ in orders])
    nodes = unmoved[[sign < 0 for _, sign in orders]].any(axis=0)
    assert (symmetry.is_node(sites) == nodes).all()
    assert (symmetry.coincidences(sites) == unmoved.sum(axis=0))[~nodes].all()
    for order, sign in orders:
        images = sites[:, order] + 3 * relative
        assert (symmetry.representative(images) == sites).all()
        assert (symmetry.sign(images)[~nodes] == sign).all()


@pytest.mark.parametrize(
    ("trap", "groups", "exact"),
    [
        # Two up and one down, and two fermions with two bosons, filling an oscillator's levels
        ("x**2 / 2", (Group(2, -1), Group(1)), [2.5, 3.5, 3.5, 4.5, 4.5, 4.5, 4.5]),
        ("x**2 / 2 + 1e-9 * x**4", (Group(1), Group(2, -1)), [2.5, 3.5, 3.5, 4.5]),
        ("x**2 / 2", (Group(2, -1), Group(2, 1)), [3, 4, 4, 5, 5, 5, 5, 5, 6]),
    ],
)
def test_a_longer_list_of_groups_is_all_that_the_lattice_needs(trap, groups, exact):
    system = particles(sum(group.size for group in groups), trap)
    system = replace(system, symmetry=replace(system.symmetry, groups=groups))
    found = solve_to_tolerance(system, len(exact), 1e-4, "auto", 1, print).states
    assert_within_bars(found, exact, 1e-4, 1e-7)


def test_with_no_sign_the_wavefunction_ends_where_the_order_does():
    symmetry = Symmetry((Group(3),), ordered=True)
    assert symmetry.sign(np.array([[1, 2, 3], [2, 1, 3], [2, 3, 1]])).tolist() == [1, 0, 0]
    assert (symmetry.orderings, symmetry.images) == (6, 1)
