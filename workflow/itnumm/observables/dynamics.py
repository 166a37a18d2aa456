"""Real time, by expansion in the eigenstates: ψ(t) = Σ c_n exp(-i E_n t) ψ_n."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Complexes, Reals
from itnumm.errors import InputError
from itnumm.observables.densities import Density, packet_densities
from itnumm.observables.fourier import marginal
from itnumm.observables.wavefunctions import level_values, sector_values
from itnumm.solvers.eigenstates import Eigenstates
from itnumm.systems.particles import Chain

LEAST_CAPTURED = 0.99
MOST_QUANTA = 400  # of a separated centre of mass, whose states cost nothing to solve


@dataclass(frozen=True)
class Evolution:
    times: Reals  # (T,)
    density: Density  # shares (T, D, X), of the captured part, normalised
    survival: Reals  # (T,): |⟨ψ(0)|ψ(t)⟩|², of the captured part, normalised
    captured: float  # Σ |c_n|²: the share of the initial state that the computed states hold

    @property
    def warning(self) -> str | None:
        if self.captured >= LEAST_CAPTURED:
            return None
        return (
            f"the computed states hold only {self.captured:.1%} of the initial state, and the "
            "motion shown is that of this part. Ask for more states, or start more gently."
        )


def evolve(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals, times: Reals
) -> Evolution:
    """The motion of exp(i kick · q) ψ₀(q - displace), with ψ₀ the ground state of `initial`."""
    if (
        states.mesh.dimension != initial.mesh.dimension
        or states.mesh.exchange * initial.mesh.exchange < 0
    ):
        raise InputError("the initial state must have the same coordinates and statistics.")
    if (states.mesh.sector == "full") != (initial.mesh.sector == "full"):
        raise InputError("the initial state must be impenetrable, or not, as the system is.")
    if isinstance(states.system, Chain) and (np.ptp(displace) or np.ptp(kick)):
        raise InputError("identical particles are all displaced, and kicked, alike.")
    if states.mesh.relative and not states.centre.extent(1):
        raise InputError("without a trap the centre of mass has no states to expand in.")
    c = _coefficients(states, initial, displace, kick)
    captured = float((np.abs(c) ** 2).sum())
    if captured < 1e-6:
        raise InputError("the computed states hold none of the initial state. Start more gently.")
    c /= math.sqrt(captured)
    energies = states.levels[:, None] - states.levels[0] + states.centre.energies(c.shape[1])
    moving = c * np.exp(-1j * times[:, None, None] * energies)
    survival = np.abs((c.conj() * moving).sum(axis=(1, 2))) ** 2
    return Evolution(times, packet_densities(states, moving), survival, captured)


def _coefficients(
    states: Eigenstates, initial: Eigenstates, displace: Reals, kick: Reals
) -> Complexes:
    """c[l, k] = ⟨φ_l χ_k|ψ(0)⟩, by quadrature on whichever mesh spans the whole space."""
    mesh, centre, ground = states.mesh, states.centre, np.zeros(1, dtype=int)
    if not mesh.relative:
        psi: Reals = sector_values(initial, mesh.points - displace, ground)[:, 0] * np.sqrt(
            mesh.weights
        )
        return np.asarray(
            (psi * np.exp(1j * mesh.points @ kick)) @ states.amplitudes, dtype=complex
        )[:, None]
    if initial.mesh.relative:  # neither does, but then the overlap factorises
        inner = np.eye(len(states.levels))[0]
        if initial.mesh is not mesh:
            inner = (
                level_values(initial, mesh.points, ground)[:, 0]
                * np.sqrt(mesh.weights)
                @ states.amplitudes
            )
        spacing = centre.extent(1) ** 2 / (40 * centre.extent(MOST_QUANTA))
        shifts, weight = centre.quadrature(MOST_QUANTA, spacing)
        offset = states.trap_centre - initial.trap_centre - displace[0]
        profile: Reals = weight * np.outer(
            inner, initial.centre.wavefunctions(shifts + offset, 1)[:, 0]
        )
    else:  # ψ₀'s projection on each level, as a function of the centre of mass
        points = initial.mesh.points + displace
        mean = np.full(mesh.dimension, 1 / mesh.dimension)
        along = marginal(initial.mesh, mean, initial.amplitudes[:, 0] ** 2)
        psi = initial.amplitudes[:, :1] * np.sqrt(initial.mesh.weights)[:, None]
        profile = along.sums(psi * level_values(states, points, np.arange(len(states.levels)))).T
        shifts = along.values + displace[0] - states.trap_centre
        spacing = float(np.median(np.pi / along.cutoffs)) / math.sqrt(mesh.dimension)
    # Only the centre's states that this spacing resolves can be integrated.
    count = max(
        n for n in range(1, MOST_QUANTA + 1) if n == 1 or centre.wavenumber(n) * spacing < np.pi
    )
    c = (profile * np.exp(1j * kick.sum() * shifts)) @ centre.wavefunctions(shifts, count)
    tail = np.cumsum((np.abs(c) ** 2).sum(axis=0)[::-1])[::-1]
    return np.asarray(c[:, : max(1, int((tail > 1e-12 * tail[0]).sum()))])
