"""The wavefunctions of particles in a plane or in space, which may come from several sectors."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np

from itnumm.errors import InputError, quoted
from itnumm.formulas.function import Function
from itnumm.model.cluster import Cluster, Identical, Sector, cluster_of
from itnumm.model.distances import Distances
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Array, Integers, Mask, Reals
from itnumm.states.in_space import distributions, integrals
from itnumm.states.in_space.sector_states import SectorStates
from itnumm.states.matrix_elements import Integrals
from itnumm.states.store_layout import StoredStates, StoreLayout
from itnumm.states.wavefunctions import Marginal, States, Wavefunctions

KIND = "sectors"


@dataclass(frozen=True)
class WavefunctionsInSpace(Wavefunctions):
    """The states of several `parts`, each of one sector.

    A linear form over the particles stands here for the length of Σ_a form_a r_a. The positions r_a
    count from the centre of the trap, or without one from the centre of mass.

    Attributes:
        order: The place of each level among the states of all the parts in a row.
        exchanges: The permutations of the particles within each species of identical ones, shape
            (G, N). Every observable is averaged over them.
    """

    parts: tuple[SectorStates, ...]
    order: Integers
    exchanges: Integers
    own_symmetry: Symmetry
    _distributions: dict[bytes, Reals] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, system: Hamiltonian, parts: Sequence[SectorStates], order: Integers) -> Self:
        orders = [
            [species.coordinates]
            if species.statistics == "distinguishable"
            else itertools.permutations(species.coordinates)
            for species in system.species
        ]
        exchanges = [list(itertools.chain(*each)) for each in itertools.product(*orders)]
        return cls(tuple(parts), order, np.array(exchanges), system.symmetry)

    @property
    def symmetry(self) -> Symmetry:
        return self.own_symmetry

    @property
    def cluster(self) -> Cluster:
        return self.parts[0].sector.cluster

    @property
    def level_count_powers(self) -> tuple[float, float, float]:
        """The rotations are fixed, so only the distances between the bodies count."""
        vectors = self.cluster.size - 1
        shown = min(vectors, self.cluster.dimensions)
        freedom = vectors * shown - shown * (shown - 1) // 2
        return 0.5, freedom, 2 * freedom

    @property
    def total_spins(self) -> Reals | None:
        spins = np.array([part.sector.identical[0].spin for part in self.parts], dtype=float)
        return np.repeat(spins, [part.count for part in self.parts])[self.order]

    def support(self, walls: Reals, points: Reals) -> Mask:
        return np.ones(len(points), dtype=bool)

    def for_parity(self) -> None:
        """Each sector has its own."""

    def values(self, points: Reals, levels: Integers) -> Array:
        """At points of the shape (P, N d), with the position of one particle after the other."""
        cluster = self.cluster
        positions = points.reshape(len(points), -1, cluster.dimensions)
        x = positions if cluster.has_centre else positions[:, 1:] - positions[:, :1]
        if not len(x):
            return np.zeros((0, len(levels)))
        return np.hstack([part.values(x) for part in self.parts])[:, self.order[levels]]

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        assert isinstance(ket.wavefunctions, WavefunctionsInSpace)
        return self.integrals(ket.wavefunctions, operator, bra.system.distances)

    def integrals(
        self,
        other: "WavefunctionsInSpace",
        operator: Function,
        distances: Distances,
        enough: float = 0.0,
    ) -> Integrals:
        """The matrix of a function of the `distances`. An absolute error of `enough` will do."""
        forms = distances.forms[:, np.argsort(self.exchanges)] @ self.cluster.positions
        found = integrals.matrix_elements(self.parts, other.parts, operator, forms, enough)
        return found._replace(values=found.values[np.ix_(self.order, other.order)])

    @cached_property
    def _radii(self) -> Reals:
        return distributions.radii_for(self.parts)

    def _forms(self, form: Reals) -> Reals:
        """The distinct images of a form under the exchanges, over the cluster's own vectors."""
        return integrals.distinct_forms(form[self.exchanges] @ self.cluster.positions)

    def _distribution(self, form: Reals, r: Reals) -> Reals:
        """That of one form in each level, at these distances. Shape (X, L)."""
        forms = self._forms(form)
        key = forms.tobytes() + r.tobytes()
        if key not in self._distributions:
            parts = [distributions.of_distance(part, forms, r) for part in self.parts]
            self._distributions[key] = np.hstack(parts)[:, self.order]
        return self._distributions[key]

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        weights = np.eye(len(self.order)) if mixtures is None else mixtures

        def values(form: Reals, r: Reals) -> Reals:
            return self._distribution(form, r) @ weights.T

        def grid_error(form: Reals) -> float:
            own = self._forms(form)
            has_closed_form = all(part.distance_density(part, own) for part in self.parts)
            return 0.0 if has_closed_form else distributions.SPLINE_ERROR

        return [
            distributions.RadialMarginal(self._radii, partial(values, form), grid_error(form))
            for form in forms
        ]

    def gap_moments(self, period: float) -> Reals:
        """No two particles are neighbours more than any others, so every pair has a gap."""
        unit = np.eye(self.exchanges.shape[1])
        pairs = itertools.combinations(unit, 2)
        each_pair = np.array([self._distribution(b - a, self._radii) for a, b in pairs])
        moments = [distributions.moment(self._radii, each_pair, power) for power in (1, 2)]
        return np.concatenate(moments).T

    def store_layout(self) -> StoreLayout:
        arrays = {"place": ("level", self.order)}
        for number, part in enumerate(self.parts):
            for name, (dimensions, values) in part.stored_arrays().items():
                own = " ".join(f"sector{number}_{each}" for each in dimensions.split())
                arrays[f"sector{number}_{name}"] = own, values
        sectors = [
            {"kind": part.kind, "identical": part.sector.identical, "axial": part.sector.is_axial}
            for part in self.parts
        ]
        return StoreLayout(arrays, {"kind": KIND, "sectors": sectors})

    @classmethod
    def from_store(cls, stored: StoredStates, classes: Sequence[type[SectorStates]]) -> Self:
        by_kind = {each.kind: each for each in classes}
        system = stored.system
        parts = []
        for number, entry in enumerate(stored.attributes["mesh"]["sectors"]):
            if entry["kind"] not in by_kind:
                kind = quoted(entry["kind"])
                raise InputError(
                    f"no method reads states of the kind {kind}. Install a newer itnumm."
                )
            groups = tuple(Identical(tuple(bodies), *rest) for bodies, *rest in entry["identical"])
            sector = Sector(cluster_of(system), groups, system.angular_momentum, entry["axial"])
            prefix = f"sector{number}_"
            arrays = {name.removeprefix(prefix): each for name, each in stored.arrays.items()}
            parts.append(by_kind[entry["kind"]].from_arrays(sector.without_forces(), arrays))
        return cls.of(system, parts, stored.arrays["place"])
