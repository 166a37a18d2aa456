"""Draw a potential: by itself, or as the background of a system's states."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from itnumm.errors import InputError
from itnumm.figures.canvas import canvas_for, rows_and_columns
from itnumm.figures.curves import coordinate_labels
from itnumm.figures.potential_range import View, curves_of_channels, potential_along, view_of
from itnumm.figures.style import (
    COLUMN,
    GREY,
    PAGE,
    POSITIVE,
    Units,
    colour,
    label,
    plain,
    species_style,
    styled,
)
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.coordinates import hamiltonian_in_coordinates
from itnumm.model.weak_form import WeakForm
from itnumm.potential.regular_ends import powers_at_walls
from itnumm.runtime.arrays import Reals

# A curve has this many points, and a map so many along each side.
CURVE_POINTS = 1500
MAP_POINTS = 151
CONTOURS = 12
# An axis of energy leaves this fraction of its length free at each end.
MARGIN = 0.06
# Without a well, a pole is cut off where it leaves the bulk of the values by their own spread.
BULK_QUANTILES = (0.05, 0.9)
# The arrow of a delta has this fraction of a panel's height.
ARROW_LENGTH = 0.25
# So many channels get a colour and a name. The others are grey.
MOST_NAMED_CHANNELS = 6
# The legend has so many entries in a row.
LEGEND_COLUMNS = 3


@styled
def potential(system: Hamiltonian, units: Units | None = None, axes: object = None) -> Figure:
    """A curve, a map, a cut along each of more coordinates, or the traps and pair potentials."""
    if system.species:
        return _traps_and_pairs(system, units, axes)
    view = view_of(system)
    names = coordinate_labels(system, units)
    if system.dimension == 2:
        return _map(system, view, names, label(_name_of_v(system), units, "energy"), axes)

    rows, columns = rows_and_columns(system.dimension)
    canvas = canvas_for(axes, system.dimension, min(COLUMN * columns, PAGE), 2.6 * rows)
    for axis, ax in enumerate(canvas.axes):
        x = points_between(view.ranges[axis])
        values = potential_along(system, view.centre, axis, x)
        bottom, top = _energy_range(values, view)
        if system.channels:  # The bottom of each curve that gets a name is shown too.
            curves = curves_of_channels(system, view.centre, axis, x)[:MOST_NAMED_CHANNELS]
            top = max(
                top, np.fmin.reduce(curves, axis=1, initial=np.inf).max() + (top - bottom) / 2
            )
        ax.set(xlim=view.ranges[axis], ylim=(bottom, top))
        draw_potential(ax, system, x, values, axis)
        draw_channels(ax, system, view.centre, axis, x)
        ax.set(xlabel=names[axis], ylabel=label("V", units, "energy"))
        if system.dimension > 1:
            places = zip(system.domain.names, view.centre, view.ranges, strict=True)
            others = [f"{name} = {_rounded(q, ends)}" for name, q, ends in places]
            ax.set_title(plain(", ".join(others[:axis] + others[axis + 1 :])))
    if system.channels:
        canvas.legend(LEGEND_COLUMNS)
    return canvas.figure


def _rounded(place: float, ends: Reals) -> str:
    """A well is found only to some digits, so one at 0 must not be shown at 1e-9."""
    return "0" if abs(place) < np.ptp(ends) / CURVE_POINTS else f"{place:.3g}"


def _name_of_v(system: Hamiltonian) -> str:
    return "lowest eigenvalue of V" if WeakForm(system).potential.size else "V"


def points_between(ends: Iterable[float], count: int = CURVE_POINTS) -> Reals:
    """Equal steps that stop just short of both ends, where V may have a pole or a jump."""
    low, high = ends
    return np.asarray(low + (high - low) * (np.arange(count) + 0.5) / count)


def draw_potential(ax: Axes, system: Hamiltonian, x: Reals, values: Reals, axis: int = 0) -> None:
    """Draw V along one axis, with its walls and deltas, in a panel whose limits are set."""
    bottom, top = ax.get_ylim()
    within_reach = np.clip(values, 2 * bottom - top, 2 * top - bottom)
    ax.plot(x, within_reach, color="black", label=_name_of_v(system), zorder=1.5)
    ax.fill_between(x, bottom, within_reach, color=GREY, alpha=0.12, linewidth=0)
    # At a regular end, such as r = 0, there is no wall to draw.
    is_regular = (
        [False, False]
        if system.is_cartesian_scalar
        else [end.is_regular for end in powers_at_walls(WeakForm(system))[axis]]
    )
    _draw_walls(ax, system.domain.walls[axis][np.logical_not(is_regular)])
    for delta in system.deltas:
        foot = np.nan_to_num(np.interp(delta.position, x, values))
        _draw_delta(ax, delta.position, float(foot), delta.strength)


def draw_channels(ax: Axes, system: Hamiltonian, through: Reals, axis: int, x: Reals) -> None:
    """Add each channel's own curve to a panel that has the lowest eigenvalue of V."""
    if not system.channels:
        return
    bottom, top = ax.get_ylim()
    curves = curves_of_channels(system, through, axis, x).clip(2 * bottom - top, 2 * top - bottom)
    for number, (name, curve) in enumerate(zip(system.channels, curves, strict=True)):
        (line,) = ax.plot(x, curve, "--", color=channel_colour(number), linewidth=0.8, zorder=1.6)
        if number < MOST_NAMED_CHANNELS:
            line.set_label(plain(f"channel {name}"))


def channel_colour(number: int) -> str:
    return colour(number) if number < MOST_NAMED_CHANNELS else GREY


def _draw_walls(ax: Axes, walls: Reals) -> None:
    low, high = ax.get_xlim()
    for wall in walls[(low <= walls) & (walls <= high)]:
        ax.axvline(wall, color="black", linewidth=2.5, clip_on=False)


def _draw_delta(
    ax: Axes, position: float, foot: float, strength: float, colour: str = "black"
) -> None:
    bottom, top = ax.get_ylim()
    tip = np.clip(foot + np.sign(strength) * ARROW_LENGTH * (top - bottom), bottom, top)
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (position, tip), (position, foot), arrowprops=arrow)
    ax.annotate(
        f"{strength:.3g} δ",
        (position, (foot + tip) / 2),
        xytext=(4, 0),
        textcoords="offset points",
        color=colour,
    )


def _energy_range(values: Reals, view: View, margin: float = MARGIN) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise InputError(
            "the potential has no finite value to draw. If it was a callable, a store or a pickle "
            "has lost it, so plot the system itself. Otherwise say where it is with bounds."
        )
    if view.energies:
        floor, ceiling = view.energies
        lowest = floor - (ceiling - floor) / 4
    else:
        bulk_low, bulk_high = np.quantile(finite, BULK_QUANTILES)
        lowest = 2 * bulk_low - bulk_high
        ceiling = 3 * bulk_high - 2 * bulk_low
    low = max(finite.min(), lowest)
    high = min(finite.max(), ceiling)
    if not high > low:  # V is flat, so it sets no scale.
        return low - (abs(low) or 1), low + (abs(low) or 1)
    return low - margin * (high - low), high + margin * (high - low)


def grid_points(x: Reals, y: Reals) -> Reals:
    """All the points of a plane grid, with x running fastest. Shape (len(x) × len(y), 2)."""
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def potential_on_grid(system: Hamiltonian, x: Reals, y: Reals) -> np.ma.MaskedArray:
    """V in two coordinates, with a row for each y. It is masked wherever it is not finite."""
    values = system.potential(grid_points(x, y))
    return np.ma.masked_invalid(values.reshape(len(y), len(x)))


def _map(system: Hamiltonian, view: View, names: list[str], name: str, axes: object) -> Figure:
    canvas = canvas_for(axes, 1, 1.2 * COLUMN, 3.1)
    (ax,) = canvas.axes
    x, y = (points_between(ends, MAP_POINTS) for ends in view.ranges)
    values = potential_on_grid(system, x, y)
    limits = _energy_range(values.compressed(), view, margin=0)
    levels = MaxNLocator(CONTOURS).tick_values(*limits)
    image = ax.contourf(x, y, values, levels, cmap=POSITIVE, extend="both")
    ax.contour(x, y, values, levels, colors="white", linewidths=0.3, linestyles="-")
    canvas.colour_bar(image, name)
    canvas.label(*names)
    return canvas.figure


def _traps_and_pairs(system: Hamiltonian, units: Units | None, axes: object) -> Figure:
    count = 2 if system.pairs else 1
    canvas = canvas_for(axes, count, COLUMN * count, 2.6)
    # Both spins share one trap.
    species = system.species[:1] if system.spins else system.species
    traps = {each.name: each.alone for each in species}
    views = [view_of(alone) for alone in traps.values()]
    _draw_curves(canvas.axes[0], traps, views, walls=system.space_dimensions == 1)
    (position,) = system.domain.axes
    canvas.axes[0].set(
        xlabel=label(position, units, "length"), ylabel=label("trap", units, "energy")
    )
    if system.particle_count == 1:
        for delta in system.deltas:
            foot = potential_along(system, np.zeros(1), 0, np.array([delta.position]))
            _draw_delta(canvas.axes[0], delta.position, float(foot[0]), delta.strength)
    if system.pairs:
        cloud_radius = float(np.ptp(canvas.axes[0].get_xlim())) / 2
        _draw_pairs(canvas.axes[1], system, cloud_radius)
        names = label("distance r", units, "length"), label("pair potential", units, "energy")
        canvas.axes[1].set(xlabel=names[0], ylabel=names[1])
    return canvas.figure


def _draw_pairs(ax: Axes, system: Hamiltonian, cloud_radius: float) -> None:
    """Each distinct pair potential, as the potential of one pair's relative motion."""
    greatest = min(np.ptp(system.domain.walls[0]), system.domain.periods[0] / 2)
    strengths = {(contact.a, contact.b): contact.strength for contact in system.contacts}
    motions = {}
    contacts = {}
    for pair in system.pairs:
        name = pair.potential.name.removeprefix("pair").removeprefix(".")
        if name not in motions:
            motions[name] = hamiltonian_in_coordinates(
                pair.potential,
                ["r"],
                mass=1 / system.inverse_reduced_mass(pair.a, pair.b),
                walls={"r": (0, greatest if np.isfinite(greatest) else None)},
            )
        if np.isfinite(strengths.get((pair.a, pair.b), np.inf)):
            contacts[name] = strengths[pair.a, pair.b]
    views = [view_of(motion, cloud_radius) for motion in motions.values()]
    _draw_curves(ax, motions, views, walls=False)
    reach = ax.get_xlim()[1]
    ax.set_xlim(-MARGIN * reach if contacts else 0, reach)
    for n, (name, motion) in enumerate(motions.items()):
        if name in contacts:
            foot = np.nan_to_num(potential_along(motion, np.zeros(1), 0, np.zeros(1)))
            _draw_delta(ax, 0, float(foot[0]), contacts[name], species_style(n)["color"])


def _draw_curves(
    ax: Axes, systems: dict[str, Hamiltonian], views: list[View], *, walls: bool = True
) -> None:
    """Several potentials of one coordinate in one panel. Those with a well set its limits."""
    leading = [view for view in views if view.energies] or views
    ranges = np.concatenate([view.ranges for view in leading])
    x = points_between([ranges.min(), ranges.max()])
    limits: list[float] = []
    for n, ((name, system), view) in enumerate(zip(systems.items(), views, strict=True)):
        values = potential_along(system, view.centre, 0, x)
        limits += _energy_range(values, view)
        ax.plot(x, values, label=plain(name), **species_style(n))
    ax.set(xlim=(ranges.min(), ranges.max()), ylim=(min(limits), max(limits)))
    if walls:
        _draw_walls(ax, system.domain.walls[0])
    if len(systems) > 1:
        ax.legend()
