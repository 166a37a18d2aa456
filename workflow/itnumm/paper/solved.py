"""One solved case, with the units and the shift in which the paper shows it."""

from dataclasses import dataclass

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.mesh import Mesh
from itnumm.states.wavefunctions import MeshWavefunctions

# These distances, in trap lengths, find the depth ε of a pair potential to eight digits.
DISTANCES = np.geomspace(1e-3, 1e3, 400_001)


@dataclass(frozen=True)
class Solved:
    """The `states` of the case with this `name`, which is of particles in a harmonic trap."""

    name: str
    states: Eigenstates

    @property
    def system(self) -> Hamiltonian:
        return self.states.system

    @property
    def mesh(self) -> Mesh:
        """The mesh of a row that was solved by ITNUMM."""
        assert isinstance(self.states.wavefunctions, MeshWavefunctions)
        return self.states.wavefunctions.mesh

    @property
    def omega(self) -> float:
        """The trap's frequency."""
        assert self.system.harmonic_trap is not None
        return self.system.harmonic_trap.omega

    @property
    def length(self) -> float:
        """The trap's oscillator length, 1/√(mω)."""
        return float((self.system.masses[0] * self.omega) ** -0.5)

    @property
    def dtau(self) -> float:
        """The step in imaginary time of its last mesh, with ħ = 1."""
        splitting = self.states.method_attributes["splitting"]
        return float(splitting["dtau"] / self.system.units.hbar)

    @property
    def shifted(self) -> Reals:
        """(E + ε D(D - 1)/2) / ħω, with ε the pair potential's depth: the paper's energy axis."""
        pairs = self.system.pairs
        r = self.length * DISTANCES
        depth = -min(0.0, pairs[0].potential(r).min()) if pairs else 0.0
        return (self.states.energies + depth * len(pairs)) / self.omega

    @property
    def error_bar(self) -> float:
        """The largest of any level, in ħω."""
        return float(self.states.errors.max() / self.omega)


ByCount = dict[int, Solved]  # keyed by the number of particles


def level_errors(solved: Solved, exact: Solved) -> tuple[Reals, Reals]:
    """Each level's error in ħω, and that over the exact shifted energy."""
    count = min(solved.states.count, exact.states.count)
    errors = solved.shifted[:count] - exact.shifted[:count]
    return errors, np.abs(errors / exact.shifted[:count])


def power_law(x: Reals, y: Reals) -> tuple[float, float]:
    """a and p of the least-squares fit y = a x^p, on logarithmic axes."""
    power, offset = np.polyfit(np.log(x), np.log(y), 1)
    return float(np.exp(offset)), float(power)


def order_in_dtau(dtau: Reals, errors: Reals) -> tuple[float, float]:
    """The power law of a scan's rising branch, clear of the aliasing at its small end."""
    rising = dtau >= 4 * dtau[errors.argmin()]
    rising[-2:] = True
    return power_law(dtau[rising], errors[rising])
