"""A system of the plain form p² / 2m + V that has its wells where a general one does.

The searches for wells, tails and thresholds know only that form, so they are run on this model. It
guides the choice of a basis, and of what a figure shows. No level is ever taken from it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from itnumm.formulas.curve_lookups import lookups
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.features import ADD, MULTIPLY
from itnumm.formulas.function import Function, as_function
from itnumm.model.classical_energy import DISTINCT_FROM_ZERO, ClassicalEnergy
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import ConstantMass, Delta, MatrixDelta, PotentialTerm, Term, VaryingMass
from itnumm.model.weak_form import WeakForm
from itnumm.numerics.hermitian import eigenvalues
from itnumm.potential.regular_ends import WallPowers, powers_at_walls
from itnumm.runtime.arrays import TINY, Reals

# The slopes of ln J and of G are taken over these fractions of a length. What they give counts only
# where the two agree to this fraction, since it is rounding or a jump elsewhere.
DIFFERENCE_STEPS = (1e-3, 2e-3)
AGREEMENT = 1e-3
# It is rounded to so many binary digits, so that a constant comes out exactly constant.
KEPT_DIGITS = 20
# A coupling has not levelled off if it is this many times larger at twice the distance.
GROWING_COUPLING = 1.5


@dataclass(frozen=True)
class EffectivePotential(PotentialTerm):
    """The V of the model.

    Attributes:
        evaluate: Its values at points of the shape (N, D).
        places: A formula that has a feature wherever one of the system's functions does.
    """

    description = "an effective potential"

    evaluate: Callable[[Reals], Reals]
    places: Function

    def values(self, q: Reals) -> Reals:
        return np.array(self.evaluate(q.T))

    @property
    def functions(self) -> tuple[Function, ...]:
        return (self.places,)


def model_with_masses(system: Hamiltonian, masses: Reals) -> Hamiltonian:
    """The model in any number of coordinates, with these constant masses. Shape (D,)."""
    floor = partial(ClassicalEnergy(system).floor, is_exact=False)
    return replace(system, terms=(ConstantMass(masses), EffectivePotential(floor, _places(system))))


def masses_at(form: WeakForm, point: Reals) -> Reals:
    """1 / 2G_aa at one point, for the lightest channel. Shape (D,)."""
    q = list(point[:, None])
    return np.array([1 / (2 * _largest_metric(form, a, q).item()) for a in range(len(q))])


def model_of_one_coordinate(system: Hamiltonian) -> Hamiltonian:
    """The model for u = √J ψ, with the mass of the lightest channel, whose tails are longest."""
    if system.is_cartesian_scalar:
        return system
    energy = ClassicalEnergy(system)
    form = energy.form
    (powers,) = powers_at_walls(form)
    terms: list[Term] = [
        _mass_term(form),
        EffectivePotential(partial(_potential_for_u, energy, powers), _places(system)),
        *system.deltas,
    ]
    for delta in system.terms_of(MatrixDelta):
        lowest, *_, highest = np.repeat(eigenvalues(delta.strength), 2)
        terms.append(Delta(delta.position, float(lowest if lowest < 0 else highest)))
    return replace(system, terms=tuple(terms))


def _mass_term(form: WeakForm) -> Term:
    squares = (term.function for term in form.kinetic.terms if term.momenta == (0, 0))
    if not any(function.used_variables for function in squares):
        return ConstantMass(masses_at(form, np.zeros(1)))
    mass = as_function("kinetic", partial(_mass_in_users_unit, form), form.system.domain.names, {})
    # The formula says where to look, and how closely.
    return VaryingMass(replace(mass, program=_places(form.system).program))


def _mass_in_users_unit(form: WeakForm, x: Reals) -> Reals:
    metric = np.broadcast_to(_largest_metric(form, 0, [x]), x.shape)
    return 1 / (2 * form.system.units.inertia * metric)


def _largest_metric(form: WeakForm, axis: int, q: list[Reals]) -> Reals:
    return eigenvalues(form.quadratic(axis, axis, q))[..., -1]


def _places(system: Hamiltonian) -> Function:
    """The sum of all the functions, with unlike weights so that none cancels another."""
    names = system.domain.names
    program: Program = [0.0]
    for number, function in enumerate(system.functions):
        program += [*function.program, (2.0 + number) ** -0.5, MULTIPLY, ADD]
    if not all(function.program for function in system.functions):
        return as_function("potential", system.potential, names, {})  # A callable names no place.
    no_maps = (None,) * len(names)
    places = Function("potential", names, partial(run, program), program, no_maps)
    places = places.within(system.domain.walls, system.domain.rings)
    return replace(places, lookups=lookups(program))


def _potential_for_u(energy: ClassicalEnergy, powers: list[WallPowers], points: Reals) -> Reals:
    floor = _above_rounding(energy.form, points[:, 0], energy.floor(points))
    if energy.system.volume_element is None:
        return floor
    x = points[:, 0]
    volume = energy.system.volume([x])
    is_far_out = np.abs(x[:, None] - energy.system.domain.walls[0]).min(axis=1) > 1
    is_out_of_range = is_far_out & ~((volume > TINY) & (volume < 1 / TINY))
    return np.where(is_out_of_range, np.nan, floor + _volume_potential(energy.form, powers, x))


def _above_rounding(form: WeakForm, x: Reals, floor: Reals) -> Reals:
    """The floor, raised where it is the small difference of couplings that grow without end.

    Its rounding errors would pass for countless wells there. Where the couplings level off, the
    floor is a threshold, and is left as it is.
    """
    if not form.potential.size:
        return floor

    def largest_coupling(at: Reals) -> Reals:
        entries = np.abs(form.potential.coefficient((), [at]))
        is_a_coupling = ~np.eye(entries.shape[-1], dtype=bool)
        return np.broadcast_to(entries.max(axis=(1, 2), where=is_a_coupling, initial=0), at.shape)

    least = DISTINCT_FROM_ZERO * largest_coupling(x)
    is_lost = np.abs(floor) < least
    if is_lost.any():
        further_out = DISTINCT_FROM_ZERO * largest_coupling(2 * x[is_lost])
        is_lost[is_lost] = further_out > GROWING_COUPLING * least[is_lost]
    return np.where(is_lost, least, floor)


def _volume_potential(form: WeakForm, powers: list[WallPowers], x: Reals) -> Reals:
    """(G s')' / s with s = √J, which the kinetic energy leaves behind when u = sψ is taken.

    Its poles at the walls are exact, since they set the powers with which u starts there.
    """
    walls = form.system.domain.walls[0]
    poles = np.zeros(len(x))
    room = np.full(len(x), np.inf)
    has_digits = np.ones(len(x), dtype=bool)
    for wall, (alpha, p) in zip(walls, powers, strict=True):
        if np.isfinite(wall):
            distances = np.abs(x - wall)
            poles += alpha / 2 * (alpha / 2 + p - 1) / distances**2
            room = np.minimum(room, distances)
            has_digits &= distances > AGREEMENT * abs(wall)
    metric = _largest_metric(form, 0, [x])
    poles = np.where(poles == 0, 0, metric * poles)

    lengths = np.where(np.isfinite(room), room, np.abs(x))
    first, second = (_by_differences(form, x, step * lengths) for step in DIFFERENCE_STEPS)
    rest = (4 * first - second) / 3 - poles
    is_reliable = has_digits & (np.abs(first - second) < AGREEMENT * np.abs(rest))
    is_reliable &= np.abs(rest) > AGREEMENT**2 * metric / lengths**2
    fractions, exponents = np.frexp(np.where(is_reliable, rest, 0))
    return poles + np.ldexp(np.round(fractions * 2**KEPT_DIGITS), exponents - KEPT_DIGITS)


def _by_differences(form: WeakForm, x: Reals, steps: Reals) -> Reals:
    """G (ℓ'' + ℓ'²) + G' ℓ', with ℓ = ln √J."""
    stencil = [x + np.outer([-1, 0, 1], steps)]
    below, here, above = np.broadcast_to(np.log(form.system.volume(stencil)) / 2, stencil[0].shape)
    metric = np.broadcast_to(_largest_metric(form, 0, stencil), stencil[0].shape)
    slope = (above - below) / (2 * steps)
    curvature = (above - 2 * here + below) / steps**2
    metric_slope = (metric[2] - metric[0]) / (2 * steps)
    return np.asarray(metric[1] * (curvature + slope**2) + metric_slope * slope)
