"""The cloud's own shape, free of the swing of its centre of mass. These measure melting."""

import itertools

import numpy as np

from itnumm.arrays import Array, Reals
from itnumm.errors import InputError
from itnumm.meshes.mesh import LatticeMesh, Mesh
from itnumm.observables.fourier import Window, marginal
from itnumm.observables.resampling import on_fine_lattice
from itnumm.observables.thermodynamics import boltzmann_weights, thermodynamics
from itnumm.solvers.eigenstates import Eigenstates
from itnumm.systems.particles import Chain


def has_gaps(states: Eigenstates) -> bool:
    return isinstance(states.system, Chain) and states.system.dimension > 1


def pair_distribution(states: Eigenstates, beta: Reals) -> tuple[Reals, Reals]:
    """r ≥ 0, and g(r) = Σ_a<b ⟨δ(r - |x_a - x_b|)⟩, which integrates to D(D - 1)/2."""
    unit = _unit_forms(states)
    forms = [b - a for a, b in itertools.combinations(unit, 2)]
    r, both_signs = _summed(states, beta, forms, mirrored=True)
    middle = len(r) // 2
    return np.abs(r[middle:]), both_signs[:, middle:]


def centre_of_mass_density(states: Eigenstates, beta: Reals) -> tuple[Reals, Reals]:
    """x, and Σ_a ⟨δ(x - x_a + X)⟩ with X the centre of mass, which integrates to D."""
    unit = _unit_forms(states)
    return _summed(states, beta, list(unit - 1 / len(unit)), mirrored=False)


def lindemann_ratio(states: Eigenstates, beta: Reals) -> Reals:
    """Each neighbour gap's standard deviation over its mean, averaged over the gaps."""
    _unit_forms(states)
    mesh: Mesh = states.mesh
    amplitudes = states.amplitudes
    if isinstance(mesh, LatticeMesh) and not states.impenetrable:  # a gap has a cusp at contact
        mesh, amplitudes = on_fine_lattice(states, np.arange(len(states.levels)))
    gaps, weights = (
        np.diff(np.sort(mesh.points, axis=1), axis=1),
        boltzmann_weights(states.levels, beta),
    )
    mean, square = (weights @ (amplitudes.T**2 @ gaps**power) for power in (1, 2))
    return np.asarray((np.sqrt(square - mean**2) / mean).mean(axis=1))


def thermal_table(states: Eigenstates, beta: Reals) -> dict[str, Array]:
    """The columns of thermodynamics.tsv. The Lindemann ratio is NaN where there are no gaps."""
    columns = dict(vars(thermodynamics(states, beta)))
    checks = {name: columns.pop(name) for name in ("missing_weight", "reliable")}
    lindemann = lindemann_ratio(states, beta) if has_gaps(states) else np.full(len(beta), np.nan)
    return {
        **columns,
        "lindemann": lindemann,
        "missing_weight": checks["missing_weight"],
        "reliable": checks["reliable"].astype(int),
    }


def contrast(density: Reals) -> tuple[int, float]:
    """How many peaks a density has, and the deepest dip between two, over the lower of them."""
    inner = density[1:-1]
    tops = 1 + np.flatnonzero(
        (inner > density[:-2]) & (inner >= density[2:]) & (inner > 0.1 * density.max())
    )
    dips = [
        1 - density[a:b].min() / min(density[a], density[b]) for a, b in itertools.pairwise(tops)
    ]
    real = [dip for dip in dips if dip > 1e-3]
    return len(real) + 1, max(real, default=0.0)


def _unit_forms(states: Eigenstates) -> Reals:
    if not has_gaps(states):
        raise InputError("this needs two or more particles.")
    return np.eye(states.system.dimension)


def _summed(
    states: Eigenstates, beta: Reals, forms: list[Reals], *, mirrored: bool
) -> tuple[Reals, Reals]:
    """The thermal distributions of q · form, added up. Shapes (X,) and (len(beta), X)."""
    mixtures = states.amplitudes**2 @ boltzmann_weights(states.levels, beta).T
    weights = mixtures.sum(axis=1)
    marginals = [marginal(states.mesh, form, weights) for form in forms]
    sums = [along.sums(mixtures) for along in marginals]
    terms = list(zip(marginals, sums, strict=True))
    spans = np.abs([along.span(p) for along, p in terms])
    window = Window.around(-spans[:, :2].max(), spans[:, :2].max(), spans[:, 2].max())
    transform = np.sum([along.transform(p, window.k) for along, p in terms], axis=0)
    return window.x, window.invert(transform + transform.conj() if mirrored else transform)
