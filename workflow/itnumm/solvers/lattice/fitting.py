"""Decide, at each Δτ, how many levels are needed, how far they reach, and which are bound."""

import math

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.errors import InputError, OutOfMemory
from itnumm.machine import Progress
from itnumm.meshes.mesh import LatticeMesh
from itnumm.solvers.lattice.forecast import growth_to_a_bar, require_a_bar
from itnumm.solvers.lattice.rung import WIDTH_IN_SITES, Mesher, Rung
from itnumm.solvers.lattice.subspace import LANES, block_width
from itnumm.states.centre import centre_of
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells

LOOSE = 0.02  # of `Edge.looseness`: beyond it, a level owes too much to the mesh to be bound
SURVEY_SITES = (5_000, 25_000, 80_000, 150_000)  # by dimension: where the search for room ends
GUARD_IMPORTANCE = 1e-4


class Fitter:
    """Makes each rung hold the lowest `states` energies, with an edge well within tolerance."""

    def __init__(
        self,
        system: Hamiltonian,
        wells: Wells,
        states: int,
        tolerance: float,
        edge_error: float,
        memory_gb: float,
        progress: Progress,
    ) -> None:
        self.states, self.tolerance = states, tolerance
        self.mesher = Mesher(system, wells, memory_gb, progress)
        self.centre = centre_of(system, system.symmetry)
        self.freedom = system.symmetry.freedom
        self.required = 1 if len(self.centre.energies(2)) > 1 else states
        self.wanted = self.required  # levels that are solved for: those, and any that come close
        self.bound = math.inf  # how many levels are bound, once that is known
        self.confined = ""  # what keeps the mesh from growing as far as the levels reach
        self._target = edge_error
        self._recounted = False
        self._width_tried = 0.0

    def tighten(self) -> None:
        self._target = max(self._target / 4, self.tolerance / 1e5)

    def first(self) -> Rung:
        """The coarsest rung, from nothing but the wells."""
        mesher, wells = self.mesher, self.mesher.wells
        guess = self.states ** (1 if self.required > 1 else 0.5)
        quanta = (
            guess ** (1 / self.freedom) + (self.freedom if mesher.system.symmetry.apart else 0) / 4
        )
        energy = wells.floors[0] + wells.frequencies[0].min() * quanta
        frequency = wells.frequencies[wells.floors <= energy].max()
        dtau = min(4 / 3, 4 * WIDTH_IN_SITES**2 / quanta) / frequency
        width, lengths = block_width(math.ceil(guess)), 3 * math.sqrt(quanta)
        mesher.afford(6 * width, width)
        growth = growth_to_a_bar(self.freedom)  # if that mesh cannot fit, say so now
        for _ in range(200):
            lattice = mesher.lattice(dtau)
            sites = mesher.around_wells(lattice, energy, lengths, width, growth)
            if len(sites) >= 3 * width:
                break
            dtau, lengths = dtau * 0.8, lengths * 1.1
            energy += 0.2 * (energy - wells.floors[0])
        else:
            raise InputError("no mesh fits in the potential's well. Is it singular there?")
        mesher.afford(len(sites) * growth, width)
        mesh, rough = lattice.mesh(sites), 1e-3 * wells.frequencies[0].min()
        rung = self._solve(dtau, mesh, np.zeros((len(mesh), 0)), np.zeros(0), rough)
        if len(wells.floors) > 1 or self.freedom <= 2:  # other wells may hold levels as well
            sites = mesher.around_wells(lattice, self._top(rung), 2 * lengths, width)
            mesh, start = mesher.enlarged(rung, sites)
            self._look_ahead(rung, mesh)
            rung = self._solve(dtau, mesh, start, np.zeros(0), rough)
        return self._fit(rung, np.zeros(0), first=True)

    def following(self, rung: Rung, dtau: float, drift: Reals) -> tuple[Rung, Integers]:
        """The next rung, and which of this rung's states each of its own continues (-1: none)."""
        importance = np.zeros(len(rung.ritz.energies))
        importance[: self.wanted + 2] = GUARD_IMPORTANCE if self.bound > self.wanted else 0
        importance[: self.wanted] = 1
        mesh, start = self.mesher.refined(rung, dtau, importance, self._target / 3)
        finer = self._fit(self._solve(dtau, mesh, start, drift), drift)
        if finer.mesh is not mesh:
            start = self.mesher.embedded(mesh, start, finer.mesh)
        return finer, _parents(np.abs(finer.ritz.vectors.T @ start))

    def recount(self, rung: Rung, error: float) -> bool:
        """Once, search again for levels that a coarse Δτ had left unbound. Whether it will."""
        if self._recounted or self.bound == math.inf or len(rung.mesh) > self._survey_sites / 2:
            return False
        if error > max(self.tolerance, self.mesher.wells.frequency * 1e-3):
            return False
        self._recounted, self.bound = True, math.inf
        self.wanted = max(self.wanted, self.required)
        return True

    def warnings(self, rung: Rung) -> list[str]:
        found = len(self.centre.combine(rung.ritz.energies[: self.wanted], self.states)[0])
        if found == self.states:
            return []
        return [
            f"only {found} of the {self.states} levels are bound. The next one spreads over a "
            f"whole mesh {self._width_tried:.3g} wide, so it is free, leaks away, or is bound "
            "too weakly to find."
        ]

    @property
    def _survey_sites(self) -> int:
        return SURVEY_SITES[min(self.freedom, len(SURVEY_SITES)) - 1]

    def _look_ahead(self, rung: Rung, wider: LatticeMesh) -> None:
        """Before the first mesh widens. A search for a level that may be unbound can go on."""
        if self.mesher.system.trapped or rung.edge.looseness[: self.wanted].max() < LOOSE:
            require_a_bar(self.mesher, rung, len(wider))

    def _top(self, rung: Rung) -> float:
        """The highest level that the lowest `states` energies could draw on."""
        levels = rung.ritz.energies[: int(min(self.bound, len(rung.ritz.energies)))]
        return float(self.centre.lowest(levels, self.states)[-1] - self.centre.energies(1)[0])

    def _solve(
        self, dtau: float, mesh: LatticeMesh, start: Reals, drift: Reals, slack: Reals | float = 0.0
    ) -> Rung:
        """Solve, and again with more levels for as long as another could be among the lowest.

        `slack` is the error that will do for each level while its mesh is still far too small.
        """
        while True:
            targets = np.maximum(np.resize(slack, self.wanted), self._target / 4)
            rung = self.mesher.solve(dtau, mesh, start, targets)
            energies, width = rung.ritz.energies, len(rung.ritz.energies)
            margin = 3 * np.pad(drift, (0, width))[:width] + self.tolerance
            margin = np.minimum(margin, (energies - energies[0]) / 8 + self.tolerance)
            doubt = np.minimum(rung.ritz.errors, margin)
            doubt += np.where(rung.edge.looseness < LOOSE, rung.edge.errors, 0)
            close = np.append(energies - margin - doubt <= self._top(rung), False)
            wanted = int(min(max(self.required, int(close.argmin())), self.bound, len(mesh)))
            wanted = min(wanted, 2 * self.states + 4 * LANES)
            if rung.edge.looseness[: self.required].max() > LOOSE:
                wanted = min(wanted, self.required)  # close levels of a box are of no interest
            if wanted <= self.wanted:
                return rung
            self.wanted, start = wanted, rung.ritz.vectors

    def _fit(self, rung: Rung, drift: Reals, first: bool = False) -> Rung:
        """Grow the mesh until its edge no longer matters, or the levels prove to be unbound."""
        share, counts = 1 / 16, list[int]()
        while True:
            short = np.flatnonzero(rung.edge.errors[: self.wanted] > 4 * self._target)
            if not short.size:
                self.confined = ""
                return rung
            firm = int(np.append(rung.edge.looseness[: self.wanted] < LOOSE, False).argmin())
            loose = firm < self.wanted
            counts = [*counts, firm] if loose else []
            if len(counts) > 2 and len(rung.mesh) > self._survey_sites and firm <= counts[-3]:
                rung = self._give_up(rung, firm)
                continue
            share = 0.6 / self.freedom if loose else min(2 * share, 0.6 / self.freedom)
            grown = self._grown(rung, short, share)
            if grown:
                if first:
                    self._look_ahead(rung, grown[0])
                self.mesher.progress(
                    f"dtau {rung.splitting.dtau:.3g}, widening to {len(grown[0])} points"
                )
                slack = np.where(rung.edge.looseness > LOOSE, rung.edge.errors / 100, 0)
                rung = self._solve(rung.splitting.dtau, *grown, drift, slack)
            elif loose:
                rung = self._give_up(rung, firm)
            else:
                return rung

    def _grown(self, rung: Rung, short: Integers, share: float) -> tuple[LatticeMesh, Reals] | None:
        """A larger mesh and a start on it, or None, with the reason left in `confined`."""
        energies, floor = rung.ritz.energies, self.mesher.wells.floors[0]
        # Motion across a valley holds on to much of its zero-point energy.
        energy = energies[short[-1]] - (energies[0] - floor) * (1 - 1 / self.freedom) / 2
        try:
            sites = self.mesher.beyond_edge(rung, short, self._target, energy, share)
            mesh, start = self.mesher.enlarged(rung, sites)
        except OutOfMemory:
            if rung.edge.looseness[short].max() > LOOSE and len(rung.mesh) < self._survey_sites:
                raise
            self.confined = f"{self.mesher.memory_gb:g} GB of memory. Raise memory_gb for more"
            return None
        if len(mesh) <= len(rung.mesh) * 1.0005:
            self.confined = "the barrier, through which these levels leak away"
            return None
        return mesh, start

    def _give_up(self, rung: Rung, firm: int) -> Rung:
        self._width_tried = float(np.ptp(rung.mesh.points, axis=0).max())
        if firm == 0:
            raise InputError(
                f"no level is bound: the lowest spreads over a whole mesh {self._width_tried:.3g} "
                "wide, so it is free, leaks away, or is bound too weakly to find."
            )
        self.bound = self.wanted = firm
        return rung


def _parents(overlaps: Reals) -> Integers:
    """Pair each row with a column, largest overlap first. A row left over gets -1."""
    parents, taken = np.full(len(overlaps), -1), np.zeros(overlaps.shape[1], dtype=bool)
    for flat in np.argsort(-overlaps, axis=None)[: 40 * len(overlaps)]:
        row, column = divmod(int(flat), overlaps.shape[1])
        if parents[row] < 0 and not taken[column]:
            parents[row], taken[column] = column, True
    return parents
