"""Matrix elements as sums over a mesh, its images under exchange, and the centre of mass."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.function import Function
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.runtime.arrays import HUGE, NOISE, TINY, Array, Integers, Reals
from itnumm.states.centre_of_mass import Centre
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import Integrals, finite_part, typical
from itnumm.states.wavefunctions import OnMesh

ROUGH = 1e-5  # of f's size: a misfit at which a finer mesh is worth its cost
SOFTNESS = 1.1  # spacings, over which a jump is spread. Its aliasing is then 1e-5 of its height.
SAMPLE = 4000  # points, beside which f is tried
# The sixth difference at half a spacing. It is 1 for the wave that a mesh takes for a constant.
OFFSETS, DIFFERENCE = np.arange(-3, 4) / 2, np.array([1, -6, 15, -20, 15, -6, 1]) / 64
SAME = 100 * NOISE  # of f: a smaller change under exchange is rounding

Field = Callable[[Reals], Reals]  # from points (N, D) to (N,)
Plane = tuple[int, int] | None


def mesh_sums(bra: Eigenstates, ket: Eigenstates, f: Function, plane: Plane = None) -> Integrals:
    """Of f, or of f δ(q_a - q_b) for the two coordinates of a `plane`.

    The two have as many orderings. The sum is over the mesh of the one that suits both.
    """
    if ket is not bra and _coarseness(ket) < _coarseness(bra):
        found = mesh_sums(ket, bra, f, plane)
        return found._replace(values=found.values.conj().T)
    alike = ket.wavefunctions is bra.wavefunctions
    held, misfit = _suited(bra, f, fine=not alike or f.jumps or plane is not None)
    points, left, field = held.mesh.points, held.amplitudes, _field(f, held)
    level, k = bra.quanta
    right, column, centre, quantum = (
        (left, ket.quanta[0], ket.centre, ket.quanta[1]) if alike else _on(ket, held)
    )
    band = bra.centre.wavenumber(k.max() + 1) + centre.wavenumber(quantum.max() + 1)
    shifts, weight = bra.centre.quadrature(k.max() + 1, np.pi / (band + TINY))
    chi = weight * bra.centre.wavefunctions(shifts, k.max() + 1)[:, k]
    others = centre.wavefunctions(shifts + bra.centre.place - centre.place, quantum.max() + 1)
    orders = _orders(bra, ket, f, plane or (), points + np.resize(shifts, (len(points), 1)))
    scales = {
        order: _scale(held, ket, plane and (order[plane[0]], order[plane[1]])) for order in orders
    }
    total, lost = np.zeros((bra.count, ket.count)), np.zeros(len(points))
    for shift, own, other in zip(shifts, chi, others[:, quantum], strict=True):
        values = np.zeros(len(points))
        for order, share in orders.items():
            part, missing = finite_part(field(points[:, order] + shift))
            values += share * scales[order] * part
            lost += (missing & (scales[order] != 0)) * (own**2).max() / weight / len(orders)
        inner = left.conj().T @ (values[:, None] * right)
        total = total + np.outer(own, other) * inner[np.ix_(level, column)]
    left_out = float((lost @ np.abs(left) ** 2)[level].max())
    gap = typical(points, lost * (np.abs(left) ** 2).max(axis=1))
    return Integrals(total, min(left_out, 1), gap, misfit)


def _scale(held: OnMesh, ket: Eigenstates, plane: Plane) -> Reals | float:
    """What each weight needs for a ket with other cusps, or for a sum over a plane alone."""
    mesh, cusps = held.mesh, ket.system.cusps
    if plane is None and np.array_equal(cusps, mesh.cusps):
        return 1.0
    assert isinstance(mesh, LatticeMesh)
    return mesh.lattice.weights(mesh.indices, cusps, plane) / mesh.weights


def _suited(states: Eigenstates, f: Function, *, fine: bool) -> tuple[OnMesh, float]:
    """The states on a mesh, a fine one if f is too rough for their own, and f's misfit there."""
    held = states.wavefunctions.meshed(fine=fine)
    misfit = _misfit(states, held, _field(f, held))
    return _suited(states, f, fine=True) if misfit > ROUGH and not fine else (held, misfit)


def _coarseness(states: Eigenstates) -> tuple[int, float]:
    """A mesh that spans the centre of mass comes first, and then the finer."""
    mesh = states.wavefunctions.meshed().mesh
    return -mesh.symmetry.freedom, float(np.median(mesh.weights))


def _on(ket: Eigenstates, held: OnMesh) -> tuple[Array, Integers, Centre, Integers]:
    """Amplitudes on another's mesh, each state's column of them, its centre and its quantum."""
    points, root = held.mesh.points, np.sqrt(held.mesh.weights)[:, None]
    if held.symmetry.freedom == held.symmetry.dimension:
        every = np.arange(ket.count)
        return root * ket.ordered_psi(points, every), every, Centre(), 0 * every
    level, quantum = ket.quanta
    values = ket.wavefunctions.values(points, np.arange(level.max() + 1))
    return root * values, level, ket.centre, quantum


def _field(f: Function, held: OnMesh) -> Field:
    """A jump is spread in two ways, so that the term in the squared width cancels."""
    if not f.jumps:
        return lambda points: f(*points.T)
    widths = SOFTNESS * np.median(held.mesh.spacings(), axis=0)
    narrow, wide = f.softened(widths), f.softened(math.sqrt(2) * widths)
    return np.errstate(invalid="ignore")(lambda points: 2 * narrow(*points.T) - wide(*points.T))


def _orders(
    bra: Eigenstates, ket: Eigenstates, f: Function, plane: Sequence[int], points: Reals
) -> dict[tuple[int, ...], float]:
    """The reorderings of the coordinates that f tells apart, and the share of each in the sum."""
    own, other = (
        {tuple(order): sign for order, sign in each.symmetry.permutations()} for each in (bra, ket)
    )
    used = sorted(features.variables(f.program)) if f.program else range(points.shape[1])
    swaps = [o for o in own if np.count_nonzero(np.array(o) - np.arange(len(o))) == 2]
    plain = finite_part(f(*points.T))[0]
    if all(
        np.allclose(
            finite_part(f(*points[:, o].T))[0], plain, SAME, SAME * np.median(np.abs(plain))
        )
        for o in swaps
    ):
        used = []
    first, shares = dict[tuple[int, ...], tuple[int, ...]](), dict[tuple[int, ...], float]()
    for order in (order for order in own if order in other):
        alike = first.setdefault(tuple(order[a] for a in (*used, *plane)), order)
        share = own[order] * other[order] / math.sqrt(len(own) * len(other))
        shares[alike] = shares.get(alike, 0.0) + share
    return shares


def _misfit(states: Eigenstates, held: OnMesh, field: Field) -> float:
    """How much of f, where the states live, varies too fast for the mesh."""
    rng, count = np.random.default_rng(0), states.quanta[1].max() + 1
    weights = (np.abs(held.amplitudes[:, states.quanta[0]]) ** 2).mean(axis=1)
    rows = rng.choice(len(weights), SAMPLE, p=weights / weights.sum())
    swing = math.sqrt(count * states.centre.thermal_variance(np.full(1, HUGE))[0])
    shifts = swing * rng.normal(size=(SAMPLE, 1))
    points = states.symmetry.shuffled(held.mesh.points[rows] + shifts, rng)
    spacings, fast = held.mesh.spacings()[rows], 0.0
    for axis in np.eye(points.shape[1]):
        tried = (points + OFFSETS[:, None, None] * spacings * axis).reshape(-1, len(axis))
        values = np.where(states.system.inside(tried), field(tried), np.nan)
        with np.errstate(invalid="ignore"):
            fast += np.abs(finite_part(DIFFERENCE @ values.reshape(len(OFFSETS), -1))[0]).sum()
    return float(fast / (np.abs(finite_part(field(points))[0]).sum() + TINY))
