"""Draw a system's states: on the potential in one or two coordinates, and else as densities."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

from itnumm.figures.canvas import Canvas, canvas_for, chosen_states, rows_and_columns
from itnumm.figures.curves import (
    coordinate_labels,
    density_map,
    error_band,
    name_of_position,
    signed_map,
)
from itnumm.figures.potential import (
    grid_points,
    points_between,
    potential_on_grid,
)
from itnumm.figures.states_on_potential import draw_on_the_potential, name_of_psi, with_volume
from itnumm.figures.style import (
    COLUMN,
    GREY,
    PAGE,
    Units,
    colour,
    density_label,
    label,
    plain,
    species_style,
    styled,
    unit_of,
    visible,
)
from itnumm.observables.densities import Density
from itnumm.runtime.arrays import Integers, Reals, squared_modulus
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import total_spins

# By default so many states are drawn on one potential, and so many in a panel each.
STATES_ON_A_POTENTIAL = 8
STATES_IN_PANELS = 6
# A legend has room to name this many curves.
MOST_NAMED_CURVES = 8
MAP_POINTS = 101
CONTOURS = 7
# The contours leave out this fraction of a map, where V is deepest.
DEEPEST_FRACTION = 0.002


@styled
def draw_states(
    solved: Eigenstates,
    density: Density,
    units: Units | None = None,
    chosen: int | Sequence[int] | None = None,
    axes: object = None,
) -> Figure:
    """The `chosen` states, or the lowest. `density` is that of all the solved ones."""
    system = solved.system
    if system.dimension == 1 and system.space_dimensions == 1:
        which = chosen_states(chosen, solved.count, STATES_ON_A_POTENTIAL)
        canvas = canvas_for(axes, 1, 1.35 * COLUMN, 3.4)
        draw_on_the_potential(canvas, solved, density, which, units)
        return canvas.figure

    which = chosen_states(chosen, solved.count, STATES_IN_PANELS)
    is_plane = len(system.domain.axes) == 2
    rows, columns = rows_and_columns(len(which))
    width = max(COLUMN, PAGE * columns / 3)
    height = rows * (2.0 if is_plane else 1.5) + 0.6
    canvas = canvas_for(axes, len(which), width, height, sharex=True, sharey=is_plane)
    draw = _wavefunctions_in_a_plane if is_plane else _densities
    draw(canvas, solved, density, which, units)

    spins = total_spins(solved) if system.has_spin else None
    for n, ax in zip(which, canvas.axes, strict=True):
        name = f"n = {n}" if spins is None else f"n = {n}, S = {Fraction(spins[n])}"
        energy = f"E = {solved.energies[n]:.6g} {unit_of(units, 'energy')}".rstrip()
        ax.set_title(f"{name}, {energy}", fontsize="small")
    return canvas.figure


def _wavefunctions_in_a_plane(
    canvas: Canvas, solved: Eigenstates, density: Density, which: Integers, units: Units | None
) -> None:
    """Draw each state with the contours of V. The black one is where V equals its energy.

    A state that is complex, or has channels, has no one sign. Its density is drawn instead.
    """
    ranges = [visible(density.x, density.per_coordinate[which, axis]) for axis in (0, 1)]
    x, y = (points_between(ends, MAP_POINTS) for ends in ranges)
    system = solved.system
    wavefunctions = with_volume(solved, grid_points(x, y), which)
    has_a_sign = not (system.channels or np.iscomplexobj(wavefunctions))
    values = potential_on_grid(solved.system, x, y)
    energies = solved.energies[which]
    contours = _contour_levels(values.compressed(), energies)
    for ax, psi, energy in zip(canvas.axes, wavefunctions, energies, strict=True):
        if has_a_sign:
            image = signed_map(ax, x, y, psi[0])
        else:
            image = density_map(ax, x, y, squared_modulus(psi).sum(axis=0))
        ax.set(xlim=ranges[0], ylim=ranges[1])
        if contours.size:
            ax.contour(x, y, values, contours, colors=GREY, linewidths=0.4, linestyles="-")
            ax.contour(x, y, values, [energy], colors="black", linewidths=0.7, linestyles="-")
    name = name_of_psi(system)
    canvas.colour_bar(image, f"{name} / max |{name}|" if has_a_sign else f"|{name}|² / its maximum")
    canvas.label(*coordinate_labels(system, units))


def _contour_levels(values: Reals, energies: Reals) -> Reals:
    """Where to draw contours, given the finite values of V on a map. A flat V gets none."""
    if not values.size or not np.ptp(values):
        return np.zeros(0)
    highest = values.max()
    # A pole would take all the contours. So the deepest few points are left out, and the contours
    # reach no further below the lowest state than V rises above it.
    floor = max(np.quantile(values, DEEPEST_FRACTION), 2 * energies[0] - highest)
    # The highest state lies halfway up the range.
    ceiling = min(floor + 2 * abs(energies[-1] - floor), highest)
    return np.unique(np.linspace(floor, ceiling, CONTOURS + 2)[1:-1])


def _densities(
    canvas: Canvas, solved: Eigenstates, density: Density, which: Integers, units: Units | None
) -> None:
    """Draw the density of each species, or of each coordinate, in front of their sum."""
    system = solved.system
    x = density.x
    each_coordinate = {name: [a] for a, name in enumerate(system.domain.names)}
    curves = density.along(system.species_coordinates or each_coordinate)
    for n, ax in zip(which, canvas.axes, strict=True):
        if len(system.domain.axes) == 1:
            ax.fill_between(x, density.total[n], color=GREY, alpha=0.25, linewidth=0, label="total")
        for a, (name, curve) in enumerate(curves.items()):
            if len(curves) > MOST_NAMED_CURVES:
                ax.plot(x, curve[n], color=colour(a % 2), label="" if a else "each particle")
            else:
                ax.plot(x, curve[n], label=plain(name), **species_style(a))
        if len(system.domain.axes) == 1 and density.errors is not None:
            error_band(ax, x, density.total[n], density.errors[n], "black")
        ax.set_ylim(bottom=0)
        ax.set_xlim(visible(x, density.per_coordinate[which], threshold=0.01))
    canvas.legend(MOST_NAMED_CURVES + 1 if len(which) > 2 else 4)
    canvas.label(label(name_of_position(system), units, "length"), density_label(units))
