"""The compiled matrix elements of correlated Gaussians, against closed forms and differences."""

import math

import numpy as np
import pytest

from itnumm import Particles
from itnumm.methods.gaussians.basis import Basis, unit_vectors
from itnumm.methods.gaussians.matrices import Matrices, MatrixElements
from itnumm.model.cluster import Identical, sectors_of
from itnumm.model.symmetriser import symmetriser
from itnumm.potential.central import ClusterProfile


def elements_of(system):
    sector = sectors_of(system._hamiltonian)[-1]
    with np.errstate(all="ignore"):
        return MatrixElements(sector, ClusterProfile(sector.cluster))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("momentum", [0, 1, 4])
@pytest.mark.parametrize("power", [-1.5, -1, 0.5, 2])
def test_a_power_of_r_is_averaged_to_rounding_at_every_width(dimensions, momentum, power):
    force = f"{math.copysign(1, power)} * r^{power}"
    elements = elements_of(Particles(1, force, dimensions=dimensions, angular_momentum=momentum))
    exponents = np.geomspace(1e-3, 1e6, 40)
    basis = Basis(np.sqrt(exponents)[:, None, None], np.ones((40, min(momentum, 1), 1)))
    order = dimensions / 2 + momentum
    potential = math.gamma(order + power / 2) / math.gamma(order) * exponents ** (-power / 2)
    kinetic = order * exponents / 2
    overlap, energy = elements.diagonal(basis)
    assert overlap == pytest.approx(1, rel=1e-13)
    assert (
        np.abs(energy - kinetic - np.sign(power) * potential) < 1e-12 * (kinetic + potential)
    ).all()


@pytest.mark.parametrize(
    "symmetry", [{"dimensions": 3}, {"dimensions": 3, "angular_momentum": 3}, {"dimensions": 2}]
)
def test_the_gradient_is_that_of_the_elements(symmetry):
    elements = elements_of(Particles(3, "-3 / r", "exp(-r) / r", total_spin=0.5, **symmetry))
    rng = np.random.default_rng(0)
    shape = 11, elements.projector.vector_orders.shape[1], 3
    factors = 2 * np.eye(3) + np.tril(rng.uniform(-1, 1, (11, 3, 3)))
    directions = unit_vectors(rng.normal(size=shape))
    weights = Matrices(*(each + each.T for each in rng.normal(size=(2, 11, 11))))
    # These moves leave the norms as they are.
    moves = Basis(np.tril(rng.normal(size=(11, 3, 3)), -1), rng.normal(size=shape))

    def total(step):
        moved = Basis(factors + step * moves.factors, directions + step * moves.directions)
        return np.vdot(weights, elements.within(moved))

    slopes = elements.gradient(Basis(factors, directions), weights)
    along = np.vdot(slopes.factors, moves.factors) + np.vdot(slopes.directions, moves.directions)
    assert along == pytest.approx((total(1e-5) - total(-1e-5)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("count", "spin", "up"), [(3, 0.5, 2), (3, 1.5, 2), (4, 0, 2), (4, 1, 2), (5, 0.5, 3)]
)
def test_a_symmetriser_is_a_hermitian_projector(count, spin, up):
    permutations, weights = symmetriser(count, [Identical(tuple(range(count)), spin, up)])
    weight_of = dict(zip(map(tuple, permutations), weights, strict=True))
    squared = dict.fromkeys(weight_of, 0.0)
    for first, weight in zip(permutations, weights, strict=True):
        assert weight_of[tuple(np.argsort(first))] == pytest.approx(weight)
        for product, other in zip(map(tuple, first[permutations]), weights, strict=True):
            squared[product] = squared.get(product, 0) + weight * other
    assert squared == pytest.approx({each: weight_of.get(each, 0) for each in squared}, abs=1e-12)
