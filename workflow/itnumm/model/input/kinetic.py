"""Read `kinetic` and `volume`, and refuse a Hamiltonian that is not Hermitian or has no floor."""

import itertools
from collections.abc import Sequence

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.function import Function, as_function
from itnumm.formulas.operators import (
    GivenOperator,
    Momenta,
    Operator,
    as_matrices,
    as_operator,
    built_in_names,
    is_matrix,
)
from itnumm.formulas.parser import Names
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import ConstantMass, GeneralKinetic, Term
from itnumm.model.weak_form import WeakForm
from itnumm.numerics.hermitian import adjoint, lowest_eigenvalues
from itnumm.runtime.arrays import NOISE, TINY, Reals

# Two entries that should be each other's conjugates may differ by this fraction of themselves.
HERMITIAN_ROUNDING = 1e-9
# Up to this fraction of its diagonal, an eigenvalue of G is zero.
SINGULAR = 1e-11
# With channels, the kinetic energy is tried for so many random directions of the momentum.
DIRECTIONS = 24
# The volume element vanishes at a place if it grows by this factor from the first of these
# distances, as fractions of the coordinate, to the second.
BESIDE_A_ZERO = np.array([1e-12, 1e-8])
GROWTH_FROM_A_ZERO = 10
# A floor that varies by less than this fraction of the cyclotron energy is flat.
FLAT = 1e-7


def read_kinetic(given: GivenOperator, names: Sequence[str], symbols: Names) -> Operator:
    """The user's `kinetic`, in which each momentum is squared somewhere."""
    kinetic = as_operator("kinetic", given, names, symbols)
    if any(not term.function.program for term in kinetic.terms):
        raise InputError("kinetic: give a formula in the momenta. A callable cannot hold them.")
    for a, name in enumerate(names):
        if (a, a) in kinetic.products_of_momenta:
            continue
        if f"k_{name}" not in built_in_names(names, symbols):
            raise InputError(
                f"kinetic: k_{name} is a name of your own here, so it cannot be the momentum of "
                f"{name}. Rename it."
            )
        raise InputError(
            f"kinetic: it is not positive, since it has no term in k_{name}^2. Each coordinate "
            "needs one."
        )
    return kinetic


def kinetic_term(kinetic: Operator) -> Term:
    """The term for an operator. One that is only Σ p² / 2m gives masses, which any method takes."""
    coefficients = {}
    for function, factor, momenta, entry in kinetic.terms:
        is_a_square = len(momenta) == 2 and momenta[0] == momenta[1]
        if not is_a_square or entry or factor != 1 or function.used_variables:
            return GeneralKinetic(kinetic)
        coefficients[momenta[0]] = function.constant_value
    values = np.array([coefficients[a] for a in sorted(coefficients)])
    is_positive = ((values > 0) & (values < np.inf)).all()
    return ConstantMass(1 / (2 * values)) if is_positive else GeneralKinetic(kinetic)


def read_volume(given: object, names: Sequence[str], symbols: Names) -> Function:
    """The user's `volume`. A store could not hold a callable, and every density needs it."""
    if callable(given) or is_matrix(given):
        raise InputError('volume: give one formula in the coordinates, such as "r^2".')
    return as_function("volume", given, names, symbols)  # type: ignore[arg-type]


def matrix_as_mass_error(given: Sequence[Sequence[object]], names: Sequence[str]) -> InputError:
    """The error for a tensor of masses. It shows the `kinetic` that is meant, if it can."""
    try:
        inverse = np.linalg.inv(np.array(given, dtype=float).reshape(len(names), len(names)))
        terms = []
        for a, b in itertools.combinations_with_replacement(range(len(names)), 2):
            coefficient = inverse[a, a] / 2 if a == b else (inverse[a, b] + inverse[b, a]) / 2
            product = f"k_{names[a]}^2" if a == b else f"k_{names[a]}*k_{names[b]}"
            terms += [f"{coefficient:.12g}*{product}"] if coefficient else []
        example = f'This one is kinetic="{" + ".join(terms).replace("+ -", "- ")}".'
    except (TypeError, ValueError):
        example = (
            'An example is kinetic="(a*k_x^2 + 2*b*k_x*k_y + c*k_y^2) / 2". For a mass in each '
            'channel, write kinetic=[["k_x^2/(2*m1)", 0], [0, "k_x^2/(2*m2)"]].'
        )
    return InputError(
        "mass: a matrix cannot be given here. Give kinetic in its place, as the sum of "
        f"(1/M)_ab k_a k_b / 2 with the inverse matrix. {example} In physical units, multiply it "
        "by hbar^2."
    )


@np.errstate(all="ignore")
def require_sound_operators(system: Hamiltonian) -> None:
    """Try the system's formulas all over its domain, wherever they have a value."""
    form = WeakForm(system)
    points = system.sample_points
    if system.volume_element:
        _require_positive_volume(system, points)
    for operator in form.potential, form.kinetic:
        for momenta in operator.products_of_momenta:
            _require_hermitian(system, operator, momenta, points)
    if system.terms_of(GeneralKinetic):
        require_positive_kinetic(form, points)
        _refuse_landau_levels(system, points)


def require_positive_volume(system: Hamiltonian, points: Reals) -> None:
    """Refuse a volume element that is negative at any of these points."""
    values = np.broadcast_to(system.volume(list(points.T)), len(points))
    if (values < 0).any():
        raise InputError(
            f"volume: it is negative at {system.domain.describe(points[values < 0][0])}. Correct "
            "it, or end the coordinate with a wall where it vanishes."
        )


def _require_positive_volume(system: Hamiltonian, points: Reals) -> None:
    assert system.volume_element
    require_positive_volume(system, points)
    if not (system.volume(list(points.T)) > 0).any():
        raise InputError("volume: it is not above zero anywhere.")
    # A radius without its wall would have each level twice, once on either side of 0.
    planes = features.planes(system.volume_element.program, system.dimension)
    for *normal, place in np.concatenate([planes, np.eye(system.dimension, system.dimension + 1)]):
        axis = int(np.abs(normal).argmax())
        low, high = system.domain.ends[axis]
        if np.count_nonzero(normal) == 1 and low < place < high:
            beside = np.tile(points[0], (len(BESIDE_A_ZERO), 1))
            beside[:, axis] = place + BESIDE_A_ZERO * (abs(place) or BESIDE_A_ZERO[0])
            nearer, further = np.broadcast_to(system.volume(list(beside.T)), len(beside))
            if further > GROWTH_FROM_A_ZERO * nearer:
                name = system.domain.names[axis]
                raise InputError(
                    f"volume: it vanishes at {name} = {place + 0:g}, so the coordinate must end "
                    f"there. Give a wall, as in walls: {{{name}: [{place + 0:g}, ...]}}."
                )


def _require_hermitian(
    system: Hamiltonian, operator: Operator, momenta: Momenta, points: Reals
) -> None:
    matrices = operator.coefficient(momenta, list(points.T))
    mirrored = adjoint(matrices)
    allowed = HERMITIAN_ROUNDING * np.maximum(np.abs(matrices), np.abs(mirrored))
    allowed += NOISE * np.abs(matrices).max(axis=(1, 2), keepdims=True)
    faults = np.argwhere(np.abs(matrices - mirrored) > allowed)
    if not faults.size:
        return
    point, row, column = faults[0]
    product = "*".join(f"k_{system.domain.names[a]}" for a in momenta)
    part = f"the coefficient of {product}" if momenta else "the value"
    place = f" at {system.domain.describe(points[point])}" if len(matrices) > 1 else ""
    value = _shown(matrices[point, row, column])
    if operator.size is None:
        raise InputError(
            f"{operator.name}: it is not Hermitian, since {part} is {value}{place}, which is not "
            "real. A first derivative that comes from curvilinear coordinates needs no term of its "
            "own. Give the volume element as volume."
        )
    where = f"{operator.name}: the matrix is not Hermitian. In row {row + 1}, column {column + 1}"
    if row == column:
        raise InputError(f"{where}, {part} is {value}{place}, and the diagonal must be real.")
    raise InputError(
        f"{where}, {part} is {value}{place}. In row {column + 1}, column {row + 1} it is "
        f"{_shown(matrices[point, column, row])}, and should be the complex conjugate of that."
    )


def _shown(value: complex) -> str:
    return f"{value.real:.10g}{value.imag:+.10g}i" if value.imag else f"{value.real:.10g}"


def require_positive_kinetic(form: WeakForm, points: Reals) -> None:
    """Refuse a kinetic energy that does not rise with the momentum in every direction."""
    least = _least_curvatures(form, points)
    is_negative = least < -SINGULAR
    if is_negative.any() or not (least > SINGULAR).any():
        place = form.system.domain.describe(points[is_negative.argmax()])
        fault = "falls without bound" if is_negative.any() else "does not rise"
        raise InputError(
            f"kinetic: it is not positive. At {place}, it {fault} as some combination of the "
            "momenta grows. Check its signs and its cross terms, or end the coordinates with walls "
            "where it ceases to hold."
        )


def _least_curvatures(form: WeakForm, points: Reals) -> Reals:
    """The least eigenvalue of G at each point, relative to its diagonal."""
    q = list(points.T)
    metric = form.mean_metric(q)
    scales = 1 / np.sqrt(np.abs(np.einsum("naa->na", metric)) + TINY)
    least = lowest_eigenvalues(metric * scales[:, :, None] * scales[:, None])
    size = form.kinetic.size
    if size:
        dimension = len(q)
        random = np.random.default_rng(0).normal(size=(DIRECTIONS * (dimension > 1), dimension))
        quadratic = {
            momenta: as_matrices(form.kinetic.coefficient(momenta, q), size)
            for momenta in form.kinetic.products_of_momenta
            if len(momenta) == 2
        }
        for direction in (*np.eye(dimension), *random):
            k = (direction * scales)[..., None, None]
            along = sum(matrix * k[:, a] * k[:, b] for (a, b), matrix in quadratic.items())
            least = np.minimum(least, lowest_eigenvalues(np.asarray(along)))
    return np.where(np.isfinite(least), least, np.nan)


def _refuse_landau_levels(system: Hamiltonian, points: Reals) -> None:
    """In a field, nothing tells one centre of an orbit from another if the floor is flat."""
    energy = ClassicalEnergy(system)
    is_open = np.isinf(system.domain.ends).any(axis=1)
    if not is_open.any() or not energy.has_field:
        return
    cyclotron = np.median(energy.cyclotron_energy(points))
    floors = energy.floor(points, is_exact=False)
    walls_hold_an_edge = np.isfinite(system.domain.walls).all(axis=1).any()
    if np.ptp(floors) < FLAT * cyclotron and not walls_hold_an_edge:
        raise landau_level_error(float(np.median(floors)))


def landau_level_error(energy: float) -> InputError:
    """The error for a particle in a magnetic field, which nothing holds in one place."""
    return InputError(
        f"the levels are infinitely degenerate. Nothing holds the particle in one place, so it has "
        f"Landau levels, of which the lowest is near {energy:.6g}. Add a potential that confines "
        "it, or give walls."
    )
