"""Draw a system's states: on the potential in one or two coordinates, and else as densities."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.figures.canvas import Canvas, canvas_for, chosen_states, rows_and_columns
from itnumm.figures.curves import coordinate_labels, density_map, signed_map
from itnumm.figures.potential import (
    LEGEND_COLUMNS,
    channel_colour,
    draw_channels,
    draw_potential,
    grid_points,
    points_between,
    potential_on_grid,
)
from itnumm.figures.potential_range import potential_along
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
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm
from itnumm.observables.densities import Density
from itnumm.runtime.arrays import Array, Integers, Reals, squared_modulus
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
# A wavefunction's peak takes this fraction of the way to the nearest other level. It stays between
# the two fractions of the energies' whole range that follow.
PEAK_FRACTION = 0.45
LOWEST_PEAK = 0.04
HIGHEST_PEAK = 0.2
# Levels that are closer than this fraction of that range share their place, and their label.
CROWDED = 0.035
# A well that reaches deeper below the lowest state than this many times its kinetic energy has a
# pole, and is cut off.
DEEPEST_FLOOR = 4
# A rim that is within this fraction of the range above the highest state is shown too.
NEARBY_RIM = 0.3
# A long tail is cut off at this many times the width of the classically allowed region.
LONGEST_TAIL = 2
# A channel is drawn if its component reaches this fraction of the state's peak.
FAINTEST_COMPONENT = 0.01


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
    if system.dimension == 1:
        which = chosen_states(chosen, solved.count, STATES_ON_A_POTENTIAL)
        canvas = canvas_for(axes, 1, 1.35 * COLUMN, 3.4)
        _on_the_potential(canvas, solved, density, which, units)
        return canvas.figure

    which = chosen_states(chosen, solved.count, STATES_IN_PANELS)
    is_plane = len(system.domain.axes) == 2
    rows, columns = rows_and_columns(len(which))
    width = max(COLUMN, PAGE * columns / 3)
    height = rows * (2.0 if is_plane else 1.5) + 0.6
    canvas = canvas_for(axes, len(which), width, height, sharex=True, sharey=is_plane)
    draw = _wavefunctions_in_a_plane if is_plane else _densities
    draw(canvas, solved, density, which, units)

    spins = total_spins(solved) if system.spins else None
    for n, ax in zip(which, canvas.axes, strict=True):
        name = f"n = {n}" if spins is None else f"n = {n}, S = {Fraction(spins[n])}"
        energy = f"E = {solved.energies[n]:.6g} {unit_of(units, 'energy')}".rstrip()
        ax.set_title(f"{name}, {energy}", fontsize="small")
    return canvas.figure


def _on_the_potential(
    canvas: Canvas, solved: Eigenstates, density: Density, which: Integers, units: Units | None
) -> None:
    """Draw each wavefunction about a line at its own energy."""
    system = solved.system
    (ax,) = canvas.axes
    low, high = _extent(solved, density.x, density.total[which], solved.energies[which[-1]])
    # The density's own points follow a state that is far narrower than the others.
    own_points = density.x[(low < density.x) & (density.x < high)][::4]
    x = np.union1d(points_between([low, high]), own_points)
    psi = _with_volume(solved, x[:, None], which)
    energies = solved.energies[which]
    values = potential_along(system, np.zeros(1), 0, x)

    # The lowest state's kinetic energy says how far below it the panel should reach.
    kinetic = _kinetic_energy(system, x, psi[0], high - low)
    floor, top = _energies_of_interest(energies, values, kinetic)
    peaks = _peak_heights(energies, top - floor)
    bottom = min(floor, (energies - peaks).min())
    top = max(top, (energies + peaks).max())
    margin = 0.04 * (top - bottom)
    ax.set(xlim=(low, high), ylim=(bottom - margin, top + margin))
    draw_potential(ax, system, x, values)
    draw_channels(ax, system, np.zeros(1), 0, x)

    groups = _crowds(energies, CROWDED * (top - bottom))
    for group in groups:
        for place, row in enumerate(group):
            scaled = psi[row] * peaks[row] / np.abs(psi[row]).max()
            if system.channels:
                _draw_components(ax, x, scaled, energies[row], is_partner=place % 2 == 1)
            else:
                _draw_state(ax, x, scaled[0], energies[row], which[row], is_partner=place % 2 == 1)
        ax.annotate(
            _listed(which[group]),
            (1, energies[group].mean()),
            xycoords=("axes fraction", "data"),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    if system.channels:
        canvas.legend(LEGEND_COLUMNS)
    ax.set_title(_what_is_drawn(system, is_complex=np.iscomplexobj(psi)), fontsize="small")
    canvas.label(label(plain(system.domain.names[0]), units, "length"), label("E", units, "energy"))


def _with_volume(solved: Eigenstates, points: Reals, which: Integers) -> Array:
    """√J ψ, whose square is the density. Shape (states, C, N)."""
    psi = solved.psi(points, which).reshape(len(points), len(which), -1)
    return np.asarray(
        np.moveaxis(psi, 0, -1) * np.sqrt(np.abs(solved.system.volume(list(points.T))))
    )


def _name_of_psi(system: Hamiltonian) -> str:
    return "√J ψ" if system.volume_element else "ψ"


def _what_is_drawn(system: Hamiltonian, *, is_complex: bool) -> str:
    psi = _name_of_psi(system)
    if system.channels:
        return f"{f'|{psi}|' if is_complex else psi} in each channel, in that channel's colour"
    if is_complex:
        return f"Re {psi} is shaded, and Im {psi} is dotted"
    return f"{psi}, with the volume element J" if system.volume_element else ""


def _kinetic_energy(system: Hamiltonian, x: Reals, psi: Array, width: float) -> float:
    """∫ |ψ'|² / 2m dx, but at least 1 / (m width²), since a flat state on a ring has none."""
    steps = np.diff(x)
    slopes = np.diff(psi if system.is_cartesian_scalar else np.abs(psi)) / steps
    metric = WeakForm(system).mean_metric([x])[:, 0, 0]
    integral = np.nansum(squared_modulus(slopes) * steps * metric[1:])
    least = 2 * np.nanmedian(metric) / width**2
    return float(max(integral, least))


def _extent(solved: Eigenstates, x: Reals, densities: Reals, highest: float) -> tuple[float, float]:
    """Where the states are, with a little of the potential around them, and up to a near wall."""
    low, high = visible(x, densities, threshold=5e-4)
    first, last = solved.system.domain.ends[0]
    if np.isfinite(solved.system.domain.periods[0]):
        return first, last
    allowed = x[potential_along(solved.system, np.zeros(1), 0, x) < highest]
    if allowed.size > 1 and not solved.system.deltas:
        low = max(low, allowed[0] - LONGEST_TAIL * np.ptp(allowed))
        high = min(high, allowed[-1] + LONGEST_TAIL * np.ptp(allowed))
    margin = (high - low) / 20
    return max(low - margin, first), min(high + margin, last)


def _energies_of_interest(energies: Reals, values: Reals, kinetic: float) -> tuple[float, float]:
    """From the floor of the well to the highest state, or to a rim that is just above that."""
    depth = energies[0] - np.fmin.reduce(values)
    if not 0 < depth < DEEPEST_FLOOR * kinetic:
        depth = max(kinetic, np.ptp(energies) / 3)
    floor = energies[0] - depth
    near_rims = [
        side.max()
        for side in np.split(np.nan_to_num(values, nan=floor), [len(values) // 2])
        if side.max() < energies[-1] + NEARBY_RIM * (energies[-1] - floor)
    ]
    return float(floor), float(max([energies[-1], *near_rims]))


def _peak_heights(energies: Reals, whole_range: float) -> Reals:
    distances = np.abs(energies[:, None] - energies)
    nearest = np.where(distances > CROWDED * whole_range, distances, np.inf).min(axis=1)
    limits = LOWEST_PEAK * whole_range, HIGHEST_PEAK * whole_range
    return np.asarray(np.clip(PEAK_FRACTION * nearest, *limits))


def _crowds(energies: Reals, width: float) -> list[Integers]:
    """The rows in groups, each of which lies within this width."""
    starts = [0]
    for row, energy in enumerate(energies):
        if energy - energies[starts[-1]] > width:
            starts.append(row)
    return [np.arange(first, last) for first, last in itertools.pairwise([*starts, len(energies)])]


def _listed(numbers: Integers) -> str:
    if len(numbers) > 2 and (np.diff(numbers) == 1).all():
        return f"n = {numbers[0]}–{numbers[-1]}"
    return f"n = {', '.join(map(str, numbers))}"


def _draw_state(ax: Axes, x: Reals, psi: Array, energy: float, n: int, *, is_partner: bool) -> None:
    """The partner of a doublet is dashed, so that it hides nothing of the other."""
    own = colour(n)
    ax.axhline(energy, color=own, linewidth=0.4)
    ax.fill_between(x, energy, energy + psi.real, color=own, alpha=0.15, linewidth=0)
    ax.plot(
        x, energy + psi.real, color=own, linestyle="--" if is_partner else "-", label=f"n = {n}"
    )
    if np.iscomplexobj(psi):
        ax.plot(x, energy + psi.imag, color=own, linestyle=":")


def _draw_components(ax: Axes, x: Reals, psi: Array, energy: float, *, is_partner: bool) -> None:
    """One state with channels. A component that would not show is left out."""
    ax.axhline(energy, color=GREY, linewidth=0.4)
    for number, component in enumerate(np.abs(psi) if np.iscomplexobj(psi) else psi):
        if np.abs(component).max() > FAINTEST_COMPONENT * np.abs(psi).max():
            own = channel_colour(number)
            ax.fill_between(x, energy, energy + component, color=own, alpha=0.15, linewidth=0)
            ax.plot(x, energy + component, color=own, linestyle=":" if is_partner else "-")


def _wavefunctions_in_a_plane(
    canvas: Canvas, solved: Eigenstates, density: Density, which: Integers, units: Units | None
) -> None:
    """Draw each state with the contours of V. The black one is where V equals its energy.

    A state that is complex, or has channels, has no one sign. Its density is drawn instead.
    """
    ranges = [visible(density.x, density.per_coordinate[which, axis]) for axis in (0, 1)]
    x, y = (points_between(ends, MAP_POINTS) for ends in ranges)
    system = solved.system
    wavefunctions = _with_volume(solved, grid_points(x, y), which)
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
    name = _name_of_psi(system)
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
        ax.set_ylim(bottom=0)
        ax.set_xlim(visible(x, density.per_coordinate[which], threshold=0.01))
    canvas.legend(MOST_NAMED_CURVES + 1 if len(which) > 2 else 4)
    canvas.label(label("position", units, "length"), density_label(units))
