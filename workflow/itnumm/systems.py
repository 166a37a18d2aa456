"""The three kinds of system that a user can define: `System`, `Particles` and `Mixture`.

Each checks its arguments when it is made, and refuses a system that no method can solve.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from itnumm.errors import InputError, located, quoted
from itnumm.formulas.function import Potential
from itnumm.formulas.operators import GivenOperator
from itnumm.methods.registry import capable_methods
from itnumm.model.input.arguments import Interval, Number
from itnumm.model.input.definition import from_arguments
from itnumm.model.input.parameters import with_parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SystemDefinition:
    """What the three kinds have in common: a checked Hamiltonian that some method can solve."""

    def __init__(self, **arguments: Any) -> None:
        curves = _with_files_read(arguments.get("curves"))
        self._define(_own_copy({**arguments, "curves": curves}))

    def _define(self, arguments: dict[str, Any]) -> None:
        self._arguments = arguments
        self._hamiltonian = from_arguments(arguments)
        capable_methods(self._hamiltonian, "auto")

    def with_parameters(self, /, **values: Number) -> Self:
        """A new system, with other values for some of the parameters.

        Whatever was given as a formula in them follows: other parameters, masses, walls and so on.

        Args:
            **values: A number or a formula for each parameter that is to change.

        Raises:
            InputError: If the system has no such parameter, or cannot be solved with that value.

        Example:
            >>> deeper = System("x^4 - a * x^2", parameters={"a": 6}).with_parameters(a=8)
        """
        changed = copy.copy(self)
        changed._define(with_parameters(self._arguments, values))
        return changed

    def plot(self, kind: str = "potential", *, ax: Any = None) -> "Figure":
        """Draw the potential, which needs no solve.

        Args:
            kind: Only "potential", since everything else needs a `Spectrum`.
            ax: Matplotlib axes to draw in, or a list with one for each panel.

        Returns:
            A Matplotlib figure.
        """
        from itnumm.figures.potential import potential

        if kind != "potential":
            raise InputError(
                f'a system can plot only its "potential". For {quoted(kind)}, solve it first, and '
                "plot the spectrum."
            )
        return potential(self._hamiltonian, self._hamiltonian.units.names, ax)

    def __repr__(self) -> str:
        shown = dict(self._hamiltonian.definition)
        if "curves" in shown:
            shown["curves"] = {name: f"{len(x)} points" for name, (x, _) in shown["curves"].items()}
        if "units" in shown:
            shown["units"] = self._hamiltonian.units.names
        if "species" in shown:
            shown["species"] = dict(shown["species"])
        arguments = ", ".join(f"{key}={value!r}" for key, value in shown.items())
        return f"{type(self).__name__}({arguments})"


def _own_copy(given: Any) -> Any:
    """The arguments in new containers, so that what the user does to the old ones has no effect."""
    if isinstance(given, np.ndarray):
        return given.copy()
    if isinstance(given, str) or callable(given) or not isinstance(given, Iterable):
        return given
    if isinstance(given, Mapping):
        return {key: _own_copy(value) for key, value in given.items()}
    return (tuple if isinstance(given, tuple) else list)(map(_own_copy, given))


def _with_files_read(curves: Any) -> Any:
    """The curves with arrays in the place of files, since no numerical code touches a file."""
    if not isinstance(curves, Mapping):
        return curves
    from itnumm.io.text.curve_file import curve_points  # Most systems never need it.

    points = {}
    for name, given in curves.items():
        with located(f"curves.{name}"):
            points[name] = curve_points(given)
    return points


class System(SystemDefinition):
    """H = T + V(q) in one to four named coordinates. T is Σ_a p_a² / 2m_a, or `kinetic`.

    Every number is in the system's `units`, and may also be a formula in its parameters.

    Args:
        potential: V, as a formula in the coordinates and the parameters, or as a callable that
            takes one array for each coordinate and returns an array of the same shape. In one
            coordinate a formula may add terms such as 2 * delta(x - 0.5). For coupled channels it
            is a Hermitian matrix of those, as a list of rows, whose formulas may hold i.
        coordinates: The names of the coordinates.
        mass: One mass for all coordinates, a list, or a mapping from their names. In one
            coordinate it may depend on position, as the potential does. The kinetic energy is
            then -(1/2) d/dx (1/m) d/dx. It is 1 by default.
        kinetic: In the place of `mass`, a polynomial of the second degree in the momenta, such as
            "((k_x - B*y)^2 + k_y^2) / 2", or a Hermitian matrix of those. k_x is -i d/dx. The
            coefficients may depend on position, and f * k_a * k_b acts as k_a f k_b.
        volume: The volume element J of curvilinear coordinates, as a formula such as "r^2". At a
            wall where J times the coefficient of k² vanishes, ψ is regular and need not vanish.
        channels: The names of the channels, of which there may be 32. By default they are the
            numbers from 0. A single formula multiplies the identity.
        parameters: Named numbers for the formulas. Each may be a formula in those before it.
        bounds: Where to look for wells, as {"x": (low, high)}. States may reach beyond.
        walls: Where the wavefunction must vanish, in the same form. None leaves a side open.
        periodic: The coordinates whose two ends are joined into a ring, in the same form.
        twist: For a coordinate on a ring of length L, the phase in radians in
            ψ(x + L) = exp(i twist) ψ(x). With several rings, it is a mapping from their names.
        curves: Tables that the formulas may use as functions, as {"V": path},
            {"V": {"file": path, "columns": ["R", "eV"]}} or {"V": (r, values)}.
        units: The names of the units of "length", "energy", "mass" and "time". With a unit of mass
            they are physical, and formulas know hbar and kB. Without one they are labels, and
            ħ = 1.

    Raises:
        InputError: If an argument cannot be used, or no method can solve the system.

    Example:
        >>> well = System("x^4 - a * x^2", parameters={"a": 6})
    """

    def __init__(
        self,
        potential: GivenOperator,
        coordinates: Sequence[str] = ("x",),
        *,
        mass: Potential | Sequence[Potential] | Mapping[str, Potential] | None = None,
        kinetic: GivenOperator | None = None,
        volume: Number | None = None,
        channels: Sequence[str] | None = None,
        parameters: Mapping[str, Number] | None = None,
        bounds: Mapping[str, Interval] | None = None,
        walls: Mapping[str, Interval] | None = None,
        periodic: Mapping[str, Interval] | None = None,
        twist: Number | Mapping[str, Number] | None = None,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(
            potential=potential,
            coordinates=coordinates,
            mass=mass,
            kinetic=kinetic,
            volume=volume,
            channels=channels,
            parameters=parameters,
            bounds=bounds,
            walls=walls,
            periodic=periodic,
            twist=twist,
            curves=curves,
            units=units,
        )


class Particles(SystemDefinition):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|) for particles of one kind.

    They move on a line, in a plane or in space. Without a trap, the levels are the internal ones.

    Every number is in the system's `units`, and may also be a formula in its parameters.

    Args:
        count: The number of particles. It is up to 6 in a plane or in space. On a line it is up to
            8, or 32 that are impenetrable and in a harmonic trap.
        trap: V1, as a formula in x, or as a callable that takes and returns an array. In a plane
            or in space it is a function of the distance r from the centre.
        pair: V2, as a formula in the distance r, or as such a callable. On a line, delta(r) in a
            formula is the contact interaction δ(x_a - x_b).
        mass: The mass of each particle.
        statistics: "bose", "fermi", or by default "distinguishable". By itself, "fermi" means that
            all spins are parallel. `spins` and `total_spin` imply it.
        spins: For fermions of spin 1/2, the spin of each along one axis, as in "uud". The
            levels are then those of every total spin that this allows.
        total_spin: For fermions of spin 1/2, the one total spin whose levels are wanted.
        dimensions: 1 for a line, 2 for a plane or 3 for space. `bounds`, `walls`, `periodic` and
            `impenetrable` are only for a line.
        angular_momentum: The total one. It is |M| in a plane. In space it is L, with the parity
            (-1)^L. Each multiplet is listed once.
        parameters: Named numbers for the formulas. Each may be a formula in those before it.
        bounds: Where to look for wells, as (low, high). States may reach beyond.
        walls: Where the wavefunction must vanish, as (low, high). None leaves a side open.
        periodic: The two ends of a ring, as (low, high). Then r is to the nearest image.
        impenetrable: True forbids contact, as in a Tonks-Girardeau gas. A pair potential that
            rises at least like 1/r implies it.
        curves: Tables that the formulas may use as functions, as for a `System`.
        units: The names of the units, as for a `System`.

    Raises:
        InputError: If an argument cannot be used, or no method can solve the system.

    Example:
        >>> dot = Particles(3, "x^2 / 2", "1 / sqrt(1 + r^2)", spins="uud")
        >>> helium = Particles(2, "-2 / r", "1 / r", dimensions=3, total_spin=0)
    """

    def __init__(
        self,
        count: int,
        trap: Potential,
        pair: Potential | None = None,
        *,
        mass: Number = 1.0,
        statistics: str | None = None,
        spins: str | None = None,
        total_spin: Number | None = None,
        dimensions: Number = 1,
        angular_momentum: Number = 0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        periodic: Interval | Mapping[str, Interval] | None = None,
        impenetrable: bool = False,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(
            count=count,
            trap=trap,
            pair=pair,
            mass=mass,
            statistics=statistics,
            spins=spins,
            total_spin=total_spin,
            dimensions=dimensions,
            angular_momentum=angular_momentum,
            parameters=parameters,
            bounds=bounds,
            walls=walls,
            periodic=periodic,
            impenetrable=impenetrable,
            curves=curves,
            units=units,
        )


class Mixture(SystemDefinition):
    """H = Σ_a [p_a² / 2m_a + V_a(x_a)] + Σ_a<b V_ab(|x_a - x_b|) for several species of particle.

    The coordinates x1, x2, ... run through the species in the order given. There may be up to 8
    particles on a line, and 6 in a plane or in space.

    Args:
        species: For the name of each species, a mapping with its "count" (1 by default),
            "statistics" ("distinguishable"), "mass" (1), "trap" (none) and "total_spin" (none), as
            for `Particles`.
        pair: One pair potential for all pairs, or a mapping such as {"li-k": ..., "li-li": ...}.
            The pairs that a mapping leaves out do not interact.
        dimensions: 1 for a line, 2 for a plane or 3 for space.
        angular_momentum: The total one, as for `Particles`.
        parameters: Named numbers for the formulas. Each may be a formula in those before it.
        bounds: Where to look for wells, as (low, high), for all species.
        walls: Where the wavefunction must vanish, as (low, high). None leaves a side open.
        periodic: The two ends of a ring, as (low, high). Then r is to the nearest image.
        curves: Tables that the formulas may use as functions, as for a `System`.
        units: The names of the units, as for a `System`.

    Raises:
        InputError: If an argument cannot be used, or no method can solve the system.

    Example:
        >>> atoms = {"li": {"count": 2, "statistics": "fermi", "trap": "x^2"}, "k": {"mass": 6}}
        >>> polaron = Mixture(atoms, {"li-k": "-2 * delta(r)"})
    """

    def __init__(
        self,
        species: Mapping[str, Mapping[str, Any]],
        pair: Potential | Mapping[str, Potential] | None = None,
        *,
        dimensions: Number = 1,
        angular_momentum: Number = 0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        periodic: Interval | Mapping[str, Interval] | None = None,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(
            species=species,
            pair=pair,
            dimensions=dimensions,
            angular_momentum=angular_momentum,
            parameters=parameters,
            bounds=bounds,
            walls=walls,
            periodic=periodic,
            curves=curves,
            units=units,
        )
