"""A state's motion in time, as users hold it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from itnumm.arguments import real_numbers, warn_of
from itnumm.formulas.operators import GivenOperator
from itnumm.model.input.definition import build
from itnumm.model.input.quantities import checked_points, operator_of
from itnumm.runtime.arrays import Array, Complexes, Reals
from itnumm.states.eigenstates import OtherSteps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from itnumm.observables.motion.evolution import Evolution


class _Entries(NamedTuple):
    x: Reals
    density: Reals
    survival: Reals
    captured: float


class Motion(_Entries):
    """The result of `Spectrum.evolve`, at T times. It unpacks into its four attributes.

    All of it is of that part of the initial state which the computed states hold, normalised to 1.

    Attributes:
        x: The points at which the density is given, shape (X,).
        density: The one-body density, normalised to D at each time. Shape (T, X).
        survival: The probability |⟨ψ(0)|ψ(t)⟩|², shape (T,).
        captured: The fraction of the initial state that the computed states hold.
    """

    _evolution: "Evolution"

    @classmethod
    def _of(cls, evolution: "Evolution", density: Reals) -> "Motion":
        motion = cls(evolution.density.x, density, evolution.survival, evolution.captured)
        motion._evolution = evolution
        return motion

    def __getstate__(self) -> dict[str, Any]:
        """Pickle it without callables, as a `Spectrum` is."""
        if not vars(self):  # It was made from its four entries alone.
            return {}
        basis = self._evolution.basis
        basis = replace(basis, system=build(basis.system.definition), other_steps=OtherSteps())
        return {"_evolution": replace(self._evolution, basis=basis)}

    @property
    def times(self) -> Reals:
        """The times that were asked for, shape (T,)."""
        return self._evolution.times

    @property
    def populations(self) -> Reals:
        """The probability |⟨n|ψ(t)⟩|² of each of the spectrum's S states. Shape (T, S)."""
        return self._evolution.populations

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings that `evolve` gave."""
        return tuple(self._evolution.warnings)

    def expectation(self, operator: GivenOperator) -> Array:
        """⟨ψ(t)| f |ψ(t)⟩ at each time.

        Args:
            operator: As for `Spectrum.matrix_elements`.

        Returns:
            Shape (T,), in the unit of the operator. It is real if that is Hermitian.
        """
        checked = operator_of(self._evolution.basis.system, "operator", operator)
        values, messages = self._evolution.expectation(checked)
        warn_of(*messages)
        return values

    def wavefunction(self, points: ArrayLike) -> Complexes:
        """ψ(t) at each time.

        Args:
            points: As for `Spectrum.wavefunction`, with the shape (..., D).

        Returns:
            Complex numbers of the shape (T, ...), or (T, ..., C) with channels.
        """
        rows, shape = checked_points(self._evolution.basis.system, real_numbers("points", points))
        values = self._evolution.wavefunction(rows)
        return values.reshape(len(values), *shape, *values.shape[2:])

    def plot(self) -> "Figure":
        """Draw the density against time, and the survival probability or the populations.

        In two coordinates, the density is drawn in the plane at some of the times.

        Returns:
            A Matplotlib figure.
        """
        from itnumm.figures.motion.scene import scene_of
        from itnumm.figures.motion.still import draw_motion

        return draw_motion(scene_of(self._evolution), self._evolution.basis.system.units.names)
